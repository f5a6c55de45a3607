"""Typesetting each formula once in a process, where Matplotlib would for every figure."""

from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure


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
    """A renderer that keeps its parser somewhere else is left as it is, and is only slower."""
    for owner in (renderer, getattr(renderer, "_text2path", None)):
        parser = getattr(owner, "mathtext_parser", None)
        if owner and parser and not isinstance(parser, _Remembering):
            owner.mathtext_parser = _PARSERS.setdefault(type(owner), _Remembering(parser))


class SharingFigure(Figure):
    def draw(self, renderer: Any) -> None:
        share_formulas(renderer)
        super().draw(renderer)
