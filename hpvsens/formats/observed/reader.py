"""Turns the keys of one [[fit.observed]] into a checked observation."""

import contextlib
import itertools
import math
from pathlib import Path
from typing import Any, NoReturn

from hpvsens.errors import InputError, located, suggest
from hpvsens.expressions import parse, parse_number
from hpvsens.fitting.likelihoods import LIKELIHOODS, Likelihood
from hpvsens.fitting.observations import Datum, Observation
from hpvsens.formats.observed.columns import DataFile, Entry, listed_entries
from hpvsens.formats.observed.keys import SPREAD_KEYS, ObservedKeys
from hpvsens.formats.observed.times import interval_starts, read_times
from hpvsens.formats.tables.labelled_cells import Axis
from hpvsens.models.base import Model
from hpvsens.models.evaluation import SUMMARIES
from hpvsens.models.indexed_outputs import by_labels
from hpvsens.models.request import Request
from hpvsens.names import bracketed_if_timed, is_name, labels_words
from hpvsens.schema import Place, as_list

_Labels = tuple[str, ...]
_FILE_KEYS = ("sheet", "time", "value", "columns")
_TIME_KEYS = ("times", "time", "interval", "since", "start", "date_order", "time_unit")


def read_observation(keys: ObservedKeys, model: Model, folder: Path, place: Place) -> Observation:
    """Raises an InputError that names the key or the cell."""
    return _Reader(keys, model, folder, place).read()


