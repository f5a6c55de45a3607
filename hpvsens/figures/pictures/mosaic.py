"""Many small scatter plots on one Axes, which is several times quicker than an Axes for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpvsens.arrays import Floats
from hpvsens.figures.pictures.frame import Axes, Extras, Layout, boxes, page_width, room, strokes
from hpvsens.figures.style import INK, LIGHT, RED, SKY, SMALL_TEXT, TEXT
from hpvsens.figures.text import fitted

_HALF = np.array([[0.46], [0.385]])  # of a tile's frame, in a cell of side 1
_DOT = 0.003  # the length of a dot: just over a pixel, or it would vanish


@dataclass(frozen=True)
class Tile:
    """`cloud` and `line` each have a row of x and a row of y, from -1 to 1."""

    title: str
    cloud: Floats
    line: Floats
    remark: str = ""
    is_marked: bool = False


@dataclass(frozen=True)
class Mosaic:
    tiles: Sequence[Tile]
    across: str
    up: str

    def _shape(self) -> tuple[int, int]:
        columns = min(math.ceil(math.sqrt(len(self.tiles))), 5)
        return math.ceil(len(self.tiles) / columns), columns

    def layout(self) -> Layout:
        rows, columns = self._shape()
        return Layout(page_width(1.3 * columns + 0.3), max(1.25 * rows, 2) + 0.3, beside=0.45)

    def draw(self, axes: Sequence[Axes]) -> Extras:
        (ax,) = axes
        rows, columns = self._shape()
        ax.set(xlim=(-0.5, columns - 0.5), ylim=(0.58 - rows, 0.58), xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        ax.set_xlabel(self.across)
        ax.set_ylabel(fitted(self.up, room(ax)[1] * 72 / TEXT, 2))
        ems = 0.92 * room(ax)[0] / columns * 72 / SMALL_TEXT
        row, column = np.divmod(np.arange(len(self.tiles)), columns)
        clouds, lines = [], []
        for tile, x, y in zip(self.tiles, column, -row, strict=True):
            centre = np.array([[x], [y]])
            clouds.append(centre + 0.96 * _HALF * tile.cloud)
            lines += [centre + 0.96 * _HALF * tile.line, np.full((2, 1), np.nan)]
            title = fitted(tile.title, ems)
            if tile.remark:
                title = f"{fitted(tile.title, ems - 6.5)}: {tile.remark}"
            ax.text(x, y + 0.435, title, ha="center", color=RED if tile.is_marked else INK)
        # Each dot is a tiny stroke with round ends. A PDF takes those far quicker than an image.
        across, up = np.hstack(clouds)
        dots = strokes((across, across + _DOT), (up, up))
        ax.plot(*dots, color=SKY, linewidth=1.3, solid_capstyle="round", snap=True, gid="cloud")
        ax.plot(*np.hstack(lines), color=INK, linewidth=1, gid="means")
        boxes(
            ax,
            (column - _HALF[0], column + _HALF[0]),
            (-row - _HALF[1], -row + _HALF[1]),
            facecolor="none",
            edgecolor=[RED if tile.is_marked else LIGHT for tile in self.tiles],
            linewidth=[1.6 if tile.is_marked else 0.6 for tile in self.tiles],
        )
        return Extras()
