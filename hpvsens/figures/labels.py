"""What a figure and its caption call the parameters, outputs and times of one analysis."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from hpvsens.errors import InputError
from hpvsens.expressions import OPERATORS, Expression, parse
from hpvsens.figures.text import R0, capital, number, plain, symbol
from hpvsens.findings import in_sentence, listed
from hpvsens.models.comparator import without_comparators
from hpvsens.models.core import Output
from hpvsens.models.evaluation import OVER_A_SPAN, SUMMARIES, Summary
from hpvsens.names import is_name

_CALENDAR = ("second", "minute", "hour", "day", "week", "month", "year")
_NO_UNIT = ("", "-", "1", "none", "dimensionless")
_QUANTITIES = ("share", "proportion", "fraction", "number", "people", "individuals", "cases")
"""A unit that starts with one of these can title an axis by itself."""
_R0_IS_1 = {"R0": 1.0, "log10(R0)": 0.0, "log(R0)": 0.0}


def _with_unit(label: str, unit: str) -> str:
    return label if unit.strip().lower() in _NO_UNIT else f"{label} ({plain(unit)})"


@functools.cache
def _parsed(output: str) -> Expression:
    try:
        return parse(output, summaries=SUMMARIES)
    except InputError:  # a column of external runs may have any heading
        return Expression("name", value=output)


def critical_parameter(output: str) -> str:
    """The parameter of an output such as `critical(p)`; nothing for any other output."""
    node = _parsed(output)
    is_critical = node.op == Summary.CRITICAL and node.args[0].op == "name"
    return node.args[0].value if is_critical else ""


def preposition(output: str) -> str:
    """The word between an output and its time, which suits the output's first term."""
    node = without_comparators(_parsed(output))
    while len(node.args) == 2 and OPERATORS[node.op].binding:
        # A number or a price in front, as in 1 - x/y, says nothing of the time.
        is_factor = not node.args[0].args and node.args[1].args
        node = node.args[1 if is_factor else 0]
    return "up to" if node.op in OVER_A_SPAN else "at"


def formula(text: str) -> str:
    """An expression as it was written, but for the symbol of R0."""
    return re.sub(r"(?<![\w\\$])R0\b", R0, plain(text))


class Labels:
    """Methods that end in `_words` give plain text, for captions; the rest are for Matplotlib."""

    def __init__(
        self,
        parameters: pd.DataFrame,
        outputs: Mapping[str, Output],
        time_unit: str,
        confidence: float,
        thresholds: Mapping[str, float],
    ) -> None:
        self.parameters = {row["name"]: row for row in parameters.to_dict("records")}
        self._outputs, self._thresholds = outputs, thresholds
        self._time_unit = time_unit.strip()
        self._calendar = self._time_unit.lower().removesuffix("s")
        self.confidence = confidence
        self.interval = f"{100 * self.confidence:g}% confidence interval"
        self.level = f"{100 * (1 - self.confidence):.6g}% level"

    def cell(self, name: str, column: str) -> str:
        """Text from the table of parameters; empty if the table has none."""
        value = self.parameters.get(name, {}).get(column)
        return value.strip() if isinstance(value, str) else ""

    def _output(self, name: str) -> Output:
        return self._outputs.get(name, Output(name, False))

    def parameter(self, name: str) -> str:
        return symbol(str(name), self.cell(name, "symbol"))

    def described(self, name: str) -> str:
        description = plain(self.cell(name, "description"))
        return ", ".join(filter(None, [description, self.parameter(name)]))

    def parameter_axis(self, name: str) -> str:
        return _with_unit(self.described(name), self.cell(name, "unit"))

    def parameter_words(self, name: str) -> str:
        description = self.cell(name, "description")
        says_more = description.casefold() not in ("", str(name).casefold())
        return f"{name} ({in_sentence(description)})" if says_more else name

    def setting(self, values: Mapping[str, float]) -> str:
        return ", ".join(f"{self.parameter(name)} = {number(values[name], 4)}" for name in values)

    def heading(self, names: Sequence[str]) -> str:
        """For a legend of settings: what the parameters in it are, if the table says."""
        known = [name for name in names if self.cell(name, "description")]
        return "; ".join(map(self.described, known))

    def output(self, name: str, time: float | None = None, *, opening: bool = False) -> str:
        entry = self._output(name)
        if parameter := critical_parameter(name):
            label = f"{'Critical' if opening else 'critical'} {self.parameter(parameter)}"
        elif entry.symbol or (name == "R0" and not entry.over_time):
            label = symbol(name, entry.symbol)
        elif description := entry.description:
            label = plain(capital(description) if opening else in_sentence(description))
        else:
            label = symbol(name) if is_name(name) else formula(name)
        if time is None:
            return label
        return f"{label} {preposition(name)} {plain(self.time_words(time))}"

    def output_unit(self, name: str) -> str:
        return _with_unit("", self._output(name).unit)

    def output_axis(self, name: str, time: float | None = None) -> str:
        entry, title = self._output(name), self.output(name, time, opening=True)
        if entry.description and entry.symbol and is_name(name) and name != "R0":
            title = f"{plain(capital(entry.description))}, {title}"
        if parameter := critical_parameter(name):
            title = f"Critical {in_sentence(self.described(parameter))}"
        return title + self.output_unit(name)

    def output_words(self, name: str, *times: float | None, opening: bool = False) -> str:
        description = "" if name == "R0" else self._output(name).description
        if parameter := critical_parameter(name):
            description = f"Critical {self.parameter_words(parameter)}"
        words = name
        if description:
            words = capital(description) if opening else in_sentence(description)
        known = [self.time_words(time) for time in times if time is not None and pd.notna(time)]
        return f"{words} {preposition(name)} {listed(known)}" if known else words

    def shared_axis(self, names: Iterable[str]) -> str:
        units = {self._output(name).unit for name in names}
        unit = units.pop().strip() if len(units) == 1 else ""
        return capital(plain(unit)) if unit.startswith(_QUANTITIES) else _with_unit("Value", unit)

    def time_words(self, time: float) -> str:
        if self._calendar in _CALENDAR:
            return f"{self._calendar} {time:g}"
        return f"time {time:g} {self._time_unit}".strip()

    def time_title(self, time: float | None) -> str:
        return "" if time is None else capital(plain(self.time_words(time)))

    def time_axis(self, quantity: str = "Time") -> str:
        unit = f"{self._calendar}s" if self._calendar in _CALENDAR else self._time_unit
        return _with_unit(quantity, unit)

    def threshold(self, output: str) -> tuple[float, str] | None:
        """The value of an output that is marked with a line, and that line's label."""
        usual = None if self._output(output).over_time else _R0_IS_1.get(output)
        value = self._thresholds.get(output, usual)
        if value is None:
            return None
        return float(value), f"{self.output(output, opening=True)} = {number(value, 6)}"
