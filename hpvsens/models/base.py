"""What every model offers, whatever solves it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Values
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.expressions import parse_number
from hpvsens.findings import Finding, listed
from hpvsens.parameters.parameter_set import ParameterSet


@dataclass(frozen=True)
class Output:
    """A quantity that a model gives. `symbol` is LaTeX without dollars, or empty for words."""

    name: str
    over_time: bool
    description: str = ""
    unit: str = ""
    symbol: str = ""


@dataclass
class Batch:
    """Outputs of many runs, a row a run, and by row the reason of each run that failed (NaN)."""

    values: dict[str, Floats] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)


def run_count(values: Values) -> int:
    return len(next(iter(values.values())))


def rows_of(values: Values, rows: Any) -> dict[str, Floats]:
    return {name: column[rows] for name, column in values.items()}


def joined(batches: Sequence[Batch]) -> Batch:
    """The runs of all `batches`, one after another."""
    if len(batches) == 1:
        return batches[0]
    whole, first = Batch(), 0
    for batch in batches:
        whole.failures |= {first + row: reason for row, reason in batch.failures.items()}
        first += run_count(batch.values)
    for name in batches[0].values:
        whole.values[name] = np.concatenate([batch.values[name] for batch in batches])
    return whole


def in_pieces(values: Values, size: int, work: Callable[[Values, slice], Batch]) -> Batch:
    """Do `work` on `size` runs at a time, to bound its memory. It is also told their rows."""
    size = max(size, 1)
    pieces = [slice(first, first + size) for first in range(0, run_count(values), size)]
    return joined([work(rows_of(values, rows), rows) for rows in pieces])


@dataclass(frozen=True)
class BurnIn:
    """Time spent before t = 0, from the model's own start, under other parameter values."""

    duration: float
    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Equation:
    """One line of a model as it is shown: plain text and LaTeX, under the heading `section`."""

    section: str
    text: str
    latex: str


