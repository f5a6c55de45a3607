"""Numbers, ranges and distributions as people type them into one cell."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Self

from hpvsens.errors import InputError
from hpvsens.expressions import parse, parse_number
from hpvsens.formats.tables.grid import DATE_FAULT, SPREADSHEET_ERROR, Exact, Role, Unreadable
from hpvsens.parameters import units
from hpvsens.parameters.discrete import number_list
from hpvsens.parameters.distributions import (
    KEY_SETS,
    KEYS,
    LIST_KEYS,
    distribution_kind,
    is_distribution,
)

_LONGEST_CELL = 300
_REWRITES: list[tuple[str, Any]] = [
    (r"[\u200b-\u200f\u2060]|^'|^= *|\"|\s#\s.*", ""),
    (r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^{\g<0>}"),
    (r"(?<=\d)(?=[¼-¾⅐-⅞])", " "),
    (r"\\cite\w*\{[^}]*\}|\$|\\[()!]|\\left|\\right", ""),
    (r"\\(?:SI|qty|numrange)\{([^}]*)\}\{(?=[-\d.])([^}]*)\}", r"\1 to \2"),
    (r"\\[dt]?frac\{([\d.]+)\}\{([\d.]+)\}", r"\1/\2"),
    (r"\\[dt]?frac\{([^{}]+)\}\{([^{}]+)\}", r"(\1)/(\2)"),
    (r"\\(?:text(?:rm|bf|it)?|math(?:rm|bf|cal)|mbox|num|si) *\{([^{}]*)\}", r"\1"),
    # Medical journals raise the decimal point; beside a slash it may be a product.
    (r"(?<=\d)·(?=\d)(?!10(?:\^|[-−]\d+(?![·\d])))", "\N{BULLET}"),
    (r"^[^/]*$", lambda match: match[0].replace("\N{BULLET}", ".")),
    (r"(?<=\d) ?per ?cent\b", "%"),
    (r"\\times|\\cdot|[·⋅]", "×"),
    (r"\\pm|\+/?[-−]", "±"),
    (r"\\[,;: ]|\\quad", " "),
    (r"\\%", "%"),
    (r"\{,\}", ","),
    (r"(?<=\S)---?(?=\S)| ---? |[‒—]", "–"),
    (r"^(?:[~≈]|\\sim|\\approx) *", ""),
]
_EMPTY = re.compile(r"[-–.]*|n/?a|n\.a\.|nan|none|null|na_(?:real|integer)_", re.I)
_REMARK = re.compile(r"(?<=\S)(?: *\[\d+\]| *\^?[*†‡]+| +\((?:assumed|fitted|fixed|estimated)\))$")
_MONTH = "(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_DATE = re.compile(
    rf"\d+[-. /]+{_MONTH}(?:[-. /]+\d+)?|{_MONTH}[-. /]+\d+|\d{{4}}-\d\d-\d\d.*"
    r"|\d\d?([/.-])\d\d?\1(?:\d\d|19\d\d|20\d\d)(?: .*)?",
    re.I,
)
_DIGITS = r"(?:[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*(?:\.(?!\.))?|[.,]\d+)"
_TEN_TO = r"(?: ?[x×*] ?10(?: ?(?:\^|\*\*) ?\(?[-+–]?\d+\)?|[-–]\d+))"
_UNSIGNED = rf"(?:10(?:\^|\*\*)\(?[-+–]?\d+\)?|{_DIGITS}(?:[eEdD][-+–]?\d+|{_TEN_TO})?)"
_NUMBER = rf"(?:[-+–] ?)?{_UNSIGNED}(?: ?/ ?{_UNSIGNED})?(?: ?%)?"
_QUANTITY = re.compile(rf"((?>{_NUMBER})) ?(.*)")
# In "0.5 day^-1" and "0.5 day-1", the dash belongs to the unit.
_FIRST_UNIT = r" ?[a-zA-Z/][^–]*?(?<![\^(])(?![-–][123](?![\d.,/]))"
_RANGE = re.compile(rf"((?>{_NUMBER})(?:{_FIRST_UNIT})??) ?(?:[-–~]|to|\.\.\.?) ?({_NUMBER}.*)")
_BRACKETED = re.compile(r"(.*?) ?([(\[])([^()\[\]]*)[)\]] ?(.*)")
# A power of ten that lost its raising, a range, a list with slashes, a raised decimal point.
_DOUBTFUL_SUM = re.compile(r"[x×*] ?10\d|^[^(]*\d ?[-–] ?\d|^[\d.]+/\d*\.\d+/[\d.]+$|^0×")
THOUSAND_OR_DECIMAL = r"[1-9]\d{0,2}[.,]\d{3}"
_POSITIONAL_KEYS = {
    kind: KEY_SETS[kind][0]
    for kind in ("uniform", "loguniform", "triangular", "pert", "beta", "integer")
} | {"fixed": ("value",)}


def plain(text: str) -> str:
    """A cell without LaTeX and typography."""
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    text = re.sub("[−‐‑]", "-", unicodedata.normalize("NFKC", text)).replace("⁄", "/")
    text = re.sub(r"\^\{([^{}]*)\}(?!\d)", r"^\1", text)
    return " ".join(re.sub(r"~(?=[a-zA-Z%]|$)", " ", text).split())


def is_empty(text: str) -> bool:
    return _EMPTY.fullmatch(plain(text)) is not None


def is_date(text: str) -> bool:
    return _DATE.fullmatch(plain(text)) is not None


def is_plain_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, plain(text[:_LONGEST_CELL])) is not None


def starts_with_number(text: str) -> bool:
    return re.match(r"[-+–±<>≤≥(\[ ]*[.,]?\d", plain(text)) is not None


@dataclass(frozen=True)
class Quantity:
    """A number, whether it was written with %, and the unit after it."""

    value: float
    percent: bool = False
    unit: str = ""

    def as_percent(self) -> Self:
        if self.percent:
            return self
        return replace(self, value=float(Decimal(repr(self.value)).scaleb(-2)), percent=True)


@dataclass
class Reading:
    """What one cell says: numbers by key, and the text of a distribution or an expression."""

    quantities: dict[str, Quantity] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class CellReader:
    """Reads the cells of one table, given the decimal marks that the table surely uses."""

    decimal_marks: frozenset[str]

    @classmethod
    def for_cells(cls, cells: Iterable[str], separator: str) -> Self:
        marks = set()
        for cell in cells:
            text = "" if isinstance(cell, Exact | Unreadable) else plain(cell[:_LONGEST_CELL])
            for digits in re.findall(r"(?<![\d.,])\d+[.,]\d+(?![.,]?\d)", text):
                if not re.fullmatch(THOUSAND_OR_DECIMAL, digits):
                    if "." in digits:
                        marks.add(".")
                    elif not re.search(r"[(\[{]", text):  # In U(0,1) the comma parts two numbers.
                        marks.add(",")
        if not marks and separator == ";":
            marks = {".", ","}  # Semicolons come from countries where 1.000 may be a thousand.
        return cls(frozenset(marks))

    def read(self, cell: str, role: str) -> Reading:
        """What `cell` says. `role` is that of its column: a key, `Role.RANGE` or `Role.SPREAD`."""
        if isinstance(cell, Unreadable):
            raise InputError(*cell.fault)
        if role in LIST_KEYS:
            return Reading(texts={role: self._list(plain(cell))})
        if len(cell) > _LONGEST_CELL:
            raise InputError("this is too long for a number", "Give one number or one range.")
        text = _REMARK.sub("", plain(cell))
        if _DATE.fullmatch(text):
            raise InputError(*DATE_FAULT)
        if re.match(SPREADSHEET_ERROR, text):
            raise InputError("this is a spreadsheet's error", "Mend the cell's formula.")
        if re.match(r"[-−][\d.]+--\d", cell):
            raise InputError("the last end may or may not be negative", "Write it as -2 to -1.")
        if isinstance(cell, Exact) and self.decimal_marks != {"."}:
            return CellReader(frozenset(".")).read(cell, role)
        if role == "distribution" and is_plain_number(text):
            return Reading({"value": self.quantity(text)})
        if role == "distribution":
            return self._distribution(text) or Reading(texts={role: distribution_kind(text)})
        if role in ("baseline", "value", Role.RANGE, "mean", "median"):
            return self._free_form(text, role)
        number = text.removeprefix("±") if role == Role.SPREAD else text
        return Reading({role: self.quantity(number)})

    def _free_form(self, text: str, role: str) -> Reading:
        key = "value" if role == Role.RANGE else role
        if reading := self._distribution(text):
            return reading
        if re.fullmatch(r"\\?\{.*\d *[,;].*\}", text) and len(self._items(text)) > 1:
            return Reading(texts={"distribution": "discrete", "values": self._list(text)})
        if "±" in text:
            centre, _, spread = text.replace("(±", "±").partition("±")
            if "(±" in text:
                spread = spread.replace(")", "", 1)
            given = {key: centre, Role.SPREAD: spread}
            return Reading({key: self.quantity(part) for key, part in given.items() if part})
        if quantities := self._with_brackets(text, key) or self._range(text, role == Role.RANGE):
            return Reading(quantities)
        if role == Role.RANGE and re.fullmatch(r"\d+[, ]\d+", text):
            raise InputError(
                "this could be one number or two", "Write one as 0.5, and two as 0 to 5."
            )
        try:
            return Reading({key: self.quantity(text)})
        except InputError:
            with suppress(InputError):
                if parse(text).names and not re.search(r"^[\d.]+ ?/ ?[dhy]$|\d\^[a-z]$", text):
                    return Reading(texts={"expression": text})
            raise

    def _with_brackets(self, text: str, key: str) -> dict[str, Quantity]:
        """[0.1, 0.5], or 0.3 (0.1-0.5), or (1-5)×10^-3."""
        match = _BRACKETED.fullmatch(text)
        if not match or (match[1] and not _QUANTITY.match(match[1])):
            return {}
        centre, bracket, inside, after = match.groups()
        if re.search("[-+*/×^]$", centre) or re.match(r"[-+*/^] ?[\d(]", after):
            return {}
        if len(ends := self._items(inside)) != 2:
            if not (pair := _RANGE.fullmatch(inside.strip())):
                return {}
            ends = list(pair.groups())
        if centre and bracket == "[" and all(end.isdigit() for end in ends):
            raise InputError(
                "the square brackets could hold a range or references",
                "Put a range in round brackets, and references in a column 'source'.",
            )
        quantities = self._ends(*(f"{end} {after}".strip() for end in ends))
        if centre:
            quantities[key] = self.quantity(f"{centre} {after}".strip())
            if any(quantity.percent for quantity in quantities.values()):
                quantities = {key: value.as_percent() for key, value in quantities.items()}
            if not quantities["min"].value <= quantities[key].value <= quantities["max"].value:
                raise InputError(
                    "the number lies outside the range in brackets",
                    "Correct it, or use the columns baseline, min and max.",
                )
        return quantities

    def _range(self, text: str, allow_comma: bool) -> dict[str, Quantity]:
        if pair := _RANGE.fullmatch(text):
            return self._ends(*pair.groups())
        if allow_comma and re.search(r";|, |\..*,.*\.", text):
            ends = self._items(text)
            return self._ends(*ends) if len(ends) == 2 else {}
        return {}

    def _ends(self, first: str, last: str) -> dict[str, Quantity]:
        low, high = self.quantity(first), self.quantity(last)
        scaled = re.fullmatch(_DIGITS, first) and re.match(rf"({_DIGITS}){_TEN_TO}", last)
        factor = float(self._digits(scaled[1])) if scaled else 0
        if factor / 100 < low.value < factor:
            raise InputError(
                "the power of ten could belong to both ends or to the last",
                "Write it after each end, or as (1-5)×10^3.",
            )
        if low.percent or high.percent:
            low, high = low.as_percent(), high.as_percent()
        if low.value > high.value:
            raise InputError(
                f"as a range, this runs down from {low.value:g} to {high.value:g}",
                "Put the smaller number first; write a power of ten as 1e-3.",
            )
        return {"min": low, "max": high}

    def _items(self, text: str) -> list[str]:
        separator = next((mark for mark in (";", ", ") if mark in text), ",")
        if separator == "," and self.decimal_marks == {","}:
            return [text]
        return [item.strip() for item in text.split(separator)]

    def _list(self, text: str) -> str:
        """Numbers with semicolons, commas or spaces between them, perhaps in brackets."""
        text = re.sub(r"^\\?[{\[] ?| ?\\?[}\]]$", "", text)
        if len(items := self._items(text)) == 1:
            items = text.split()
        quantities = [self.quantity(item) for item in items]
        if any(quantity.unit for quantity in quantities):
            raise InputError("a list holds only numbers", "Put the unit in a column 'unit'.")
        if any(one.percent for one in quantities) and not all(
            one.percent or not one.value for one in quantities
        ):
            raise InputError(
                "only some numbers in the list have a % sign", "Write it after each, or after none."
            )
        return number_list([quantity.value for quantity in quantities])

    def _listed_values(self, text: str) -> Reading:
        """What stands in discrete(1, 2, 3), or with weights in discrete(1: 0.2, 2: 0.8)."""
        pairs = [item.split(":") for item in self._items(text)]
        if {len(pair) for pair in pairs} not in ({1}, {2}):
            raise InputError(
                "only some of the values have a weight", "Write discrete(1: 0.2, 2: 0.8)."
            )
        lists = (self._list("; ".join(items)) for items in zip(*pairs, strict=True))
        return Reading(
            texts={"distribution": "discrete", **dict(zip(LIST_KEYS, lists, strict=False))}
        )

    def _distribution(self, text: str) -> Reading | None:
        """U(0, 1), or normal(mean = 2, sd = 0.5)."""
        match = re.fullmatch(r"([a-zA-Z][a-zA-Z _-]*)[(\[](.*)[)\]] ?([^()]*)", text)
        if not (match and (is_distribution(match[1]) or match[1] == "B")):
            return None
        kind = "beta" if match[1] == "B" else distribution_kind(match[1])
        if kind == "discrete":
            return self._listed_values(match[2])
        items = self._items(match[2])
        if len(items) == 1 and (pair := _RANGE.fullmatch(items[0])):
            items = list(pair.groups())
        named = [re.fullmatch(rf"({'|'.join(KEYS)}) ?[=:] ?(.*)", item, re.I) for item in items]
        given = {item[1].lower(): item[2] for item in named if item}
        if len(given) != len(items):
            keys = _POSITIONAL_KEYS.get(kind, ())
            if len(keys) != len(items):
                forms = (", ".join(f"{key}=..." for key in keys) for keys in KEY_SETS.get(kind, []))
                raise InputError(
                    f"bare numbers do not say which {kind} distribution is meant",
                    f"Name them: {' or '.join(f'{kind}({form})' for form in forms)}.",
                )
            given = dict(zip(keys, items, strict=True))
        quantities = {key: self.quantity(f"{item} {match[3]}") for key, item in given.items()}
        return Reading(quantities, {"distribution": kind})

    def quantity(self, text: str) -> Quantity:
        """One number in plain text, perhaps with a unit; or arithmetic such as 1/(70*365)."""
        text = text.strip()
        if text.upper() in ("TRUE", "FALSE"):
            return Quantity(float(text.upper() == "TRUE"))
        if match := re.fullmatch(r"([\d(][^=≈]*/[^=≈]*)[=≈]([^=≈]+)", text):
            exact, rounded = map(self.quantity, match.groups())  # as in 1/7 ≈ 0.14
            if math.isclose(exact.value, rounded.value, rel_tol=0.05):
                return replace(exact, unit=exact.unit or rounded.unit)
        if match := _QUANTITY.fullmatch(text):
            number, unit = match.groups()
            if not unit or units.is_unit(unit):
                if re.match("1 ?/", number) and units.is_duration(unit):
                    unit = f"1/{unit}"
                return Quantity(self._number(number), number.endswith("%"), unit)
            if units.is_multiple(unit) and re.match(r"per |[a-z]{4}|‰", unit):
                raise InputError(
                    f"'{unit}' may or may not scale the number",
                    "Write out the number that the equations use: 0.012 for 12 per 1000.",
                )
        sums = re.fullmatch(r"(.*?[\d)])(?: ([a-z].*))?", text)
        if sums and re.search(r"[*×/]|\w\(", sums[1]) and not _DOUBTFUL_SUM.search(text):
            with suppress(InputError):
                if not sums[2] or units.is_unit(sums[2]):
                    return Quantity(parse_number(sums[1]), unit=sums[2] or "")
        raise InputError(
            "this is not a number", "Write one as 0.125, 1/8, 12.5% or 1.25e-1, and nothing else."
        )

    def _number(self, text: str) -> float:
        """The value of text that matches `_NUMBER`."""
        text = text.replace("–", "-")
        parts: list[float] = []
        for part in text.rstrip("% ").lstrip("-+ ").split("/"):
            part = re.sub(r"^10(?=\^|\*\*)", "1×10", part.strip())
            digits, power = re.findall(rf"({_DIGITS})(?: ?[x×*] ?10)?(.*)", part)[0]
            exponent = int(re.sub(r"[^-\d]", "", power) or 0)
            if "%" in text and not parts:
                exponent -= 2
            reader = replace(self, decimal_marks=frozenset(re.findall("[.,]", digits)))
            parts.append(float(f"{(reader if power else self)._digits(digits)}e{exponent}"))
        denominator = parts[1] if len(parts) > 1 else 1
        value = parts[0] / denominator if denominator else math.inf
        if not math.isfinite(value):
            raise InputError("this is not a finite number", "Correct it.")
        return -value if text.startswith("-") else value

    def _digits(self, text: str) -> str:
        """Digits with a decimal point and no separators of thousands."""
        if re.fullmatch(THOUSAND_OR_DECIMAL, text):
            mark = text[-4]
            if self.decimal_marks != {mark} and (mark == "," or "," in self.decimal_marks):
                whole, decimal = text.replace(mark, ""), f"{float(text.replace(',', '.')):g}"
                unmistakable = f"{decimal}0" if len(decimal) == len(text) else decimal
                raise InputError(
                    f"{text} could mean {whole} or {decimal}",
                    f"Write {whole} for the first, or {unmistakable} for the second.",
                )
        text = re.sub("[ '’]", "", text)
        if len(re.findall("[.,]", text)) < 2:
            return text.replace(",", ".")
        if grouped := re.fullmatch(r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", text):
            return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
        raise InputError(f"{text} is not one number", "Write one as 1234.5, and a range as 1 to 5.")
