"""The memory that the generated code and the loop which drives it share.

A block has a row for each quantity and a column, or lane, for each run in progress. The rows that
every system has are named here. `Rows` says where the others begin.
"""

import itertools
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

LANES = 8

TIME = 0
STOP = 1  # the time that the lane must not pass
STEP = 2  # the step size to try next
TOLERANCE = 3
MAX_STEP = 4
STAGE_TIME = 5  # the time at which expressions are being evaluated
GROWTH_LIMIT = 6  # how many times larger the next step may be
SMALLEST = 7  # the lowest state that is not 0
STEP_START = 8  # the time at which the last step began
TAKEN = 9  # the size of that step, or 0 if it was rejected
STIFFNESS = 10  # that size times the fastest rate of decay
TIME_DIRECTION = 11  # 1 while the derivative in time is taken
PIECE_TIME = 12  # see `switches.PIECE_TIME`
SLIDING = 13  # see `sliding.SLIDING`
SCHEDULED = 14  # the next time at which an event, a switch in time or a series needs a stop
CROSSINGS = 15  # how many there have been
COUNTED_FROM = 16  # the time since which the latest half of them came
PEAK = 17  # the highest value so far
PEAK_TIME = 18  # the time to report for it
HIGHEST_AT = 19  # the time at which it was seen
TOP_SINCE = 20  # from when the value was within noise of it,
TOP_UNTIL = 21  # and until when
TOP_ENTRY = 22  # the value at TOP_SINCE
TOP_IS_SHARP = 23  # 1 if the value came to the top at a switch or an event
HAS_FALLEN = 24  # 1 once it has clearly left the top
LAST_CROSSING = 25
RUSHED = 26  # how many crossings in a row have come almost at once
EVENTFUL = 27  # 1 if a watched value may have done something in the last step
TOP_LAST_SWITCH = 28  # the last time, on the top, at which a switch or an event acted
SCRATCH = 29  # five rows
WORK = 34  # for the driver: NODES coefficients, then up to CELLS + 1 shares of a step
FIRST_STATE = 65

MOST_GROWTH = 6.0
FLOOR = 1e-100
"""States are kept to a relative tolerance down to this size; smaller ones are reported as 0."""
HELD = FLOOR * 1e-20
"""Where a falling state is held: above its true size, and above the CPU's slow subnormals."""
SAME_TIME = 1e-11
"""Times that differ by less than this share are one. The times asked for have 12 digits."""

SUNK = 1  # a state that has fallen under the floor, and so has lost its digits
REGROWN = 2  # one that has then grown from there, which spoils the run

STAGES = 17
DENSE_TERMS = 7
NODES = 10
"""The points in a step at which each watched value is sampled."""
CELLS = 20
"""The parts in which a step is searched for the turning points of a watched value."""


class Ending(IntEnum):
    """How a run ended."""

    FINISHED = 0
    GOING = 1
    STIFF = 2
    BLOWS_UP = 3
    UNDEFINED = 4
    STUCK = 5
    TOO_MANY_STEPS = 6
    CHATTERS = 7
    SLIDES_TWICE = 8
    TANGLED = 9
    EVENT_TIME = 10
    EVENT_VALUE = 11
    EVENTS_LOOP = 12
    TWINS = 13


class Counts(NamedTuple):
    states: int
    constants: int
    series: int
    switches: int
    watched: int
    """The values of the switches, the two rates of a slide, the peak, and then the paces."""
    events: int
    changes: int
    schedules: int
    observed: int
    has_peak: int
    poles: int
    sums: int
    """The items and the results of the sums over strata, and of their derivatives."""


class Rows(NamedTuple):
    """The first row of each group."""

    constants: int
    trial: int  # the states at which expressions are being evaluated
    new: int  # the states at the end of the step being tried
    rounding: int  # the size under which a state is judged as if it were that large
    slopes: int  # for each stage
    old: int  # the states at the start of the last step
    dense: int  # the terms of the polynomial that joins those to the new ones
    series: int  # for each: its value at its last knot, its slope, and the time of that knot
    modes: int
    rates: int
    seen: int  # each switch's value just before something jumped
    values: int  # this and the next six: for each watched value
    sizes: int  # of its terms
    low: int  # the least that it can be in its present mode
    high: int
    lowest: int  # a bound on it over the last step
    highest: int
    is_monotonic: int
    samples: int  # at each node, each watched value
    shape: int  # their Chebyshev coefficients, in the same order
    conditions: int  # this and the next two: for each event
    was_true: int
    pending: int  # how many times it has yet to fire at this instant
    changes: int  # the new values that the events would give
    fired: int  # how many times each schedule has come due
    observed: int
    poles: int  # their values before a step, those after it, and their conditions
    sums: int
    matrix: int  # of the implicit method, column by column


def rows_for(counts: Counts) -> Rows:
    states, watched = counts.states, counts.watched
    sizes = {"constants": counts.constants, "trial": states, "new": states, "rounding": states}
    sizes |= {"slopes": STAGES * states, "old": states, "dense": DENSE_TERMS * states}
    sizes |= {"series": 3 * counts.series} | dict.fromkeys(
        ["modes", "rates", "seen"], counts.switches
    )
    sizes |= dict.fromkeys(["values", "sizes", "low", "high", "lowest", "highest"], watched)
    sizes |= {"is_monotonic": watched, "samples": NODES * watched, "shape": NODES * watched}
    sizes |= dict.fromkeys(["conditions", "was_true", "pending"], counts.events)
    sizes |= {"changes": counts.changes, "fired": counts.schedules, "observed": counts.observed}
    sizes |= {"poles": 3 * counts.poles, "sums": counts.sums}
    firsts = itertools.accumulate(sizes.values(), initial=FIRST_STATE + states)
    return Rows(**dict(zip([*sizes, "matrix"], firsts, strict=True)))


def as_record(numbers: Counts | Rows) -> Any:
    """The same fields in a form that compiled code passes on as a single pointer."""
    return np.array([tuple(numbers)], [(field, np.int64) for field in numbers._fields])[0]
