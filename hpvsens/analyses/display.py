"""How numbers and stored tables are shown to a reader: which columns, and how rounded."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Headings = Mapping[Any, str]
"""The heading of each column that is shown. A pair of columns is shown as "low to high"."""
RANKED: Headings = {"parameter": "Parameter", "rank": "Rank"}
INTERVAL: Headings = {("low", "high"): "Interval"}
QUANTILES: Headings = {"median": "Median", ("q2.5", "q97.5"): "95% of runs"}


def format_number(value: Any, digits: int = 3) -> str:
    """A number to so many significant digits; whole numbers are kept whole."""
    if pd.isna(value):
        return ""
    if math.isfinite(value) and 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def format_within(value: float, width: float) -> str:
    """For a sentence: two digits, or as many more as resolve a fiftieth of `width`.

    That is the width of the interval or the range in which the value lies.
    """
    if not (math.isfinite(value) and value and 0 < width < math.inf):
        return format_number(value)
    first = math.floor(math.log10(abs(value)))
    last = max(min(math.floor(math.log10(width / 50)), first - 1), first - 9)
    if -4 <= first < 9:
        return f"{round(value, -last):,.{max(-last, 0)}f}"
    mantissa, power = f"{value:.{first - last}e}".split("e")
    return f"{mantissa}e{int(power)}"


def format_crossing(value: float, width: float) -> str:
    """Where R0 = 1: three digits, as in the figures, or more if `width` is narrow."""
    return format_within(value, min(abs(value) / 2, width))


def format_spread(middle: float, low: float, high: float) -> list[str]:
    """An estimate and the ends of its interval, each with the digits that mean something."""
    return [format_within(value, high - low) for value in (middle, low, high)]


def format_bound(value: float, digits: int = 3) -> str:
    """A critical value, which is infinite where R0 does not cross 1, from whichever side."""
    return "no crossing" if math.isinf(value) else format_number(value, digits)


def percent(share: float) -> str:
    """Never rounds a share that is not certain to 100%, nor a rare one to 0%."""
    nearest_end = 100 * (1 - share if 0.99 < share < 1 else share)
    if not nearest_end > 0:
        return f"{share:.0%}"
    decimals = max(1 - math.floor(math.log10(nearest_end)), 1)
    return f"{100 * share:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def is_by_output(table: pd.DataFrame) -> bool:
    """Such a table is shown in parts, each with its output and time in its caption."""
    return "output" in table and "time" in table


@dataclass(frozen=True)
class TableLayout:
    caption: str
    headings: Headings = field(default_factory=dict)
    decimals: Collection[str] = ()
    """The columns that get three decimals."""
    number: Callable[[float], str] = format_number
    """Writes the numbers of the other columns."""
    last_time_only: bool = False

    def cells(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows as text, under their headings, without the columns that are empty."""
        cells = {}
        if "rank" in rows:
            rows = rows.sort_values(["condition", "rank"] if "condition" in rows else "rank")
        for key, heading in self.headings.items():
            columns = [key] if isinstance(key, str) else list(key)
            if columns[0] in rows:
                texts = [[self.cell(column, value) for value in rows[column]] for column in columns]
                ends = zip(*texts, strict=True)
                cells[heading] = [" to ".join(filter(None, row)) for row in ends]
        if "tie" in rows:
            groups = rows.groupby("tie")["rank"]
            firsts, sizes = groups.transform("min"), groups.transform("size")
            cells[self.headings["rank"]] = [
                "" if pd.isna(first) else f"{first}{' (tied)' if size > 1 else ''}"
                for first, size in zip(firsts, sizes, strict=True)
            ]
        return pd.DataFrame({heading: texts for heading, texts in cells.items() if any(texts)})

    def cell(self, column: str, value: Any) -> str:
        if isinstance(value, str | bool) or pd.isna(value):
            return "" if pd.isna(value) else str(value)
        if column == "p_adjusted":
            return "< 0.001" if value < 0.001 else f"{value:.3f}"
        return f"{round(value, 3) + 0.0:.3f}" if column in self.decimals else self.number(value)

    def side_by_side(
        self, rows: pd.DataFrame, across: str, value: str, order: pd.Series
    ) -> pd.DataFrame:
        """`value` as text, with a column for each `across`, and rows in rising `order`."""
        down = order.index.name
        texts = rows.assign(text=[self.cell(value, one) for one in rows[value]])
        wide = texts.groupby([down, across])["text"].agg(", ".join).unstack(fill_value="")
        wide = wide.loc[order.sort_values(kind="stable").index, rows[across].unique()]
        return wide.rename_axis(index=down.capitalize(), columns=None).reset_index()
