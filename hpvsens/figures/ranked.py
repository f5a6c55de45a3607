"""Bars of a sensitivity index, in order of rank."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats
from hpvsens.figures import FigureSpec, Scale, floats, rows_at, stem
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.bars import Bars, Series
from hpvsens.figures.text import counted, decimals, fitted, number, sentences
from hpvsens.findings import listed
from hpvsens.names import DUMMY, Column

MOST_ROWS = 30
_DAGGER = " †"
_TIES_WORDS = (
    "Brackets join parameters whose ranks cannot be told apart, though intervals may also overlap "
    "across the end of a bracket"
)


@dataclass(frozen=True)
class Index:
    """A column of a table, with the columns of its interval."""

    column: str
    low: str = ""
    high: str = ""
    label: str = ""
    colour: str = ""


@dataclass(frozen=True)
class BarChart:
    """How a table of indices is drawn. In `axis` and `caption`, `{}` stands for the output."""

    stem: str
    axis: str
    caption: str
    indices: Sequence[Index]
    """A bar for each. The first ranks the rows."""
    is_signed: bool = False
    is_correlation: bool = False
    """True if the axis always runs from -1 to 1."""
    places: int = 3

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        return leading(rows, self.indices[0].column, MOST_ROWS, signed=self.is_signed)


def ranked_bars(
    chart: BarChart,
    table: pd.DataFrame,
    labels: Labels,
    column: Column,
    *,
    runs: int = 0,
    correction: str = "",
    marked: Collection[str] = (),
    printed: Mapping[str, str] = {},
    remark: str = "",
) -> FigureSpec:
    """The bars of one output at one time.

    `runs`, `correction` and `remark` go into the caption. The `marked` parameters are not
    monotonic. `printed` has the text to print in place of some parameters' values.
    """
    every = rows_at(table, *column)
    rows = chart.shown(every)
    names, hollow = list(rows["parameter"]), is_insignificant(rows, labels)
    marked = set(marked) & set(names)
    series = []
    for index in chart.indices:
        values, low, high = (_column(rows, key) for key in (index.column, index.low, index.high))
        series.append(Series(values, low, high, index.label, index.colour, hollow))
    axis = chart.axis.format(labels.output(*column))
    if cut := cut_words(rows, every):
        axis += f" ({len(rows)} of {len(every)} shown)"
    extents = [0, *(ends for each in series for ends in (each.values, each.low, each.high))]
    texts = zip(names, _printed(series[0], chart.places), strict=True)
    picture = Bars(
        [row_label(labels, one) + (_DAGGER if one in marked else "") for one in names],
        series,
        scale=Scale(axis, -1.03, 1.03) if chart.is_correlation else Scale.over(axis, extents),
        values=[printed.get(name, text) for name, text in texts],
        ties=_ties(_column(rows, "tie")),
        noise=_noise(series, (rows["parameter"] == DUMMY).to_numpy(), chart.is_signed),
        has_daggers=bool(marked),
    )
    subject = labels.output_words(*column)
    runs = int(rows["runs"].max()) if "runs" in rows else runs
    if runs:
        subject += f", from {counted(runs, 'run')}"
    extent = "interval" if np.isfinite(series[0].low).any() else "index"
    noise = f"The grey band is the noise floor: it reaches as far from 0 as the {extent} of a dummy"
    caption = sentences(
        chart.caption.format(subject),
        f"Whiskers are {labels.interval}s" if np.isfinite(series[0].low).any() else "",
        significance_words(labels, bool(hollow.any()), correction) if "p_adjusted" in rows else "",
        f"{noise}, which the model ignores" if picture.noise else "",
        _TIES_WORDS if picture.ties else "",
        "A dagger marks an effect that is not monotonic, which PRCC may understate"
        if marked
        else "",
        remark,
        cut,
        *undefined_words(every, chart.indices[0].column),
    )
    return FigureSpec(stem(chart.stem, *column), caption, picture)


def row_label(labels: Labels, name: str) -> str:
    return fitted(labels.described(name), 30)


def leading(rows: pd.DataFrame, column: str, most: int, *, signed: bool = True) -> pd.DataFrame:
    """The rows with the largest index first, undefined ones last, and always the dummy."""
    values = floats(rows[column])
    rows = rows.iloc[np.argsort(-(np.abs(values) if signed else values), kind="stable")]
    return rows[(np.arange(len(rows)) < most) | (rows["parameter"] == DUMMY).to_numpy()]


def cut_words(shown: pd.DataFrame, every: pd.DataFrame) -> str:
    if len(shown) == len(every):
        return ""
    return f"Of {len(every)} parameters, {len(shown)} are shown; the table has them all"


def is_insignificant(rows: pd.DataFrame, labels: Labels) -> np.ndarray:
    return _column(rows, "p_adjusted") >= 1 - labels.confidence


def significance_words(labels: Labels, any_hollow: bool, correction: str = "") -> str:
    which = "Hollow bars are not" if any_hollow else "Every bar drawn is"
    correction = correction or " after correction for multiple tests"
    return f"{which} significant at the {labels.level}{correction}"


def _column(rows: pd.DataFrame, name: str) -> Floats:
    return floats(rows[name]) if name in rows else np.full(len(rows), np.nan)


def _printed(series: Series, places: int) -> list[str]:
    """Fixed decimals, unless those would show every value as 0 or run too long."""
    is_fixed = 10**-places <= np.nan_to_num(np.abs(series.values)).max() < 1000
    texts = [decimals(value, places) if is_fixed else number(value) for value in series.values]
    # Three spaces are as wide as a minus sign, and keep each "n.s." in line.
    texts = [text if text.startswith("−") else f"   {text}" for text in texts]
    return [
        "undefined" if np.isnan(value) else f"n.s.  {text}" if is_hollow else text.strip()
        for value, text, is_hollow in zip(series.values, texts, series.hollow, strict=True)
    ]


def _ties(ties: Floats) -> list[tuple[int, int]]:
    groups = [np.flatnonzero(ties == tie) for tie in np.unique(ties[~np.isnan(ties)])]
    return [(int(group[0]), int(group[-1])) for group in groups if len(group) > 1]


def _noise(series: list[Series], dummy: np.ndarray, signed: bool) -> tuple[float, float] | None:
    first = series[0]
    ends = np.abs([first.values[dummy], first.low[dummy], first.high[dummy]])
    reach = float(np.nan_to_num(ends).max(initial=0))
    return (-reach if signed else 0, reach) if reach > 1e-9 else None


def undefined_words(rows: pd.DataFrame, column: str) -> list[str]:
    reasons: dict[str, list[str]] = {}
    for row in rows[rows[column].isna()].to_dict("records"):
        note = row.get("note")
        reasons.setdefault(note if isinstance(note, str) else "", []).append(str(row["parameter"]))
    return [
        f"Undefined for {listed(names) if len(names) <= 6 else counted(len(names), 'parameter')}"
        + (f": {reason}" if reason else "")
        for reason, names in reasons.items()
    ]
