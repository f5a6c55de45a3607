"""Cutting each font down once in a process, where Matplotlib would for every PDF file.

That is a quarter of the time of a figure. Here the cut keeps the common letters as well as those in
use, so it serves nearly every figure. Matplotlib has no public way to do this. If its private
names differ from those of 3.11, figures are only slower.
"""

import contextlib
import io
import string
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from fontTools.ttLib import TTFont
from matplotlib.backends import _backend_pdf_ps
from matplotlib.font_manager import get_font

_GREEK = "αβγδϵεζηθικλμνξπρστυϕφχψωΓΔΘΛΠΣΦΨΩ"
_COMMON = string.ascii_letters + string.digits + " .,:;'()[]%/+-=<>−×†" + _GREEK

_fonts: Any = _backend_pdf_ps
_matplotlibs_subset = getattr(_fonts, "get_glyphs_subset", None)


@contextlib.contextmanager
def shared_fonts() -> Iterator[None]:
    """Save PDF files within this."""
    fields = getattr(getattr(_fonts, "SubsetResults", None), "_fields", ())
    if _matplotlibs_subset and fields == ("font", "glyph_index_map"):
        _fonts.get_glyphs_subset = _shared_subset
    try:
        yield
    finally:
        if _matplotlibs_subset:
            _fonts.get_glyphs_subset = _matplotlibs_subset


def _shared_subset(file: Any, glyphs: Iterable[int]) -> Any:
    data, new_numbers = _subset(file, _common_glyphs(file).union(glyphs))
    return contextlib.nullcontext(_fonts.SubsetResults(_SavedFont(data), new_numbers))


class _SavedFont(TTFont):
    """A font that is saved as the bytes that it was read from."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._data = data

    def save(self, file: Any, *_: Any, **__: Any) -> None:
        file.write(self._data)


@lru_cache
def _common_glyphs(file: Any) -> frozenset[int]:
    font = get_font(file)
    return frozenset(font.get_char_index(ord(letter)) for letter in _COMMON)


@lru_cache
def _subset(file: Any, glyphs: frozenset[int]) -> tuple[bytes, dict[int, int]]:
    """The font file with just these glyphs, and the number that each has there."""
    assert _matplotlibs_subset
    with _matplotlibs_subset(file, glyphs) as subset:
        return _fonts.font_as_file(subset.font).getvalue(), subset.glyph_index_map
