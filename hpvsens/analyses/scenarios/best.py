"""What is said and drawn of the chance that each scenario is best."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hpvsens.analyses import View
from hpvsens.analyses.display import INTERVAL, TableLayout, percent
from hpvsens.figures import FigureSpec, Scale, floats, rows_at, sentences, stem
from hpvsens.figures.pictures.intervals import BoxPanel, BoxPlot, Intervals
from hpvsens.figures.text import fitted, plain
from hpvsens.findings import listed
from hpvsens.names import Column

_BETTER = {"low": "lower", "high": "higher"}
_MANY_TIES = 0.05
LAYOUT = TableLayout(
    "Chance of being best",
    {"scenario": "Scenario", "goal": "Good if", "probability": "Chance", **INTERVAL}
    | {"tied": "Share tied", "loss": "Mean shortfall"},
)


def answers(output: str, rows: pd.DataFrame, interval: str) -> Iterator[str]:
    """`rows` are those of one output at one time."""
    if not rows["runs"].iloc[0]:
        return
    rows = rows.sort_values("probability", ascending=False, kind="stable")
    first, better = rows.iloc[0], _BETTER[rows["goal"].iloc[0]]
    if (rows["tied"] == 1).all():
        yield f"No scenario is best for {output}: they tie in every run."
        return
    chances = [
        f"{percent(row['probability'])} for {row['scenario']}"
        for row in rows[rows["probability"] > 0].head(4).to_dict("records")
    ]
    chances[0] += f" ({interval} {percent(first['low'])} to {percent(first['high'])})"
    judged = f"Judged by {output}, where {better} is better"
    sentence = f"{judged}, the chance of being best is {listed(chances)}."
    if first["tied"] > _MANY_TIES:
        sentence += f" {first['scenario']} shares the lead in {percent(first['tied'])} of runs."
    if first["loss"] > rows["loss"].min():
        on_average = rows.loc[rows["loss"].idxmin(), "scenario"]
        sentence += f" But {on_average} is best on average."
    yield sentence


def figure(view: View[Any], column: Column) -> FigureSpec:
    rows, labels = rows_at(view.tables["best"], *column), view.labels
    better = _BETTER[rows["goal"].iloc[0]]
    low, point, high = (100 * floats(rows[key]) for key in ("low", "probability", "high"))
    plot = BoxPlot(low=low, point=point, high=high)
    values = ["undefined" if pd.isna(share) else percent(share) for share in rows["probability"]]
    scale = Scale.over(f"Chance of being best for {labels.output(*column)} (%)", [0, 100])
    names = [fitted(plain(name), 16, 2) for name in rows["scenario"]]
    panel = BoxPanel(scale, plot, values=values)
    picture = Intervals(names, [panel], whisker=labels.interval)
    caption = sentences(
        f"The chance that each scenario is best: the share of {view.samples_words()} in which it "
        f"is first for {labels.output_words(*column)}, where {better} is better",
        "Scenarios that tie share a sample equally" if rows["tied"].any() else "",
        f"Whiskers are {labels.interval}s, which may be narrower than the diamond",
    )
    return FigureSpec(stem("best", *column), caption, picture)
