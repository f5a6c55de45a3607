"""Outputs along one parameter: curves and crossings, bands, and the chance of eradication."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats
from hpvsens.findings import listed
from hpvsens.names import column_name
from hpvsens.report.figures.labels import R0, Labels, critical_parameter
from hpvsens.report.figures.pictures.curves import Band, Curve, Curves, Panel, points, unshown
from hpvsens.report.figures.pictures.frame import Scale, is_geometric
from hpvsens.report.figures.selection import (
    Times,
    floats,
    rows_at,
    rows_of_setting,
    settings,
    times_in_columns,
)
from hpvsens.report.figures.spec import FigureSpec, Note, stem
from hpvsens.report.figures.style import INK, line_style
from hpvsens.report.figures.text import number, plain, sentences
from hpvsens.report.figures.uncertain import banded, bands_words, on_one_scale, samples_words
from hpvsens.results import AnalysisResult


class _Sweep:
    """What the figures of a sweep share."""

    def __init__(self, analysis: AnalysisResult) -> None:
        self.labels, self.options = Labels(analysis), analysis.options
        self.by = list(self.options.get("by") or {})
        self.parameter = self.options.get("parameter") or analysis.sweep.columns[len(self.by)]
        self.steps = floats(analysis.sweep[self.parameter])

    def panel(self, label: str, output: str = "") -> Panel:
        axis = self.labels.parameter_axis(self.parameter)
        x = Scale.over(axis, [self.steps], log=is_geometric(self.steps), margin=0)
        shade = None
        if ends := self.options.get("shade"):
            name = plain(self.options.get("shade_label") or "")
            shade = (ends[0], ends[1], name or f"{number(ends[0])} to {number(ends[1])}")
        return Panel(x, Scale(label, -0.03, 1.03), level=self.labels.threshold(output), shade=shade)

    def curve(self, rows: pd.DataFrame, column: str, index: int = 0, label: str = "") -> Curve:
        return Curve(floats(rows[self.parameter]), floats(rows[column]), line_style(index), label)

    def against_words(self) -> str:
        by = listed(map(self.labels.parameter_words, self.by))
        words = f"against {self.labels.parameter_words(self.parameter)}"
        return f"{words}, for each value of {by}" if by else words

    def shade_words(self) -> str:
        if not (ends := self.options.get("shade")):
            return ""
        name = self.options.get("shade_label")
        return f"The range {ends[0]:g} to {ends[1]:g} is shaded{f': {name}' if name else ''}"


def sweep_times(analysis: AnalysisResult) -> Times:
    sweep = _Sweep(analysis)
    return times_in_columns(analysis, analysis.sweep, sweep.parameter, *sweep.by)


def sweep_curves(analysis: AnalysisResult, output: str, times: list[float | None]) -> FigureSpec:
    sweep = _Sweep(analysis)
    labels, groups = sweep.labels, list(settings(analysis.sweep, sweep.by))
    only = times[0] if len(times) == 1 else None
    panels = [
        replace(
            sweep.panel(labels.output_axis(output, only), output),
            title=labels.time_title(time) if len(times) > 1 else "",
            curves=[
                sweep.curve(rows, column_name(output, time), index, labels.setting(setting))
                for index, (setting, rows) in enumerate(groups)
            ],
        )
        for time in times
    ]
    panels = on_one_scale(panels, sweep.options.get("log"))
    gaps, crossings = unshown(panels), ""
    if output == "R0" and "crossings" in analysis.tables:
        panels = [_with_crossings(panels[0], analysis.crossings)]
        crossings = _crossings_words(analysis.crossings, sweep)
    caption = sentences(
        f"{labels.output_words(output, *times, opening=True)} {sweep.against_words()}, with the "
        "other parameters at their baselines",
        crossings,
        bool(critical_parameter(output))
        and "The critical value is where R0 = 1, or the end of its domain if no effort is needed",
        sweep.shade_words(),
        gaps,
    )
    picture = Curves(panels, len(groups) > 3, labels.heading(sweep.by))
    return FigureSpec(stem("sweep", output), caption, picture, at_baseline=True)


def _with_crossings(panel: Panel, crossings: pd.DataFrame) -> Panel:
    values = np.unique(floats(crossings["value"].dropna()))
    style = points(INK, markerfacecolor="white", zorder=3, clip_on=False, gid="crossings")
    marks = Curve(values, np.ones(len(values)), style)
    texts = _crossing_texts(values, panel.x)
    notes = [Note(value, 1, text) for value, text in zip(values, texts, strict=True)]
    return replace(panel, curves=[*panel.curves, marks], notes=notes)


def _crossing_texts(values: Floats, scale: Scale) -> list[str]:
    """Three digits, or more if the range is narrow or two crossings would look the same."""
    least = 3 + int(np.log10(max(abs(scale.high) / (scale.high - scale.low) / 20, 1)))
    for digits in range(least, least + 3):
        texts = [number(value, digits, zeros=True) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def _crossings_words(crossings: pd.DataFrame, sweep: _Sweep) -> str:
    cases = []
    for setting, rows in settings(crossings, sweep.by):
        values = [f"{value:.4g}" for value in rows["value"].dropna()]
        where = f"{sweep.parameter} = {listed(values)}" if values else rows["outcome"].iloc[0]
        where = where.removeprefix("never in this range: ")
        given = ", ".join(f"{name} = {value:.4g}" for name, value in setting.items())
        cases.append(f"{where} ({given})" if given else where)
    lead = (
        "Circles mark where R0 = 1" if crossings["value"].notna().any() else "R0 does not cross 1"
    )
    return f"{lead}: {'; '.join(cases)}" if cases else ""


def sweep_bands(analysis: AnalysisResult, output: str, time: float | None) -> FigureSpec:
    sweep = _Sweep(analysis)
    labels = sweep.labels
    panels = [
        banded(
            replace(
                sweep.panel(labels.output_axis(output, time), output), title=labels.setting(setting)
            ),
            rows,
            sweep.parameter,
            sweep.curve(rows_of_setting(analysis.sweep, setting), column_name(output, time)),
        )
        for setting, rows in settings(rows_at(analysis.bands, output, time), sweep.by)
    ]
    panels = on_one_scale(panels, sweep.options.get("log"))
    caption = sentences(
        f"{labels.output_words(output, time, opening=True)} {sweep.against_words()}, with the "
        "other parameters sampled",
        bands_words(analysis),
        sweep.shade_words(),
        unshown(panels),
    )
    return FigureSpec(stem("bands", output, time), caption, Curves(panels))


def sweep_eradication(analysis: AnalysisResult) -> FigureSpec:
    sweep = _Sweep(analysis)
    curves, bands = [], []
    for index, (setting, rows) in enumerate(settings(analysis.eradication, sweep.by)):
        curve = sweep.curve(rows, "probability", index, sweep.labels.setting(setting))
        curves.append(curve)
        bands.append(Band(curve.x, floats(rows["low"]), floats(rows["high"]), curve.style["color"]))
    panel = replace(sweep.panel(f"Probability that {R0} < 1"), curves=curves, bands=bands)
    caption = sentences(
        f"Probability of eradication {sweep.against_words()}: the share of "
        f"{samples_words(analysis)} of the other parameters in which R0 is under 1",
        f"Bands are {sweep.labels.interval}s",
        sweep.shade_words(),
        unshown([panel]),
    )
    return FigureSpec(
        "eradication", caption, Curves([panel], len(curves) > 3, sweep.labels.heading(sweep.by))
    )
