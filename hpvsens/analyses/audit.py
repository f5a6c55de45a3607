"""Solves a few of an analysis's runs again, far more accurately, to measure the solver's error."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats
from hpvsens.execution.executor import Executor
from hpvsens.findings import Finding, by_output
from hpvsens.models.protocols import Checks, offered
from hpvsens.models.request import Request
from hpvsens.names import Column
from hpvsens.statistics.runs import is_constant
from hpvsens.statistics.tables import labels, table

_FEWEST_RUNS, _MOST_EXTREMES = 8, 32
_ROUNDING = 1e-12  # what locating a switch leaves, however tight the tolerance
_MATTERS = 0.02
"""The share of an output's standard deviation, or of its ranks, that an error may be."""
_VISIBLE = 1e-3
"""An error of this share of an output's largest value shows in a number with three digits."""


class Use(Enum):
    """What an analysis does with its runs, which decides how small an error can mislead it."""

    VALUES = auto()
    DIFFERENCES = auto()
    RANKS = auto()


@dataclass(frozen=True)
class Accuracy:
    """Of one output at one time."""

    runs: int
    error: float
    relative_error: float
    """The largest of the errors, each as a share of its own run's value."""
    largest: float
    spread: float
    """The standard deviation over all the runs."""
    is_noise: bool
    """True if the runs differ, but by no more than the error."""
    matters: bool
    only_reorders: bool = False
    """True if it matters only because some runs are closer to one another than it."""


@dataclass
class Audit:
    """The accuracy of each output in one set of runs."""

    use: Use
    accuracy: dict[Column, Accuracy] = field(default_factory=dict)
    runs: int = 0
    failures: list[str] = field(default_factory=list)
    """The reason for each run that had succeeded, but failed when it was solved again."""

    def constants(self) -> list[Column]:
        """The outputs that must not be ranked, since only the solver's error would be."""
        noisy = [column for column, one in self.accuracy.items() if one.is_noise]
        return [] if self.use is Use.VALUES else noisy

    def findings(self) -> Iterator[Finding]:
        remedy = "Tighten the solver: lower its `tolerance`, or halve its `step` if it has one."
        wrong = {column: one for column, one in self.accuracy.items() if one.matters}
        for where, cases in by_output(wrong):
            worst = max(cases, key=lambda one: one.error / one.largest)
            spread = f", beside a standard deviation of {worst.spread:.2g}" if worst.spread else ""
            meaning = "That is enough to change its values or its ranking."
            if all(one.only_reorders for one in cases):
                meaning = (
                    "The values hold, but many runs are closer to one another than their errors, "
                    "as at a ceiling or near 0. Their order, which PRCC uses, is noise."
                )
            yield Finding(
                "solver_error",
                f"Solved again more accurately, {where} changes by up to {worst.error:.2g} in "
                f"{worst.runs} runs{spread}.",
                meaning,
                f"{remedy} If the error stays, the course is chaotic, or many runs are truly "
                "equal: use an earlier time.",
            )
        for where, cases in by_output({one: self.accuracy[one] for one in self.constants()}):
            yield Finding(
                "constant_within_error",
                f"The runs differ in {where} by no more than the solver's error can explain: "
                f"that is up to {max(one.error for one in cases):.1g} in a run.",
                "It is taken as constant, since a ranking would be one of that error.",
                "Choose an output or a time that the sampled parameters affect.",
                "note",
            )
        if self.failures:
            yield Finding(
                "not_confirmed",
                f"Of {self.runs} runs that were solved again more accurately, "
                f"{len(self.failures)} then failed: {self.failures[0]}.",
                "Their first results could not be confirmed.",
                f"{remedy} See whether the results hold.",
            )


def audited(
    request: Request, inputs: pd.DataFrame, outputs: pd.DataFrame, use: Use, executor: Executor
) -> Audit:
    """`outputs` has the columns of `request`, and the status, for each row of `inputs`."""
    model, solved = offered(request.model, Checks).for_audit(), request.solved_outputs
    good = np.flatnonzero(outputs["status"] == "ok")
    if model is None or not solved or not len(good):
        return Audit(use)
    accurate = Request(model, solved, request.times.tolist())
    found = {column: outputs[column.name].to_numpy()[good] for column in accurate.columns}
    chosen = _chosen_runs(found)
    given = {name: inputs[name].to_numpy(float)[good[chosen]] for name in inputs}
    given = {key: given[key] for key in given if key in model.parameters}
    again = executor.few(accurate, given, len(chosen))
    kept = np.setdiff1d(np.arange(len(chosen)), list(again.failures))
    audit = Audit(use, {}, len(chosen), list(again.failures.values()))
    for column, values in found.items() if len(kept) else ():
        audit.accuracy[column] = _accuracy(
            values, values[chosen[kept]], again.values[column.name][kept], use
        )
    if use is Use.VALUES:
        _excuse_early_times(audit.accuracy, request.contrasts)
    return audit


