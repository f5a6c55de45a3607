"""Tables of model runs, with each column turned into numbers or text."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence, Set
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hpvsens import limits
from hpvsens.errors import InputError, Mistakes, located
from hpvsens.formats.tables.cells import THOUSAND_OR_DECIMAL, CellReader, plain
from hpvsens.formats.tables.grid import SPREADSHEET_ERROR, Grid, Row, Unreadable
from hpvsens.formats.tables.tabular import ZIP, Sheet, find_grid
from hpvsens.formats.text_files import decode, read_bytes
from hpvsens.names import holds_names
from hpvsens.parameters import units

_PARQUET = b"PAR1\x15"
_HEAD_LINES = 100
_MISSING = rf"(?i:|[-–—.]|n/?a|<na>|[-+]?nan(?:\(ind\))?|null|none|missing)|{SPREADSHEET_ERROR}"
_NUMBER = r"(?i:[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?))"
_LIKE_A_NUMBER = rf"{_NUMBER}|[-+−(']?[.,]?\d[-+−\d.,'’/eEdDij%)\s\x{{a0}}\x{{202f}}]*"
_IS_VALUE = re.compile(rf"{_MISSING}|{_NUMBER}|[-+−]?[.,]?\d[-+−\d.,eEdD%\s]*")
_IS_MISSING = re.compile(_MISSING)
_TRUE, _FALSE = "(?i:true)|T", "(?i:false)|F"
_SURELY_A_UNIT = re.compile(r"[(\[].*[)\]]|%|(?:per\b|1? ?/ ?[a-z]|\w+\^ ?\(?-\d).*", re.I)
_KIND_OF_NUMBER = re.compile(
    r"#?units?:?|1|#|id|count|number|proportion|probability|fraction|share|ratio|rate", re.I
)


def read_runs(path: str | Path, *, sheet: Sheet = None) -> pd.DataFrame:
    """A table of model runs made elsewhere: a header row, then a row a run.

    A column holds numbers, with NaN where one is missing, or else text. Parquet is read too.
    """
    data, file_name = read_bytes(path, limits.RUNS_FILE_BYTES), Path(path).name
    if data.startswith(_PARQUET):
        return _from_parquet(data, file_name)
    if not data.startswith(ZIP) and sheet is None:
        if not data.isascii() or b"\0" in data or b"\n" not in data:
            data = decode(data, file_name).encode()
        # The first lines show the layout; PyArrow then reads all, if every row keeps to it.
        first_lines = b"".join(itertools.islice(io.BytesIO(data), _HEAD_LINES))
        head = find_grid(first_lines, file_name, None, _header)
        if head and head.separator and (runs := _from_text(data, head)) is not None:
            return runs
    if grid := find_grid(data, file_name, sheet, _header):
        return _from_grid(grid)
    raise InputError(
        "no table was found",
        "Put the name of each column in the first row, and the numbers in the rows below.",
        place=file_name,
    )


def _header(grid: Grid) -> tuple[Row, Row] | None:
    """The header and the first run. The header is the first row with words above numbers.

    R writes no heading for its row names, so an empty one is added.
    """
    rows = [row for row in grid.rows[:100] if not row.is_remark]
    pairs = list(itertools.pairwise(_without_units(rows)))
    if rows and (at := grid.rows.index(rows[0])):
        # numpy.savetxt writes its header as a comment.
        pairs.append((grid.rows[at - 1].uncommented(), rows[0]))
    for above, below in pairs:
        cells = above.cells
        if len(below.cells) == len(cells) + 1 and below.cells[-1] and _has_row_names(grid, below):
            cells = ["", *cells]
        if len(above.filled) < 2 or _IS_VALUE.fullmatch(above.filled[0]):
            continue
        for name, cell in zip(cells, below.cells, strict=False):
            if cell and _IS_VALUE.fullmatch(cell) and not _IS_VALUE.fullmatch(name):
                return Row(above.number, cells), below
    return None


def _without_units(rows: list[Row]) -> list[Row]:
    """Without a row of units between the names and the numbers."""
    for names, middle, first in zip(rows, rows[1:], rows[2:], strict=False):
        if len(names.filled) < max(2, len(first.filled) - 1) or any(map(_is_number, names.cells)):
            continue
        if not "".join(middle.cells).strip("-–—"):
            return [row for row in rows if row is not middle]
        pairs = zip(middle.cells, first.cells, strict=False)
        cells = [
            own for own, below in pairs if _is_number(below) and not _IS_MISSING.fullmatch(own)
        ]
        words = [cell for cell in cells if cell != "1"]
        known = [*filter(_is_unit, words)]
        if not known or len(known) < len(words) / 2 or any(map(_is_number, words)):
            continue
        # Under a title, "week, cases" is the header itself.
        are_names = all(map(holds_names, names.filled)) and len({*names.filled}) == len(
            names.filled
        )
        if (are_names and words == cells) or any(map(_SURELY_A_UNIT.fullmatch, words)):
            return [row for row in rows if row is not middle]
    return rows


def _is_number(cell: str) -> bool:
    return bool(_IS_VALUE.fullmatch(cell)) and not _IS_MISSING.fullmatch(cell)


def _is_unit(cell: str) -> bool:
    text = plain(cell[:100])
    return bool(
        units.is_unit(text) or _SURELY_A_UNIT.fullmatch(text) or _KIND_OF_NUMBER.fullmatch(text)
    )


def _has_row_names(grid: Grid, first: Row) -> bool:
    """Whether the rows from `first` on are of one width, and each starts with its own label."""
    rows = [row.cells for row in grid.rows[:100] if row.number >= first.number]
    labels = [cells[0] for cells in rows if len(cells) == len(first.cells)]
    if len(set(labels)) < len(rows) or not all(re.fullmatch(r"[\w-]+", one) for one in labels):
        return False
    # Between commas, one cell too many could also come from a decimal comma.
    has_points = any(re.fullmatch(r"-?\d*\.\d+.*", cell) for cells in rows for cell in cells)
    are_counted = len(rows) > 2 and labels == [str(number + 1) for number in range(len(rows))]
    return grid.separator != "," or has_points or are_counted or not any(map(str.isdigit, labels))


def _from_parquet(data: bytes, file_name: str) -> pd.DataFrame:
    try:
        runs = pd.read_parquet(io.BytesIO(data))
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(
            "the Parquet file is damaged", "Write it again.", place=file_name
        ) from None
    named = [name for name in runs.index.names if name and name not in runs.columns]
    return (runs.reset_index(named) if named else runs).reset_index(drop=True)


def _from_text(data: bytes, head: Grid) -> pd.DataFrame | None:
    """Read UTF-8 text quickly, laid out as its first rows, `head`. None if a row is irregular."""
    from pyarrow import csv

    header, first = _header(head) or head.rows[:2]
    separator = head.separator[0]
    if separator == " ":
        data = b"\n".join(b" ".join(line.split()) for line in data.splitlines())
    keys = [str(index) for index in range(max(len(header.cells), len(first.cells)))]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(skip_rows=first.number - 1, column_names=keys, block_size=1 << 24),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines means a quoted line break, or a stray quote that swallowed rows.
    lines = data.count(b"\n") + (not data.endswith(b"\n")) - (first.number - 1)
    if len(table) != lines or pc.any(pc.starts_with(table.column(0), "#")).as_py():
        return None
    return _frame(head, header, table.columns, np.arange(len(table)) + first.number)


def _from_grid(grid: Grid) -> pd.DataFrame:
    header, first = _header(grid) or grid.rows[:2]
    rows = [row for row in grid.rows if row.number >= first.number and not row.is_remark]
    width = max(index for index, name in enumerate(header.cells) if name) + 1
    for number, cells in rows:
        if any(cells[width:]) or (len(cells) < width and not grid.in_workbook):
            raise InputError(
                f"the row has {len(cells)} cells, and the header has {width}",
                "Give each row a cell for each column, with NaN where a value is missing.",
                place=grid.place(number),
            )
        for index, cell in enumerate(cells):
            if isinstance(cell, Unreadable) and cell.startswith("="):
                raise InputError(*cell.fault, place=grid.place(number, index))
    columns = [
        pa.array([row.cells[index] if index < len(row.cells) else "" for row in rows], pa.string())
        for index in range(width)
    ]
    return _frame(grid, header, columns, np.array([row.number for row in rows]))


def _frame(grid: Grid, header: Row, columns: Sequence[Any], lines: Any) -> pd.DataFrame:
    columns = [pc.utf8_trim_whitespace(column) for column in columns]
    filled = np.any([np.asarray(pc.not_equal(column, "")) for column in columns], axis=0)
    if not filled.all():
        columns, lines = [column.filter(filled) for column in columns], lines[filled]
    cells = (cell for row in grid.rows[:100] if row.number > header.number for cell in row.cells)
    reader = CellReader.for_cells(filter(_IS_VALUE.fullmatch, cells), grid.separator)
    mistakes, runs, counts = Mistakes(), {}, Counter(header.cells)
    names = itertools.chain(header.cells, itertools.repeat(""))
    for index, (name, column) in enumerate(zip(names, columns, strict=False)):
        place = grid.place(header.number, index)
        if name in ("", "Unnamed: 0"):
            labels = r"[^.,]*" if index == 0 else ""
            if not _matches(column, labels).all():
                mistakes.add(place, "this column has no name", "Name it, or remove it.")
        elif counts[name] > 1:
            mistakes.add(place, f"the name '{name}' is given twice", "Rename one column.")
        else:
            runs[name], unusual = _values(column, name, reader.decimal_marks, grid.in_workbook)
            with mistakes.at():
                for row in unusual:
                    text = column[row].as_py()
                    with located(f"{grid.place(lines[row], index)} ({name}), '{text[:60]}'"):
                        runs[name][row] = _unusual_number(text, reader)
    mistakes.raise_any()
    return pd.DataFrame(runs, copy=False)


def _matches(column: Any, pattern: str) -> Any:
    return np.asarray(pc.match_substring_regex(column, f"^(?:{pattern})$"))


def _numbers(texts: Any, kind: Any) -> Any:
    # PyArrow's own memory is read-only.
    return np.asarray(texts.cast(kind)).copy()


def _whole_if_written_so(texts: Any, values: Any) -> Any:
    is_whole = all(_matches(part, "-?[0-9]{1,18}").all() for part in (texts[:100], texts))
    return _numbers(texts, pa.int64()) if is_whole else values


def _values(texts: Any, name: str, marks: Set[str], in_workbook: bool) -> tuple[Any, list[int]]:
    """Numbers, unless most of the cells are words; and the rows left for `_unusual_number`."""
    has_decimal_commas = "," in marks and not in_workbook
    if not has_decimal_commas:
        # PyArrow is slow to refuse a long column, so the first cells are tried alone.
        with suppress(pa.ArrowInvalid):
            texts[:100].cast(pa.float64())
            return _whole_if_written_so(texts, _numbers(texts, pa.float64())), []
    missing = _matches(texts, _MISSING)
    if name.lower() != "status" and _matches(texts[:100], f"{_TRUE}|{_FALSE}|{_MISSING}").all():
        true, false = _matches(texts, _TRUE), _matches(texts, _FALSE)
        # A column of F alone may be one of sexes.
        if (true | false | missing).all() and not _matches(texts, f"F|{_MISSING}").all():
            return np.where(missing, np.nan, true), []
    if name.lower() == "status" or _matches(texts, _LIKE_A_NUMBER).sum() < (~missing).sum() / 2:
        return texts.to_pandas(), []
    standard = pc.replace_substring(texts, ",", ".") if marks == {","} else texts
    usual = _matches(standard, _NUMBER)
    if has_decimal_commas:
        doubtful = _matches(texts, f"-?{THOUSAND_OR_DECIMAL}")
        usual = usual & ~(doubtful & ~_matches(texts, ".*,.*"))
    values = _numbers(pc.if_else(usual, standard, "nan"), pa.float64())
    return _whole_if_written_so(texts, values), np.flatnonzero(~usual & ~missing).tolist()


def _unusual_number(text: str, reader: CellReader) -> float:
    if re.search("[a-cf-zA-CF-Z]|/.*/", text) or len(text) >= 100:
        raise InputError(
            "this is not a number, though the rest of the column is",
            "Correct it; for a run that failed, write NaN or leave the cell empty.",
        )
    return reader.quantity(plain(text)).value
