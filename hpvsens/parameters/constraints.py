"""Conditions that every run of a design must meet."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpvsens.arrays import Values
from hpvsens.errors import InputError, Mistakes
from hpvsens.expressions import Program, parse
from hpvsens.findings import listed
from hpvsens.parameters.parameter_set import ParameterSet

LEAST_SHARE = 0.001
TRIAL_RUNS = 20_000


class Constraints:
    """Comparisons between parameters, sampled, derived or fixed, such as `xi_V > xi_U`."""

    def __init__(self, parameters: ParameterSet, texts: Sequence[str]) -> None:
        mistakes = Mistakes()
        expressions = []
        for text in texts:
            with mistakes.at("constraints"):
                expressions.append(parse(text, parameters))
        mistakes.raise_any()
        self._parameters, self._texts, self._program = parameters, texts, Program(expressions)

    def __str__(self) -> str:
        return listed(f'"{text}"' for text in self._texts)

    def met(self, values: Values, size: int) -> NDArray[np.bool_]:
        """For each run, whether all hold. One that cannot be worked out does not hold."""
        met = np.ones(size, dtype=bool)
        truths = self._program(self._parameters.complete(values, size))
        for text, truth in zip(self._texts, truths, strict=True):
            if not np.all((truth == 0) | (truth == 1) | np.isnan(truth)):
                raise InputError(
                    f'"{text}" is a number, not a condition',
                    'Write a comparison, such as "a > b".',
                    place="constraints",
                )
            met &= truth == 1
        return met

    def checked_share(self, trial: Values) -> float:
        """The share of `TRIAL_RUNS` runs that is left. Too small a share is refused."""
        count = int(self.met(trial, TRIAL_RUNS).sum())
        if count < LEAST_SHARE * TRIAL_RUNS:
            raise InputError(
                f"{count or 'none'} of {TRIAL_RUNS:,} trial runs met {self}, and at least "
                f"{LEAST_SHARE:.1%} must",
                "Narrow the ranges to where it holds, or derive one parameter from the others.",
                place="constraints",
            )
        return count / TRIAL_RUNS
