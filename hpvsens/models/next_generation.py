"""R0 as the spectral radius of F V^-1 (van den Driessche and Watmough, 2002)."""

from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.errors import InputError
from hpvsens.expressions import Program
from hpvsens.models.base import Batch, in_pieces
from hpvsens.models.disease_free import FROZEN_TIME, NOT_FOUND, DiseaseFree
from hpvsens.models.file import NEXT_GENERATION, ModelFile
from hpvsens.models.jacobian import solve_each, value_and_jacobian

_IMPORTED = "no disease-free state: infection enters even when nobody is infected"
_UNDEFINED = "R0 divides by zero at the disease-free state"
_MISMATCH = "[new_infections] is negative, or is more than the equations hold"
_NO_EXIT = "the infected never leave, or grow in a way that [new_infections] does not list"
_MENDS = {
    _IMPORTED: "Add a section [R0_at] that sets the importation to 0, and check `infected`.",
    _UNDEFINED: "Check that the population is not empty without infection; [disease_free] sets it.",
    _MISMATCH: "Copy into it just the terms of each equation that are new infections.",
    _NO_EXIT: "List every transmission term there, and only truly infected states in `infected`.",
}


class NextGeneration:
    def __init__(self, file: ModelFile) -> None:
        self._file = file
        self.disease_free = DiseaseFree(file)
        self._entries = [file.infected.index(state) for state in file.new_infections]
        flows = [*file.new_infections.values(), *(file.equations[key] for key in file.infected)]
        self._flows = Program(flow.at_time(FROZEN_TIME) for flow in flows)

    def __call__(self, values: Values) -> Batch:
        """`values` hold the parameters and FROZEN_TIME."""
        cells = len(self._file.equations) ** 2
        return in_pieces(values, 200_000 // cells, lambda piece, _: self._batch(piece))

    def check(self, baseline: Values) -> None:
        """Refuse a model whose R0 is undefined at its baseline, and say what to add."""
        reason = self(baseline).failures.get(0)
        if reason == NOT_FOUND or not (reason or self.disease_free.is_unique(baseline)):
            raise InputError(
                "R0 needs a disease-free state, and here it is missing or not unique",
                self.disease_free.advice(),
            )
        if not reason and not self._is_linear(baseline):
            raise InputError(
                "near 0, new infections are not proportional to the infected, so there is no R0",
                "Analyse prevalence instead, or set the power to 1 under [R0_at].",
            )
        if reason:
            raise InputError(f"at the baseline, {reason}", _MENDS[reason])

    def _is_linear(self, values: Values) -> bool:
        at = {**values, **self.disease_free.solve(values)}
        small, smaller = (
            np.hstack(self._flows(at | dict.fromkeys(self._file.infected, size))) / size
            for size in (1e-40, 1e-80)
        )
        new = slice(len(self._entries))
        return bool(np.allclose(small[new], smaller[new], rtol=1e-6, atol=0, equal_nan=True))

    def _batch(self, values: Values) -> Batch:
        infected, entries = self._file.infected, self._entries
        runs = len(values[FROZEN_TIME])
        states = self.disease_free.solve(values)
        at = {**values, **states, **dict.fromkeys(infected, 0.0)}
        flows, jacobian = value_and_jacobian(self._flows, at, infected, runs)
        gains, transitions = jacobian[:, : len(entries)], -jacobian[:, len(entries) :]
        with np.errstate(all="ignore"):
            transitions[:, entries] += gains
            stay = solve_each(
                transitions, np.broadcast_to(np.eye(len(infected)), transitions.shape)
            )
            # Only the states that new infections enter can carry an eigenvalue other than 0.
            matrix = gains @ stay[:, :, entries]
            noise = 1e-10 * np.abs(jacobian).max(axis=(1, 2), keepdims=True)
            between = transitions * (1 - np.eye(len(infected)))
            problems: dict[str, Any] = {
                NOT_FOUND: np.isnan(sum(states[key] for key in self.disease_free.unknown)),
                _UNDEFINED: ~np.isfinite(jacobian).all(axis=(1, 2)),
                _IMPORTED: (np.abs(flows) > 1e-25).any(axis=1),
                _MISMATCH: (gains < -noise).any(axis=(1, 2)) | (between > noise).any(axis=(1, 2)),
                _NO_EXIT: ~(stay.sum(axis=2) > 0).all(axis=1)
                | ~np.isfinite(matrix).all(axis=(1, 2)),
            }
        failures: dict[int, str] = {}
        for reason, affected in problems.items():
            failures = dict.fromkeys(np.flatnonzero(affected).tolist(), reason) | failures
        matrix[list(failures)] = 0
        radius: Floats = np.abs(np.linalg.eigvals(matrix)).max(axis=1)
        radius[list(failures)] = np.nan
        return Batch({NEXT_GENERATION: radius**self._file.sections.generation_steps}, failures)
