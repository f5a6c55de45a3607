"""Whole runs: one phase after another, and again in logarithms where a state regrows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.expressions import Expression
from hpvsens.findings import listed
from hpvsens.models.base import rows_of, run_count
from hpvsens.models.solver.layout import FLOOR, HELD, REGROWN, SUNK
from hpvsens.models.solver.logarithms import OFFSET, NotRewritable, in_logarithms
from hpvsens.models.solver.solve import Solution, Solver

_Settings = Mapping[str, float]


@dataclass(frozen=True)
class Phase:
    """A stretch of a run, which starts its own clock at 0 and ends at the last of `times`."""

    equations: dict[str, Expression]
    values: Values
    times: Floats
    failure_prefix: str = ""

    def of_runs(self, rows: Any) -> "Phase":
        times = self.times if len(self.times) == 1 else self.times[rows]
        return replace(self, values=rows_of(self.values, rows), times=times)


def solve_in_turn(
    phases: Sequence[Phase], start: Sequence[Any], settings: _Settings, mesh_size: int = 0
) -> Solution:
    """The solution of the last phase; each starts where the one before has ended."""
    solution = _chained(phases, start, settings, mesh_size)
    if solution.marks.max() < REGROWN:
        return solution
    spoilt = np.flatnonzero((solution.marks == REGROWN).any(axis=1))
    starts = np.array([np.broadcast_to(first, len(solution.marks)) for first in start], float)
    # A run's method depends on its own marks alone, not on which runs share its batch.
    kinds, kind_of = np.unique(solution.marks[spoilt] > 0, axis=0, return_inverse=True)
    for kind, is_logged in enumerate(kinds):
        rows = spoilt[kind_of.ravel() == kind]
        logged = [key for key, flag in zip(phases[0].equations, is_logged, strict=True) if flag]
        some = [phase.of_runs(rows) for phase in phases]
        solution.failures |= dict.fromkeys(rows.tolist(), _regrowth_reason(logged))
        solution.states[:, rows] = np.nan
        try:
            again = _in_logarithms(some, starts[:, rows], logged, settings, mesh_size)
        except NotRewritable:
            continue
        good = np.isfinite(again.states).all(axis=(0, 2)) & (again.marks < REGROWN).all(axis=1)
        solution.states[:, rows[good]] = again.states[:, good]
        solution.steps[rows], solution.mesh[rows] = again.steps, again.mesh
        for row in rows[good].tolist():
            del solution.failures[row]
    return solution


def _regrowth_reason(states: list[str]) -> str:
    return (
        f"the solver loses {listed(states)} under {FLOOR:g}, from where there is regrowth; "
        "start nearer the endemic state, or add a small inflow"
    )


def _chained(
    phases: Sequence[Phase], start: Sequence[Any], settings: _Settings, mesh_size: int
) -> Solution:
    *earlier, last = phases
    if not earlier:
        solution = Solver(last.equations, settings).solve(last.values, start, last.times, mesh_size)
        solution.failures = {
            run: last.failure_prefix + reason for run, reason in solution.failures.items()
        }
        return solution
    before = _chained(earlier, start, settings, 0)
    ends = np.where(before.marks.T == SUNK, HELD, before.states[:, :, -1])
    solution = _chained([last], list(ends), settings, mesh_size)
    solution.failures |= before.failures
    solution.marks[before.marks == REGROWN] = REGROWN
    return solution


def _in_logarithms(
    phases: Sequence[Phase], starts: Floats, logged: list[str], settings: _Settings, mesh_size: int
) -> Solution:
    first = phases[0]
    rows = [list(first.equations).index(key) for key in logged]
    rewritten = [replace(one, equations=in_logarithms(one.equations, logged)) for one in phases]
    # 0 has no logarithm, so a state that fills at once starts from a speck of what it soon holds.
    soon = np.broadcast_to(first.times[:, -1:] * 1e-8, (run_count(first.values), 1))
    specks = (
        1e-10 * Solver(first.equations, settings).solve(first.values, list(starts), soon).states
    )
    with np.errstate(all="ignore"):
        starts[rows] = OFFSET + np.log(np.where(starts == 0, specks[:, :, 0], starts)[rows])
        tighter = {**settings, "tolerance": max(settings["tolerance"] / OFFSET, 1e-13)}
        solution = _chained(rewritten, list(starts), tighter, mesh_size)
        sizes = np.exp(solution.states[rows] - OFFSET)
    solution.states[rows] = np.where(sizes < FLOOR, 0, sizes)
    return solution
