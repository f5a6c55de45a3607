"""What every kind of model has to provide. `Model` adds the methods that users call."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch
from hpvsens.errors import InputError
from hpvsens.parameters.parameter_set import ParameterSet


@dataclass(frozen=True)
class Output:
    """A quantity that a model gives.

    Parameters
    ----------
    name : str
        What it is called when it is asked for.
    over_time : bool
        True if it changes with time, as prevalence does. False if it does not, as with R0.
    description, unit : str, optional
        Words for figures and the report.
    symbol : str, optional
        LaTeX without dollar signs. Without it, figures show the description.

    Examples
    --------
    >>> hpvsens.load_model("rogers").outputs["prevalence"].over_time
    True
    """

    name: str
    over_time: bool
    description: str = ""
    unit: str = ""
    symbol: str = ""


@dataclass(frozen=True)
class BurnIn:
    """A stretch of time that is run before t = 0, with other values of some parameters."""

    duration: float
    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Equation:
    """One line of a model, as plain text and as LaTeX. It is shown under the heading `section`."""

    section: str
    text: str
    latex: str


class ModelCore(ABC):
    """The part of `Model` that computes outputs, and all that is needed to compute with one."""

    name: str
    title: str
    parameters: ParameterSet
    outputs: dict[str, Output]
    citation: str = ""
    time_unit: str = ""
    states: tuple[str, ...] = ()
    shorthands: frozenset[str] = frozenset()  # outputs that are only definitions of its equations
    burn_in: BurnIn | None = None
    comparator: Mapping[str, float | str] = {}
    solver: Mapping[str, float] = {}

    @abstractmethod
    def static_outputs(self, values: Values, names: Sequence[str]) -> Batch:
        """Compute outputs that do not change with time.

        Parameters
        ----------
        values : mapping of str to ndarray
            Every parameter, with one element for each run. The arrays may be read-only.
        names : sequence of str
            The outputs that are wanted.

        Returns
        -------
        Batch
            Each output, with the shape (runs,).

        Examples
        --------
        >>> model = hpvsens.load_model("rogers")
        >>> model.static_outputs(model.parameters.complete({}, 3), ["R0"]).values["R0"].shape
        (3,)
        """

    def trajectories(self, values: Values, names: Sequence[str], times: Floats) -> Batch:
        """Compute outputs that change with time.

        Parameters
        ----------
        values, names
            As for `static_outputs`.
        times : ndarray
            One row for all the runs, or one row for each. A row is sorted, has no time below 0,
            and may repeat a time.

        Returns
        -------
        Batch
            Each output, with the shape (runs, times).

        Examples
        --------
        >>> model, times = hpvsens.load_model("rogers"), np.array([[5.0, 10.0]])
        >>> batch = model.trajectories(model.parameters.complete({}, 3), ["prevalence"], times)
        >>> batch.values["prevalence"].shape
        (3, 2)
        """
        raise InputError(f"{self.name} has no outputs over time", "Ask for its other outputs.")

    @abstractmethod
    def equilibrium(self, values: Values, names: Sequence[str]) -> Batch:
        """Compute where outputs that change with time come to rest."""

    @abstractmethod
    def identity(self) -> str | None:
        """Identify the equations, so that runs saved before a stop can be used again.

        Returns
        -------
        str or None
            Text that changes whenever the equations do. With None, no runs are saved.

        Examples
        --------
        >>> hpvsens.load_model("rogers").identity() == hpvsens.load_model("brown").identity()
        False
        """

    @abstractmethod
    def method(self) -> str:
        """Say how the outputs are computed.

        Returns
        -------
        str
            Sentences for the methods section of a paper.

        Examples
        --------
        >>> hpvsens.load_model({"parameters": {"x": 1}, "outputs": {"y": "2*x"}}).method()
        'The outputs were computed from their formulas.'
        """

    def equations(self) -> list[Equation]:
        """List the model's equations for display.

        Returns
        -------
        list of Equation
            Each has a `section`, a plain `text` and its `latex`. A Python function has none.

        Examples
        --------
        >>> model = hpvsens.load_model({"parameters": {"k": 1}, "equations": {"x": "-k*x"}})
        >>> model.equations()[0].text
        'dx/dt = -k*x'
        """
        return []

    def default_outputs(self) -> list[str]:
        """List the outputs that are analysed when none are named.

        Returns
        -------
        list of str
            Those that change with time are left out of an analysis that has no times.

        Examples
        --------
        >>> hpvsens.load_model("rogers").default_outputs()
        ['R0', 'prevalence']
        """
        return [name for name in ("R0", "prevalence") if name in self.outputs]


AnyModel = TypeVar("AnyModel", bound=ModelCore)


def replaced(model: AnyModel, **attributes: Any) -> AnyModel:
    """A copy of the model with these attributes changed."""
    changed = copy.copy(model)
    vars(changed).update(attributes)
    return changed


def has_R0(model: ModelCore) -> bool:
    return "R0" in model.outputs and not model.outputs["R0"].over_time


def setting(model: ModelCore) -> str:
    """Text that changes whenever the equations, the parameters or the burn-in do."""
    values = [
        (name, one.distribution, one.expression, one.given_baseline, one.domain)
        for name, one in model.parameters.items()
    ]
    return repr([model.identity(), values, model.burn_in])


def fingerprint(model: ModelCore) -> str | None:
    """Text that changes whenever any output could. None if the model has no identity."""
    if model.identity() is None:
        return None
    return repr([setting(model), dict(model.solver), dict(model.comparator)])
