"""Parameter tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpvsens.names import canonical_name
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.tabular import read_rows


@dataclass(frozen=True)
class TableSpecs:
    specs: dict[str, dict[str, Any]]
    places: dict[str, str]

    def place(self, name: str) -> str:
        return self.places.get(name, "")


def read_specs(path: str | Path, *, sheet: str | int | None = None) -> TableSpecs:
    header, *rows = read_rows(path)
    table = TableSpecs({}, {})
    for line, row in enumerate(rows, 2):
        spec = {key: cell for key, cell in zip(header, row, strict=False) if cell}
        name = canonical_name(spec.pop("name"))
        table.specs[name], table.places[name] = spec, f"{path}, line {line}"
    return table


def read_table(path: str | Path, *, sheet: str | int | None = None) -> ParameterSet:
    table = read_specs(path, sheet=sheet)
    return ParameterSet().overridden(table.specs, allow_new=True, place=table.place)