def _excuse_early_times(accuracy: dict[Column, Accuracy], contrasts: list[str]) -> None:
    """A run starts out equal to its comparator, so at first their difference has few digits."""
    largest: dict[str, float] = {}
    for column, one in accuracy.items():
        largest[column.output] = max(largest.get(column.output, 0), one.largest)
    for column, one in accuracy.items():
        if column.output in contrasts and one.error < _VISIBLE**2 * largest[column.output]:
            accuracy[column] = replace(one, matters=False)


def _chosen_runs(found: dict[Column, Floats]) -> Any:
    """The lowest and the highest run of each output, and some that are spread over the design.

    Each output's last time comes first, and then the columns that vary least: those may be noise.
    """
    last_times = {column.output: column for column in found}.values()

    def variation(column: Column) -> float:
        return float(np.ptp(found[column]) / (np.abs(found[column]).max() + 1e-300)) or np.inf

    columns = [*last_times, *sorted(found, key=variation)[:_MOST_EXTREMES]]
    ends = (run for column in columns for run in (found[column].argmin(), found[column].argmax()))
    extremes = list(dict.fromkeys(ends))[:_MOST_EXTREMES]
    others = max(_FEWEST_RUNS - len(extremes), _FEWEST_RUNS // 2)
    spread_out = np.linspace(0, len(found[columns[0]]) - 1, others).round().astype(int)
    return np.union1d(extremes, spread_out)


def _accuracy(values: Floats, first: Floats, second: Floats, use: Use) -> Accuracy:
    """`first` are some of the `values`, and `second` the same runs solved more accurately."""
    errors, sizes = np.abs(first - second), np.maximum(np.abs(first), np.abs(second))
    error, largest = float(errors.max()), float(max(np.abs(values).max(), sizes.max()))
    spread = float(np.std(values / largest) * largest) if largest else 0.0
    # An error that all the runs share changes no difference between them.
    scatter = float(np.ptp(first - second))
    is_level = bool(np.ptp(values) <= 2 * scatter + _ROUNDING * largest)
    matters = error > _MATTERS * spread and error > _VISIBLE * largest
    if use is not Use.VALUES and not is_level:
        matters = scatter / 2 > _MATTERS * spread
    only_reorders = False
    if use is Use.RANKS and not is_level and not matters:
        # Tiny values have tiny errors, which can still put them in the wrong order.
        pairs = zip(np.minimum(first, second), np.maximum(first, second), strict=True)
        passed = max(np.count_nonzero((low < values) & (values < high)) for low, high in pairs)
        matters = only_reorders = bool(passed > max(_MATTERS * len(values), 2))
    relative = float((errors / np.where(sizes > 0, sizes, 1)).max())
    is_noise = is_level and not is_constant(values)
    return Accuracy(len(first), error, relative, largest, spread, is_noise, matters, only_reorders)


def accuracy_table(audits: list[Audit]) -> pd.DataFrame:
    """A row for each output and time, with the worst that any of the audits found."""
    columns = ["error", "relative_error", "largest", "spread"]
    parts = (labels(key) | vars(one) for audit in audits for key, one in audit.accuracy.items())
    rows = table(parts, f"output time runs {' '.join(columns)}")
    groups = rows.groupby(["output", "time"], sort=False, dropna=False, as_index=False)
    return groups.agg({"runs": "sum"} | dict.fromkeys(columns, "max"))


def accuracy_sentence(accuracy: pd.DataFrame) -> str:
    runs, change = int(accuracy["runs"].max()), accuracy["relative_error"].max()
    which = f"{runs} runs, extreme ones among them, were" if runs > 1 else "the run was"
    start = f"When {which} solved again more accurately, no output changed"
    if not change:
        return f"{start}."
    if change < _VISIBLE:
        return f"{start} by more than {_rounded_up(change)} of its value."
    # A value near 0 can have a large relative error that is of no consequence.
    change = (accuracy["error"] / accuracy["largest"]).max()
    return f"{start} by more than {_rounded_up(change)} of its largest value."


def _rounded_up(share: float) -> str:
    unit = 10 ** np.floor(np.log10(share))
    return f"{np.ceil(share / unit) * unit:.1g}".replace("e-0", "e-")
