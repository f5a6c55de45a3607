"""The `table` and the `[parameters]` of a model or an experiment, applied in that order."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from hpvsens.errors import Mistakes
from hpvsens.formats.tables.table import read_specs
from hpvsens.names import canonical_name
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.written_names import with_dotted_names
from hpvsens.paths import relative_path
from hpvsens.schema import Place, under


class ParameterSources:
    """Reads `section.table`, `section.sheet` and `section.parameters`."""

    def __init__(self, folder: Path, section: Any, place: Place) -> None:
        self._mistakes = Mistakes()
        self._layers: list[tuple[Mapping[str, Any], Callable[[str], str]]] = []
        if section.table is not None:
            with self._mistakes.at(place("table")):
                table = read_specs(relative_path(folder, section.table), sheet=section.sheet)
                self._layers.append((table.specs, table.place))
        self._layers.append((section.parameters, under(place, "parameters")))
        self.readable = not self._mistakes
        self.names: list[str] = []
        for specs, _ in self._layers:
            self.names += map(canonical_name, with_dotted_names(specs, self.names))

    def apply(
        self,
        base: ParameterSet,
        mistakes: Mistakes,
        *,
        allow_new: bool,
        new_names: Collection[str] = (),
    ) -> ParameterSet:
        """`base` with these changes. A layer with mistakes is noted and left out."""
        mistakes.found += self._mistakes.found
        for specs, place in self._layers:
            with mistakes.at():
                base = base.overridden(specs, allow_new=allow_new, new_names=new_names, place=place)
        return base
