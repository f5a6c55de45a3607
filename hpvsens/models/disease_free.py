"""The state at which a population without infection settles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.expressions import Expression, Program, name, number
from hpvsens.findings import listed
from hpvsens.models.file import ModelFile
from hpvsens.models.jacobian import solve_each, value_and_jacobian

FROZEN_TIME = "#t"
"""Stands for `t` where the equations are held still."""

NOT_FOUND = "no single disease-free state"
_NEWTON_STEPS = 40
_SETTLING_TIMES = (1e1, 1e3, 1e5, 1e7)


class DiseaseFree:
    """Solves for the uninfected states on which the infected equations depend."""

    def __init__(self, file: ModelFile) -> None:
        still = dict.fromkeys(file.infected, number(0)) | {"t": name(FROZEN_TIME)}
        slopes = {state: slope.substitute(still) for state, slope in file.equations.items()}
        given = {state: value.substitute(still) for state, value in file.disease_free.items()}
        # This leaves out counters, such as cumulative cases, which never settle and never matter.
        behind = file.states_behind([*file.new_infections.values(), *map(name, file.infected)])
        needed = [state for state in behind if state not in file.infected]
        if given:
            # Beside a given state, one that only infection moves stays as it starts.
            inert = [state for state in needed if _is_always_zero(slopes[state])]
            given = {state: file.initial[state] for state in inert} | given
        self.given = {state: given[state] for state in needed if state in given}
        self.unknown = [state for state in needed if state not in given]
        self.slopes = {state: slopes[state].substitute(given) for state in self.unknown}
        self._given_values = Program(self.given.values())
        self._given_slopes = Program(slopes[state] for state in self.given)
        self._slopes = Program(self.slopes.values())
        self._start = Program(file.initial[state] for state in self.unknown)

    def solve(self, values: Values, start_factor: float = 1) -> dict[str, Any]:
        """Each needed state, NaN in a run that has no stable state without negative numbers."""
        states = dict(zip(self.given, self._given_values(values), strict=True))
        if not self.unknown:
            return states
        runs = len(values[FROZEN_TIME])
        start = np.column_stack([np.broadcast_to(first, runs) for first in self._start(values)])
        # An empty start would sit on the empty population, even where that is unstable.
        size = np.abs(start).max(axis=1, keepdims=True)
        start = np.where(start > 0, start, 1e-6 * np.where(size > 0, size, 1)) * start_factor
        found = self._newton(values, start)
        for duration in _SETTLING_TIMES:
            rows = np.flatnonzero(np.isnan(found[:, 0]) & np.isfinite(start).all(axis=1))
            if len(rows):
                some = {key: column[rows] for key, column in values.items()}
                start[rows] = self._simulate(some, start[rows], duration)
                found[rows] = self._newton(some, start[rows])
        return states | dict(zip(self.unknown, found.T, strict=True))

    def _simulate(self, values: Values, start: Floats, duration: float) -> Floats:
        from hpvsens.models.solver.solve import Solver

        solver = Solver(self.slopes, {"tolerance": 1e-6, "max_step": np.inf})
        return solver.solve(values, list(start.T), np.array([[duration]])).states[:, :, 0].T

    def _newton(self, values: Values, state: Floats) -> Floats:
        runs = len(state)
        with np.errstate(all="ignore"):
            first_size = np.abs(state).max(axis=1, keepdims=True)
            for _ in range(_NEWTON_STEPS):
                at = {**values, **dict(zip(self.unknown, state.T, strict=True))}
                slopes, jacobian = value_and_jacobian(self._slopes, at, self.unknown, runs)
                change = solve_each(jacobian, slopes[:, :, None])[:, :, 0]
                state = state - change
                noise = 1e-14 * np.maximum(np.abs(state).max(axis=1, keepdims=True), first_size)
                moving = (np.abs(change) > 1e-11 * np.abs(state) + noise).any(axis=1)
                if not moving.any():
                    break
            usable = ~moving & (state >= -noise).all(axis=1)
        usable[usable] = _is_stable(jacobian[usable])
        return np.where(usable[:, None], np.maximum(state, 0), np.nan)

    def moving_states(self, values: Values) -> list[str]:
        """The states given in [disease_free] that are not at rest there, in any run."""
        if not self.given:
            return []
        states, runs = self.solve(values), len(values[FROZEN_TIME])
        at = {**values, **states}
        slopes, jacobian = value_and_jacobian(self._given_slopes, at, list(states), runs)
        sizes = np.column_stack([np.broadcast_to(value, runs) for value in states.values()])
        flows = np.abs(jacobian * sizes[:, None, :]).sum(axis=2) + 1e-6 * np.abs(sizes).max()
        moving = (np.abs(slopes) > 1e-8 * flows).any(axis=0)
        return [state for state, moves in zip(self.given, moving, strict=True) if moves]

    def is_unique(self, values: Values) -> bool:
        """Whether starts of very different sizes all settle at one state."""
        first, *others = (
            np.array([np.ravel(value)[0] for value in self.solve(values, factor).values()])
            for factor in (1, 1e-3, 1e3)
        )
        noise = 1e-9 * np.abs(first).max(initial=0)
        return not any((np.abs(other - first) > 1e-6 * first + noise).any() for other in others)

    def advice(self) -> str:
        example = (self.unknown or list(self.given) or ["S"])[0]
        return (
            f"Add a section [disease_free] that gives {listed(self.unknown)} in a population "
            f'without infection, such as {example} = "1000". A closed population needs one.'
        )


def _is_always_zero(slope: Expression) -> bool:
    generator = np.random.default_rng(0)
    anywhere: Mapping[str, Floats] = {
        key: generator.uniform(0.1, 0.9, 8) for key in sorted(slope.names)
    }
    return bool((Program([slope])(anywhere)[0] == 0).all())


def _is_stable(jacobians: Floats) -> Any:
    """Whether every disturbance dies away. One that merely stays means a family of states."""
    rates = np.linalg.eigvals(jacobians).real
    return rates.max(axis=1) < -1e-12 * np.abs(rates).max(axis=1)
