"""Panels of curves, bands and points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hpvsens.arrays import Floats
from hpvsens.figures.pictures import frame
from hpvsens.figures.pictures.frame import Axes, Entry, Extras, Layout, Note, Scale
from hpvsens.figures.selection import floats
from hpvsens.figures.style import BLUE, COLOURS, DASHES, MEDIUM, NARROW, PALE

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Curve:
    """A line, or points; `style` holds the properties of a Matplotlib line."""

    x: Floats
    y: Floats
    style: dict[str, Any]
    label: str = ""

    @classmethod
    def of(cls, rows: pd.DataFrame, x: str, y: str, index: int = 0, label: str = "") -> Self:
        """The line of one column against another, in the style of its `index`."""
        return cls(floats(rows[x]), floats(rows[y]), line_style(index), label)


@dataclass(frozen=True)
class Band:
    x: Floats
    low: Floats
    high: Floats
    colour: str
    alpha: float = 0.18
    label: str = ""
    step: Any = None


@dataclass(frozen=True)
class Panel:
    """`level` and `mark` are a horizontal and a vertical line, and `shade` a range of x."""

    x: Scale
    y: Scale
    curves: Sequence[Curve] = ()
    bands: Sequence[Band] = ()
    title: str = ""
    level: tuple[float, str] | None = None
    mark: tuple[float, str] | None = None
    shade: tuple[float, float, str] | None = None
    notes: Sequence[Note] = ()

    def with_bands(self, rows: pd.DataFrame, along: str, baseline: Curve) -> Self:
        """The panel with a baseline curve, and the median and bands of the sampled runs."""
        x, low, high = (floats(rows[key]) for key in (along, "q2.5", "q97.5"))
        median = Curve.of(rows, along, "median", 0, "Median")
        baseline = replace(baseline, style=line_style(1), label="Baseline")
        inner = Band(x, floats(rows["q25"]), floats(rows["q75"]), BLUE, 0.3, "50% of runs")
        outer = Band(x, low, high, BLUE, 0.14, "95% of runs")
        return replace(self, curves=[median, baseline], bands=[inner, outer])

    def draw(self, ax: Axes) -> list[Entry]:
        frame.set_title(ax, self.title)
        keys = []
        for curve in self.curves:
            x, y = self.x.shown(curve.x), self.y.shown(curve.y)
            ax.plot(x, y, **_lone_points(x + y, curve.style), label=curve.label)
            keys.append(Entry(curve.label, curve.style))
        for band in self.bands:
            low, high = (np.clip(edge, self.y.low, self.y.high) for edge in (band.low, band.high))
            style: dict[str, Any] = {"facecolor": band.colour, "alpha": band.alpha, "linewidth": 0}
            ax.fill_between(band.x, low, high, step=band.step, gid="band", **style)
            keys.append(Entry(band.label, style, True))
        for line, draw in ((self.level, ax.axhline), (self.mark, ax.axvline)):
            if line:
                draw(line[0], **frame.REFERENCE, zorder=1.9, gid="reference")
                keys.append(Entry(line[1], frame.REFERENCE))
        if self.shade:
            ax.axvspan(*self.shade[:2], color=PALE, linewidth=0, zorder=0, gid="shade")
            keys.append(Entry(self.shade[2], {"color": PALE}, True))
        return keys


def _lone_points(values: Floats, style: dict[str, Any]) -> dict[str, Any]:
    """A style that also marks each point with no neighbour, which a line alone would not show."""
    known = np.pad(~np.isnan(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if "marker" in style or not alone.any():
        return style
    return {**style, "marker": ".", "markevery": alone.tolist()}


@dataclass(frozen=True)
class Curves:
    panels: Sequence[Panel]
    wide: bool = False
    heading: str = ""

    def layout(self) -> Layout:
        names = {curve.label for panel in self.panels for curve in panel.curves}
        width = MEDIUM if self.wide or len(names) > 9 else NARROW
        return frame.grid_layout(len(self.panels), width)

    def draw(self, axes: Sequence[Axes]) -> Extras:
        scales = [(panel.x, panel.y) for panel in self.panels]
        frame.apply_scales(axes, scales, self.layout().columns)
        keys: dict[tuple[str, str], Entry] = {}
        for ax, panel in zip(axes, self.panels, strict=True):
            keys |= {(key.label, str(key.style)): key for key in panel.draw(ax) if key.label}
        notes = {index: panel.notes for index, panel in enumerate(self.panels) if panel.notes}
        return Extras(list(keys.values()), notes, self.heading)


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes both change, so curves differ in grey too; 40 pairs are distinct."""
    colour, dashes = COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]
    # A solid curve goes underneath, where it hides no other that takes the same course.
    return {"color": colour, "linestyle": dashes, "zorder": 1.95 if dashes == "-" else 2}


def points(colour: str, marker: str = "o", size: float = 4, **style: Any) -> dict[str, Any]:
    return {"color": colour, "marker": marker, "markersize": size, "linestyle": "none", **style}


def unshown(panels: Sequence[Panel]) -> str:
    """A sentence that counts the points of the curves that could not be drawn, if any."""
    pairs = [(panel.y, curve.y) for panel in panels for curve in panel.curves]
    counts = {
        "undefined": sum(np.isnan(y).sum() for _, y in pairs),
        "infinite": sum(np.isinf(y).sum() for _, y in pairs),
        "zero or less, off the logarithmic axis": sum(
            (np.isfinite(y) & (y <= 0)).sum() for scale, y in pairs if scale.log
        ),
    }
    found = [f"{count:,} {reason}" for reason, count in counts.items() if count]
    return f"Points that are not drawn: {'; '.join(found)}" if found else ""


def on_one_scale(panels: Sequence[Panel], log: bool | None, *also: float) -> list[Panel]:
    """The panels with one vertical scale that holds all they draw, and `also`."""
    values: list[object] = [also, *(panel.level[0] for panel in panels if panel.level)]
    values += [curve.y for panel in panels for curve in panel.curves]
    values += [edge for panel in panels for band in panel.bands for edge in (band.low, band.high)]
    scale = Scale.over(panels[0].y.label, values, log=log)
    return [replace(panel, y=scale) for panel in panels]
