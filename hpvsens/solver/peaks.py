"""Follows the highest value of an expression along a run, and the time of it."""

import numpy as np

from hpvsens.compiling import part
from hpvsens.solver import layout
from hpvsens.solver.crossings import turning_points, value_within
from hpvsens.solver.lane import Lane
from hpvsens.solver.layout import (
    HAS_FALLEN,
    HIGHEST_AT,
    PEAK,
    TOP_ENTRY,
    TOP_IS_SHARP,
    TOP_LAST_SWITCH,
    TOP_SINCE,
    TOP_UNTIL,
)

_NOISE = 30
"""Heights that differ by less than this many tolerances count as level."""
_PLATEAU = 0.05
"""A top that lasts this share of the time up to its end is a plateau, not a peak."""


@part
def note_height(lane: Lane, value: float, time: float, is_sharp: bool) -> None:
    """`is_sharp` says that a switch or an event acts at this time."""
    at = lane.at
    peak, noise = at[PEAK], _NOISE * at[layout.TOLERANCE] * abs(value)
    if np.isnan(value) or np.isnan(peak):
        at[PEAK] = np.nan
        return
    if value > (peak if at[HAS_FALLEN] else at[TOP_ENTRY]) + noise:
        at[TOP_SINCE], at[TOP_ENTRY], at[TOP_IS_SHARP], at[HAS_FALLEN] = time, value, 0, 0
    if is_sharp and time == at[TOP_SINCE]:
        at[TOP_IS_SHARP] = 1
    if is_sharp and not at[HAS_FALLEN]:
        at[TOP_LAST_SWITCH] = time
    if value < peak - noise:
        at[HAS_FALLEN] = 1
    if not at[HAS_FALLEN]:
        at[TOP_UNTIL] = time
        at[HIGHEST_AT] = time if value > peak else at[HIGHEST_AT]
    at[PEAK] = at[lane.rows.high + lane.counts.switches + 2] = max(peak, value)


@part
def follow_peak(lane: Lane, end: float) -> None:
    """Over the last step, up to the share `end` of it."""
    at, rows, index = lane.at, lane.rows, lane.counts.switches + 2
    start, size = at[layout.STEP_START], at[layout.TAKEN]
    if at[rows.highest + index] > at[PEAK]:
        for point in range(turning_points(lane, index) - 1):
            share = at[layout.WORK + layout.NODES + point]
            if share < end:
                note_height(lane, value_within(lane, index, share), start + share * size, False)
    if end < 1:
        note_height(lane, value_within(lane, index, end), start + end * size, True)
    else:
        last_sample = rows.samples + (layout.NODES - 1) * lane.counts.watched + index
        note_height(lane, at[last_sample], at[layout.TIME], False)


@part
def peak_time(lane: Lane) -> float:
    """On a plateau the highest point may be only noise, so a switch at either end comes first.

    One that has not ended has no peak, and gets the present time. One that was reached at a
    switch gets that time. One that was approached slowly, and that a switch ends, rose all the way
    to it. Any other is a flat peak, whose highest point the audit of accuracy will check.
    """
    at = lane.at
    if np.isnan(at[PEAK]):
        return np.nan
    if at[TOP_UNTIL] - at[TOP_SINCE] <= _PLATEAU * at[TOP_UNTIL]:
        return at[HIGHEST_AT]
    if not at[HAS_FALLEN]:
        return at[TOP_UNTIL]
    if at[TOP_IS_SHARP]:
        return at[TOP_SINCE]
    is_cut_off = at[TOP_UNTIL] - at[TOP_LAST_SWITCH] <= _PLATEAU * at[TOP_UNTIL]
    return at[TOP_LAST_SWITCH] if is_cut_off else at[HIGHEST_AT]
