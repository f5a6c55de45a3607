"""[threshold]: the value of each named parameter at which R0 = 1."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind, View
from hpvsens.analyses.display import (
    QUANTILES,
    TableLayout,
    format_bound,
    format_crossing,
    format_number,
    format_spread,
    percent,
)
from hpvsens.analyses.persistence import caption_warning, persistence_sentences
from hpvsens.analyses.threshold.analysis import SideUnder1, ThresholdOptions, outcome_of, side_words
from hpvsens.figures import Figures, FigureSpec, Scale, sentences
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.intervals import Gauge, Gauges
from hpvsens.figures.text import R0, number, plain
from hpvsens.findings import listed
from hpvsens.reproduction.thresholds import Outcome

_MOST = 24
_SUBJECTS = {Outcome.ALREADY_UNDER: f"{R0} is", Outcome.OUT_OF_REACH: f"{R0} = 1"}
_QUANTILES = ("q2.5", "median", "q97.5")


class ThresholdView(View[ThresholdOptions]):
    heading = "Thresholds of R0"

    def answers(self) -> Iterator[str]:
        for row in self.tables["thresholds"].to_dict("records"):
            name, (outcome, side) = row["parameter"], outcome_of(row)
            words, gap = self.labels.parameter_words(name), abs(row["critical"] - row["baseline"])
            critical = format_crossing(row["critical"], 20 * gap)  # to tell it from the baseline
            sentence = {
                Outcome.ALREADY_UNDER: f"R0 is already under 1 at every value of {words} tried.",
                Outcome.OUT_OF_REACH: f"No value of {words} alone was found to bring R0 under 1.",
                Outcome.FAILED: f"The critical {words} is undefined.",
            }.get(outcome) or (
                f"R0 {outcome} where {words} is {critical}{side_words(outcome, side)}; "
                f"the baseline is {format_number(row['baseline'], 4)}."
            )
            if outcome is Outcome.CROSSES_AGAIN and self.has_rows("crossings"):
                own = [
                    one
                    for one in self.tables["crossings"].to_dict("records")
                    if one["parameter"] == name
                ]
                steps = (f"{one['outcome']} at {format_number(one['value'], 4)}" for one in own)
                sentence += f" As {name} grows, R0 {listed(steps)}."
            sides = {"share_already_under": "under 1", "share_unreachable": "above 1"}
            if always := [
                f"{side_of_1} at every value tried in {percent(row[key])} of runs"
                for key, side_of_1 in sides.items()
                if row.get(key, 0) > 0
            ]:
                sentence += f" With the other parameters sampled, R0 is {listed(always)}."
            elif pd.notna(row.get("median")):
                _, low, high = format_spread(row["median"], row["q2.5"], row["q97.5"])
                sentence += (
                    " With the other parameters sampled, the critical value lies between "
                    f"{low} and {high} in 95% of runs."
                )
            yield sentence
        yield from persistence_sentences(self.tables)

    def method(self) -> str:
        return (
            f"R0 = 1 was sought along {listed(self.options.parameter or [])}, one parameter at a "
            "time, by a scan and then root finding."
        )

    def layouts(self) -> dict[str, TableLayout]:
        headings = {"parameter": "Parameter", "baseline": "Baseline", "critical": "Critical value"}
        headings |= {"outcome": "Outcome", **QUANTILES}
        headings["share_already_under"] = "Share already under 1"
        headings["share_unreachable"] = "Share out of reach"
        caption, number = "Critical values, at which R0 = 1", partial(format_bound, digits=5)
        return {"thresholds": TableLayout(caption, headings, number=number)}

    def figures(self) -> Figures:
        yield gauges(self)


def gauges(view: ThresholdView) -> FigureSpec:
    labels, table = view.labels, view.tables["thresholds"]
    lines = [_gauge(row, labels) for row in table.head(_MOST).to_dict("records")]
    caption = sentences(
        "The critical value of each parameter, at which R0 = 1 with the others at their baselines",
        "At those baselines, R0 is under 1 in the grey range"
        if any(gauge.shade for gauge in lines)
        else "",
        f"Bars hold the middle 95% of the critical values in {view.samples_words()} of "
        "the other parameters, with the median marked. A sample is already under 1 if its R0 is "
        "so at every value that was tried"
        if "median" in table
        else "",
        "An arrow shows that a bar runs on into samples in which R0 does not cross 1"
        if any(np.isinf(gauge.quantiles).any() for gauge in lines)
        else "",
        caption_warning(view.tables),
        f"The first {_MOST} of {len(table)} parameters are shown" if len(table) > _MOST else "",
    )
    picture = Gauges(lines, f"Critical value, {R0} = 1", f"{R0} < 1")
    return FigureSpec("thresholds", caption, picture, at_baseline="median" not in table)


def _gauge(row: dict[str, Any], labels: Labels) -> Gauge:
    outcome, side = outcome_of(row)
    crosses = outcome in (Outcome.CROSSES, Outcome.CROSSES_AGAIN)
    critical = float(row["critical"]) if crosses else np.nan
    lines = [f"{_SUBJECTS.get(outcome, R0)} {plain(outcome)}"]
    if crosses:
        lines[0] += f"{'' if outcome is Outcome.CROSSES else ', here'} at {number(critical, 4)}"
        lines[0] += side_words(outcome, side)
    shares = {"already under 1": "share_already_under", "out of reach": "share_unreachable"}
    found = [f"{percent(row[key])} {what}" for what, key in shares.items() if row.get(key, 0) > 0]
    if found:
        lines.append(f"Samples: {', '.join(found)}")
    quantiles = np.array([row.get(name, np.nan) for name in _QUANTILES], dtype=float)
    entry = labels.parameters.get(row["parameter"], {})
    ends = (0, entry.get("min"), entry.get("max"))
    values = [row["baseline"], critical, quantiles, np.array(ends, dtype=float)]
    scale = Scale.over(labels.parameter_axis(row["parameter"]), values, margin=0.05)
    shade = _shade(outcome, side, critical)
    return Gauge(scale, "\n".join(lines), row["baseline"], critical, quantiles, shade)


def _shade(outcome: Outcome, side: SideUnder1, critical: float) -> tuple[float, float] | None:
    """Where R0 is under 1. With several crossings, the table does not say how far that runs."""
    if outcome is Outcome.ALREADY_UNDER:
        return -np.inf, np.inf
    sides = {SideUnder1.BELOW: (-np.inf, critical), SideUnder1.ABOVE: (critical, np.inf)}
    return sides.get(side) if outcome is Outcome.CROSSES else None


KIND = Kind("threshold", ThresholdOptions, ThresholdView)
