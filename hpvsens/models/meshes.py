"""The peak and the integral of a course that is known only at the times that are asked for."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, in_pieces, rows_of, run_count
from hpvsens.models.core import ModelCore
from hpvsens.models.protocols import Courses, offered

Course = Callable[[Values, Floats], Batch]
"""Gives `value`, shaped (runs, times), at times shaped as for `Model.trajectories`."""

_RUNS_AT_ONCE = 64  # each needs a row of times as long as the longest mesh among them
_MOST_HALVINGS = 7
_WANTED_ERROR, _WORST_AREA_ERROR = 1e-5, 1e-3
_FINE = 1e-10
"""The error left at a jump. An elasticity divides it by a step of 1e-4."""
_MOST_ROUGH_GAPS, _PARTS, _MOST_CUTS = 512, 8, 8
_MOST_TOPS, _LOOKS_AT_A_TOP = 64, 25
_LEVEL = 3e-6
"""Heights that differ by less than this share count as one."""
_TOO_FAST = "the output changes too fast to be followed over this span; use an earlier time"
_UNSTEADY = "the value at a time depends on which other times are asked for"
# Lobatto's rule of 4 points within Kronrod's of 7. Their nodes reach the ends of a gap, so no jump
# can hide there; but not quite, since a course may be undefined at time 0.
_NODES = (1 - 1e-9) * np.array([-1, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1])
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 1470
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 6


def integral(model: ModelCore, values: Values, course: Course, ends: Floats) -> Batch:
    """`integral` from 0 to each of `ends`."""

    def on_mesh(values: Values, mesh: Floats) -> Batch:
        mesh = np.sort(np.hstack([mesh, np.broadcast_to(ends, (len(mesh), len(ends)))]), axis=1)
        areas, failures = _fine_areas(values, course, mesh)
        areas = np.hstack([np.zeros((len(areas), 1)), np.cumsum(areas, axis=1)])
        positions = np.array([np.searchsorted(row, ends) for row in mesh])
        return Batch({"integral": np.take_along_axis(areas, positions, axis=1)}, failures)

    return in_pieces(
        values,
        _RUNS_AT_ONCE,
        lambda some, _: _meshed(model, some, course, ends[-1], on_mesh, _WORST_AREA_ERROR),
    )


def peak(model: ModelCore, values: Values, course: Course, ends: Floats) -> Batch:
    """`peak` and `peak_time` between 0 and each of `ends`."""

    def on_mesh(values: Values, mesh: Floats) -> Batch:
        return _peak_on(values, course, mesh)

    def piece(values: Values, _: slice) -> Batch:
        # A jump keeps the areas from settling, yet does no harm to a peak.
        found = [_meshed(model, values, course, end, on_mesh, 1) for end in ends]
        return Batch(
            {key: np.column_stack([one.values[key] for one in found]) for key in found[0].values},
            {run: reason for one in found for run, reason in one.failures.items()},
        )

    return in_pieces(values, _RUNS_AT_ONCE, piece)


def _at(values: Values, course: Course, times: Floats) -> tuple[Floats, dict[int, str]]:
    """The course at times in any order and shape. The first axis is for the runs, or is 1 long."""
    flat = times.reshape(len(times), -1)
    order = np.argsort(flat, axis=1, kind="stable")
    batch = course(values, np.take_along_axis(flat, order, axis=1))
    heights = np.take_along_axis(batch.values["value"], np.argsort(order, axis=1), axis=1)
    return heights.reshape(-1, *times.shape[1:]), batch.failures


class _Areas(NamedTuple):
    """The integral over each gap of each run, and a bound on its error."""

    areas: Floats
    errors: Floats
    failures: dict[int, str]


def _areas(values: Values, course: Course, starts: Floats, widths: Floats) -> _Areas:
    heights, failures = _at(
        values, course, starts[..., None] + widths[..., None] * (1 + _NODES) / 2
    )
    areas, rough = ((heights * rule).sum(axis=2) * widths / 2 for rule in (_KRONROD, _LOBATTO))
    return _Areas(areas, np.abs(areas - rough), failures)


def _fine_areas(values: Values, course: Course, mesh: Floats) -> tuple[Floats, dict[int, str]]:
    """The integral over each gap of the mesh. A gap with a jump is cut up, again and again."""
    starts, widths = mesh[:, :-1], np.diff(mesh, axis=1)
    whole, errors, failures = _areas(values, course, starts, widths)
    areas, allowed = whole.copy(), _FINE * np.abs(whole).sum(axis=1, keepdims=True)
    runs = np.arange(len(whole))[:, None]
    owners: Any = np.arange(whole.shape[1])[None]  # the gap of the mesh in which each part lies
    for _ in range(_MOST_CUTS):
        if not (count := min((errors > allowed).sum(axis=1).max(), _MOST_ROUGH_GAPS)):
            break
        worst = np.argsort(-errors, axis=1, kind="stable")[:, :count]
        starts, widths, areas, errors, owners = (
            np.take_along_axis(one, worst, axis=1)[..., None]
            for one in (starts, widths, areas, errors, owners)
        )
        is_rough = errors > allowed[..., None]
        # A run with fewer rough gaps than the others asks again for its first.
        starts, widths = (np.where(is_rough, one, one[:, :1]) for one in (starts, widths / _PARTS))
        starts, widths, owners = (
            np.broadcast_to(one, (*worst.shape, _PARTS)).reshape(len(worst), -1)
            for one in (starts + widths * np.arange(_PARTS), widths, owners)
        )
        parts = _areas(values, course, starts, widths)
        change = parts.areas.reshape(*worst.shape, _PARTS).sum(axis=2, keepdims=True) - areas
        # A change far beyond the gap's own error is that of solving the run again.
        is_better = (is_rough & (np.abs(change) <= 20 * errors))[..., 0]
        np.add.at(whole, (runs, owners[:, ::_PARTS]), np.where(is_better, change[..., 0], 0))
        areas, errors = parts.areas, np.where(is_better.repeat(_PARTS, axis=1), parts.errors, 0)
    return whole, failures


def _meshed(
    model: ModelCore,
    values: Values,
    course: Course,
    end: float,
    work: Callable[[Values, Floats], Batch],
    worst_error: float,
) -> Batch:
    """`work` on the model's own mesh or, without one, on a mesh halved until the areas settle."""
    courses = offered(model, Courses)
    if (mesh := courses.time_mesh(values, end)) is not None:
        return work(values, mesh)
    runs = run_count(values)
    # Outbreaks often come early in a long span, so the mesh is densest there.
    even = np.linspace(0, 1, courses.mesh_gaps, endpoint=False)
    mesh = end * np.append(np.geomspace(1e-8, 1, 33), even)[None, :]
    mesh.sort()
    whole, rows, areas = (
        Batch(),
        np.arange(runs),
        _areas(values, course, mesh[:, :-1], np.diff(mesh)).areas,
    )
    for halvings_left in reversed(range(_MOST_HALVINGS)):
        mesh = np.sort(np.hstack([mesh, (mesh[:, :-1] + mesh[:, 1:]) / 2]))
        finer = _areas(rows_of(values, rows), course, mesh[:, :-1], np.diff(mesh)).areas
        error = np.abs(finer[:, ::2] + finer[:, 1::2] - areas).sum(axis=1)
        size = np.abs(finer).sum(axis=1)
        done = ~(error > _WANTED_ERROR * size) | (not halvings_left)
        if done.any():
            batch = work(rows_of(values, rows[done]), mesh)
            lost = rows[done & (error > worst_error * size)]
            for key, column in batch.values.items():
                kept = whole.values.setdefault(key, np.empty((runs, *column.shape[1:])))
                kept[rows[done]], kept[lost] = column, np.nan
            whole.failures |= dict.fromkeys(lost.tolist(), _TOO_FAST)
            whole.failures |= {int(rows[done][run]): why for run, why in batch.failures.items()}
        rows, areas = rows[~done], finer[~done]
        if not len(rows):
            break
    return whole


