"""Outputs over time, by scenario."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.findings import listed
from hpvsens.report.figures.labels import Labels
from hpvsens.report.figures.pictures.curves import Band, Curve, Curves, Panel, unshown
from hpvsens.report.figures.pictures.frame import Scale
from hpvsens.report.figures.selection import floats
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.style import line_style
from hpvsens.report.figures.text import plain, sentences
from hpvsens.report.figures.uncertain import banded, bands_words, on_one_scale, samples_words
from hpvsens.results import AnalysisResult


def is_sampled(analysis: AnalysisResult) -> bool:
    return "median" in analysis.timecourse and bool(analysis.timecourse["median"].notna().any())


def _scenarios(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each scenario; one that stands alone needs no name."""
    groups = list(rows.groupby("scenario", sort=False, dropna=False))
    return [(plain(name) if len(groups) > 1 else "", own) for name, own in groups]


def _curve(rows: pd.DataFrame, column: str, index: int = 0, label: str = "") -> Curve:
    return Curve(floats(rows["time"]), floats(rows[column]), line_style(index), label)


def _panel(analysis: AnalysisResult, label: str, output: str = "") -> Panel:
    labels = Labels(analysis)
    x = Scale.over(labels.time_axis(), [floats(analysis.timecourse["time"])], margin=0)
    return Panel(x, Scale(label, 0, 1), level=labels.threshold(output))


def _figure(
    analysis: AnalysisResult, name: str, panels: Sequence[Panel], *words: object
) -> FigureSpec:
    panels = on_one_scale(panels, bool(analysis.options.get("log")), 0)
    named = len(panels[0].curves) > 4
    return FigureSpec(name, sentences(*words, unshown(panels)), Curves(panels, wide=named))


def timecourse(analysis: AnalysisResult, output: str) -> FigureSpec:
    labels, table = Labels(analysis), analysis.timecourse
    groups = _scenarios(table[table["output"] == output])
    curves = [_curve(rows, "baseline", index, name) for index, (name, rows) in enumerate(groups)]
    panel = replace(_panel(analysis, labels.output_axis(output), output), curves=curves)
    words = (
        f"{labels.output_words(output, opening=True)} over time"
        f"{' in each scenario' * (len(groups) > 1)}, with the parameters at their baselines"
    )
    figure = _figure(analysis, stem("timecourse", output), [panel], words, _coincide_words(curves))
    return replace(figure, at_baseline=True)


def _coincide_words(curves: Sequence[Curve]) -> str:
    """A reader who counts fewer curves than names should be told why."""
    heights = np.array([curve.y for curve in curves if len(curve.y) == len(curves[0].y)])
    known = heights[:, np.isfinite(heights).all(axis=0)]
    if not known.size:
        return ""
    gaps = np.abs(known[:, None] - known).max(axis=2)[np.triu_indices(len(known), 1)]
    return "Some curves lie on top of one another" * bool((gaps <= 0.002 * np.ptp(known)).any())


def timecourse_bands(analysis: AnalysisResult, output: str) -> FigureSpec:
    labels, table = Labels(analysis), analysis.timecourse
    frame = _panel(analysis, labels.output_axis(output), output)
    panels = [
        banded(replace(frame, title=name), rows, "time", _curve(rows, "baseline"))
        for name, rows in _scenarios(table[table["output"] == output])
    ]
    words = f"{labels.output_words(output, opening=True)} over time"
    words += ", with a panel for each scenario" * (len(panels) > 1)
    return _figure(analysis, stem("bands", output), panels, words, bands_words(analysis))


def overlay(analysis: AnalysisResult) -> FigureSpec:
    labels, table, sampled = Labels(analysis), analysis.timecourse, is_sampled(analysis)
    outputs = list(table["output"].unique())
    frame, panels = _panel(analysis, labels.shared_axis(outputs)), []
    for name, rows in _scenarios(table):
        curves, bands = [], []
        for index, output in enumerate(outputs):
            own, label = rows[rows["output"] == output], labels.output_title(output)
            curves.append(curve := _curve(own, "median" if sampled else "baseline", index, label))
            if sampled:
                edges = floats(own["q2.5"]), floats(own["q97.5"])
                bands.append(Band(curve.x, *edges, curve.style["color"], 0.14))
        panels.append(replace(frame, title=name, curves=curves, bands=bands))
    figure = _figure(
        analysis,
        "timecourse",
        panels,
        f"Time courses of {listed(map(labels.output_words, outputs))}"
        + ", with a panel for each scenario" * (len(panels) > 1),
        f"Lines are medians of {samples_words(analysis)}, and bands hold the middle 95%"
        if sampled
        else "The parameters are at their baselines",
        max(_coincide_words(panel.curves) for panel in panels),
    )
    return replace(figure, at_baseline=not sampled)
