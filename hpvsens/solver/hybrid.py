"""What the driver does, between steps, for a run with switches, events, series or a peak."""

import numpy as np

from hpvsens.compiling import part
from hpvsens.solver import layout
from hpvsens.solver.crossings import first_crossing
from hpvsens.solver.lane import Lane, inspect, inspect_within, set_state, switch_of
from hpvsens.solver.layout import (
    COUNTED_FROM,
    CROSSINGS,
    FIRST_STATE,
    NODES,
    PEAK,
    TAKEN,
    TIME,
    Ending,
)
from hpvsens.solver.modes import (
    Outcome,
    cross,
    has_met_twin,
    note_arrivals,
    read_jumps,
    remember_values,
    settle,
    unwatch,
)
from hpvsens.solver.peaks import follow_peak, note_height, peak_time
from hpvsens.solver.timetable import follow_timetable, start_timetable

_HOP, _RUSH = 1e-12, 1e-9
_MOST_CROSSINGS, _ENDLESS = 1e6, 1e9
_FEWEST_JUDGED, _PATIENCE = 1024, 16_384


@part
def begin(lane: Lane, end: float, most_steps: int) -> Outcome:
    """The rows `was_true` hold the conditions just before time 0, or NaN if nothing came before."""
    at, rows = lane.at, lane.rows
    at[layout.SLIDING] = -1
    at[CROSSINGS] = at[COUNTED_FROM] = at[layout.LAST_CROSSING] = at[layout.RUSHED] = 0
    at[PEAK] = at[layout.TOP_ENTRY] = at[layout.TOP_LAST_SWITCH] = -np.inf
    at[layout.HAS_FALLEN] = at[layout.HIGHEST_AT] = at[layout.TOP_SINCE] = at[layout.TOP_UNTIL] = 0
    for index in range(lane.counts.watched):
        unwatch(lane, index)
    for index in range(lane.counts.switches):
        at[rows.modes + index] = at[rows.seen + index] = np.nan
    for event in range(lane.counts.events):
        at[rows.pending + event] = 0
    outcome = start_timetable(lane, end, most_steps)
    if outcome[0] != Ending.GOING:
        return outcome
    follow_timetable(lane)
    # A condition such as `t >= start` turns true at time 0, if that is when it starts.
    piece_time, at[layout.PIECE_TIME] = at[layout.PIECE_TIME], -1e-300
    read_jumps(lane)
    at[layout.PIECE_TIME] = piece_time
    for event in range(lane.counts.events):
        if np.isnan(at[rows.was_true + event]):
            at[rows.was_true + event] = at[rows.conditions + event]
    return _noted(lane, settle(lane))


@part
def _noted(lane: Lane, outcome: Outcome) -> Outcome:
    """The peak may lie just after a jump."""
    if lane.counts.has_peak:
        inspect(lane)
        note_height(lane, lane.at[lane.rows.values + lane.counts.switches + 2], lane.at[TIME], True)
    return outcome


@part
def cut_step(lane: Lane, is_watched: bool) -> tuple[int, int]:
    """End the last step at its first crossing, if it has one. Returns which, and its heading."""
    at = lane.at
    if not (is_watched and at[TAKEN] > 0):
        return -1, 0
    share, crossing, heading = first_crossing(lane)
    if lane.counts.has_peak:
        follow_peak(lane, share)
    if share < 1:
        inspect_within(lane, share)
        at[TIME] = min(at[layout.STAGE_TIME], at[TIME])
        for state in range(lane.counts.states):
            at[FIRST_STATE + state] = at[lane.rows.trial + state]
    return crossing, heading


