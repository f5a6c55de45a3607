"""R0 as the spectral radius of F V^-1 (van den Driessche and Watmough, 2002)."""

from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, in_pieces, run_count
from hpvsens.errors import InputError
from hpvsens.expressions.derivatives import Jacobian
from hpvsens.findings import listed
from hpvsens.matrices import solve_each, spectral_radius
from hpvsens.reproduction.disease_free import DiseaseFree, Size
from hpvsens.reproduction.linearised import Linearised, Slopes
from hpvsens.reproduction.transmission import Transmission

NEXT_GENERATION = "R0_ngm"
"""The output that is R0 by the next-generation matrix, whether or not a closed form is given."""
_MOST_NUMBERS = 4_000_000  # in the matrices of the runs that are worked on together


class NoR0(Enum):
    """Why a run has no R0, and what to do about it. Of several, the first is reported."""

    NOT_FOUND = "no single disease-free state", ""
    UNDEFINED = (
        "R0 divides by zero at the disease-free state",
        "Check that the population is not empty without infection; [disease_free] sets it.",
    )
    IMPORTED = (
        "no disease-free state: infection enters even when nobody is infected",
        "Add a section [R0_at] that sets the importation to 0, and check `infected`.",
    )
    UNLISTED = (
        "infection arises from a state that is not listed as infected",
        "Add {} to `infected`, which takes latent stages, relapse and reservoirs too.",
    )
    OVERFULL = (
        "the states solved for beside [disease_free] add people to a constant population",
        'Give just the total there, such as N = "1000" with N in [definitions], or give every '
        "uninfected state.",
    )
    INFINITE = (
        "no finite R0: per infected person, new infections grow without limit as infection falls",
        "Analyse prevalence instead, or set the power to 1 under [R0_at].",
    )
    NOT_LINEAR = (
        "no R0: a flow of the infected does not shrink in proportion to them",
        "Analyse prevalence instead, or switch that flow off under [R0_at].",
    )
    NOT_REPEATING = (
        "the equations or the events do not repeat with this period",
        "Give a `period` that is a whole number of each season and of each `every`. If a "
        "programme starts in the first two periods, set a later t under [R0_at].",
    )
    NOT_FOLLOWED = "the solver cannot follow a small infection through a period", ""
    MISMATCH = (
        "[new_infections] is negative, or is more than the equations hold",
        "Copy into it just the terms of each equation that are new infections.",
    )
    NO_EXIT = (
        "the infected never leave, or grow in a way that [new_infections] does not list",
        "List every transmission term there, and only truly infected states in `infected`.",
    )

    def __init__(self, cause: str, mend: str) -> None:
        self.cause, self.mend = cause, mend