def _peak_on(values: Values, course: Course, mesh: Floats) -> Batch:
    quarters = mesh[:, :-1, None] + np.diff(mesh, axis=1)[:, :, None] * np.arange(4) / 4
    times = np.hstack([quarters.reshape(len(mesh), -1), mesh[:, -1:]])
    heights = course(values, times).values["value"]
    times, seen = np.broadcast_to(times, heights.shape), heights.max(axis=1)
    tops = _possible_tops(heights)
    close = _closer(values, course, *_either_side(times, tops), rounds=4)
    height, when = close.height, close.when
    if close.is_sharp.any():
        closer = _closer(values, course, close.before, close.after, rounds=3)
        height = np.where(close.is_sharp, closer.height, height)
        when = np.where(close.is_sharp, closer.when, when)
    highest = height.max(axis=1, keepdims=True)
    first = np.where(height >= highest - _LEVEL * np.abs(highest), when, np.inf).min(axis=1)
    first = np.where(_ends_on_a_plateau(heights, times, seen), mesh[:, -1], first)
    sagged = highest[:, 0] < seen - 0.05 * np.abs(seen)
    highest = np.where(sagged, np.nan, highest[:, 0])
    failures = close.failures | dict.fromkeys(np.flatnonzero(sagged).tolist(), _UNSTEADY)
    first[np.isnan(highest)] = np.nan
    return Batch({"peak": highest, "peak_time": first}, failures)


