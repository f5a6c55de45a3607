"""Parameter tables, as people save and type them."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hpvsens import limits
from hpvsens.errors import InputError, Mistakes, located
from hpvsens.formats.tables.cells import CellReader, is_empty
from hpvsens.formats.tables.grid import Cell, Grid, Record, Role, Row, is_comment
from hpvsens.formats.tables.headerless import (
    ADD_HEADER,
    check_salib_rows,
    salib_row,
    with_header_for_values,
)
from hpvsens.formats.tables.headers import NUMBER_ROLES, headed_records, is_salib_row, read_columns
from hpvsens.formats.tables.row_names import RowName, row_names
from hpvsens.formats.tables.table_rows import RowReader
from hpvsens.formats.tables.tabular import Sheet, find_grid
from hpvsens.formats.text_files import read_bytes
from hpvsens.names import RECIPROCAL, canonical_name, holds_names
from hpvsens.parameters import units
from hpvsens.parameters.parameter import TEXT_KEYS
from hpvsens.parameters.parameter_set import ParameterSet, checked_name

_MOST_ROWS = 2 * limits.PARAMETERS  # Room for headings and comments.


@dataclass(frozen=True)
class TableSpecs:
    """For each name in a table, the keys that its row gives."""

    specs: dict[str, dict[str, Any]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)

    def place(self, name: str) -> str:
        """The file and the row of a name."""
        return f"{self.places[name]}, {name}" if name in self.places else name


def read_table(path: str | Path, *, sheet: Sheet = None) -> ParameterSet:
    """Read a table of parameters.

    Parameters
    ----------
    path : str or pathlib.Path
        A CSV, TSV, xlsx, Markdown, LaTeX or SALib file. Its format is told from its content.
        docs/tables.md lists the headers and the ways to write a number.
    sheet : str or int, optional
        The sheet or table to read if the file has several: its name, or its number from 1.

    Returns
    -------
    ParameterSet
        The parameters, in the order of the table.

    Raises
    ------
    InputError
        If the file cannot be read, or a cell is wrong or could mean two things. Each mistake
        names its line or cell.

    Examples
    --------
    >>> with open("parameters.csv", "w") as file:
    ...     print("name,baseline,min,max", file=file)
    ...     print("beta,0.3,0.1,0.5", file=file)
    ...     print("gamma,1/8,,", file=file)
    >>> parameters = hpvsens.read_table("parameters.csv")
    >>> parameters.baselines()
    {'beta': 0.3, 'gamma': 0.125}
    >>> parameters.sampled
    ['beta']
    """
    table = read_specs(path, sheet=sheet)
    return ParameterSet().overridden(table.specs, allow_new=True, place=table.place)


def read_specs(path: str | Path, *, sheet: Sheet = None) -> TableSpecs:
    """The rows of a table, to be laid over a model's own by `ParameterSet.overridden`."""
    file_name = Path(path).name
    grid = find_grid(read_bytes(path, limits.TEXT_FILE_BYTES), file_name, sheet, _is_table)
    if grid is None:
        raise InputError("no table of parameters was found", ADD_HEADER, place=file_name)
    if (size := max(len(grid.rows), *(len(row.cells) for row in grid.rows))) > _MOST_ROWS:
        raise InputError(
            f"there are {size:,} rows or columns; the limit is {limits.PARAMETERS:,} parameters",
            "Check that this is the table of parameters, and not one of runs.",
            place=grid.place(),
        )
    records = headed_records(grid) or headed_records(with_header_for_values(grid))
    table = _headed_table(grid, records[0], records[1:]) if records else _salib_table(grid)
    if not table.specs:
        raise InputError("the table has no rows", "Add a row a parameter.", place=grid.place())
    _add_rates(table)
    return table


def _is_table(grid: Grid) -> bool:
    start = replace(grid, rows=[Row(number, cells[:100]) for number, cells in grid.rows[:100]])
    if headed_records(start) or any(map(is_salib_row, start.rows)):
        return True
    return with_header_for_values(start) is not start


def _add(table: TableSpecs, names: list[RowName], spec: dict[str, Any], place: str) -> None:
    mistakes = Mistakes()
    for one in names:
        with mistakes.at():
            if (name := checked_name(one.name)) in table.specs:
                raise InputError(
                    f"'{name}' is given twice, first at {table.places[name]}", "Keep one of them."
                )
            table.specs[name], table.places[name] = one.texts() | spec, place
    mistakes.raise_any()


