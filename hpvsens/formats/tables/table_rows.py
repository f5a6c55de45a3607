"""From the cells of one row to the keys of a parameter."""

import re
from decimal import Decimal
from typing import Any

from hpvsens.errors import InputError, Mistakes, located
from hpvsens.formats.tables.cells import CellReader, Quantity, is_empty, plain
from hpvsens.formats.tables.grid import Cell, Record, Role, Unreadable, is_comment
from hpvsens.formats.tables.headers import NUMBER_ROLES, TableColumn
from hpvsens.parameters import units
from hpvsens.parameters.distributions import KEY_SETS, KEYS, distribution_kind, is_distribution
from hpvsens.parameters.parameter import TEXT_KEYS

_IN_OWN_UNIT = {"baseline", "value", "min", "max", "mode", "mean", "median", "sd"}
_BY_RANGE = (None, "uniform", "loguniform", "triangular", "pert")
_LIST_IN_PERCENT = (
    "% in a header or a unit is not applied to a list",
    "Remove it there, and write % after each value.",
)


class RowReader:
    """Reads one record. Afterwards `written_units` has the units that followed its numbers."""

    def __init__(self, record: Record, columns: list[TableColumn], reader: CellReader) -> None:
        self.record, self.columns, self.reader = record, columns, reader
        self.texts: dict[str, str] = {}
        self.quantities: dict[str, Quantity] = {}
        self.written_units: list[str] = []
        self.spread_is_range = False

    def spec(self, unit_in_name: str = "") -> dict[str, Any]:
        mistakes = Mistakes()
        for column, cell in zip(self.columns, self.record.cells, strict=False):
            with mistakes.at(f"{cell.place} ({column.header.text[:40]}), '{cell.text[:60]}'"):
                self._take(column, cell)
        mistakes.raise_any()
        with located(self.record.place):
            self._settle_name_unit(unit_in_name)
            self._settle_unit()
            self._drop_placeholders()
            self._settle_spread()
            self._settle_centre()
        return self.texts | {key: quantity.value for key, quantity in self.quantities.items()}

    def _take(self, column: TableColumn, cell: Cell) -> None:
        role, text = column.role, cell.text
        if role in TEXT_KEYS and text:
            if role == "description" and re.fullmatch(r"[\d.]+", text):
                raise InputError(
                    "a number stands where the description belongs",
                    "Look for a decimal comma or an extra separator earlier in the row.",
                )
            text = text.strip("$") if role == "symbol" else str(text)
            self.texts[role] = "; ".join(filter(None, [self.texts.get(role), text]))
        elif is_empty(text) or (role == Role.RANGE and text.lower() in ("fixed", "constant")):
            return
        elif role in ("expression", "domain"):
            if isinstance(text, Unreadable):
                raise InputError(*text.fault)
            self.texts[role] = str(text)
        elif role in NUMBER_ROLES and not (is_comment(text) and text[1:2] == " "):
            self._take_numbers(column, text)

    def _take_numbers(self, column: TableColumn, text: str) -> None:
        role = column.role
        if role in ("value", "values"):
            role = "values" if self._is_list(role, text) else "value"
        reading = self.reader.read(text, role)
        rest = units.without_percent(column.unit)
        heading_unit = column.unit if rest is None else rest
        for key, quantity in reading.quantities.items():
            if rest is not None:
                quantity = quantity.as_percent()
            self.written_units += filter(None, [quantity.unit, heading_unit])
            if self.quantities.setdefault(key, quantity).value != quantity.value:
                raise InputError(f"another cell of the row gives a different {key}", "Keep one.")
        if "values" in reading.texts and rest is not None:
            raise InputError(*_LIST_IN_PERCENT)
        for key, value in reading.texts.items():
            if self.texts.setdefault(key, value) != value:
                raise InputError(f"another cell of the row gives a different {key}", "Keep one.")
        if Role.SPREAD in reading.quantities:
            has_sign = "±" in plain(text + column.header.text)
            if not (self.quantities[Role.SPREAD].percent or has_sign):
                raise InputError(
                    "this spread could be a share of the baseline or an amount",
                    "Write it as ±25% or as ±0.1.",
                )
            self.spread_is_range = column.role in (Role.RANGE, Role.SPREAD)

    def _is_list(self, role: str, text: str) -> bool:
        """A column headed Value or Values has a list only in the row of a discrete parameter."""
        cells = zip(self.columns, self.record.cells, strict=False)
        kinds = [cell.text for column, cell in cells if column.role == "distribution"]
        if not (kinds and is_distribution(kinds[0]) and distribution_kind(kinds[0]) == "discrete"):
            return False
        return role == "values" or bool(re.search(r"[\d%][;, ]+[-.\d]", text))

    def _settle_name_unit(self, unit: str) -> None:
        """As in "Coverage (%)" or "Latent period (days)"."""
        own = self.texts.get("unit", "")
        if re.search(r"\blog|\bln\b", unit, re.I):
            raise InputError(
                f"'{unit}' in the name says that the numbers may be logarithms",
                "Give the numbers that the equations use, under a name such as beta or log_beta.",
            )
        if own and (units.clash(own, unit) or ("%" in unit and "%" not in own)):
            mend = "Keep the one that the numbers are in."
            raise InputError(f"the row has both '{unit}' and '{own}'", mend)
        if unit and not own:
            self.texts["unit"] = unit

    def _drop_placeholders(self) -> None:
        """A table with a column for every key may fill those that a row does not use with 0."""
        given, kind = self.quantities, self.texts.get("distribution", "")
        if kind not in KEY_SETS:
            return
        values = {key: quantity.value for key, quantity in given.items()}
        own = {key for keys in KEY_SETS[kind] for key in keys}
        unused = {key for key in KEYS if values.get(key) == 0} - own - {"min", "max"}
        if "min" not in own and values.get("min") == values.get("max") == 0:
            unused |= {"min", "max"} if own & values.keys() else set()
        if "mode" not in own and values.keys() >= {"min", "mode", "max"}:
            unused |= set() if values["min"] < values["mode"] < values["max"] else {"mode"}
        self.quantities = {key: given[key] for key in given if key not in unused}

    def _settle_unit(self) -> None:
        unit = self.texts.pop("unit", "")
        if "values" in self.texts and units.without_percent(unit) is not None:
            raise InputError(*_LIST_IN_PERCENT)
        if (rest := units.without_percent(unit)) is not None:
            unit, self.quantities = rest, _in_percent(self.quantities)
        in_own_unit = [value for key, value in self.quantities.items() if key in _IN_OWN_UNIT]
        bare = [value.value for value in in_own_unit if not value.percent]
        if len(bare) < len(in_own_unit) and max(bare, default=0) > 1:
            raise InputError(
                f"{max(bare):g} has no % sign, though another number in the row has",
                "Write all of them as percentages, or none.",
            )
        if re.match(r"\(?(?:[x×*] ?10|10\^|1e)", plain(unit)):
            raise InputError(
                f"the unit '{unit}' may or may not scale the numbers",
                "Write the power of ten in the numbers themselves: 1.2e-3.",
            )
        for written in self.written_units:
            unit = unit or written
            if units.clash(unit, written):
                raise InputError(
                    f"the row has both '{unit}' and '{written}'",
                    "Units are never converted: give all its numbers in the equations' unit.",
                )
        if unit:
            self.texts["unit"] = unit

    def _settle_spread(self) -> None:
        """Turn a baseline with ± into a range, or into a deviation."""
        given, kind = self.quantities, self.texts.get("distribution")
        if not (spread := given.pop(Role.SPREAD, None)):
            return
        key = next((key for key in ("baseline", "value", "mode", "mean") if key in given), None)
        if key is None or given.keys() & {"min", "max", "sd"}:
            raise InputError(
                "a spread needs a baseline, and no other range", "Give one range in each row."
            )
        if spread.percent and given[key].percent:
            raise InputError(
                "± on a percentage could mean percentage points or a share of the baseline",
                "Give min and max, or write the baseline as a decimal to mean a share of it.",
            )
        if kind == "normal" and not (spread.percent or self.spread_is_range):
            given["sd"] = spread
            return
        is_range = spread.percent or self.spread_is_range or kind
        if kind not in _BY_RANGE or not is_range:
            raise InputError(
                "± could give a range or a standard deviation",
                "Give min and max; or name the distribution, with mean and sd if it takes them.",
            )
        centre = Decimal(repr(given[key].value))
        half = Decimal(repr(spread.value)) * (abs(centre) if spread.percent else 1)
        given["min"], given["max"] = Quantity(float(centre - half)), Quantity(float(centre + half))

    def _settle_centre(self) -> None:
        """Decide what a value, mean, median or mode stands for, by the rest of the row."""
        given, kind = self.quantities, self.texts.get("distribution")
        if "expression" in self.texts:
            # Beside an expression, a baseline only shows what it comes to.
            given.pop("baseline", None)
            if given:
                raise InputError(
                    f"'{self.texts['expression']}' reads as an expression, but the row has numbers",
                    "Give either an expression, or numbers.",
                )
            return
        if kind is None and given.keys() >= {"min", "mode", "max"}:
            kind = self.texts["distribution"] = "triangular"
        centres = ["value"] if len(given) > 1 or kind not in (None, "fixed") else []
        if kind in (*_BY_RANGE, "fixed") and not given.keys() & {"sd", "sdlog"}:
            if kind not in ("triangular", "pert"):
                centres += ["mean", "median", "mode"]
            elif "mode" in given:
                centres += ["mean", "median"]
        for key in centres:
            if key in given and given.setdefault("baseline", given[key]).value == given[key].value:
                del given[key]
        if kind == "normal" and "sd" in given and "baseline" in given:
            given.setdefault("mean", given["baseline"])


def _in_percent(quantities: dict[str, Quantity]) -> dict[str, Quantity]:
    """Read every number as a percentage, because the row's unit is %."""
    bare = {key: quantity for key, quantity in quantities.items() if not quantity.percent}
    largest = max((abs(quantity.value) for quantity in bare.values()), default=0)
    if bare.keys() - _IN_OWN_UNIT or 0 < largest <= 1:
        raise InputError(
            "the numbers may be percentages, as the unit says, or shares already",
            "Write % after each number, or remove it from the unit.",
        )
    return {key: quantity.as_percent() for key, quantity in quantities.items()}
