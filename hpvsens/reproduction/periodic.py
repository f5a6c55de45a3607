"""R0 of a model that repeats, by seasons or pulses (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

Without infection the population settles on a cycle. R0 is the number by which the new infections
must be divided for a tiny infection, along that cycle, to end a period as large as it began.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import rows_of, run_count
from hpvsens.expressions import ONE, ZERO, Expression, Program, name, number, walk
from hpvsens.expressions.derivatives import NUDGE, derivatives
from hpvsens.expressions.structure import without_zeros
from hpvsens.expressions.tree import substituted
from hpvsens.matrices import spectral_radius
from hpvsens.reproduction.disease_free import DiseaseFree
from hpvsens.reproduction.linearised import Slopes
from hpvsens.reproduction.next_generation import NextGeneration, NoR0
from hpvsens.reproduction.transmission import Transmission
from hpvsens.solver.layout import FLOOR
from hpvsens.solver.problem import Event, Problem
from hpvsens.solver.solve import Settings, Solver

_EVENTS = "#events"
"""Marks the terms by which events are shown among the equations, for their structure."""
_SCALE, _GROWTH = "#scale", "#growth"
_NUDGE_SHARE = 1e-4
_MOST_PERIODS, _LARGEST_SCALE = 10_000, 1e9
_SHARES = (np.arange(400)[:, None] + 0.5**0.5) / 400


class Cycle(DiseaseFree):
    """The state at the start of a period to which a population without infection returns."""

    _precision = 1e-7

    def __init__(self, model: Transmission) -> None:
        marked = dict(model.equations)
        for event in filter(lambda event: _fires_without_infection(event, model), model.events):
            for state, value in event.changes:
                marked[state] += name(_EVENTS) * (value - name(state)) * (event.when or ONE)
        super().__init__(replace(model, equations=marked))
        self.slopes = substituted(self.slopes, {_EVENTS: ZERO})
        self._period = Program([model.period or ONE])
        known = self.given | dict.fromkeys(model.infected, ZERO)
        self.problem = restricted(model, self.slopes, lambda _, value: value.substitute(known))
        self.clock = {**self.problem.clock_at(0.0), _EVENTS: 0.0}

    def periods(self, values: Values) -> Floats:
        """Shaped (runs, 1)."""
        return self._period.columns(values, run_count(values))

    def _simulate(self, values: Values, start: Floats, duration: float) -> Floats:
        return self._after(values, start, min(duration, _MOST_PERIODS), Settings(1e-6))

    def _after(self, values: Values, start: Floats, count: float, settings: Settings) -> Floats:
        ends = np.nan_to_num(count * self.periods(values), posinf=0).clip(0)
        solver = Solver(self.problem, replace(settings, most_steps=200_000))
        found = solver.solve(values, list(start.T), ends).last[: len(self.unknown)].T
        return np.where(np.abs(found) < FLOOR, 0, found)

    def _gaps(self, values: Values, state: Floats) -> tuple[Floats, Floats]:
        """The change over one period, and its Jacobian by finite differences."""
        runs, count = state.shape
        nudges = _NUDGE_SHARE * (np.abs(state) + 1e-3 * np.abs(state).max(axis=1, keepdims=True))
        nudges = np.maximum(nudges, 1e-30)
        moves = np.concatenate([np.zeros((runs, 1, count)), nudges[:, None] * np.eye(count)], 1)
        starts = state[:, None] + moves
        repeated = rows_of(values, np.repeat(np.arange(runs), count + 1))
        ends = self._after(repeated, starts.reshape(-1, count), 1, Settings(1e-11))
        gaps = ends.reshape(starts.shape) - starts
        return gaps[:, 0], (gaps[:, 1:] - gaps[:, :1]).transpose(0, 2, 1) / nudges[:, None]

    def _is_stable(self, jacobians: Floats) -> Any:
        return spectral_radius(jacobians + np.eye(len(self.unknown))) < 1 - 1e-7

    def moving_states(self, at: Values) -> list[str]:
        """A state that is given must stay still, and a total that is given must be kept."""
        with_events, slopes = {**at, _EVENTS: np.ones(1)}, self._true_slopes
        moving = [state for state in super().moving_states(with_events) if state in self.given]
        for state, pulled in self._pulled.items():
            gap, size = Program([pulled - slopes[state], sum(map(name, self.needed), ZERO)])(at)
            moving += [state] if np.any(np.abs(gap) > 1e-5 * np.abs(size)) else []
        return moving


def _fires_without_infection(event: Event, model: Transmission) -> bool:
    """A condition such as `I/N < 0.01` does not then change, so it never turns true."""
    if event.when is None:
        return True
    (condition,) = without_zeros([event.when.substitute(dict.fromkeys(model.infected, ZERO))])
    return not condition.names.isdisjoint(
        {"t", *model.equations, *(one.name for one in model.series)}
    )


def restricted(
    model: Transmission,
    slopes: Mapping[str, Expression],
    new_value: Callable[[str, Expression], Expression],
) -> Problem:
    """These slopes, with what the model's events do to their states.

    `new_value` rewrites an event's new value of a state or, given no state, its condition.
    """
    events = []
    for event in model.events:
        changes = [(key, new_value(key, value)) for key, value in event.changes if key in slopes]
        if changes:
            when = event.when and new_value("", event.when)
            events.append(replace(event, changes=tuple(changes), when=when))
    return Problem(tuple(slopes.items()), tuple(events), model.series)


class PeriodicNextGeneration(NextGeneration):
    disease_free: Cycle

    def __init__(self, model: Transmission) -> None:
        super().__init__(model, Cycle(model))
        self._solver = Solver(self._small_infection(), Settings(1e-9, most_steps=200_000))
        parts = [model.equations[state] for state in [*self.disease_free.needed, *model.infected]]
        parts += [event.when for event in model.events if event.when]

        def is_of_time(node: Expression) -> bool:
            return node.names.isdisjoint(model.equations)

        forcing = [node for node in walk(parts, is_of_time) if is_of_time(node)]
        self._forcing = Program(node for node in forcing if "t" in node.names)
        self._intervals = Program(event.every for event in model.events if event.every)

    def _small_infection(self) -> Problem:
        """The cycle, with a tiny infection whose new infections are multiplied by a scale.

        The infection is kept at a total of 1, and its logarithm apart, so that it cannot overflow.
        """
        model, cycle = self.model, self.disease_free
        along = {state: name(f"#{state}") for state in model.infected}
        near_zero = cycle.given | dict.fromkeys(model.infected, number(NUDGE))

        def linear(expression: Expression) -> Expression:
            return derivatives([expression], along)[0].substitute(near_zero)

        slopes = {
            state: linear(model.equations[state])
            + (name(_SCALE) - ONE) * linear(model.new_infections.get(state, ZERO))
            for state in model.infected
        }
        rate = sum(slopes.values(), ZERO) / sum(along.values(), number(FLOOR))
        slopes = {state: slope - rate * along[state] for state, slope in slopes.items()}

        def new_value(state: str, value: Expression) -> Expression:
            return linear(value) if state in along else value.substitute(near_zero)

        problem = restricted(model, slopes | {_GROWTH: rate} | cycle.slopes, new_value)
        own_names = {direction.value: name(state) for state, direction in along.items()}
        return problem.rewritten(lambda expression: expression.substitute(own_names))

    def at_rest(self, values: Values) -> dict[str, Any]:
        return super().at_rest(values) | self.disease_free.clock

    def _radius(
        self, at: Values, gains: Floats, transitions: Floats, slopes: Slopes, failed: list[int]
    ) -> tuple[Floats, dict[NoR0, Any]]:
        from scipy.optimize.elementwise import find_root

        runs = len(gains)
        at = {key: np.broadcast_to(value, runs) for key, value in at.items()}
        repeats = self._repeats(at)

        def growth(scale: Floats, rows: Any) -> Floats:
            return self._growth(rows_of(at, rows.astype(np.intp)), scale)

        rows = np.setdiff1d(np.flatnonzero(repeats & ~slopes.has_faded), failed)
        radius, no_exit = np.full(runs, np.nan), np.zeros(runs, bool)
        no_exit[rows] = growth(np.zeros(len(rows)), rows) > -1e-9
        rows, low, high = rows[~no_exit[rows]], np.zeros(runs), np.ones(runs)
        short = rows
        while len(short):
            short = short[growth(high[short], short) < 0]
            low[short], high[short] = high[short], 8 * high[short]
            radius[short[high[short] > _LARGEST_SCALE]] = 0
            short = short[high[short] <= _LARGEST_SCALE]
        if len(rows := rows[radius[rows] != 0]):
            bracket, tolerances = (low[rows], high[rows]), {"xrtol": 1e-9}
            radius[rows] = 1 / find_root(growth, bracket, args=(rows,), tolerances=tolerances).x
        return radius, {
            NoR0.NOT_REPEATING: ~repeats,
            NoR0.NOT_LINEAR: slopes.has_faded,
            NoR0.NO_EXIT: no_exit,
            NoR0.NOT_FOLLOWED: np.isnan(radius),
        }

    def _growth(self, at: Values, scale: Floats) -> Floats:
        """The logarithm of the factor by which a tiny infection grows in each period."""
        runs, count = len(scale), len(self.model.infected)
        if not runs:
            return scale
        # Each run is solved once for each infected state, in which the infection then starts.
        each = rows_of({**at, _SCALE: scale}, np.repeat(np.arange(runs), count))
        cycle = [each[state] for state in self.disease_free.unknown]
        start = [*np.tile(np.eye(count), runs), 1.0, *cycle]
        last = self._solver.solve(each, start, self.disease_free.periods(each)).last
        logarithms = last[count].reshape(runs, count) - 1
        largest = logarithms.max(axis=1)
        columns = last[:count].T.reshape(runs, count, count)
        columns = columns * np.exp(logarithms - largest[:, None])[:, :, None]
        return largest + np.log(np.maximum(spectral_radius(columns), FLOOR))

    def _repeats(self, at: Values) -> Any:
        """For each run, whether its second period is the same as its first."""
        period = self.disease_free.periods(at)[:, 0]
        repeats = (period > 0) & np.isfinite(period)
        for interval in self._intervals(at):
            repeats &= np.isclose(period / interval, np.round(period / interval), rtol=1e-9, atol=0)
        first, second = (self._forcing({**at, "t": (n + _SHARES) * period}) for n in (0, 1))
        for one, other in zip(first, second, strict=True):
            repeats &= (np.abs(one - other) <= 1e-6 * np.abs(one).max(axis=0)).all(axis=0)
        return repeats


def events_of_a_period(events: tuple[Event, ...], start: Expression) -> tuple[Event, ...]:
    """The events that repeat or have a condition, on a clock that is 0 at the time `start`.

    One that repeats is taken to have been going on for ever.
    """

    def shifted(event: Event) -> Event:
        at = (Expression("mod", time - start, event.every or ONE) for time in event.at)
        return replace(event, at=tuple(at), until=event.until and event.until - start)

    return tuple(shifted(event) for event in events if event.every or event.when)