class Model(ABC):
    """A model with its parameter table. The `with_` methods give changed copies.

    A subclass works on whole batches of runs, and is sent to workers by pickle. Its `values`
    hold every parameter, each as an array with one element a run, which may be read-only.
    """

    name: str
    title: str
    parameters: ParameterSet
    outputs: dict[str, Output]
    citation: str = ""
    time_unit: str = ""
    states: tuple[str, ...] = ()
    burn_in: BurnIn | None = None
    solver: Mapping[str, float] = {}
    """The solver's settings, all of them positive numbers."""
    releases_gil: bool = True
    """Whether threads run it in parallel; if not, processes do."""
    chunk_size: int = 8200
    """Runs in one unit of parallel work. At a power of two, columns collide in the CPU's cache."""
    is_self_contained: bool = True
    """Whether `identity` covers all that its outputs depend on."""
    longest_time: float = np.inf
    """How far it is worth following a run in search of its equilibrium."""
    farthest_search: float = np.inf
    """How many times its usual size a parameter may be made, in search of R0 = 1."""

    @abstractmethod
    def static_outputs(self, values: Values, names: Sequence[str]) -> Batch:
        """Outputs that do not change with time, each of shape (runs,)."""

    def trajectories(self, values: Values, names: Sequence[str], times: Floats) -> Batch:
        """Outputs over time, each of shape (runs, times).

        `times` has the shape (1, times) or (runs, times); each row is sorted, from 0 up, and may
        repeat a time.
        """
        raise InputError(f"{self.name} has no outputs over time", "Ask for its other outputs.")

    def time_mesh(self, values: Values, end: float) -> Floats | None:
        """Times from 0 to `end` between which runs are smooth, if the model knows them.

        They are shaped as for `trajectories`.
        """
        return None

    def equilibrium(self, values: Values, names: Sequence[str]) -> Batch:
        """Where outputs over time settle in the long run, each of shape (runs,)."""
        from hpvsens.models.summaries import settle

        return settle(self, values, names)

    def age_profiles(self, values: Values, names: Sequence[str], times: Floats) -> pd.DataFrame:
        """For one run: columns time, age and each of `profile_outputs` that is named."""
        raise InputError(f"{self.name} has no age structure", "Use a time course.")

    @property
    def has_R0(self) -> bool:
        return "R0" in self.outputs and not self.outputs["R0"].over_time

    @property
    def profile_outputs(self) -> dict[str, Output]:
        """The quantities that `age_profiles` gives."""
        return {}

    @abstractmethod
    def identity(self) -> str | None:
        """Text that differs whenever the equations do, or None if that cannot be known."""

    def setting(self) -> str:
        """Text that differs whenever the equations, the parameters or the start do."""
        values = [
            (name, one.distribution, one.expression, one.given_baseline, one.domain)
            for name, one in self.parameters.items()
        ]
        return repr([self.identity(), values, self.burn_in])

    def fingerprint(self) -> str | None:
        """Text that differs whenever any output could, or None if that cannot be known."""
        return None if self.identity() is None else repr([self.setting(), dict(self.solver)])

    @abstractmethod
    def method(self) -> str:
        """Sentences for a paper's methods section on how the outputs are computed."""

    def equations(self) -> list[Equation]:
        return []

    def states_behind(self, names: Sequence[str]) -> list[str]:
        """The states that must rest before these outputs can be said to."""
        return []

    def is_returning(self, values: Values, names: Sequence[str], times: Floats) -> Any:
        """The runs in which a state among `names`, though reported as 0, is growing back."""
        return np.zeros(run_count(values), bool)

    def last_switch(self, values: Values) -> Floats:
        """The last time at which the equations change abruptly, shaped (1 or runs, 1)."""
        return np.zeros((1, 1))

    def default_outputs(self) -> list[str]:
        """What is analysed when no outputs are named."""
        return [name for name in ("R0", "prevalence") if name in self.outputs]

    def unused_parameters(self) -> list[str]:
        return []

    def unused_findings(self) -> list[Finding]:
        if not (unused := self.unused_parameters()):
            return []
        seen = f"Nothing in the model uses {listed(unused)}."
        remedy = "Check the equations for a missing term or a misspelt name."
        return [Finding("unused_parameter", seen, "It can have no effect.", remedy, "note")]

    def check(self, names: Sequence[str]) -> None:
        """Raise an InputError if these outputs cannot be computed at all."""
        return

    def findings(self, values: Values, names: Sequence[str]) -> list[Finding]:
        """Doubts that the model itself has about these outputs of these runs."""
        return []

    def evaluate(
        self,
        frame: pd.DataFrame | Mapping[str, Any] | None = None,
        outputs: Sequence[str] | str | None = None,
        times: Sequence[float] | float | None = None,
    ) -> pd.DataFrame:
        """Run the model on each row of `frame`, or once at the baseline.

        Baselines fill in for missing columns. The result has a column for each output
        (`R0`, `prevalence@10`) and `status`, which is "ok" or says why the run failed.
        """
        from hpvsens.models.frames import evaluate_frame

        return evaluate_frame(self, frame, outputs, times)

    def with_parameters(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with parameters changed, each given as in an experiment's `[parameters]`."""
        return self.replaced(parameters=self.parameters.overridden(overrides))

    def with_burn_in(self, duration: float, parameters: Mapping[str, Any]) -> Self:
        """A copy that first runs for `duration` with these parameter values."""
        mistakes = Mistakes()
        values = {}
        for text, value in parameters.items():
            with mistakes.at(text):
                name = self.parameters.find(text)
                values[name] = parse_number(value)
                self.parameters[name].check_value(values[name])
        if not duration > 0:
            mistakes.add("duration", f"it is {duration:g}", "Give a time above 0.")
        if not self.states:
            mistakes.add("", f"{self.name} has no states to burn in", "Remove the burn-in.")
        mistakes.raise_any()
        return self.replaced(burn_in=BurnIn(float(duration), values))

    def with_solver(self, **settings: float) -> Self:
        """A copy with some of `solver` changed."""
        mistakes = Mistakes()
        for key, value in settings.items():
            if key not in self.solver:
                mistakes.add(key, "this solver has no such setting", suggest(key, self.solver))
            elif not value > 0:
                mistakes.add(key, f"it is {value:g}", "Give a number above 0.")
        mistakes.raise_any()
        return self.replaced(solver={**self.solver, **settings})

    def replaced(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.title}>"

    def _repr_markdown_(self) -> str:
        from hpvsens.models.describe import as_markdown

        return as_markdown(self)
