"""An index as a curve for each parameter: over time, and against the sample size."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.findings import listed
from hpvsens.names import DUMMY
from hpvsens.report.figures.labels import FIRST_ORDER, TOTAL, Labels
from hpvsens.report.figures.pictures.curves import Band, Curve, Curves, Panel
from hpvsens.report.figures.pictures.frame import Scale
from hpvsens.report.figures.selection import Case, floats, rows_at, turning
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.style import GREY, LIGHT, line_style
from hpvsens.report.figures.text import sentences
from hpvsens.report.figures.uncertain import on_one_scale
from hpvsens.results import AnalysisResult

_NAMED = 7
_OTHERS = {"color": LIGHT, "linewidth": 0.6, "zorder": 1.5}
_DUMMY: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "zorder": 1.6}


def _leaders(rows: pd.DataFrame, column: str) -> list[str]:
    sizes = rows[column].astype(float).abs().groupby(rows["parameter"], sort=False).max().dropna()
    return list(
        sizes.sort_values(ascending=False, kind="stable").index[
            : _NAMED + (len(sizes) == _NAMED + 1)
        ]
    )


def _panel(
    x: Scale,
    label: str,
    rows: pd.DataFrame,
    columns: Sequence[str],
    leaders: list[str],
    labels: Labels,
) -> Panel:
    """`columns` are those of x, the index and the two ends of its interval."""
    lines = {
        name: np.array([floats(own[column]) for column in columns])
        for name, own in rows.sort_values(columns[0], kind="stable").groupby("parameter")
    }
    curves, bands = [], []
    for index, name in enumerate(leaders):
        if name in lines:
            along, values, low, high = lines.pop(name)
            style = _DUMMY if name == DUMMY else line_style(index)
            curves.append(Curve(along, values, style, labels.parameter(name)))
            bands.append(Band(along, low, high, style["color"], 0.14))
    if lines:
        gap = ((0, 0), (0, 1))
        rest = np.hstack([np.pad(line, gap, constant_values=np.nan) for line in lines.values()])
        curves.append(Curve(rest[0], rest[1], _OTHERS, "Others"))
    return Panel(x, Scale(label, -1.03, 1.03), curves, bands)


def _curves_words(rows: pd.DataFrame, labels: Labels) -> str:
    words = f"Coloured bands are {labels.interval}s"
    if rows["parameter"].nunique() > _NAMED + 1:
        words += (
            f". The {_NAMED} parameters that reach the largest indices are named; the rest are grey"
        )
    return words


def prcc_over_time(analysis: AnalysisResult, output: str) -> FigureSpec:
    labels, rows = Labels(analysis), analysis.prcc[analysis.prcc["output"] == output]
    x = Scale.over(labels.time_axis(), [floats(rows["time"])], margin=0)
    columns, axis = ("time", "prcc", "ci_low", "ci_high"), f"PRCC with {labels.output(output)}"
    panel = _panel(x, axis, rows, columns, _leaders(rows, "prcc"), labels)
    times, least = _least_significant(rows, labels.confidence)
    marked = sorted({name for time in times for name in turning(analysis, output, time)})
    band = Band(times, -least, least, GREY, 0.3, "Not significant")
    caption = sentences(
        f"Partial rank correlation coefficients (PRCC) of {labels.output_words(output)} over time",
        _curves_words(rows, labels),
        f"Within the grey band around 0 a coefficient is not significant at the {labels.level}, "
        "even before correction for multiple tests",
        bool(marked) and f"Not monotonic at some times, when PRCC understates it: {listed(marked)}",
        bool(rows["prcc"].isna().any()) and "A curve has a gap where its PRCC is undefined",
    )
    picture = Curves([replace(panel, bands=[*panel.bands, band])], wide=True)
    return FigureSpec(stem("prcc_over_time", output), caption, picture)


def _least_significant(rows: pd.DataFrame, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """At each time, the size of PRCC whose t test is just significant."""
    from scipy.special import stdtrit

    at_times = rows.groupby("time").agg(runs=("runs", "max"), count=("prcc", "count"))
    freedom = floats(at_times["runs"] - at_times["count"] - 1)
    t = stdtrit(np.where(at_times["count"] > 0, freedom, np.nan), 0.5 + confidence / 2)
    return floats(at_times.index), t / np.sqrt(freedom + t**2)


def sobol_over_time(analysis: AnalysisResult, output: str) -> FigureSpec:
    labels, rows = Labels(analysis), analysis.sobol[analysis.sobol["output"] == output]
    x = Scale.over(labels.time_axis(), [floats(rows["time"])], margin=0)
    leaders, dummy = _leaders(rows, "ST"), rows[rows["parameter"] == DUMMY].sort_values("time")
    panels = []
    for index, title in (("S1", FIRST_ORDER), ("ST", TOTAL)):
        columns = ("time", index, f"{index}_low", f"{index}_high")
        panel = _panel(x, f"Sobol index of {labels.output(output)}", rows, columns, leaders, labels)
        along, _, low, high = (floats(dummy[column]) for column in columns)
        noise = [Band(along, np.minimum(low, 0), high, GREY, 0.3, "Noise floor")]
        bands = [*panel.bands, *noise * bool((high > 1e-9).any())]
        panels.append(replace(panel, title=title, bands=bands))
    caption = sentences(
        f"First-order and total Sobol indices of {labels.output_words(output)} over time",
        _curves_words(rows, labels),
        any(band.label for panel in panels for band in panel.bands)
        and "The grey band is the noise floor: the interval of a dummy that the model ignores",
        bool(rows["ST"].isna().any()) and "A curve has a gap where its index is undefined",
    )
    picture = Curves(on_one_scale(panels, False, 0))
    return FigureSpec(stem("sobol_over_time", output), caption, picture)


def convergence(analysis: AnalysisResult, cases: Sequence[Case]) -> FigureSpec:
    """A panel for each output and time of `cases`."""
    labels, is_sobol = Labels(analysis), analysis.kind == "sobol"
    parts = [rows_at(analysis.convergence, *case) for case in cases]
    rows = pd.concat(parts)
    leaders = _leaders(rows[rows["samples"] > rows["samples"].max() / 2], "index")
    sizes = "Base samples" if is_sobol else "Runs"
    x = Scale.over(sizes, [floats(rows["samples"])], log=True, margin=0)
    columns, axis = ("samples", "index", "low", "high"), "Total Sobol index" if is_sobol else "PRCC"
    panels = [
        replace(_panel(x, axis, part, columns, leaders, labels), title=labels.output_title(*case))
        for case, part in zip(cases, parts, strict=True)
    ]
    outputs = " and of ".join(labels.output_words(*case) for case in cases)
    caption = sentences(
        f"{axis} of {outputs}, as the sample grows",
        "A ranking can be relied on where the curves have levelled off and their bands have parted",
        _curves_words(rows, labels),
    )
    picture = Curves(on_one_scale(panels, False, 0) if is_sobol else panels)
    return FigureSpec("convergence", caption, picture, main=False)
