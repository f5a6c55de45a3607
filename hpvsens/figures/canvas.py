"""Putting a picture on a figure: the style, the legend, the layout and the files."""

import io
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from hpvsens.errors import InputError
from hpvsens.figures.embedding import shared_fonts
from hpvsens.figures.pictures.frame import Extras, Picture
from hpvsens.figures.placing import place_notes
from hpvsens.figures.png import to_png
from hpvsens.figures.style import DPI, INK, RC, SMALL_TEXT, TEXT
from hpvsens.figures.text import fitted, width
from hpvsens.figures.typesetting import SharingFigure, share_formulas, shared_layouts

_SCREEN_DPI = 150
_LEADING = 1.15
_KEY_EMS = RC["legend.handlelength"] + RC["legend.handletextpad"] + RC["legend.columnspacing"]


def to_files(picture: Picture) -> dict[str, bytes]:
    pdf = io.BytesIO()
    with _styled(), shared_fonts(), shared_layouts():
        figure = SharingFigure(dpi=DPI)
        canvas = FigureCanvasAgg(figure)
        _fill(figure, picture)
        canvas.draw()
        png = to_png(np.asarray(canvas.buffer_rgba()), DPI)
        figure.savefig(pdf, format="pdf", dpi=DPI, metadata={"CreationDate": None})
    return {"png": png, "pdf": pdf.getvalue()}


def show(picture: Picture, ax: Any = None) -> Any:
    """Draw on the Axes given, or on a new pyplot figure. Several panels give an array of Axes."""
    if ax is None:
        from matplotlib import pyplot

        # Outside the style: the first figure sets up a notebook's backend, which has to last.
        figure = pyplot.figure(dpi=_SCREEN_DPI, facecolor="white")
        with _styled():
            axes = _fill(figure, picture)
    else:
        axes = _given_axes(ax, picture.layout().panels)
        with _styled():
            _borrow(axes, picture)
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def _styled() -> AbstractContextManager[None]:
    return matplotlib.style.context(["default", RC])


def _given_axes(ax: Any, panels: int) -> list[Axes]:
    axes = list(np.ravel(ax))
    if len(axes) != panels or not all(isinstance(each, Axes) for each in axes):
        raise InputError(
            f"this figure needs {panels} Matplotlib Axes, one for each panel",
            f"Give those of plt.subplots(1, {panels}), or leave out ax.",
            place="ax",
        )
    return axes


def _fill(figure: Figure, picture: Picture) -> list[Axes]:
    layout = picture.layout()
    figure.set_size_inches(layout.width, layout.height)
    figure.set_layout_engine("constrained", w_pad=0.05, h_pad=0.05)
    # A first guess at the panels' size, to which their text and ticks are fitted.
    guess = {"left": layout.beside / layout.width, "bottom": 0.45 / layout.height}
    rows = math.ceil(layout.panels / layout.columns)
    grid = figure.add_gridspec(rows, layout.columns, **guess, right=0.98, top=0.98, wspace=0.15)
    axes = [figure.add_subplot(grid[index]) for index in range(layout.panels)]
    extras = _draw(axes, picture)
    # The figure grows by its legend and its wrapped labels, so that these squeeze no panel.
    added = _wrapped_lines(axes, layout.columns) * _LEADING * TEXT / 72
    if extras.keys:
        added += _legend(figure, extras, layout.width - 0.15, loc="outside upper center")
    figure.set_size_inches(layout.width, round(layout.height + added, 2))
    _close_up_lines(figure)
    if isinstance(figure, SharingFigure):
        share_formulas(figure.canvas.get_renderer())  # type: ignore[attr-defined]
    # Laid out once here, and not again for each format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    place_notes(axes, extras.notes)
    return axes


def _wrapped_lines(axes: list[Axes], columns: int) -> int:
    """The lines of titles and horizontal labels beyond their first, over all rows of panels."""
    titles = [(ax.get_title("left") + ax.get_title()).count("\n") for ax in axes]
    labels = [ax.get_xlabel().count("\n") for ax in axes]
    rows = range(0, len(axes), columns)
    return sum(max(lines[row : row + columns]) for lines in (titles, labels) for row in rows)


def _close_up_lines(artist: Figure | Axes) -> None:
    for text in artist.findobj(Text):
        if "\n" in text.get_text():
            text.set_linespacing(_LEADING)


def _borrow(axes: list[Axes], picture: Picture) -> None:
    """Draw on Axes that were made in another style, and leave their figure's layout alone."""
    for ax in axes:
        ax.set_facecolor("white")
        ax.grid(False)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set(fontproperties=FontProperties(size=TEXT), color="black", usetex=False)
            axis.reset_ticks()
    extras = _draw(axes, picture)
    if extras.keys:
        _legend_above([ax for ax in axes if ax.bbox.y1 == axes[0].bbox.y1], extras)
    for ax in axes:
        # Ticks made later copy these, and so keep the style.
        ax.get_xticklabels()
        ax.get_yticklabels()
        _close_up_lines(ax)
    place_notes(axes, extras.notes)


def _legend_above(row: list[Axes], extras: Extras) -> None:
    """It ends with the row, so it overhangs the labels if a layout later narrows the panels."""
    last = row[-1]
    titles = [ax.get_title("left") + ax.get_title() for ax in row]
    lines = max(title.count("\n") + 1.5 if title else 0 for title in titles)
    above = lines * 1.2 * TEXT / 72
    corner = last.transAxes + ScaledTranslation(0, above, last.figure.dpi_scale_trans)
    room = sum(ax.bbox.width for ax in row) / last.figure.dpi
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "bbox_transform": corner}
    height = _legend(last, extras, room, **place)
    # A layout would squeeze the panels by the legend's width, so it is told only of its height.
    last.get_legend().set_in_layout(False)  # type: ignore[union-attr]
    top = 0, 72 * (above + height)
    last.annotate(" ", (1, 1), top, "axes fraction", "offset points", ha="right", va="top")


def _draw(axes: Sequence[Axes], picture: Picture) -> Extras:
    for ax in axes:
        for side, spine in ax.spines.items():
            spine.set(visible=side in ("left", "bottom"), linewidth=0.6, edgecolor=INK)
        ax.tick_params(length=2.5, width=0.6, pad=2.5, labelsize=SMALL_TEXT, color=INK)
    return picture.draw(axes)


def _legend(owner: Any, extras: Extras, inches: float, **place: Any) -> float:
    """Add a legend no wider than `inches`, in as few rows as will do; return its height."""
    keys, ems = extras.keys, inches * 72 / SMALL_TEXT
    labels = [fitted(key.label, min(ems - _KEY_EMS, 28), 2) for key in keys]
    for rows in range(1, len(keys) + 1):
        columns = np.array_split(np.array(labels, dtype=object), math.ceil(len(keys) / rows))
        if sum(max(map(width, column)) + _KEY_EMS for column in columns) <= ems + 1:
            break
    handles = [Patch(**key.style) if key.is_patch else Line2D([], [], **key.style) for key in keys]
    # Matplotlib would leave out a label that starts with an underscore.
    legend = owner.legend(handles, ["-"] * len(keys), ncols=len(columns), **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    legend.set_title(fitted(extras.heading, ems))
    lines = max(sum(label.count("\n") + 1 for label in column) for column in columns)
    lines += 1 if extras.heading else 0
    return (1.35 * lines + 1) * SMALL_TEXT / 72
