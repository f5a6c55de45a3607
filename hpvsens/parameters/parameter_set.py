"""A table of parameters."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from hpvsens import limits
from hpvsens.arrays import Floats, Values
from hpvsens.batches import run_count
from hpvsens.errors import InputError, Mistakes, located, suggest
from hpvsens.expressions import Program, in_dependency_order, parse
from hpvsens.expressions.strata import Strata
from hpvsens.names import DUMMY, canonical_name, is_name, split_indexed
from hpvsens.parameters.distributions import KEYS
from hpvsens.parameters.parameter import (
    TEXT_KEYS,
    Parameter,
    fixed_at,
    make_parameter,
    to_spec,
)
from hpvsens.parameters.strata import WEIGHT, member_specs
from hpvsens.parameters.written_names import parse_beside, with_dotted_names

RESERVED_NAMES = {
    "t": "time",
    DUMMY: "the parameter that shows the noise floor",
    "run": "the number of a run",
    "status": "the status of a run",
}


def checked_name(text: str) -> str:
    """The canonical form of a name that the user defines."""
    name = canonical_name(text)
    checked_bare_name(split_indexed(name)[0] if "[" in name else text)
    return name


def checked_bare_name(text: str) -> str:
    """The same for a name that can have no indices."""
    name = canonical_name(text)
    if not is_name(name):
        raise InputError(
            f"'{text[:60]}' is not a name",
            "Use letters, digits, _ and dots, starting with a letter.",
        )
    if name in RESERVED_NAMES:
        mend = "Remove it: a design has its own." if name == DUMMY else "Choose another name."
        raise InputError(f"'{name}' stands for {RESERVED_NAMES[name]}", mend)
    return name


class ParameterSet(Mapping[str, Parameter]):
    """The parameters of a model: a read-only mapping from name to `Parameter`, in table order.

    Get one from `read_table`, `from_salib`, `ParameterSet.from_specs` or a model's `parameters`.
    It never changes: `overridden` and `held` return copies.

    Parameters
    ----------
    parameters : iterable of Parameter, optional
        The members. By default there are none.
    strata : Strata, optional
        The strata of their model, if it has any. They give a key such as "sigma[age]" its meaning.

    Examples
    --------
    >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
    >>> parameters
    ParameterSet(D, gamma)
    >>> parameters.sampled
    ['D']
    >>> parameters["gamma"].kind
    'derived'
    """

    def __init__(self, parameters: Iterable[Parameter] = (), strata: Strata | None = None) -> None:
        self.strata = strata or Strata()
        self._parameters = {parameter.name: parameter for parameter in parameters}
        if len(self) > limits.PARAMETERS:
            raise InputError(
                f"there are {len(self):,} parameters; the limit is {limits.PARAMETERS:,}",
                "Write the constants into the equations.",
            )

    @classmethod
    def from_specs(cls, specs: Mapping[str, Any]) -> Self:
        """Make parameters from what a ``[parameters]`` section holds.

        Parameters
        ----------
        specs : mapping
            For each name: a number (fixed), a pair (uniform), an expression (derived), or a
            mapping of the keys in docs/tables.md. A number may be text, such as "1/12" or "95%".

        Returns
        -------
        ParameterSet
            The parameters, in the order given.

        Raises
        ------
        InputError
            If a name or a spec is not valid. It lists every mistake.

        Examples
        --------
        >>> delay = {"distribution": "normal", "mean": 5, "sd": 1}
        >>> specs = {"beta": [0.1, 0.5], "efficacy": "95%", "delay": delay}
        >>> [parameter.kind for parameter in hpvsens.ParameterSet.from_specs(specs).values()]
        ['uniform', 'fixed', 'normal']
        """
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
        """Look up a parameter's name, however it is spelt.

        Parameters
        ----------
        text : str
            A name. Greek letters may be spelt out, typed as such, or written in LaTeX.

        Returns
        -------
        str
            The name under which this set holds the parameter.

        Raises
        ------
        InputError
            If there is no such parameter. It suggests the nearest name.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.find("γ")
        'gamma'
        """
        name = canonical_name(text)
        for spelling in (name, name.replace("epsilon", "eps")):
            if spelling in self:
                return spelling
        for parameter in self.values():
            if parameter.written_as and canonical_name(parameter.written_as) == name:
                return parameter.name
        if members := self._members(name):
            family = split_indexed(name)[0]
            raise InputError(
                f"'{text}' stands for {len(members)} parameters, and one is needed here",
                f"Name one, such as {members[0]}. To move them together, derive them from a new "
                f'parameter: "{self.strata.general(family)}" = "{family}_all".',
            )
        raise InputError(f"'{text}' is not a parameter of the model", suggest(name, self))

    def find_all(self, text: str) -> list[str]:
        """Look up the parameters that a name stands for, in a model with strata.

        Parameters
        ----------
        text : str
            A name, as for `find`. A bare name such as "sigma", or "sigma[age]", stands for the
            parameter of every stratum.

        Returns
        -------
        list of str

        Raises
        ------
        InputError
            If there is no such parameter.

        Examples
        --------
        >>> model = hpvsens.load_model({
        ...     "strata": {"age": ["young", "old"]},
        ...     "parameters": {"k[age]": [1, 2]},
        ...     "equations": {"x[age]": "-k[age]*x[age]"},
        ... })
        >>> model.parameters.find_all("k")
        ['k[young]', 'k[old]']
        """
        return self._members(canonical_name(text)) or [self.find(text)]

    def _members(self, name: str) -> list[str]:
        if not self.strata.over(split_indexed(name)[0]):
            return []
        return [member for member in self.strata.members(name) if member in self]

    def overridden(
        self,
        specs: Mapping[str, Any],
        *,
        allow_new: bool = False,
        new_names: Collection[str] = (),
        place: Callable[[str], str] = str,
    ) -> Self:
        """Return a copy with some parameters changed.

        Parameters
        ----------
        specs : mapping
            The changes, as for `from_specs`. A parameter keeps its unit, domain and description
            unless its spec gives new ones.
        allow_new : bool, default False
            Whether to accept names that are not in this set. A new name is always accepted if an
            expression in `specs` uses it.
        new_names : collection of str, optional
            Further new names to accept.
        place : callable, optional
            Takes a name and says where it was written, for the messages of errors.

        Returns
        -------
        ParameterSet
            The changed copy.

        Raises
        ------
        InputError
            If a name or a spec is not valid. It lists every mistake.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.overridden({"D": 10}).baselines()
        {'D': 10.0, 'gamma': 0.1}
        """
        specs = with_dotted_names(specs, self)
        members = member_specs(specs, self, self.strata, place, allow_new=allow_new)
        mistakes, specs = Mistakes(), members.specs
        changed: dict[str, Parameter] = {}
        # A duration D, say, for gamma = "1/D".
        derived_from = _names_in_formulas(specs).union(new_names)
        for text, spec in specs.items():
            with mistakes.at(place(members.keys[text])):
                is_new = allow_new or canonical_name(text) in derived_from - self.keys()
                name = checked_name(text) if is_new else self.find(text)
                if name in changed:
                    raise InputError(f"'{name}' is given twice", "Keep one of them.")
                changed[name] = make_parameter(name, spec, self.get(name))
        known = [*self, *map(canonical_name, specs)]
        renamed = [one for one in {**self, **changed}.values() if one.written_as]
        for text in specs:
            parameter = changed.get(canonical_name(text))
            if parameter and parameter.expression:
                with mistakes.at(place(members.keys[text])):
                    parse_beside(renamed, parameter.expression, known)
        mistakes.raise_any()
        result = type(self)({**self, **changed}.values(), members.strata)
        with located(place(next(iter(members.keys.values()), ""))):
            result.check()
        return result

    def held(self, names: Iterable[str]) -> Self:
        """Return a copy in which some parameters are fixed at their baselines.

        Parameters
        ----------
        names : iterable of str
            The parameters to fix.

        Returns
        -------
        ParameterSet
            The changed copy.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.held(["D"]).sampled
        []
        """
        baselines = self.baselines()
        found = [name for text in names for name in self.find_all(text)]
        # Shares that are all held have no use for the weights from which they were derived.
        for shares in (shares for shares in self.strata.shares if set(shares) <= set(found)):
            found += [share.replace("[", f"{WEIGHT}[", 1) for share in shares]
        fixed = {name: fixed_at(self[name], baselines[name]) for name in found}
        return type(self)({**self, **fixed}.values(), self.strata)

    def check(self) -> None:
        """Check that every parameter has a valid value at the baseline.

        Raises
        ------
        InputError
            If an expression uses an unknown name or depends on itself, or a baseline is not
            finite or lies outside its domain.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.check()
        >>> hpvsens.ParameterSet([parameters["gamma"]]).check()
        Traceback (most recent call last):
        hpvsens.errors.InputError: ...
        """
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
        """Find the parameters on which some parameters depend.

        Parameters
        ----------
        names : iterable of str
            The parameters to start from.

        Returns
        -------
        set of str
            `names`, and every parameter from which one of them is derived, directly or not.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> sorted(parameters.sources_of(["gamma"]))
        ['D', 'gamma']
        """
        sources = set(names)
        for name, (uses, _) in reversed(self._derived.items()):
            if name in sources:
                sources |= uses
        return sources

    def baselines(self) -> dict[str, float]:
        """Work out the value that each parameter has when it is not varied.

        Returns
        -------
        dict of str to float
            The given baseline, or else the median. Derived parameters are computed from those.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.baselines()
        {'D': 4.0, 'gamma': 0.25}
        """
        return {name: float(column[0]) for name, column in self.complete({}, 1).items()}

    def complete(self, given: Values, size: int) -> dict[str, Floats]:
        """Fill in the parameters that some runs do not give.

        Parameters
        ----------
        given : mapping of str to numpy.ndarray
            For some of the parameters, a value for each run.
        size : int
            The number of runs.

        Returns
        -------
        dict of str to numpy.ndarray
            Every parameter: as given, or else derived, or else at its baseline. The arrays that
            were filled in are read-only.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.complete({"D": np.array([2.0, 5.0])}, 2)
        {'D': array([2., 5.]), 'gamma': array([0.5, 0.2])}
        """
        values = {
            name: given[name] if name in given else np.broadcast_to(baseline, size)
            for name, baseline in self._own_baselines.items()
        }
        for name, (_, program) in self._derived.items():
            if name not in given:
                values[name] = np.broadcast_to(program(values)[0], size)
        return values

    def changed(self, values: Values, changes: Mapping[str, Any]) -> dict[str, Floats]:
        """Change some parameters in a set of runs, and recompute those derived from them.

        Parameters
        ----------
        values : mapping of str to numpy.ndarray
            The runs, as `complete` returns them. They are not modified.
        changes : mapping of str to float or numpy.ndarray
            The new values: one for all the runs, or one for each.

        Returns
        -------
        dict of str to numpy.ndarray
            Every parameter, after the changes.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.changed(parameters.complete({}, 2), {"D": 10})["gamma"]
        array([0.1, 0.1])
        """
        size = run_count(values)
        stale = set(changes)
        for name, (uses, _) in self._derived.items():
            if uses & stale:
                stale.add(name)
        given = {name: column for name, column in values.items() if name not in stale}
        for name, value in changes.items():
            given[name] = np.broadcast_to(np.asarray(value, dtype=float), size)
        return self.complete(given, size)

    def to_frame(self) -> pd.DataFrame:
        """Lay the parameters out as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter. The columns are ``name``, ``distribution``, ``baseline``,
            ``min`` and ``max``, then any other key that some parameter has.

        Examples
        --------
        >>> parameters = hpvsens.ParameterSet.from_specs({"D": [2, 6], "gamma": "1/D"})
        >>> parameters.to_frame()
            name distribution  baseline  min  max expression
        0      D      uniform      4.00  2.0  6.0        NaN
        1  gamma      derived      0.25  NaN  NaN        1/D
        """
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
