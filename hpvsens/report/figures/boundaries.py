"""Where R0 = 1 in a plane of two parameters."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats
from hpvsens.findings import listed
from hpvsens.names import column_name
from hpvsens.report.figures.labels import R0, Labels
from hpvsens.report.figures.pictures.curves import Curve, Curves, Panel
from hpvsens.report.figures.pictures.frame import Scale, is_geometric
from hpvsens.report.figures.pictures.maps import Maps, surface_of
from hpvsens.report.figures.selection import (
    Case,
    Times,
    floats,
    rows_of_setting,
    settings,
    times_in_columns,
)
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.style import line_style
from hpvsens.report.figures.text import sentences
from hpvsens.results import AnalysisResult


class _Plane:
    """What the figures of a boundary share."""

    def __init__(self, analysis: AnalysisResult) -> None:
        self.labels, self._points = Labels(analysis), _line_points(analysis)
        *by, x, y = self._points.columns.drop("branch")
        self.by, self.names = by, (analysis.options.get("x", x), analysis.options.get("y", y))
        self.groups = list(settings(analysis.map, by))
        steps = {name: floats(analysis.map[name]) for name in self.names}
        self.x, self.y = (
            Scale.over(self.labels.parameter_axis(name), [each], log=is_geometric(each), margin=0)
            for name, each in steps.items()
        )

    def line(self, setting: dict[str, float]) -> Floats:
        """x and y of the boundary, with NaN between its pieces."""
        pieces = [
            np.vstack([rows[list(self.names)].to_numpy(dtype=float), [np.nan, np.nan]])
            for _, rows in rows_of_setting(self._points, setting).groupby("branch")
        ]
        return np.vstack([np.empty((0, 2)), *pieces])[:-1].T

    def title(self, setting: dict[str, float], rows: pd.DataFrame) -> str:
        title = self.labels.setting(setting)
        if self.line(setting).size or "R0" not in rows:
            return title
        r0 = floats(rows["R0"].dropna())
        absent = "no boundary"
        if len(r0) and (r0.min() > 1 or r0.max() < 1):
            absent = f"{R0} {'>' if r0.min() > 1 else '<'} 1 throughout"
        return f"{title} ({absent})" if title else absent

    def words(self) -> str:
        over = listed(map(self.labels.parameter_words, self.names))
        by = listed(map(self.labels.parameter_words, self.by))
        return (
            f"over {over}{f', for each value of {by}' * bool(by)}, with the rest at their baselines"
        )

    def side_words(self) -> str:
        side = self.side()
        return side and f"R0 is under 1, and infection dies out, {side} the line"

    def side(self) -> str:
        """The side on which infection dies out, if that is the same everywhere."""
        if "R0" not in self.groups[0][1]:
            return ""
        grids = [surface_of(rows, *self.names, "R0").values for _, rows in self.groups]
        for axis, sides in enumerate((("above", "below"), ("to the right of", "to the left of"))):
            changes = np.concatenate(
                [np.diff(grid < 1, axis=axis) * np.sign(np.diff(grid, axis=axis)) for grid in grids]
            )
            if len(signs := np.unique(changes[np.abs(changes) == 1])) == 1:
                return sides[int(signs[0] > 0)]
        return ""


def _line_points(analysis: AnalysisResult) -> pd.DataFrame:
    """The table of the boundary; one without rows for a model that has no R0."""
    if "boundary" in analysis.tables:
        return analysis.boundary
    options = analysis.options
    return pd.DataFrame(columns=[*options["by"], options["x"], options["y"], "branch"])


def map_times(analysis: AnalysisResult) -> Times:
    return times_in_columns(analysis, analysis.map, *_line_points(analysis).columns)


def _is_comparable(analysis: AnalysisResult, other: AnalysisResult, case: Case) -> bool:
    """Whether `other` maps this output of the same model over the same two parameters."""
    return (
        other is not analysis
        and other.kind == "boundary"
        and other.model.get("name") == analysis.model.get("name")
        and set(_Plane(other).names) == set(_Plane(analysis).names)
        and case[1] in map_times(other).get(case[0], [])
    )


def boundary_map(
    analysis: AnalysisResult, output: str, time: float | None, beside: Iterable[AnalysisResult]
) -> FigureSpec:
    """It has one colour scale with each comparable map among the analyses `beside` it."""
    plane, column = _Plane(analysis), column_name(output, time)
    peers = [other for other in beside if _is_comparable(analysis, other, (output, time))]
    surfaces = [
        surface_of(rows, *plane.names, column, plane.title(setting, rows), plane.line(setting))
        for setting, rows in plane.groups
    ]
    axis, others = (
        plane.labels.output_axis(output, time),
        [floats(peer.map[column]) for peer in peers],
    )
    picture = Maps(surfaces, plane.x, plane.y, axis, f"{R0} = 1", others)
    caption = sentences(
        f"{plane.labels.output_words(output, time, opening=True)} {plane.words()}",
        "The line is the eradication boundary, R0 = 1"
        if len(_line_points(analysis))
        else "R0 does not cross 1 in this range" * ("boundary" in analysis.tables),
        plane.side_words(),
        picture.blank_words(),
        bool(peers) and f"The colour scale is shared with {listed(peer.name for peer in peers)}",
    )
    return FigureSpec(stem("map", output, time), caption, picture, at_baseline=True)


def boundary_lines(analysis: AnalysisResult) -> FigureSpec:
    plane = _Plane(analysis)
    curves = []
    for index, (setting, rows) in enumerate(plane.groups):
        x, y = plane.line(setting)
        style = line_style(index) if len(x) else {"linestyle": "none"}
        curves.append(Curve(x, y, style, plane.title(setting, rows) or f"{R0} = 1"))
    caption = sentences(f"Eradication boundaries, R0 = 1, {plane.words()}", plane.side_words())
    side = plane.side()
    title = f"{R0} = 1 on each line" + f", and is under 1 {side} it" * bool(side)
    picture = Curves(
        [Panel(plane.x, plane.y, curves, title=title)],
        heading=plane.labels.heading(plane.by),
    )
    return FigureSpec("boundaries", caption, picture, at_baseline=True)


def has_several(analysis: AnalysisResult) -> bool:
    return "boundary" in analysis.tables and len(_Plane(analysis).groups) > 1
