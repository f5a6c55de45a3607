"""Finds the equilibrium of a run by following it until it rests."""

from collections.abc import Sequence

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, rows_of, run_count
from hpvsens.models.core import ModelCore
from hpvsens.models.protocols import Courses, Scheduling, offered

_HORIZONS = 10.0 ** np.arange(2, 9)
# Irrational shares, so that a periodic course cannot pass for a steady one.
_LOOKS = np.array([[0.5**0.5, 0.75**0.5, 1]])
_BOUNDLESS = 1e10
"""A run that has grown by this factor, is still growing and then fails, has overflowed."""
STILLNESS = 1e-6
"""A run is at rest if, late in its span, nothing moves by more than this share."""
NEVER_SETTLES = "it never settles, so it has no equilibrium"
KEEPS_CHANGING = "the equations keep changing with t, so no equilibrium can be told from a lull"
_GROWS = (
    "{} grows without end, so there is no equilibrium; for a share of a growing population, ask "
    "for a late time, or write the equations for the shares"
)


def settle(
    model: ModelCore,
    values: Values,
    names: Sequence[str],
    stillness: float = STILLNESS,
    earliest: Floats | None = None,
) -> Batch:
    """Follow each run for ever longer, until its outputs and the states behind them rest.

    No run counts as resting before its `earliest` time, and it fails if that is infinite.
    """
    runs, courses = run_count(values), offered(model, Courses)
    watched = list(dict.fromkeys([*names, *courses.states_behind(names)]))
    result = Batch({name: np.full(runs, np.nan) for name in names})
    rows = np.arange(runs)
    if earliest is not None:
        result.failures |= dict.fromkeys(rows[np.isinf(earliest)].tolist(), KEEPS_CHANGING)
        if not len(rows := rows[np.isfinite(earliest)]):
            return result
    growing: dict[int, str] = {}
    for horizon in _HORIZONS:
        some = rows_of(values, rows)
        start = courses.last_switch(some)
        if earliest is not None:
            start = np.maximum(start, earliest[rows, None])
        batch = model.trajectories(some, watched, np.hstack([0 * start, start + horizon * _LOOKS]))
        looks = np.stack([batch.values[name] for name in watched])
        first, late, final = np.abs(looks[:, :, 0]), looks[:, :, 1:], looks[:, :, -1]
        steady = np.ptp(late, axis=2) <= stillness * np.abs(final)
        changes = np.diff(np.abs(late), axis=2)
        falling = (changes < 0).all(axis=2)
        vanished = falling & (np.abs(final) < 1e-60 * np.where(first > 0, first, 1))
        settled = (steady | vanished).all(axis=0)
        if (still := np.flatnonzero(settled)).size:
            end = np.broadcast_to(start + horizon, (len(rows), 1))[still]
            settled[still] = ~courses.is_returning(rows_of(some, still), watched, end)
        for index, name in enumerate(names):
            result.values[name][rows[settled]] = np.where(vanished, 0, final)[index, settled]
        result.failures |= {
            int(rows[run]): growing.get(rows[run], reason) for run, reason in batch.failures.items()
        }
        result.negative |= {
            int(rows[run]): state
            for run, state in batch.negative.items()
            if not (run in batch.failures and rows[run] in growing)
        }
        result.techniques |= batch.techniques
        grows = (changes > 0).all(axis=2) & ~steady
        grows &= np.abs(final) > _BOUNDLESS * np.maximum(first.max(axis=0), 1)
        growing = {
            rows[run]: _GROWS.format(watched[grows[:, run].argmax()])
            for run in np.flatnonzero(grows.any(axis=0))
        }
        settled[list(batch.failures)] = True
        rows = rows[~settled]
        if not len(rows) or horizon >= offered(model, Scheduling).longest_time:
            break
    result.failures |= {row: growing.get(row, NEVER_SETTLES) for row in rows.tolist()}
    return result
