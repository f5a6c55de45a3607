"""What is said and drawn of the first-order indices."""

from typing import Any

import pandas as pd

from hpvsens.analyses import View
from hpvsens.analyses.display import INTERVAL, RANKED, TableLayout
from hpvsens.analyses.indices import leaders_words
from hpvsens.figures import FigureSpec
from hpvsens.figures.labels import Labels
from hpvsens.figures.ranked import BarChart, Index, ranked_bars
from hpvsens.figures.style import SKY
from hpvsens.names import Column

LAYOUT = TableLayout(
    "First-order indices",
    {**RANKED, "first_order": "Share of variance", **INTERVAL},
    ["first_order", "low", "high"],
)
METHOD = (
    "First-order indices were estimated from the same runs, by regressing the output on a linear "
    "spline of each parameter's normal scores, with a correction for leverage; their intervals "
    "are from the runs' influence on the index."
)
_CHART = BarChart(
    "first_order",
    "First-order index of {}",
    "First-order indices of {}: the share of its variance that learning one parameter would "
    "remove, on average. Where parameters are dependent, that includes what one tells of the "
    "others, so the shares may add up to more than 1",
    [Index("first_order", "low", "high", colour=SKY)],
)


def answer(output: str, rows: pd.DataFrame, labels: Labels) -> str:
    """`rows` are those of one output at one time."""
    clear = rows[rows["low"] > 0]
    if leaders := leaders_words(clear, "first_order", "first-order index", ".2f", labels):
        return f"The variance of {output} would fall most on learning {leaders}"
    if rows["first_order"].isna().all():
        return f"No first-order index is defined for {output}; the findings say why."
    return f"For {output}, no parameter's first-order index stands out from the noise."


def bars(view: View[Any], column: Column) -> FigureSpec:
    return ranked_bars(_CHART, view.tables["first_order"], view.labels, column)
