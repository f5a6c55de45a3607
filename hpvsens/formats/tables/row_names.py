"""The names in a parameter table. One that no expression could use is given a name that can be."""

import re
from typing import NamedTuple

from hpvsens.errors import InputError
from hpvsens.formats.tables.cells import plain
from hpvsens.names import (
    canonical_name,
    holds_names,
    is_symbol,
    label_symbol,
    split_names,
    usable_name,
)
from hpvsens.parameters import units

_LONGEST_LABEL = 100
_LAST_BRACKETS = re.compile(r"(.*\S) *[(\[]([^()\[\]]+)[)\]]")
_SCALE = re.compile(r"%|\bper ?cent|\blog(?:10|2|\b)|\bln\b|[x×*] ?10|10\^", re.I)


class RowName(NamedTuple):
    name: str
    written_as: str = ""
    """What the table calls it, if that is no name."""
    unit: str = ""
    description: str = ""

    def texts(self) -> dict[str, str]:
        """The keys that keep what was written, unless the row has its own."""
        symbol = self.written_as and label_symbol(self.written_as)
        texts = {"written_as": self.written_as, "symbol": symbol, "description": self.description}
        return {key: text for key, text in texts.items() if text}


def row_names(cell: str) -> list[RowName]:
    """A cell has one name, or several as in "π_W, π_M"."""
    if cell in ("Total", "TOTAL", "Sum"):
        raise InputError("this looks like a row of totals", "Remove or rename it.")
    if re.search(r"\?|\b[À-ÿ](?:\b|[_\d])", cell):
        raise InputError(
            f"'{cell}' has lost a letter, as happens to Greek letters in plain CSV",
            "Save the table as 'CSV UTF-8' or .xlsx, or spell the letter out: beta.",
        )
    parts = split_names(cell)
    if not any(part.strip("-–—") for part in parts):
        raise InputError("the row has no name", "Name its parameter, or remove the row.")
    if holds_names(cell) or len(cell) > _LONGEST_LABEL:
        return [*map(RowName, parts)]
    # "Birth and death rate" and "Coverage, %" are each about one parameter.
    if len(parts) > 1 and all(re.fullmatch(r"[^\s()%]*[^\W\d][^\s()%]*", part) for part in parts):
        return [*map(_named, parts)]
    return [_named(" ".join(cell.split()))]


def _named(text: str) -> RowName:
    """A unit at its end is no part of the name, and a symbol there is the whole of it."""
    if holds_names(text) and len(split_names(text)) == 1:
        return RowName(canonical_name(text))
    if match := _LAST_BRACKETS.fullmatch(text):
        head, inside = match.groups()
        if _is_unit(inside):
            own = _named(head)
            return own._replace(unit=f"{own.unit} {inside}".strip())
        if _is_a_symbol(inside) and not _is_a_symbol(head) and " " in text:
            return _named(inside)._replace(unit=_percent_in(head), description=head)
    if not re.search(r"[^\W\d_]", text) or re.fullmatch(r"[-+]?[\d.,]+e[-+]?\d+", text, re.I):
        return RowName(text)  # a number, which is refused as a name
    return RowName(usable_name(text), text, _percent_in(text))


def _is_unit(text: str) -> bool:
    has_factor = units.is_multiple(text) and re.search("per|[a-z]{7}|‰", text)
    return bool(units.is_unit(plain(text)) or has_factor or _SCALE.search(text))


def _percent_in(words: str) -> str:
    return "%" if re.search(r"(?<!\d)%", words) else ""


def _is_a_symbol(text: str) -> bool:
    """Such as R0, β_h or 1/γ. A Greek letter that is spelt out may be a variant of a virus."""
    name = canonical_name(text).removeprefix("1/")
    is_word = text.isascii() and text.isalpha() and len(text) > 1
    return holds_names(name) and is_symbol(re.split("[_.]", name)[0]) and not is_word