@part
def go_on(lane: Lane, crossing: int, heading: int, end: float) -> Outcome:
    """Do whatever is due where the last step has ended."""
    at, outcome = lane.at, (Ending.GOING, 0)
    if has_met_twin(lane):
        return Ending.TWINS, int(at[layout.SLIDING])
    if crossing >= 0:
        if _chatters(lane, crossing, end):
            return Ending.CHATTERS, crossing if crossing < lane.counts.switches else int(
                at[layout.SLIDING]
            )
        outcome = _noted(lane, cross(lane, crossing, heading))
    is_due = at[layout.SCHEDULED] <= at[TIME] * (1 + layout.SAME_TIME)
    if outcome[0] == Ending.GOING and (is_due or _has_lost_a_value(lane)):
        remember_values(lane)
        if crossing < 0:
            note_arrivals(lane, -1)
        follow_timetable(lane)
        outcome = _noted(lane, settle(lane))
        if outcome[0] == Ending.GOING and has_met_twin(lane):
            return Ending.TWINS, int(at[layout.SLIDING])
    return outcome


@part
def _has_lost_a_value(lane: Lane) -> bool:
    """Whether a switch's value has become undefined, or is defined again."""
    last_samples = lane.rows.samples + (NODES - 1) * lane.counts.watched
    has_changed = False
    for index in range(lane.counts.switches):
        has_changed |= np.isnan(lane.at[last_samples + index]) != np.isnan(
            lane.at[lane.rows.modes + index]
        )
    return has_changed


@part
def _chatters(lane: Lane, crossing: int, end: float) -> bool:
    """Each time that the count of crossings doubles, see how many more the run would take."""
    at = lane.at
    at[CROSSINGS] += 1
    # Events that pile up before one instant would otherwise end in rounding, as if by design.
    cannot_slide = crossing < lane.counts.switches and not switch_of(lane, crossing).order
    is_rushed = cannot_slide and at[TIME] - at[layout.LAST_CROSSING] < _RUSH * at[TIME]
    if not is_rushed:
        at[layout.RUSHED] = 0
    elif not switch_of(lane, crossing).may_pile_up or at[TIME] == at[COUNTED_FROM]:
        at[layout.RUSHED] += 1
    at[layout.LAST_CROSSING] = at[TIME]
    if at[layout.RUSHED] > 8 + 2 * lane.counts.switches:
        return True
    count = int(at[CROSSINGS])
    if count & (count - 1):
        return False
    to_come = count / 2 * (end - at[TIME]) / (at[TIME] - at[COUNTED_FROM])
    at[COUNTED_FROM] = at[TIME]
    if count < max(_FEWEST_JUDGED, 8 * lane.counts.switches):
        return False
    return to_come > (_MOST_CROSSINGS if count >= _PATIENCE else _ENDLESS)


@part
def hop(lane: Lane) -> tuple[int, int]:
    """Try to cross a switch that no step can reach. Returns as `cut_step` does.

    Past a switch, the equations of the old mode may be undefined, as is `sqrt(max(x, 0))`. The
    steps then shrink towards it without end. One tiny step of Euler's method takes the run over.
    """
    at, rows, count = lane.at, lane.rows, lane.counts.states
    at[layout.STEP_START], at[TAKEN] = at[TIME], _HOP * at[TIME] + 1e-27
    for state in range(count):
        at[rows.old + state] = at[FIRST_STATE + state]
        for term in range(layout.DENSE_TERMS):
            at[rows.dense + term * count + state] = (
                0.0 if term else at[TAKEN] * at[rows.slopes + state]
            )
    inspect_within(lane, 1.0)
    for index in range(lane.counts.switches):
        value = at[rows.values + index]
        if value < at[rows.low + index] or value > at[rows.high + index]:
            at[TIME], at[layout.STEP] = at[layout.STAGE_TIME], 1e3 * at[TAKEN]
            for state in range(count):
                at[FIRST_STATE + state] = at[rows.trial + state]
            heading = 1 if value > at[rows.high + index] else -1
            switch = switch_of(lane, index)
            if switch.state >= 0:
                set_state(lane, switch.state, at[switch.threshold_row])
            return index, heading
    return -1, 0


@part
def prepare_report(lane: Lane) -> None:
    """Bring the rows of the observed values, and of the peak's time, up to date."""
    if lane.counts.observed:
        inspect(lane)
    if lane.counts.has_peak:
        lane.at[layout.PEAK_TIME] = peak_time(lane)
