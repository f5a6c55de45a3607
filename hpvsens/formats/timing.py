"""The sections of a model file that concern time: [series] and [[events]]."""

import itertools
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from hpvsens import limits
from hpvsens.errors import InputError, located, suggest
from hpvsens.expressions.strata import Strata
from hpvsens.formats.tables.run_columns import read_runs
from hpvsens.names import canonical_name, label_text, labels_words, split_indexed
from hpvsens.paths import relative_path
from hpvsens.schema import Numbers, Section, as_list
from hpvsens.solver.problem import Between, Series


def _as_text(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return str(value) if is_number else value


Formula = Annotated[str, BeforeValidator(_as_text)]
"""An expression, for which a bare number will do."""


class EventKeys(Section):
    """One [[events]] section. It has either `at` or `when`."""

    at: Annotated[list[Formula], BeforeValidator(as_list)] = Field(default=[])
    """The time of the event: a number, an expression of parameters, or a list of those."""
    every: Formula | None = None
    """The event repeats at this interval, starting from `at`."""
    until: Formula | None = None
    """It repeats up to and including this time."""
    when: Formula | None = None
    """A condition, such as `"I > 200"`. The event fires each time that this turns true."""
    set: dict[str, Formula] = Field(min_length=1)
    """The new value of each state that changes. All are worked out before any is changed."""


class SeriesKeys(Section):
    """One line of [series]. It has either `times` and `values`, or `file`, `time` and `value`."""

    times: Numbers = Field(default=[])
    """Rising times, on the model's own clock."""
    values: Numbers = Field(default=[])
    """The value at each of those times."""
    file: str | None = None
    """A table to read them from instead: CSV, Excel and so on."""
    sheet: str | None = None
    """The sheet to read, if the file is a workbook with several."""
    time: str = "time"
    """The file's column of times."""
    value: str = "value"
    """The file's column of values."""
    between: Literal["linear", "steps"] = "linear"
    """`"linear"` joins the values by straight lines. `"steps"` holds each until the next time."""


def read_series_of(key: str, keys: SeriesKeys, folder: Path, strata: Strata) -> list[Series]:
    """One series; or one for each member of `key`, if the file has values for each.

    Those are in a column named by the label, or in rows that a column of each stratum picks out.
    """
    if keys.file is None:
        return [_series(key, keys.times, keys.values, keys)]
    if keys.times or keys.values:
        raise InputError("it has both a file and a list", "Keep one of the two.")
    file, table = keys.file, read_runs(relative_path(folder, keys.file), sheet=keys.sheet)

    def read(name: str, rows: pd.DataFrame, value: str) -> Series:
        with located("" if name == key else name):
            return _series(name, _column(rows, keys.time, file), _column(rows, value, file), keys)

    over, members = strata.over(split_indexed(key)[0]), strata.members(key) if strata else [key]
    labels = {member: split_indexed(member)[1] for member in members}
    if named := [stratum for stratum in over if stratum in table]:
        texts = table[named].map(lambda cell: label_text(str(cell)))
        wanted = {one: [own[over.index(key)] for key in named] for one, own in labels.items()}
        return [read(one, table[(texts == wanted[one]).all(axis=1)], keys.value) for one in members]
    if over and "value" not in keys.model_fields_set and keys.value not in table:
        return [read(member, table, labels_words(labels[member])) for member in members]
    return [read(key, table, keys.value)]


def _series(name: str, times: list[float], values: list[float], keys: SeriesKeys) -> Series:
    if not times or len(times) != len(values):
        raise InputError(
            f"it has {len(times):,} times and {len(values):,} values",
            "Give one value for each time, as times = [0, 10] and values = [1, 3], or give a file.",
        )
    if len(times) > limits.SERIES_POINTS:
        cause = f"it has {len(times):,} times; the limit is {limits.SERIES_POINTS:,}"
        raise InputError(cause, "Use fewer.")
    for earlier, later in itertools.pairwise(times):
        if not earlier < later:
            mend = 'Put the times in rising order, each once. For a jump, use between = "steps".'
            raise InputError(f"the time {later:g} comes after {earlier:g}", mend)
    return Series(name, tuple(times), tuple(values), Between(keys.between))


def _column(table: pd.DataFrame, heading: str, file: str) -> list[float]:
    columns = {canonical_name(str(column)): column for column in table}
    if (column := columns.get(canonical_name(heading))) is None:
        raise InputError(f"there is no column '{heading}'", suggest(heading, columns), place=file)
    cells = table[column]
    if not pd.api.types.is_numeric_dtype(cells):
        mend = "Give numbers. A date must be turned into the time since the model's start."
        raise InputError(f"the column '{heading}' holds text or dates", mend, place=file)
    numbers = cells.to_numpy(dtype=float, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
        cause = f"'{heading}' is missing or not finite in row {row + 1} under the header"
        raise InputError(cause, "Fill it in, or remove the row.", place=file)
    return numbers.tolist()
