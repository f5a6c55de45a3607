"""One number from a whole time course: its equilibrium, its peak or its integral."""

from collections.abc import Callable, Sequence

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.models.base import Batch, Model, in_pieces, rows_of, run_count

Course = Callable[[Values, Floats], Batch]
"""Gives `value`, shaped (runs, times), at times shaped as for `Model.trajectories`."""

_RUNS_AT_ONCE = 128  # each needs a row of times as long as the longest mesh among them
_HORIZONS = 10.0 ** np.arange(2, 9)
# Irrational shares, so that a periodic course cannot pass for a steady one.
_LOOKS = np.array([[0.5**0.5, 0.75**0.5, 1]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def settle(model: Model, values: Values, names: Sequence[str]) -> Batch:
    """Follow each run for ever longer, until its outputs and the states behind them rest."""
    runs = run_count(values)
    watched = list(dict.fromkeys([*names, *model.states_behind(names)]))
    result = Batch({name: np.full(runs, np.nan) for name in names})
    rows = np.arange(runs)
    for horizon in _HORIZONS:
        some = rows_of(values, rows)
        start = model.last_switch(some)
        batch = model.trajectories(some, watched, np.hstack([0 * start, start + horizon * _LOOKS]))
        courses = np.stack([batch.values[name] for name in watched])
        first, late, final = np.abs(courses[:, :, 0]), courses[:, :, 1:], courses[:, :, -1]
        steady = np.ptp(late, axis=2) <= 1e-6 * np.abs(final)
        falling = (np.diff(np.abs(late), axis=2) < 0).all(axis=2)
        vanished = falling & (np.abs(final) < 1e-60 * np.where(first > 0, first, 1))
        settled = (steady | vanished).all(axis=0)
        for index, name in enumerate(names):
            result.values[name][rows[settled]] = np.where(vanished, 0, final)[index, settled]
        result.failures |= {int(rows[run]): reason for run, reason in batch.failures.items()}
        settled[list(batch.failures)] = True
        rows = rows[~settled]
        if not len(rows) or horizon >= model.longest_time:
            break
    result.failures |= dict.fromkeys(rows.tolist(), "it settles at no equilibrium")
    return result


def integral(model: Model, values: Values, course: Course, ends: Floats) -> Batch:
    """`integral` from 0 to each of `ends`, by Gauss quadrature within each step of the solver."""

    def piece(values: Values, _: slice) -> Batch:
        mesh = model.time_mesh(values, ends[-1])
        mesh = np.sort(np.hstack([mesh, np.broadcast_to(ends, (len(mesh), len(ends)))]), axis=1)
        half = np.diff(mesh, axis=1)[:, :, None] / 2
        batch = course(values, (mesh[:, :-1, None] + half * (1 + _NODES)).reshape(len(mesh), -1))
        heights = batch.values["value"].reshape(run_count(values), -1, len(_NODES))
        areas = np.cumsum((heights * half * _WEIGHTS).sum(axis=2), axis=1)
        areas = np.hstack([np.zeros((len(areas), 1)), areas])
        positions = np.array([np.searchsorted(row, ends) for row in mesh])
        return Batch({"integral": np.take_along_axis(areas, positions, axis=1)}, batch.failures)

    return in_pieces(values, _RUNS_AT_ONCE, piece)


def peak(model: Model, values: Values, course: Course, ends: Floats) -> Batch:
    """`peak` and `peak_time` between 0 and each of `ends`."""

    def piece(values: Values, _: slice) -> Batch:
        found = [_peak_before(model, values, course, end) for end in ends]
        return Batch(
            {key: np.column_stack([one.values[key] for one in found]) for key in found[0].values},
            found[-1].failures,
        )

    return in_pieces(values, _RUNS_AT_ONCE, piece)


def _peak_before(model: Model, values: Values, course: Course, end: float) -> Batch:
    runs = np.arange(run_count(values))
    mesh = model.time_mesh(values, end)
    quarters = mesh[:, :-1, None] + np.diff(mesh, axis=1)[:, :, None] * np.arange(4) / 4
    times = np.hstack([quarters.reshape(len(mesh), -1), mesh[:, -1:]])
    for _ in range(5):
        batch = course(values, times)
        heights = batch.values["value"]
        times = np.broadcast_to(times, heights.shape)
        best = heights.argmax(axis=1)
        best_time = times[runs, best, None]
        before = np.where(times < best_time, times, times[:, :1]).max(axis=1)
        after = np.where(times > best_time, times, times[:, -1:]).min(axis=1)
        times = np.linspace(before, after, 25, axis=1)
    height = heights[runs, best]
    when = np.where(np.isnan(height), np.nan, best_time[:, 0])
    return Batch({"peak": height, "peak_time": when}, batch.failures)