def _possible_tops(heights: Floats) -> Any:
    """For each run, the points beside which it may be highest, as among the teeth of pulses."""
    padded = np.pad(heights, ((0, 0), (1, 1)), mode="edge")
    left, right = heights - padded[:, :-2], heights - padded[:, 2:]
    seen, best = heights.max(axis=1, keepdims=True), heights.argmax(axis=1)[:, None]
    could_win = heights + np.maximum(left, right) > seen + 10 * _FINE * np.abs(seen)
    ranked = np.where((left >= 0) & (right >= 0) & could_win, heights, -np.inf)
    count = min(np.isfinite(ranked).sum(axis=1).max(), _MOST_TOPS)
    others = np.argsort(-ranked, axis=1, kind="stable")[:, :count]
    is_one = np.isfinite(np.take_along_axis(ranked, others, axis=1))
    return np.hstack([best, np.where(is_one, others, best)])


def _either_side(times: Floats, places: Any) -> tuple[Floats, Floats]:
    """For each run, the times next to those at its `places`. A mesh may repeat a time."""
    pairs = list(zip(times, np.take_along_axis(times, places, axis=1), strict=True))
    before = [row[np.maximum(row.searchsorted(own) - 1, 0)] for row, own in pairs]
    after = [row[np.minimum(row.searchsorted(own, "right"), len(row) - 1)] for row, own in pairs]
    return np.array(before), np.array(after)


class _Tops(NamedTuple):
    """Each array is shaped (runs, tops)."""

    height: Floats
    when: Floats
    before: Floats
    after: Floats
    is_sharp: Any
    """True at a jump or a corner, where a closer look would still find it higher."""
    failures: dict[int, str]


def _closer(values: Values, course: Course, before: Floats, after: Floats, rounds: int) -> _Tops:
    """Closes in on the highest point between each `before` and its `after`."""
    for _ in range(rounds):
        times = np.linspace(before, after, _LOOKS_AT_A_TOP, axis=2)
        heights, failures = _at(values, course, times)
        best = heights.argmax(axis=2)[..., None]
        around = np.clip(best + np.array([-1, 0, 1]), 0, _LOOKS_AT_A_TOP - 1)
        before, when, after = np.take_along_axis(times, around, axis=2).transpose(2, 0, 1)
    left, height, right = np.take_along_axis(heights, around, axis=2).transpose(2, 0, 1)
    # The top of a parabola moves smoothly with the parameters, as the best of a grid does not.
    is_inside = (before < when) & (when < after)
    with np.errstate(all="ignore"):
        shift = np.where(is_inside, (right - left) / (2 * height - left - right), 0)
        is_sharp = is_inside & (height - np.minimum(left, right) > _FINE * np.abs(height))
    when = when + np.nan_to_num(shift, posinf=0, neginf=0) * (after - before) / 4
    return _Tops(height, when, before, after, is_sharp, failures)


def _ends_on_a_plateau(heights: Floats, times: Floats, highest: Floats) -> Any:
    """Whether a run stays level with its top, from its highest point and for the last 5% of it."""
    is_level = heights >= (highest - _LEVEL * np.abs(highest))[:, None]
    from_top = np.arange(heights.shape[1]) >= heights.argmax(axis=1)[:, None]
    return (is_level | ~(from_top | (times >= 0.95 * times[:, -1:]))).all(axis=1)
