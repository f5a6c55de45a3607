"""Checks R0 against the model itself: a tiny infection must grow just where R0 is above 1."""

from collections.abc import Iterator

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import rows_of, run_count
from hpvsens.expressions.precision import keeping_small
from hpvsens.findings import Finding
from hpvsens.reproduction.disease_free import DiseaseFree
from hpvsens.reproduction.periodic import Cycle, restricted
from hpvsens.reproduction.transmission import Transmission
from hpvsens.solver.solve import Settings, Solver

_RUNS = 8
_TOO_NEAR_1 = 0.02
_START, _CLEAR = 1e-50, 1e15
"""An infection has grown, or shrunk, once it has changed by this factor. It is still tiny then."""
_DOUBLINGS = 36


def growth_findings(
    model: Transmission, disease_free: DiseaseFree, values: Values, R0: Floats
) -> Iterator[Finding]:
    """Tries runs from the lowest R0 to the highest, the nearest to 1 on each side among them."""
    clear = np.flatnonzero(np.abs(R0 - 1) > _TOO_NEAR_1)
    order = clear[np.argsort(R0[clear])]
    sides = order[R0[order] < 1], order[R0[order] > 1]
    picks = [
        side[np.linspace(0, len(side) - 1, _RUNS // 2).astype(int)] for side in sides if len(side)
    ]
    if not picks:
        return
    rows = np.unique(np.concatenate(picks))
    course = _courses(model, disease_free, rows_of(values, rows))
    wrong = rows[course == -np.sign(R0[rows] - 1)]
    if len(wrong):
        worst = R0[wrong[np.abs(R0[wrong] - 1).argmax()]]
        yield Finding(
            "R0_not_threshold",
            f"In {len(wrong)} of {len(rows)} runs that were tried, a tiny infection does not do "
            f"what R0 says: with R0 = {worst:.4g} it {'dies out' if worst > 1 else 'grows'}.",
            "This R0 is not the threshold of these equations.",
            "Check `infected`, [new_infections], [disease_free] and any formula for R0.",
        )


def _courses(model: Transmission, disease_free: DiseaseFree, values: Values) -> Floats:
    """For each run, 1 if a tiny infection grows, -1 if it shrinks, and 0 if that is not clear."""
    states, runs = [*model.infected, *disease_free.needed], run_count(values)
    precise = keeping_small([model.equations[key] for key in states], states, model.infected)
    problem = restricted(model, dict(zip(states, precise, strict=True)), lambda _, value: value)
    solver = Solver(problem, Settings(1e-6, most_steps=20_000))
    at_rest = disease_free.solve(values)
    start = np.array(
        [np.broadcast_to(at_rest.get(state, _START), runs) for state in states], dtype=float
    )
    count, course, rows = len(model.infected), np.zeros(runs), np.arange(runs)
    spans = (
        disease_free.periods(values)
        if isinstance(disease_free, Cycle)
        else np.full((runs, 1), 1e-3)
    )
    # Doubling the time so far at most squares the change, so the infection is never seen too late.
    for doubling in range(_DOUBLINGS):
        further = spans[rows] * 2 ** max(doubling - 1, 0)
        last = solver.solve(rows_of(values, rows), list(start), further).last
        change = np.abs(last[:count]).max(axis=0) / _START
        course[rows] = np.select([change > _CLEAR, change < 1 / _CLEAR], [1, -1], 0)
        goes_on = (course[rows] == 0) & ~np.isnan(change)
        rows, start = rows[goes_on], last[:, goes_on]
        if not len(rows):
            break
    return course
