"""Parameter tables with no header: SALib's, and lists of names with one value each."""

import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hpvsens.errors import InputError
from hpvsens.formats.tables.cells import CellReader, is_plain_number, starts_with_number
from hpvsens.formats.tables.grid import Grid, Row, is_comment
from hpvsens.formats.tables.headers import is_salib_row
from hpvsens.names import holds_names
from hpvsens.parameters.distributions import distribution_kind, is_distribution
from hpvsens.parameters.salib import SALIB_DISTRIBUTIONS, salib_spec

ADD_HEADER = "Give each parameter a row, under a header row such as: name, min, max."
# For each way to head three numbers, their positions from the least to the greatest.
_ORDERS = {
    ("min", "baseline", "max"): (0, 1, 2),
    ("baseline", "min", "max"): (1, 0, 2),
    ("min", "max", "baseline"): (0, 2, 1),
}


def _cells(row: Row) -> list[str]:
    return list(itertools.takewhile(lambda cell: not is_comment(cell), row.filled))


def with_header_for_values(grid: Grid) -> Grid:
    """A name and a number in each row, or a row of names above one of numbers, gets its header."""
    rows = [row for row in grid.rows if _cells(row)]
    cells = [*map(_cells, rows)]
    if not rows:
        return grid
    if len(rows) == 2 and len(cells[0]) == len(cells[1]) > 1 and _are_values(*cells):
        names, values = (Row(row.number, own) for row, own in zip(rows, cells, strict=True))
        headed = [
            names._replace(cells=["name", *names.cells]),
            values._replace(cells=["value", *values.cells]),
        ]
        return replace(grid, rows=headed)
    pairs = [[cell for cell in own if cell not in ("=", "<-")] for own in cells]
    if all(len(pair) == 2 for pair in pairs) and _are_values(*zip(*pairs, strict=True)):
        body = (Row(row.number, pair) for row, pair in zip(rows, pairs, strict=True))
        return replace(grid, rows=[Row(0, ["name", "value"]), *body])
    return grid


def _are_values(names: Sequence[str], numbers: Sequence[str]) -> bool:
    return all(map(holds_names, names)) and all(map(is_plain_number, numbers))


def check_salib_rows(grid: Grid, rows: Sequence[Row]) -> None:
    """Refuse the table, once, unless each row is a name, two numbers, a group, a distribution."""
    if not (others := [row for row in rows if not _is_salib(row)]):
        return
    place, first = grid.place(others[0].number), _cells(rows[0])
    if not any(map(starts_with_number, first)):
        cause = f"none of the headers {', '.join(first[:6])} says what its numbers are"
        raise InputError(cause, ADD_HEADER, place=grid.place(rows[0].number))
    mend = ADD_HEADER
    if header := _likely_header(grid, rows):
        line = {"\t": "\t", ";": ";", ",": ","}.get(grid.separator, "  ").join(header)
        mend = f"If this is the order of its columns, add it as the first line: {line}"
    raise InputError("the table has no header to say what its numbers are", mend, place=place)


def _is_salib(row: Row) -> bool:
    cells = _salib_cells(row)
    group = cells[3] if len(cells) > 3 else ""
    if len(cells) == 5:
        is_doubtful = cells[4] not in SALIB_DISTRIBUTIONS and starts_with_number(group)
    else:
        is_doubtful = starts_with_number(group) or (len(group) > 2 and is_distribution(group))
    return is_salib_row(row) and len(cells) <= 5 and not is_doubtful and group != "%"


def _salib_cells(row: Row) -> list[str]:
    cells = _cells(row)
    if len(cells) == 4 and row.cells[3:5] == ["", cells[3]]:
        cells.insert(3, "NA")
    return cells


def _likely_header(grid: Grid, rows: Sequence[Row]) -> list[str]:
    """Only for a message: the user confirms it by adding it."""
    cells = [*map(_cells, rows)]
    if len({len(own) for own in cells}) > 1:
        return []
    rest = list(zip(*cells, strict=True))[1:]
    numbers = list(itertools.takewhile(lambda own: all(map(starts_with_number, own)), rest))
    words = rest[len(numbers) :]
    kinds = [own for own in words if all(map(is_distribution, own))]
    others = ["distribution" if own in kinds else "note" for own in words]
    if len(numbers) != 3:
        keys = {1: ["value"], 2: ["min", "max"]}.get(len(numbers))
        if kinds and {*map(distribution_kind, kinds[0])} == {"normal"} and len(numbers) == 2:
            keys = ["mean", "sd"]
        return ["name", *keys, *others] if keys else []
    triples = list(zip(*numbers, strict=True))
    peaked = [
        triple
        for triple, kind in zip(triples, kinds[0] if kinds else (), strict=False)
        if distribution_kind(kind) in ("triangular", "pert")
    ]
    reader = CellReader.for_cells(itertools.chain(*numbers), grid.separator)
    with suppress(InputError):
        values = [[reader.quantity(cell).value for cell in own] for own in peaked or triples]
        for order, (low, middle, high) in _ORDERS.items():
            if all(own[low] <= own[middle] <= own[high] for own in values):
                keys = [re.sub("baseline", "mode", key) if peaked else key for key in order]
                return ["name", *keys, *others]
    return []


def salib_row(row: Row, reader: CellReader) -> dict[str, Any]:
    cells = _salib_cells(row)
    numbers = [reader.read(cell, "min").quantities["min"] for cell in cells[1:3]]
    if any(number.unit for number in numbers):
        raise InputError("a SALib file has no units", ADD_HEADER)
    return salib_spec(cells[4] if len(cells) == 5 else "unif", [number.value for number in numbers])
