"""Typesetting each text once in a process.

Matplotlib would parse a formula for every figure, and measure a label a dozen times in each. It has
no public way to share that work. If its private names go, figures are only slower.
"""

import contextlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

_TEXT_TO_PATH, _PARSER, _LAYOUT = "_text2path", "mathtext_parser", "_get_layout"
_MOST_LAYOUTS = 10_000


class _Remembering:
    """Stands in for a renderer's parser of mathtext. Sound only because our style is fixed."""

    def __init__(self, parser: Any) -> None:
        self._parse = lru_cache(maxsize=1000)(parser.parse)

    def parse(self, text: str, dpi: float, font: Any, **options: Any) -> Any:
        # Antialiasing is on by default; naming it would make a second entry.
        options = {key: value for key, value in options.items() if value is not True}
        return self._parse(text, dpi, font.copy(), **options)


_PARSERS: dict[type, _Remembering] = {}


def share_formulas(renderer: Any) -> None:
    """Give the renderer the shared parsers. One that keeps its own elsewhere is left alone."""
    for owner in (renderer, getattr(renderer, _TEXT_TO_PATH, None)):
        parser = getattr(owner, _PARSER, None)
        if owner and parser and not isinstance(parser, _Remembering):
            setattr(owner, _PARSER, _PARSERS.setdefault(type(owner), _Remembering(parser)))


class SharingFigure(Figure):
    def draw(self, renderer: Any) -> None:
        share_formulas(renderer)
        super().draw(renderer)


_LAYOUTS: dict[tuple[Any, ...], Any] = {}


@contextlib.contextmanager
def shared_layouts() -> Iterator[None]:
    """Within this, a text's size is measured once. Sound only because our style is fixed."""
    if not (measure := getattr(Text, _LAYOUT, None)):
        yield
        return

    def remembered(text: Any, renderer: Any) -> Any:
        font = hash(text.get_fontproperties()), vars(text).get("_linespacing")
        turn = text.get_rotation(), text.get_rotation_mode()
        sides = text.get_horizontalalignment(), text.get_verticalalignment()
        key = text.get_text(), font, turn, sides, type(renderer), text.figure.dpi
        if key not in _LAYOUTS:
            _LAYOUTS[key] = measure(text, renderer)
        return _LAYOUTS[key]

    if len(_LAYOUTS) > _MOST_LAYOUTS:
        _LAYOUTS.clear()
    setattr(Text, _LAYOUT, remembered)
    try:
        yield
    finally:
        setattr(Text, _LAYOUT, measure)
