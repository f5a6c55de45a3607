"""The main tables as a reader sees them: rounded, with headings and a caption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hpvsens.analyses import Options, View
from hpvsens.analyses.display import TableLayout, format_number, is_by_output
from hpvsens.analyses.overview import singly
from hpvsens.figures import rows_at
from hpvsens.figures.labels import preposition
from hpvsens.figures.selection import FEW_TIMES
from hpvsens.models.comparator import COMPARATOR
from hpvsens.names import Column, label_symbol, latex_symbol
from hpvsens.parameters.distributions import KEYS, describe
from hpvsens.paths import safe_name


@dataclass(frozen=True)
class ShownTable:
    stem: str
    caption: str
    cells: pd.DataFrame
    """Text alone."""
    symbols: dict[str, str]
    """LaTeX for the names in the column Parameter."""


def shown_tables(view: View[Options]) -> list[ShownTable]:
    shown = _tables_of_outputs(own) if (own := singly(view)) else []
    for number, family in enumerate(view.shown_families(), start=1):
        for caption, cells in view.family_tables(family).items() if family.is_large else ():
            stem = safe_name(f"strata {number} {family.name}")
            shown.append(ShownTable(stem, caption, cells, {}))
    return shown


def _tables_of_outputs(view: View[Options]) -> list[ShownTable]:
    shown: list[ShownTable] = []
    layouts = view.layouts()
    for name in [name for name in view.tables if name in layouts]:
        layout = layouts[name]
        for column, rows in _by_output(view, name, layout):
            stem = safe_name(f"{name} {_in_file_name(view, column) if column else ''}")
            while stem.casefold() in {other.stem.casefold() for other in shown}:
                stem += "_"
            caption = f"{layout.caption}: {view.output_at(*column)}" if column else layout.caption
            shown.append(ShownTable(stem, caption, layout.cells(rows), _symbols(view)))
    return shown


def _by_output(
    view: View[Options], name: str, layout: TableLayout
) -> Iterator[tuple[Column | None, pd.DataFrame]]:
    table = view.tables[name]
    if not is_by_output(table):
        yield None, table
    elif layout.last_time_only or table["time"].nunique() > FEW_TIMES:
        yield from ((column, rows_at(table, *column)) for column in view.last_columns(name))
    else:
        for (output, time), rows in table.groupby(["output", "time"], sort=False, dropna=False):
            yield Column(output, None if pd.isna(time) else time), rows


def _in_file_name(view: View[Options], column: Column) -> str:
    """The output by its name, which stays when its description is edited."""
    output, time = column
    unit, word = view.model.time_unit, preposition(output)
    if f"{COMPARATOR}(" in output:  # its formula is long, and does not say what is compared
        output = view.labels.output_words(output)
    if time is None:
        return output
    return f"{output} {word} {time:g} {unit}" if unit else f"{output} {word} time {time:g}"


def _symbols(view: View[Options]) -> dict[str, str]:
    """Made from the names: a symbol that the user wrote could be any LaTeX, and stays out."""
    rows = view.tables["parameters"].to_dict("records") if "parameters" in view.tables else []
    symbols = {row["name"]: latex_symbol(row["name"]) for row in rows}
    for row in rows:
        if isinstance(label := row.get("written_as"), str) and label:
            symbols[row["name"]] = label_symbol(label)
    return {name: symbol for name, symbol in symbols.items() if symbol.isascii()}


def parameter_table(view: View[Options]) -> ShownTable:
    cells = pd.DataFrame(map(_parameter_cells, view.tables["parameters"].to_dict("records")))
    caption = f"Parameters of {view.model.name or 'the model'}"
    return ShownTable("parameters", caption, cells.loc[:, (cells != "").any()], _symbols(view))


def _parameter_cells(row: dict[str, Any]) -> dict[str, str]:
    keys = {
        key: value for key, value in row.items() if key in KEYS and pd.notna(value) and value != ""
    }
    expression, unit, text = (row.get(key, "") for key in ("expression", "unit", "description"))
    return {
        "Parameter": row["name"],
        "Description": f"{text} ({unit})" if text and unit else text or unit,
        "Baseline": format_number(row["baseline"], 5),
        "Distribution": f"= {expression}" if expression else describe(row["distribution"], keys),
        "Source": row.get("source", ""),
    }
