"""Observed values or ranges in rows, each over what a fitted model gives for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpvsens.arrays import Floats
from hpvsens.figures.pictures import frame
from hpvsens.figures.pictures.curves import points
from hpvsens.figures.pictures.frame import Axes, Entry, Extras, Layout, Scale
from hpvsens.figures.style import BLUE, INK, NARROW


@dataclass(frozen=True)
class Predictions:
    rows: Sequence[str]
    scale: Scale
    columns: Mapping[str, Floats]
    """As in a fit's table `fitted`."""
    level: str
    down: str = ""
    """The title of the rows."""

    def layout(self) -> Layout:
        beside, height = frame.rows_size(self.rows, 0.22)
        return Layout(NARROW, height + 0.6, beside=beside + (0.4 if self.down else 0.2))

    def draw(self, axes: Sequence[Axes]) -> Extras:
        (ax,), rows, keys = axes, np.arange(len(self.rows)), []
        self.scale.apply(ax, "x")
        frame.set_rows(ax, self.rows)
        ax.set_ylabel(self.down)
        bars: dict[str, tuple[str, dict[str, Any]]] = {
            "": (f"Model, {self.level}", {"facecolor": BLUE, "alpha": 0.4, "linewidth": 0}),
            "predicted_": (
                f"New data, {self.level}",
                {"facecolor": BLUE, "alpha": 0.14, "linewidth": 0},
            ),
            "observed_": ("Observed range", {"facecolor": "none", "edgecolor": INK}),
        }
        for prefix, (label, style) in bars.items():
            ends = np.array([self.columns[f"{prefix}low"], self.columns[f"{prefix}high"]])
            if not np.isnan(ends).all():
                width = self.scale.high - self.scale.low
                low, high = np.clip(ends, self.scale.low - width, self.scale.high + width)
                frame.boxes(ax, (low, high), (rows - 0.3, rows + 0.3), **style)
                keys.append(Entry(label, style, True))
        marks = {
            "best": ("Best fit", points(BLUE, "|", 9, markeredgewidth=1.3)),
            "observed": ("Observed", points(INK, size=3.5)),
        }
        for column, (label, style) in marks.items():
            if not np.isnan(self.columns[column]).all():
                ax.plot(self.columns[column], rows, **style)
                keys.append(Entry(label, style))
        return Extras(keys)