class NextGeneration:
    """Called with the parameters of many runs, it gives their R0."""

    def __init__(self, model: Transmission, disease_free: DiseaseFree | None = None) -> None:
        self.model, self.disease_free = model, disease_free or DiseaseFree(model)
        self._entries = [model.infected.index(state) for state in model.new_infections]
        self.linearised = Linearised(model)
        needed = self.disease_free.needed if self.linearised.has_inflows else []
        self._by_uninfected = Jacobian(model.flows, needed) if needed else None

    def __call__(self, values: Values) -> Batch:
        def piece(values: Values, _: slice) -> Batch:
            R0, problems = self._compute(values)
            return Batch({NEXT_GENERATION: R0}, {run: one.cause for run, one in problems.items()})

        size = max(len(self.model.flows), len(self.disease_free.unknown)) ** 2
        return in_pieces(values, min(max(200_000 // size, 256), _MOST_NUMBERS // size), piece)

    def check(self, baseline: Values) -> None:
        """Refuse a model whose R0 is undefined at its baseline, and say what to add."""
        problem = self._compute(baseline)[1].get(0)
        if problem is NoR0.NOT_FOUND or not (problem or self.disease_free.is_unique(baseline)):
            raise InputError(
                "R0 needs a disease-free state, and here it is missing or not unique",
                self.disease_free.advice(),
            )
        # Whether R0 is finite may turn on a sampled power, so that is decided run by run.
        if problem and problem is not NoR0.INFINITE:
            sources = self._other_sources(self.at_rest(baseline))
            unlisted = listed(state for state, acts in sources.items() if acts[0])
            raise InputError(f"at the baseline, {problem.cause}", problem.mend.format(unlisted))

    def at_rest(self, values: Values) -> dict[str, Any]:
        """`values` and the disease-free state."""
        states = self.disease_free.solve(values)
        return {**values, **states, **dict.fromkeys(self.model.infected, np.float64(0))}

    def _other_sources(self, at: Values) -> dict[str, Any]:
        """For each uninfected state, the runs in which more of it would make someone infected."""
        if self._by_uninfected is None:
            return {}
        raises: Any = (self._by_uninfected(at, run_count(at)) > 0).any(axis=1)
        return dict(zip(self.disease_free.needed, raises.T, strict=True))

    def added_people(self, at: Values) -> Iterator[tuple[Size, Any]]:
        """For each population, the runs in which solving for states adds people and so changes R0.

        Giving S as everybody and leaving V to be solved for counts the vaccinated twice.
        """
        for size in self.disease_free.sizes(at, only_mixed=True):
            limit = 1.001 * np.maximum(size.most, sum(at[state] for state in size.given))
            yield size, (size.total > limit) & self.moves_with(at, size.states, 2)

    def moves_with(self, at: Values, states: list[str], factor: Any) -> Any:
        """The runs whose new infections change by over 0.5% when these states are scaled."""
        scaled = {**at, **{state: factor * at[state] for state in states}}
        before, after = (self.linearised.jacobian(point, run_count(at)) for point in (at, scaled))
        new = slice(len(self._entries))
        return (np.abs(after - before) > 0.005 * np.abs(before))[:, new].any(axis=(1, 2))

    def _compute(self, values: Values) -> tuple[Floats, dict[int, NoR0]]:
        at, count = self.at_rest(values), len(self._entries)
        slopes = self.linearised(at)
        gains, transitions = slopes.matrices[:, :count], -slopes.matrices[:, count:]
        with np.errstate(all="ignore"):
            noise = np.full(transitions.shape, 1e-30)
            noise[:, self._entries] += 1e-10 * np.abs(gains)
            transitions[:, self._entries] += gains
            misplaced = (transitions > noise) & ~np.eye(len(self.model.infected), dtype=bool)
            negative = gains < -1e-10 * np.abs(gains).max(axis=2, keepdims=True)
            affected: dict[NoR0, Any] = {
                NoR0.NOT_FOUND: np.isnan(sum(at[key] for key in self.disease_free.unknown)),
                NoR0.UNDEFINED: slopes.is_undefined,
                NoR0.IMPORTED: slopes.is_imported,
                NoR0.UNLISTED: sum(self._other_sources(at).values()),
                NoR0.OVERFULL: sum(one & (size.most > 0) for size, one in self.added_people(at)),
                NoR0.INFINITE: np.isinf(gains).any(axis=(1, 2)),
                NoR0.NOT_LINEAR: slopes.jumps | np.isinf(transitions).any(axis=(1, 2)),
                NoR0.MISMATCH: negative.any(axis=(1, 2)) | misplaced.any(axis=(1, 2)),
            }
            problems = _first_problems(affected)
            radius, affected = self._radius(at, gains, transitions, slopes, list(problems))
        problems = _first_problems(affected) | problems
        radius[list(problems)] = np.nan
        return radius**self.model.generation_steps, problems

    def _radius(
        self, at: Values, gains: Floats, transitions: Floats, slopes: Slopes, failed: list[int]
    ) -> tuple[Floats, dict[NoR0, Any]]:
        """R0 for one generation, and the runs that have each further problem."""
        radius = next_generation_radius(gains, transitions, self._entries)
        return radius, {NoR0.NO_EXIT: np.isnan(radius)}


def next_generation_radius(gains: Floats, transitions: Floats, entries: list[int]) -> Floats:
    """The spectral radius of F V^-1, or NaN where the infected never leave.

    `gains` are the rows of F for the states that new infections enter, which are `entries`. Only
    those states can carry an eigenvalue other than 0.
    """
    count = transitions.shape[1]
    starts = np.column_stack([np.eye(count)[:, entries], np.ones(count)])
    stay = solve_each(transitions, np.broadcast_to(starts, (len(gains), *starts.shape)))
    radius = spectral_radius(gains @ stay[:, :, :-1])
    return np.where((stay[:, :, -1] > 0).all(axis=1), radius, np.nan)


def _first_problems(affected: dict[NoR0, Any]) -> dict[int, NoR0]:
    problems: dict[int, NoR0] = {}
    for problem, is_affected in affected.items():
        problems = dict.fromkeys(np.flatnonzero(is_affected).tolist(), problem) | problems
    return problems
