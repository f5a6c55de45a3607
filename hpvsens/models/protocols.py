"""What only some kinds of model have to say. A model inherits the protocols that concern it.

Each protocol holds its own defaults. `offered(model, Checks)` is the model if that inherits
`Checks`, and the defaults if not.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, Technique, run_count
from hpvsens.errors import InputError
from hpvsens.expressions import Expression
from hpvsens.findings import Finding, listed
from hpvsens.models.core import ModelCore, Output
from hpvsens.reproduction.equilibria import Along, Equilibria


class Scheduling:
    """How the model's runs are shared out, and how much work a search may ask of it."""

    releases_gil: bool = True
    """True if threads can run it in parallel. Otherwise processes do."""
    chunk_size: int = 8200
    """Runs in one unit of parallel work. At a power of two, columns collide in the CPU's cache."""
    runs_singly: bool = False
    """True if each run is computed by itself, so that a chunk may be cut up with no effect."""
    is_self_contained: bool = True
    """False if its outputs may depend on something that `identity` misses, such as a file."""
    longest_time: float = np.inf
    """How long a run is followed in search of its equilibrium."""
    farthest_search: float = np.inf
    """How many times its usual size a parameter may be made, in search of R0 = 1."""

    def check_installed(self) -> None:
        """On a worker where runs have failed, raise an InputError if it lacks what they need."""


class Checks:
    """The model's own doubts about itself."""

    def check(self, names: Sequence[str]) -> None:
        """Raise an InputError if these outputs cannot be computed at all."""

    def findings(self, values: Values, names: Sequence[str]) -> list[Finding]:
        """The doubts about these outputs of these runs."""
        return []

    def span_findings(self, end: float) -> list[Finding]:
        """The doubts about following runs up to this time, which is infinite for an equilibrium."""
        return []

    def for_audit(self) -> ModelCore | None:
        """The same model with a much more accurate solver, if it has a solver at all."""
        return None

    def unused_parameters(self) -> list[str]:
        """The parameters on which no output depends."""
        return []


class Courses:
    """What the model knows about its time courses, which makes their summaries safer."""

    mesh_gaps: int = 256
    """The even gaps with which a mesh starts, where `time_mesh` gives none."""

    def time_mesh(self, values: Values, end: float) -> Floats | None:
        """Times from 0 to `end` between which each run is smooth, shaped (1 or runs, times)."""
        return None

    def over_span(
        self, values: Values, inner: Expression, times: Floats, *, peak: bool
    ) -> Batch | None:
        """`peak` and `peak_time`, or else `integral`, from 0 to each time, or None.

        `inner` is an expression of the model's outputs and of the names in `values`.
        """
        return None

    def states_behind(self, names: Sequence[str]) -> list[str]:
        """The states that must be at rest before these outputs count as at equilibrium."""
        return []

    def is_returning(self, values: Values, names: Sequence[str], times: Floats) -> Any:
        """For each run, whether the states among `names` look still then, but would move."""
        return np.zeros(run_count(values), bool)

    def last_switch(self, values: Values) -> Floats:
        """The last time at which the equations change abruptly, shaped (1 or runs, 1)."""
        return np.zeros((1, 1))

    def after_burn_in(self, values: Values) -> dict[str, Floats]:
        """The states with which the burn-in ends, but for those that only count."""
        return {}


class Endemic:
    """What the model can say of infections that last."""

    def can_seek_endemic(self, values: Values) -> bool:
        """Whether `persists` can be asked of these runs."""
        return False

    def persists(self, values: Values) -> Floats:
        """For runs with R0 under 1: 1 if an established infection lasts, 0 if not, or NaN."""
        return np.full(run_count(values), np.nan)

    def infected_states(self) -> list[str]:
        return []

    def equilibria(
        self, values_at: Along, span: Sequence[float], names: Sequence[str]
    ) -> Equilibria:
        """Its equilibria over the `span` of one parameter, with these outputs over time."""
        raise InputError(
            "equilibria can be followed only in a model of equations",
            "Write it as a model file, or sweep equilibrium(...) instead.",
        )


class AgeStructure:
    """Outputs by age."""

    profile_outputs: Mapping[str, Output] = {}
    """The quantities that `age_profiles` gives."""

    def age_profiles(self, values: Values, names: Sequence[str], times: Floats) -> pd.DataFrame:
        """For one run, a table with the columns time, age and each of `names`."""
        raise InputError("this model has no age structure", "Use a time course.")


class Methods:
    """A model whose outputs are computed in several ways, of which an analysis may use few."""

    def method_of(self, names: Collection[str], techniques: Collection[Technique]) -> str:
        """The part of `method` that is true of runs with these outputs. If empty, all of it is."""
        return ""


PROTOCOLS = (Scheduling, Checks, Courses, AgeStructure)
AnyProtocol = TypeVar("AnyProtocol", Scheduling, Checks, Courses, Endemic, AgeStructure, Methods)


def offered(model: object, protocol: type[AnyProtocol]) -> AnyProtocol:
    """The model itself if it inherits the protocol, and otherwise the protocol's defaults."""
    return model if isinstance(model, protocol) else protocol()


def unused_findings(model: Any, used_elsewhere: Collection[str] = ()) -> list[Finding]:
    used = model.parameters.sources_of(used_elsewhere)
    if not (
        unused := [key for key in offered(model, Checks).unused_parameters() if key not in used]
    ):
        return []
    seen = f"Nothing in the model uses {listed(unused)}."
    remedy = "Check the equations for a missing term or a misspelt name."
    return [Finding("unused_parameter", seen, "It can have no effect.", remedy, "note")]
