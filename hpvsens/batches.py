"""Many runs at once: their parameter values, their outputs and their failures."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.findings import Finding


class Technique(StrEnum):
    """Something that was done in at least one run, and that a paper's methods should say."""

    COURSE = auto()
    EQUILIBRIUM = auto()
    IMPLICIT = auto()
    """A run proved stiff."""
    LOGARITHMS = auto()
    """A run was solved again, for the logarithms of states that had sunk under the floor."""


@dataclass
class Batch:
    """The outputs of many runs.

    Parameters
    ----------
    values : dict of str to ndarray
        For each output, an array with one row for each run. A run that failed holds NaN.
    failures : dict of int to str
        For the row of each run that failed, the reason. It becomes that run's status.
    negative : dict of int to str
        For the row of each run in which a state went below 0, the first such state.
    techniques : set of str
        What it took to compute these runs, for the methods paragraph.

    Examples
    --------
    >>> from hpvsens.models.base import Batch
    >>> Batch({"R0": np.array([1.5, np.nan])}, {1: "gamma is 0"}).failures
    {1: 'gamma is 0'}
    """

    values: dict[str, Floats] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    negative: dict[int, str] = field(default_factory=dict)
    techniques: set[Technique] = field(default_factory=set)


def negative_findings(negative: dict[int, str], runs: int) -> list[Finding]:
    """`negative` is as in `Batch`."""
    if not negative:
        return []
    states = " or ".join(state for state, _ in Counter(negative.values()).most_common(3))
    seen = f"In {len(negative):,} of {runs:,} runs, {states} goes below 0."
    meaning = "A population cannot. If it is one, every output that depends on it is wrong."
    remedy = "Look for a flow out of it that is not in proportion to it. Stop that flow at 0."
    return [Finding("negative_output", seen, meaning, remedy)]


def run_count(values: Values) -> int:
    return len(next(iter(values.values())))


def rows_of(values: Values, rows: Any) -> dict[str, Floats]:
    return {name: column[rows] for name, column in values.items()}


def evenly_picked(values: Values, most: int) -> dict[str, Floats]:
    """At most `most` of the runs, from the first to the last."""
    return rows_of(values, np.unique(np.linspace(0, run_count(values) - 1, most).astype(int)))


def insert(whole: Batch, runs: int, first: int, piece: Batch) -> None:
    """Put `piece` in the rows from `first` of `whole`, which is to have `runs` rows."""
    for name, column in piece.values.items():
        if name not in whole.values:
            whole.values[name] = np.empty((runs, *column.shape[1:]))
        whole.values[name][first : first + len(column)] = column
    whole.failures |= {first + row: reason for row, reason in piece.failures.items()}
    whole.negative |= {first + row: state for row, state in piece.negative.items()}
    whole.techniques |= piece.techniques


def in_pieces(values: Values, size: int, work: Callable[[Values, slice], Batch]) -> Batch:
    """Do `work` on `size` runs at a time, to bound its memory. It is also told their rows."""
    size, runs, whole = max(size, 1), run_count(values), Batch()
    if runs <= size:
        return work(dict(values), slice(0, runs))
    for first in range(0, runs, size):
        rows = slice(first, first + size)
        insert(whole, runs, first, work(rows_of(values, rows), rows))
    return whole
