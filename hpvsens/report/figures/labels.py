"""What a figure and its caption call the parameters, outputs and times of one analysis."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hpvsens.findings import listed
from hpvsens.names import is_name
from hpvsens.report.figures.text import capital, number, plain, symbol
from hpvsens.report.wording import preposition
from hpvsens.results import AnalysisResult

_CALENDAR = ("second", "minute", "hour", "day", "week", "month", "year")
_NO_UNIT = ("", "-", "1", "none", "dimensionless")
_R0_IS_1 = {"R0": 1.0, "log10(R0)": 0.0, "log(R0)": 0.0}
R0 = "$R_0$"
FIRST_ORDER, TOTAL = "First order, $S_1$", "Total, $S_T$"


def _text(entry: Mapping[str, Any], key: str) -> str:
    value = entry.get(key)
    return value.strip() if isinstance(value, str) else ""


def _with_unit(label: str, entry: Mapping[str, Any]) -> str:
    unit = _text(entry, "unit")
    return label if unit.lower() in _NO_UNIT else f"{label} ({plain(unit)})"


def _in_sentence(words: str) -> str:
    """A description without its opening capital, unless that starts an acronym."""
    return words[0].lower() + words[1:] if re.match(r"[A-Z][a-z]+\b", words) else words


def critical_parameter(output: str) -> str:
    """The parameter of an output such as `critical(p)`; nothing for any other output."""
    found = re.fullmatch(r"critical\((\w+)\)", output)
    return found[1] if found else ""


def formula(text: str) -> str:
    """An expression as it was written, but for the symbol of R0."""
    return re.sub(r"(?<![\w\\$])R0\b", R0, plain(text))


class Labels:
    """Methods that end in `_words` give plain text, for captions; the rest are for Matplotlib."""

    def __init__(self, analysis: AnalysisResult) -> None:
        table = analysis.tables.get("parameters")
        rows = [] if table is None else table.to_dict("records")
        self.parameters: dict[str, dict[str, Any]] = {row["name"]: row for row in rows}
        self._outputs = analysis.outputs
        self._thresholds = analysis.options.get("thresholds") or {}
        self._time_unit = _text(analysis.model, "time_unit")
        self._calendar = self._time_unit.lower().removesuffix("s")
        self.confidence: float = analysis.options.get("confidence") or 0.95
        self.interval = f"{100 * self.confidence:g}% confidence interval"
        self.level = f"{100 * (1 - self.confidence):.6g}% level"

    def parameter(self, name: str) -> str:
        return symbol(str(name), _text(self.parameters.get(name, {}), "symbol"))

    def described(self, name: str) -> str:
        description = plain(_text(self.parameters.get(name, {}), "description"))
        return ", ".join(filter(None, [description, self.parameter(name)]))

    def parameter_axis(self, name: str) -> str:
        return _with_unit(self.described(name), self.parameters.get(name, {}))

    def parameter_words(self, name: str) -> str:
        description = _text(self.parameters.get(name, {}), "description")
        return f"{name} ({_in_sentence(description)})" if description else name

    def setting(self, values: Mapping[str, float]) -> str:
        return ", ".join(f"{self.parameter(name)} = {number(values[name], 4)}" for name in values)

    def heading(self, names: Sequence[str]) -> str:
        """For a legend of settings: what the parameters in it are, if the table says."""
        known = [name for name in names if _text(self.parameters.get(name, {}), "description")]
        return "; ".join(map(self.described, known))

    def output(self, name: str, time: float | None = None, *, opening: bool = False) -> str:
        entry = self._outputs.get(name, {})
        if parameter := critical_parameter(name):
            label = f"{'Critical' if opening else 'critical'} {self.parameter(parameter)}"
        elif _text(entry, "symbol") or name == "R0":
            label = symbol(name, _text(entry, "symbol"))
        elif description := _text(entry, "description"):
            label = plain(capital(description) if opening else _in_sentence(description))
        else:
            label = symbol(name) if is_name(name) else formula(name)
        if time is None:
            return label
        return f"{label} {preposition(name)} {plain(self.time_words(time))}"

    def output_title(self, name: str, time: float | None = None) -> str:
        return self.output(name, time, opening=True)

    def output_unit(self, name: str) -> str:
        return _with_unit("", self._outputs.get(name, {}))

    def output_axis(self, name: str, time: float | None = None) -> str:
        entry, title = self._outputs.get(name, {}), self.output_title(name, time)
        description = _text(entry, "description")
        if description and _text(entry, "symbol") and is_name(name) and name != "R0":
            title = f"{plain(capital(description))}, {title}"
        if parameter := critical_parameter(name):
            title = f"Critical {_in_sentence(self.described(parameter))}"
        return title + self.output_unit(name)

    def output_words(self, name: str, *times: float | None, opening: bool = False) -> str:
        description = "" if name == "R0" else _text(self._outputs.get(name, {}), "description")
        if parameter := critical_parameter(name):
            description = f"Critical {self.parameter_words(parameter)}"
        words = name
        if description:
            words = capital(description) if opening else _in_sentence(description)
        known = [self.time_words(time) for time in times if time is not None]
        return f"{words} {preposition(name)} {listed(known)}" if known else words

    def shared_axis(self, names: Iterable[str]) -> str:
        units = {_text(self._outputs.get(name, {}), "unit") for name in names}
        return _with_unit("Value", {"unit": units.pop()} if len(units) == 1 else {})

    def time_words(self, time: float) -> str:
        if self._calendar in _CALENDAR:
            return f"{self._calendar} {time:g}"
        return f"time {time:g} {self._time_unit}".strip()

    def time_title(self, time: float | None) -> str:
        return "" if time is None else capital(plain(self.time_words(time)))

    def time_axis(self, quantity: str = "Time") -> str:
        unit = f"{self._calendar}s" if self._calendar in _CALENDAR else self._time_unit
        return _with_unit(quantity, {"unit": unit})

    def threshold(self, output: str) -> tuple[float, str] | None:
        """The value of an output that is marked with a line, and that line's label."""
        value = self._thresholds.get(output, _R0_IS_1.get(output))
        if value is None:
            return None
        return float(value), f"{self.output(output, opening=True)} = {number(value, 6)}"
