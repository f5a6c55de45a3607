"""Finding the rows of one output, time or setting in the stored tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hpvsens.arrays import Floats, subsample
from hpvsens.names import Column

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")
Times = dict[str, list[float | None]]
"""For each output, its times in order: `[None]` for an output that has none."""

FEW_TIMES = 4


def last_columns(times: Times) -> list[Column]:
    return [Column(output, own[-1]) for output, own in times.items()]


def few_columns(times: Times) -> list[Column]:
    """Each output at all its times, or just at the last where there are many."""
    return [
        Column(output, time)
        for output, own in times.items()
        for time in (own if len(own) <= FEW_TIMES else own[-1:])
    ]


def floats(column: Any) -> Floats:
    return column.to_numpy(dtype=float, na_value=np.nan)


def times_in_rows(table: pd.DataFrame) -> Times:
    found: dict[str, set[Any]] = {}
    for output, time in zip(table["output"], floats(table["time"]).tolist(), strict=True):
        found.setdefault(output, set()).add(None if np.isnan(time) else time)
    return {output: sorted(times) for output, times in found.items()}


def rows_at(table: pd.DataFrame, output: str, time: float | None) -> pd.DataFrame:
    times = floats(table["time"])
    return table[(table["output"] == output) & (np.isnan(times) if time is None else times == time)]


def evenly_spaced(items: Sequence[Item], most: int = FEW_TIMES) -> list[Item]:
    """At most `most` items, evenly spaced, with the first and the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def settings(
    table: pd.DataFrame, by: Sequence[str]
) -> Iterator[tuple[dict[str, float], pd.DataFrame]]:
    """The rows of each combination of the `by` parameters."""
    if not by:
        yield {}, table
        return
    for values, rows in table.groupby(list(by), sort=False):
        yield dict(zip(by, values, strict=True)), rows


def rows_of_setting(table: pd.DataFrame, setting: dict[str, float]) -> pd.DataFrame:
    for name, value in setting.items():
        table = table[np.isclose(floats(table[name]), value, rtol=1e-12, atol=0)]
    return table


def some_rows(count: int, most: int) -> Any:
    """The same random rows every time; all of them if they are few."""
    return np.sort(subsample(count, most, 0))


def largest_first(sizes: pd.Series) -> list[Any]:
    return list(sizes.sort_values(ascending=False, kind="stable").index)
