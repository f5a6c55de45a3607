"""Each parameter's critical value beside its baseline."""

from typing import Any

import numpy as np

from hpvsens.report.figures.labels import R0, Labels
from hpvsens.report.figures.pictures.frame import Scale
from hpvsens.report.figures.pictures.gauges import Gauge, Gauges
from hpvsens.report.figures.spec import FigureSpec
from hpvsens.report.figures.text import number, plain, sentences
from hpvsens.report.figures.uncertain import samples_words
from hpvsens.report.wording import percent, side_words
from hpvsens.results import AnalysisResult

_MOST = 24
_SUBJECTS = {"already under 1": f"{R0} is", "cannot be reached": f"{R0} = 1"}
_QUANTILES = ("q2.5", "median", "q97.5")


def thresholds(analysis: AnalysisResult) -> FigureSpec:
    labels, table = Labels(analysis), analysis.thresholds
    gauges = [_gauge(row, labels) for row in table.head(_MOST).to_dict("records")]
    caption = sentences(
        "The critical value of each parameter, at which R0 = 1 with the others at their baselines",
        any(gauge.shade for gauge in gauges)
        and "At those baselines, R0 is under 1 in the grey range",
        "median" in table
        and f"Bars hold the middle 95% of the critical values in {samples_words(analysis)} of "
        "the other parameters, with the median marked. A sample needs no effort if R0 is under 1 "
        "whatever the parameter's value",
        any(np.isinf(gauge.spread).any() for gauge in gauges)
        and "An arrow shows that a bar runs on into samples in which R0 = 1 cannot be reached",
        len(table) > _MOST and f"The first {_MOST} of {len(table)} parameters are shown",
    )
    picture = Gauges(gauges, f"Critical value, {R0} = 1", f"{R0} < 1")
    return FigureSpec("thresholds", caption, picture, at_baseline="median" not in table)


def _gauge(row: dict[str, Any], labels: Labels) -> Gauge:
    outcome = str(row["outcome"])
    crosses = outcome.startswith("crosses")
    critical = float(row["critical"]) if crosses else np.nan
    lines = [f"{_SUBJECTS.get(outcome, R0)} {plain(outcome)}"]
    if crosses:
        lines[0] += f"{', here' * (outcome != 'crosses 1')} at {number(critical, 4)}"
        lines[0] += side_words(row)
    shares = {"need no effort": "share_already_under", "out of reach": "share_unreachable"}
    if found := [
        f"{percent(row[key])} {what}" for what, key in shares.items() if row.get(key, 0) > 0
    ]:
        lines.append(f"Samples: {', '.join(found)}")
    spread = np.array([row.get(name, np.nan) for name in _QUANTILES], dtype=float)
    entry = labels.parameters.get(row["parameter"], {})
    ends = (0, entry.get("min"), entry.get("max"))
    values = [row["baseline"], critical, spread, np.array(ends, dtype=float)]
    scale = Scale.over(labels.parameter_axis(row["parameter"]), values, margin=0.05)
    return Gauge(scale, "\n".join(lines), row["baseline"], critical, spread, _shade(row))


def _shade(row: dict[str, Any]) -> tuple[float, float] | None:
    """Where R0 is under 1. With several crossings, the table does not say how far that runs."""
    if row["outcome"] == "already under 1":
        return -np.inf, np.inf
    sides = {"below": (-np.inf, row["critical"]), "above": (row["critical"], np.inf)}
    return sides.get(row.get("under_1", "")) if row["outcome"] == "crosses 1" else None
