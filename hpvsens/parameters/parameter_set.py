"""A table of parameters."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hpvsens import limits
from hpvsens.arrays import Floats, Values
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.expressions import Program, in_dependency_order, parse
from hpvsens.names import DUMMY, canonical_name, is_name
from hpvsens.parameters.distributions import KEYS
from hpvsens.parameters.parameter import TEXT_KEYS, Parameter, make_parameter, to_spec

RESERVED_NAMES = {
    "t": "time",
    DUMMY: "the parameter that shows the noise floor",
    "run": "the number of a run",
    "status": "the status of a run",
}


def checked_name(text: str) -> str:
    """The canonical form of a name that the user defines."""
    name = canonical_name(text)
    if not is_name(name):
        raise InputError(
            f"'{text[:60]}' is not a name", "Use letters, digits and _, starting with a letter."
        )
    if name in RESERVED_NAMES:
        raise InputError(f"'{name}' stands for {RESERVED_NAMES[name]}", "Choose another name.")
    return name


class ParameterSet(Mapping[str, Parameter]):
    """Parameters by name, in the order of their table. It never changes once made."""

    def __init__(self, parameters: Iterable[Parameter] = ()) -> None:
        self._parameters = {parameter.name: parameter for parameter in parameters}
        if len(self) > limits.PARAMETERS:
            raise InputError(
                f"there are {len(self):,} parameters; the limit is {limits.PARAMETERS:,}",
                "Write the constants into the equations.",
            )

    @classmethod
    def from_specs(cls, specs: Mapping[str, Any]) -> Self:
        """From what a `[parameters]` section holds: `{"psi": [0.9, 0.99], "p_W": 0}`."""
        return cls().overridden(specs, allow_new=True)

    def __getitem__(self, name: str) -> Parameter:
        return self._parameters[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parameters)

    def __len__(self) -> int:
        return len(self._parameters)

    def __repr__(self) -> str:
        return f"ParameterSet({', '.join(self)})"

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, na_rep=""))

    @property
    def sampled(self) -> list[str]:
        """The names of the parameters that have a distribution."""
        return [name for name, parameter in self.items() if parameter.distribution]

    def find(self, text: str) -> str:
        """The name of the parameter that `text` spells, or an error that suggests one."""
        name = canonical_name(text)
        for spelling in (name, name.replace("epsilon", "eps")):
            if spelling in self:
                return spelling
        raise InputError(f"'{text}' is not a parameter of the model", suggest(name, self))

    def overridden(
        self,
        specs: Mapping[str, Any],
        *,
        allow_new: bool = False,
        place: Callable[[str], str] = str,
    ) -> Self:
        """A copy with some parameters changed. `place` says where a name was written."""
        mistakes = Mistakes()
        changed: dict[str, Parameter] = {}
        derived_from = _names_in_formulas(specs)  # a duration D, say, for gamma = "1/D"
        for text, spec in specs.items():
            with mistakes.at(place(text)):
                is_new = allow_new or canonical_name(text) in derived_from - self.keys()
                name = checked_name(text) if is_new else self.find(text)
                if name in changed:
                    raise InputError(f"'{name}' is given twice", "Keep one of them.")
                changed[name] = make_parameter(name, spec, self.get(name))
        known = [*self, *map(canonical_name, specs)]
        for text in specs:
            parameter = changed.get(canonical_name(text))
            if parameter and parameter.expression:
                with mistakes.at(place(text)):
                    parse(parameter.expression, known)
        mistakes.raise_any()
        result = type(self)({**self, **changed}.values())
        with mistakes.at(place(next(iter(specs), ""))):
            result.check()
        mistakes.raise_any()
        return result

    def held(self, names: Iterable[str]) -> Self:
        """A copy in which the named parameters are fixed at their baselines."""
        baselines = self.baselines()
        fixed = {
            name: replace(
                self[name], distribution=None, expression=None, given_baseline=baselines[name]
            )
            for name in map(self.find, names)
        }
        return type(self)({**self, **fixed}.values())

    def check(self) -> None:
        """Refuse derived parameters that use unknown names, form a cycle or leave their domain."""
        for name, value in self.baselines().items():
            if not np.isfinite(value):
                raise InputError(f"{name} is {value} at the baseline", "Correct its expression.")
            self[name].check_value(value)

    @cached_property
    def _derived(self) -> dict[str, tuple[frozenset[str], Program]]:
        formulas = {
            name: parse(parameter.expression, self)
            for name, parameter in self.items()
            if parameter.expression
        }
        return {
            name: (formulas[name].names, Program([formulas[name]]))
            for name in in_dependency_order(formulas)
        }

    @cached_property
    def _own_baselines(self) -> dict[str, float]:
        return {name: parameter.baseline for name, parameter in self.items()}

    def sources_of(self, names: Iterable[str]) -> set[str]:
        """`names`, and every parameter from which one of them is derived."""
        sources = set(names)
        for name, (uses, _) in reversed(self._derived.items()):
            if name in sources:
                sources |= uses
        return sources

    def baselines(self) -> dict[str, float]:
        return {name: float(column[0]) for name, column in self.complete({}, 1).items()}

    def complete(self, given: Values, size: int) -> dict[str, Floats]:
        """Every parameter for `size` runs: as given, or else derived, or else at its baseline."""
        values = {
            name: given[name] if name in given else np.broadcast_to(baseline, size)
            for name, baseline in self._own_baselines.items()
        }
        for name, (_, program) in self._derived.items():
            if name not in given:
                values[name] = np.broadcast_to(program(values)[0], size)
        return values

    def changed(self, values: Values, changes: Mapping[str, Any]) -> dict[str, Floats]:
        """Complete `values` with `changes` made, and what derives from those worked out again."""
        size = len(next(iter(values.values())))
        stale = set(changes)
        for name, (uses, _) in self._derived.items():
            if uses & stale:
                stale.add(name)
        kept = {name: column for name, column in values.items() if name not in stale}
        new = {
            name: np.broadcast_to(np.asarray(value, dtype=float), size)
            for name, value in changes.items()
        }
        return self.complete(kept | new, size)

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: name, distribution, baseline, min, max, then what else is given."""
        try:
            baselines = self.baselines()
        except InputError:
            # A table that overrides a model's may derive from names that only the model has.
            baselines = self._own_baselines
        rows = [
            {"name": name, **to_spec(parameter), "baseline": baselines[name]}
            for name, parameter in self.items()
        ]
        always = ["name", "distribution", "baseline", "min", "max"]
        further = [*KEYS, "expression", "domain", *TEXT_KEYS]
        used = [key for key in further if key not in always and any(key in row for row in rows)]
        return pd.DataFrame(rows, columns=always + used)


def _names_in_formulas(specs: Mapping[str, Any]) -> set[str]:
    names: set[str] = set()
    for spec in specs.values():
        formula = spec.get("expression") if isinstance(spec, Mapping) else spec
        if isinstance(formula, str):
            with contextlib.suppress(InputError):  # reported when its parameter is made
                names |= parse(formula).names
    return names
