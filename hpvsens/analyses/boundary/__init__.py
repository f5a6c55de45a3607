"""[boundary]: a map of the outputs over two parameters, with the line where R0 = 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind, Record, View
from hpvsens.analyses.axes import setting_words
from hpvsens.analyses.boundary.analysis import BoundaryOptions
from hpvsens.analyses.display import TableLayout, percent
from hpvsens.analyses.persistence import caption_warning, means_eradication, persistence_sentences
from hpvsens.arrays import Floats
from hpvsens.figures import Figures, FigureSpec, Scale, floats, line_style, sentences, stem
from hpvsens.figures.pictures.curves import Curve, Curves, Panel
from hpvsens.figures.pictures.shades import Maps, surface_of
from hpvsens.figures.selection import Times, few_columns, rows_of_setting, settings
from hpvsens.figures.text import R0
from hpvsens.findings import listed
from hpvsens.names import Column


class BoundaryView(View[BoundaryOptions]):
    heading = "The boundary R0 = 1"

    def __init__(self, record: Record, options: type[BoundaryOptions]) -> None:
        super().__init__(record, options)
        no_line = pd.DataFrame(columns=[*self.options.by, self.options.x, self.options.y, "branch"])
        self._points = self.tables.get("boundary", no_line)  # a model without R0 has no such table
        *self.by, x, y = self._points.columns.drop("branch")
        self.names = self.options.x or x, self.options.y or y
        self.groups = list(settings(self.tables["map"], self.by))
        self.x, self.y = (
            Scale.along(self.labels.parameter_axis(name), floats(self.tables["map"][name]))
            for name in self.names
        )

    def answers(self) -> Iterator[str]:
        if "R0" in self.tables["map"]:
            axes = listed(map(self.labels.parameter_words, self.names))
            for setting, rows in sorted(self.groups, key=lambda group: list(group[0].values())):
                yield f"{setting_words(setting)}{_share_words(rows['R0'], axes)}."
            yield from persistence_sentences(self.tables)

    def method(self) -> str:
        grid = f"{self.options.points} by {self.options.points} values"
        return f"the outputs were mapped over {grid} of {listed(self.names)}."

    def layouts(self) -> dict[str, TableLayout]:
        return {}

    def figures(self) -> Figures:
        for column in few_columns(self.mapped_times()):
            yield self.map(column)
        if "boundary" in self.tables and len(self.groups) > 1:
            yield self.lines()

    def _line(self, setting: dict[str, float]) -> Floats:
        """x and y of the boundary, with NaN between its pieces."""
        pieces = [
            np.vstack([rows[list(self.names)].to_numpy(dtype=float), [np.nan, np.nan]])
            for _, rows in rows_of_setting(self._points, setting).groupby("branch")
        ]
        return np.vstack([np.empty((0, 2)), *pieces])[:-1].T

    def _title(self, setting: dict[str, float], rows: pd.DataFrame) -> str:
        title = self.labels.setting(setting)
        if self._line(setting).size or "R0" not in rows:
            return title
        r0 = floats(rows["R0"].dropna())
        absent = "no boundary"
        if len(r0) and (r0.min() > 1 or r0.max() < 1):
            absent = f"{R0} {'>' if r0.min() > 1 else '<'} 1 throughout"
        return f"{title} ({absent})" if title else absent

    def _words(self) -> str:
        over = listed(map(self.labels.parameter_words, self.names))
        by = listed(map(self.labels.parameter_words, self.by))
        each = f", for each value of {by}" if by else ""
        return f"over {over}{each}, with the rest at their baselines"

    def _side_words(self) -> str:
        side = self._side()
        return f"R0 is under 1 {side} the line" if side else ""

    def _boundary_words(self, noun: str) -> str:
        return f"eradication {noun}" if means_eradication(self.tables) else noun

    def _side(self) -> str:
        """The side on which R0 is under 1, if that is the same everywhere."""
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

    def mapped_times(self) -> Times:
        return self.times_of_runs("map", *self._points.columns)

    def _is_comparable(self, other: View[Any], column: Column) -> bool:
        """Whether `other` maps this output of the same model over the same two parameters."""
        return (
            other.record is not self.record
            and isinstance(other, BoundaryView)
            and other.model.name == self.model.name
            and set(other.names) == set(self.names)
            and column.time in other.mapped_times().get(column.output, [])
        )

    def map(self, column: Column) -> FigureSpec:
        """It has one colour scale with each comparable map among the analyses beside it."""
        peers = [other for other in self.beside if self._is_comparable(other, column)]
        surfaces = []
        for setting, rows in self.groups:
            title, line = self._title(setting, rows), self._line(setting)
            surfaces.append(surface_of(rows, *self.names, column.name, title, line))
        others = [floats(peer.tables["map"][column.name]) for peer in peers]
        axis = self.labels.output_axis(*column)
        picture = Maps(surfaces, self.x, self.y, axis, f"{R0} = 1", others)
        no_line = "No line R0 = 1 was found" if "boundary" in self.tables else ""
        the_line = f"The line is the {self._boundary_words('boundary')}, R0 = 1"
        caption = sentences(
            f"{self.labels.output_words(*column, opening=True)} {self._words()}",
            the_line if len(self._points) else no_line,
            self._side_words(),
            caption_warning(self.tables),
            picture.blank_words(),
            f"The colour scale is shared with {listed(one.name for one in peers)}" if peers else "",
        )
        return FigureSpec(stem("map", *column), caption, picture, at_baseline=True)

    def lines(self) -> FigureSpec:
        curves = []
        for index, (setting, rows) in enumerate(self.groups):
            x, y = self._line(setting)
            style = line_style(index) if len(x) else {"linestyle": "none"}
            curves.append(Curve(x, y, style, self._title(setting, rows) or f"{R0} = 1"))
        caption = sentences(
            f"The {self._boundary_words('boundaries')}, R0 = 1, {self._words()}",
            self._side_words(),
            caption_warning(self.tables),
        )
        title = f"{R0} = 1 on each line"
        if side := self._side():
            title += f", and is under 1 {side} it"
        panel = Panel(self.x, self.y, curves, title=title)
        picture = Curves([panel], heading=self.labels.heading(self.by))
        return FigureSpec("boundaries", caption, picture, at_baseline=True)


def _share_words(R0: pd.Series, axes: str) -> str:
    if R0.isna().all():
        return f"R0 is undefined at every point of the map of {axes}"
    share = (R0.dropna() < 1).mean()
    rounded = round(share, 2) if 0.005 < share < 0.995 else share
    part = {0: "at no point of", 1: "at every point of"}.get(share)
    where = " where it is defined" if R0.isna().any() else ""
    return f"R0 is under 1 {part or f'on about {percent(rounded)} of'} the map of {axes}{where}"


KIND = Kind("boundary", BoundaryOptions, BoundaryView)