class _Reader:
    def __init__(self, keys: ObservedKeys, model: Model, folder: Path, place: Place) -> None:
        self.keys, self.model, self.place = keys, model, place
        self.likelihood = LIKELIHOODS[keys.likelihood] if keys.likelihood else None
        self.output = bracketed_if_timed(keys.output.strip())
        with located(place("output")):
            outputs = Request(model, [self.output], [1.0]).outputs
            self.strata, self.members = by_labels(self.output, model, SUMMARIES)
        self.over_time = any(one.over_time for one in outputs.values())
        self._check_keys()
        self._check_parameters()
        self.file = DataFile(keys, folder) if keys.file else None

    def read(self) -> Observation:
        keys, likelihood = self.keys, self.likelihood
        columns, spread = self._numbers()
        if self.over_time:
            columns["times"] = self._time_entries()
        labels = self._labels(columns)
        count = len(labels)
        for key, entries in columns.items():
            if len(entries) != count and (len(entries) != 1 or key == "values"):
                cause = f"it has {len(entries):,} entries, where {count:,} are needed"
                self._refuse(key.partition(" ")[0], cause, "Give one for each value.")
            columns[key] = entries * (count // len(entries))
        times, starts = self._times(columns.get("times"), labels)
        data = []
        for row in range(count):
            entries = [column[row] for key, column in columns.items() if key != "times"]
            if not all(entry.is_gap for entry in entries[: 1 if likelihood else 2]):
                numbers = _value(likelihood, *entries) if likelihood else _range(*entries)
                where = (
                    self.members[labels[row]],
                    labels_words(labels[row]),
                    times[row],
                    starts[row],
                )
                data.append(Datum(*where, *numbers, entries[0].place))
        if not data:
            self._refuse("file" if self.file else "values", "it has no values", "Give some.")
        gaps = count - len(data)
        return Observation(self.output, tuple(data), likelihood, spread, keys.parameters, gaps)

    def _refuse(self, key: str, cause: str, mend: str) -> NoReturn:
        raise InputError(cause, mend, place=self.place(key))

    def _check_keys(self) -> None:
        keys, likelihood = self.keys, self.likelihood
        if keys.between and (likelihood or keys.values):
            self._refuse("between", "it has both a range and data", "Make two observations.")
        if not keys.between and not (keys.values or keys.file):
            mend = "Add between = [low, high], or `values`, or a `file`."
            self._refuse("output", "nothing is said of what was observed", mend)
        if not keys.between and not likelihood:
            self._refuse("likelihood", "data need a likelihood", suggest("", LIKELIHOODS))
        if keys.between and len(keys.between) != 2:
            self._refuse("between", "a range has two ends", "Write between = [low, high].")
        spread = likelihood.spread if likelihood else ""
        kind = f"a {likelihood.words} likelihood" if likelihood else "a range"
        idle = {key: f"{kind} does not take it" for key in SPREAD_KEYS if key != spread}
        idle |= dict.fromkeys(("values", "labels") if keys.file else (), "the file has the data")
        idle |= dict.fromkeys(
            () if keys.file else _FILE_KEYS, "it is for a file, and none is named"
        )
        idle |= dict.fromkeys(() if keys.interval else ("since",), "it is for interval = true")
        if not self.over_time:
            idle |= dict.fromkeys(_TIME_KEYS, f"{self.output} does not change with time")
        if not self.strata:
            idle |= dict.fromkeys(("labels", "columns"), f"{self.output} is not across strata")
        if keys.times:
            idle["time"] = "`times` is given too"
        for key in keys.model_dump(exclude_defaults=True, include=set(idle)):
            mend = f"Give {spread}." if key in SPREAD_KEYS and spread else "Remove it."
            self._refuse(key, idle[key], mend)
        if spread and getattr(keys, spread) is None:
            mend = f"Add {spread} = a number, a list, a column or a parameter."
            self._refuse("likelihood", f"{kind} needs {spread}", mend)

    def _check_parameters(self) -> None:
        before = self.model.parameters
        with located(self.place("parameters")):
            after = before.overridden(self.keys.parameters)
        for name in after.sampled:
            if name not in before or before[name].distribution != after[name].distribution:
                mend = "Give a number or an expression here, and the range in [parameters]."
                self._refuse("parameters", f"{name} is given a range", mend)

    def _numbers(self) -> tuple[dict[str, list[Entry]], str]:
        """The columns of values and spreads, or of ends; and the spread, if it is an expression."""
        keys, file = self.keys, self.file
        if not self.likelihood:
            ends = enumerate(keys.between)
            return {f"between {end}": self._entries(one, "between", end) for end, one in ends}, ""
        values = file.column(keys.value) if file else self._entries(keys.values, "values")
        if not (key := self.likelihood.spread):
            return {"values": values}, ""
        given = getattr(keys, key)
        if isinstance(given, str) and not _is_number(given):
            if not (file and file.has(given)):
                return {"values": values}, self._expression(key, given)
            if given in self.model.parameters:
                self._refuse(key, f"{given} is both a column and a parameter", "Rename one.")
        return {"values": values, key: self._entries(given, key)}, ""

    def _expression(self, key: str, text: str) -> str:
        parameters = self.model.parameters
        if is_name(text) and not parse(text).names <= parameters.keys():
            near = suggest(text, [*(self.file.headings if self.file else ()), *parameters])
            mend = f"{near} To fit it, give it a range in [parameters]."
            self._refuse(key, f"'{text}' is neither a column nor a parameter", mend)
        with located(self.place(key)):
            parse(text, parameters)
        return text

    def _entries(self, given: Any, *keys: str | int) -> list[Entry]:
        if self.file and isinstance(given, str) and not _is_number(given):
            return self.file.column(given)
        return listed_entries(as_list(given), self.place, *keys)

    def _time_entries(self) -> list[Entry]:
        if self.keys.times:
            return listed_entries(self.keys.times, self.place, "times")
        if not self.file:
            mend = f'Add times = [...], or observe "equilibrium({self.output})".'
            self._refuse("output", f"{self.output} changes with time", mend)
        return self.file.column(self.keys.time)

    def _times(self, entries: list[Entry] | None, labels: list[_Labels]) -> tuple[Any, Any]:
        """Each row's time, and the start of its interval."""
        keys, nothing = self.keys, [None] * len(labels)
        if entries is None:
            return nothing, nothing
        since = [] if keys.since is None else [Entry(keys.since, self.place("since"))]
        times = read_times(entries + since, keys, self.model.time_unit, self.place)
        first = times.pop() if since else None
        return times, interval_starts(entries, times, labels, first) if keys.interval else nothing

    def _labels(self, columns: dict[str, list[Entry]]) -> list[_Labels]:
        """Those of each row. A range that is given without them holds for each, at every time."""
        count = len(columns["values"]) if self.likelihood else max(map(len, columns.values()))
        self._check_other_strata()
        if not self.strata:
            return [()] * count
        if self.file or self.keys.labels:
            return self._given_labels()
        if not self.likelihood and len(columns["between 0"]) == len(columns["between 1"]) == 1:
            if "times" in columns:
                columns["times"] = columns["times"] * len(self.members)
            return [labels for labels in self.members for _ in range(count)]
        if count != len(self.members) or len(columns.get("times", ())) > 1:
            cause = f"{self.output} stands for {len(self.members)} outputs"
            mend = "Give one time and a value for each, in order; or name each value's in `labels`."
            self._refuse("output", cause, mend)
        return list(self.members)

    def _given_labels(self) -> list[_Labels]:
        keys, known = self.keys, self.model.parameters.strata.labels
        for stratum in keys.columns.keys() - set(self.strata):
            cause = f"{self.output} is not across '{stratum}'"
            self._refuse("columns", cause, suggest(stratum, self.strata))
        if self.file:
            columns = [self.file.column(keys.columns.get(key, key)) for key in self.strata]
            rows = [list(row) for row in zip(*columns, strict=True)]
        else:
            entries = listed_entries(keys.labels, self.place, "labels")
            rows = [[Entry(one, row.place) for one in as_list(row.given)] for row in entries]
        axes = [Axis(key, tuple(one.strip("'") for one in known[key])) for key in self.strata]
        found = []
        for row in rows:
            if len(row) != len(axes):
                raise InputError(
                    f"a label is needed for each of {', '.join(self.strata)}",
                    "Give a list of them, in that order.",
                    place=self.place("labels"),
                )
            pairs = zip(row, axes, strict=True)
            found.append(tuple(known[axis.stratum][one.label(axis)] for one, axis in pairs))
            if found[-1] not in self.members:
                row[0].refuse(f"{self.output} has no value for this row", "Remove the row.")
        return found

    def _check_other_strata(self) -> None:
        """Rows of different groups would otherwise pass for repeats of one measurement."""
        strata = self.model.parameters.strata.labels
        for stratum in (key for key in strata if key not in self.strata):
            entries = self.file.column(stratum) if self.file and self.file.has(stratum) else []
            for one, other in itertools.pairwise(entries):
                if one.text != other.text:
                    cause = f"the rows differ in {stratum}, and {self.output} is not across it"
                    other.refuse(cause, "Observe an output that is, or keep the rows of one label.")


def _is_number(text: str) -> bool:
    with contextlib.suppress(InputError):
        return text.lstrip("+-") == "inf" or not math.isnan(parse_number(text))
    return False


def _range(first: Entry, second: Entry) -> tuple[float, float, float, float]:
    low, high = (entry.number(may_be_infinite=True) for entry in (first, second))
    if not low < high:
        first.refuse(f"the range runs from {low:g} to {high:g}", "Give the lower end first.")
    return math.nan, low, high, math.nan


def _value(
    likelihood: Likelihood, entry: Entry, of_spread: Entry | None = None
) -> tuple[float, float, float, float]:
    value, spread = entry.number(), of_spread.number() if of_spread else math.nan
    if of_spread and spread <= 0:
        mend = "Give a number above 0, or leave this row's value empty."
        of_spread.refuse(f"{likelihood.spread} is {spread:g}", mend)
    if likelihood.is_count and value < 0:
        entry.refuse(f"a count cannot be {value:g}", "Correct it, or make it a gap.")
    if likelihood.is_count and "%" in entry.text:
        entry.refuse(f"{entry.text} is a share, not a count", "Give the number of cases.")
    if likelihood.name == "lognormal" and value <= 0:
        mend = 'For counts with zeros, use "poisson" or "negative_binomial".'
        entry.refuse(f"a lognormal value cannot be {value:g}", mend)
    if likelihood.name == "binomial" and value > spread:
        entry.refuse(f"{value:g} cannot be found in {spread:g} trials", "Correct one of the two.")
    return value, math.nan, math.nan, spread