def _add_rates(table: TableSpecs) -> None:
    """A row for 1/gamma gives gamma too, unless that has a row of its own."""
    for name, spec in list(table.specs.items()):
        rate = name.removeprefix(RECIPROCAL)
        written = canonical_name(spec.get("written_as", "")).replace(" ", "")
        if rate not in table.specs and written == f"1/{rate}":
            table.specs[rate] = {"expression": f"1/{name}"}
            if units.is_duration(unit := spec.get("unit", "")):
                table.specs[rate]["unit"] = f"per {units.time_unit(unit)}"
            table.places[rate] = table.places[name]


def _headed_table(grid: Grid, header: Record, records: list[Record]) -> TableSpecs:
    records = [record for record in records if not _is_prose(record)]
    columns = read_columns(header, records)
    roles = [column.role for column in columns]
    numbers = (
        cell.text
        for record in records
        for role, cell in zip(roles, record.cells, strict=False)
        if role in NUMBER_ROLES
    )
    reader = CellReader.for_cells(numbers, grid.separator)
    table, mistakes = TableSpecs(), Mistakes()
    unit_places: dict[str, str] = {}
    for record in records:
        with mistakes.at():
            _check_width(record, len(columns))
            by_role = dict(zip(roles, record.cells, strict=False))
            cell, names = by_role.get(Role.NAME, Cell("", record.place)), []
            if not cell.text.strip("-–—"):
                cell = cell._replace(text=by_role.get("description", cell).text)
            with mistakes.at(cell.place):
                names = row_names(cell.text)
            row = RowReader(record, columns, reader)
            spec = row.spec(names[0].unit if names else "")
            if spec.keys() <= set(TEXT_KEYS) and (not spec or NUMBER_ROLES & set(roles)):
                raise InputError(
                    f"'{cell.text[:60]}' has no value",
                    "Give a number or a range; if the row is a heading, put # before it.",
                    place=record.place,
                )
            with located(cell.place):
                _add(table, names, spec, record.place)
            unit_places |= dict.fromkeys(row.written_units, record.place)
    _check_one_time_unit(unit_places, mistakes)
    mistakes.raise_any()
    return table


def _check_one_time_unit(places: dict[str, str], mistakes: Mistakes) -> None:
    by_time = {time: unit for unit in places if (time := units.time_unit(unit))}
    if len(by_time) > 1:
        first, second, *_ = by_time.values()
        mistakes.add(
            places[second],
            f"this row is in '{second}', but {places[first]} is in '{first}'",
            "Units are never converted. Give every number in the equations' unit of time; if the "
            "equations convert them, move the units to a column 'unit'.",
        )


def _is_prose(record: Record) -> bool:
    """Whether a row is empty, or has one cell that is a heading or a footnote."""
    texts = [cell.text for cell in record.cells if not is_empty(cell.text)]
    if len(texts) != 1:
        return not texts
    if re.match(r"(table|notes?|sources?|page)\b", texts[0], re.I):
        return True
    has_value = re.match(r"[^\s,;=]+[\s,;=]+[-+]?[.\d]|[-+]?[\d.,]+(e.*|%)?$", texts[0])
    return not (has_value or (holds_names(texts[0]) and "." not in texts[0]))


def _check_width(record: Record, width: int) -> None:
    extra = [cell for cell in record.cells[width:] if cell.text]
    if extra and not is_comment(extra[0].text):
        raise InputError(
            f"'{extra[0].text[:60]}' stands beyond the last column of the header",
            'Write decimals with a point, and put text that holds a separator in "quotes".',
            place=extra[0].place,
        )


def _salib_table(grid: Grid) -> TableSpecs:
    """A table without a header: name, two numbers, and perhaps a group and a distribution."""
    rows = [row for row in grid.rows if row.filled and not is_comment(row.filled[0])]
    rows = [row for row in rows if not _is_prose(grid.record(row))]
    check_salib_rows(grid, rows)
    numbers = (cell for row in rows for cell in row.filled[1:3])
    reader = CellReader.for_cells(numbers, grid.separator)
    table, mistakes = TableSpecs(), Mistakes()
    for row in rows:
        with mistakes.at(place := grid.place(row.number)):
            _add(table, row_names(row.filled[0]), salib_row(row, reader), place)
    mistakes.raise_any()
    return table
