"""Outputs over age."""

import numpy as np

from hpvsens.findings import listed
from hpvsens.report.figures.labels import Labels
from hpvsens.report.figures.pictures.curves import Curve, Curves, Panel, unshown
from hpvsens.report.figures.pictures.frame import Scale
from hpvsens.report.figures.pictures.maps import Maps, surface_of
from hpvsens.report.figures.selection import floats
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.style import line_style
from hpvsens.report.figures.text import sentences
from hpvsens.report.figures.uncertain import on_one_scale
from hpvsens.results import AnalysisResult

_MOST_PROFILES = 8


def profile_outputs(analysis: AnalysisResult) -> list[str]:
    return list(analysis.profile.columns.difference(["time", "age", "status"], sort=False))


def profile(analysis: AnalysisResult, output: str, time: float | None = None) -> FigureSpec:
    """Curves against age, or a map if there are many times; with `time`, that curve alone."""
    labels, table = Labels(analysis), analysis.profile
    table = table if time is None else table[table["time"] == time]
    age, times = (
        Scale.over(labels.time_axis(name), [floats(table[name.lower()])], margin=0)
        for name in ("Age", "Time")
    )
    name, axis = stem("profile", output), labels.output_axis(output)
    words = f"{labels.output_words(output, opening=True)} by age"
    baseline = "The parameters are at their baselines"
    if table["time"].nunique() > _MOST_PROFILES:
        picture = Maps([surface_of(table, "time", "age", output)], times, age, axis)
        caption = sentences(
            f"{words} and time",
            baseline,
            picture.blank_words(),
            len(profile_outputs(analysis)) > 1 and "Each output's map has its own colour scale",
        )
        return FigureSpec(name, caption, picture, at_baseline=True)
    curves = [
        Curve(floats(rows["age"]), floats(rows[output]), line_style(index), labels.time_title(when))
        for index, (when, rows) in enumerate(table.groupby("time"))
    ]
    panel = Panel(age, Scale(axis, 0, 1), curves)
    panels = on_one_scale([panel], bool(analysis.options.get("log")), 0)
    when = listed([labels.time_words(each) for each in np.unique(table["time"])])
    caption = sentences(f"{words}, at {when}", baseline, unshown(panels))
    return FigureSpec(name, caption, Curves(panels), at_baseline=True)
