"""The names in a parameter table. One that no expression could use is given a name that can be."""

import re
from typing import NamedTuple

from hpvsens.errors import InputError
from hpvsens.formats.tables.cells import plain
from hpvsens.names import (
    canonical_name,
    holds_names,
    is_symbol,
    latex_symbol,
    split_names,
    upright,
    usable_name,
)
from hpvsens.parameters import units

_LONGEST_LABEL = 100
_LONGEST_SYMBOL = 20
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
        if not self.written_as:
            return {}
        texts = {"written_as": self.written_as, "description": self.description}
        if len(canonical_name(self.written_as)) > _LONGEST_SYMBOL:
            texts["description"] = self.description or self.written_as
        elif usable_name(self.written_as) == self.name and not self.unit:
            texts["symbol"] = _latex(self.written_as)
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
        return [RowName(part) if holds_names(part) else _renamed(part) for part in parts]
    return [_renamed(" ".join(cell.split()))]


def _renamed(label: str) -> RowName:
    """A unit at its end is no part of the name, and a symbol there is the whole of it."""
    words, unit = label, ""
    if match := _LAST_BRACKETS.fullmatch(label):
        head, inside = match.groups()
        if _is_unit(inside):
            words, unit = head, inside
        elif _is_a_symbol(inside) and not _is_a_symbol(head) and " " in label:
            return RowName(usable_name(inside), label, _percent_in(head), head)
    if not re.search(r"[^\W\d_]", words) or re.fullmatch(r"[-+]?[\d.,]+e[-+]?\d+", words, re.I):
        return RowName(label)  # a number, which is refused as a name
    return RowName(usable_name(words), label, unit or _percent_in(words))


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


def _latex(label: str) -> str:
    text = canonical_name(label)
    if " " in text or not re.fullmatch(r"[\w.'′*/()+-]+", text):
        return upright(label)
    text = re.sub(r"[^\W\d_][\w.]*", lambda name: latex_symbol(name[0]), text)
    return text.replace("′", "'").replace("*", "^*")
