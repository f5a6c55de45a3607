"""The reproduction numbers of a model of equations, and the doubts about them."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import rows_of
from hpvsens.expressions import ONE, ZERO, Expression, Program, choose, name, number, walk
from hpvsens.expressions.derivatives import derivatives
from hpvsens.expressions.structure import without_zeros
from hpvsens.expressions.tree import substituted
from hpvsens.findings import Finding, listed
from hpvsens.models.dynamics import Dynamics
from hpvsens.models.spec import ModelSpec, by_name, names_of, numbers_of
from hpvsens.references import BACAER_2006, VAN_DEN_DRIESSCHE_2002, WANG_2008, cited
from hpvsens.reproduction.disease_free import DiseaseFree
from hpvsens.reproduction.effective import Effective
from hpvsens.reproduction.findings import matrix_findings
from hpvsens.reproduction.growth import growth_findings
from hpvsens.reproduction.next_generation import NextGeneration
from hpvsens.reproduction.periodic import Cycle, PeriodicNextGeneration, events_of_a_period
from hpvsens.reproduction.transmission import Transmission

RUNS_CHECKED = 50
_JUST_AFTER = 0.5**0.5 * 1e-7
"""A period starts this share of itself late, so that no event falls on both of its ends."""


class Reproduction:
    """For a resolved spec. Copies of a model share one, and so what it has prepared."""

    def __init__(self, spec: ModelSpec, dynamics: Dynamics) -> None:
        self._spec, self._dynamics = spec, dynamics
        self._time = numbers_of(spec.R0_at).get("t", 0)
        self._period = by_name(spec.period).get("period")

    @functools.cached_property
    def next_generation(self) -> NextGeneration | None:
        if not self._spec.new_infections:
            return None
        return (PeriodicNextGeneration if self._period else NextGeneration)(self.transmission)

    @functools.cached_property
    def effective(self) -> Effective:
        return Effective(self._with_clock({}))

    @functools.cached_property
    def transmission(self) -> Transmission:
        """The model at the moment, or over the period, for which R0 is worked out."""
        problem = self._dynamics.problem
        if not self._period:
            return self._with_clock(self._clock_at(self._time))
        start = number(self._time) + number(_JUST_AFTER) * self._period
        clock = {"t": name("t") + start}
        events = problem.rewritten(lambda expression: expression.substitute(clock)).events
        series = (
            replace(one, times=tuple(time - self._time for time in one.times))
            for one in problem.series
        )
        return replace(
            self._with_clock(clock),
            period=self._period,
            events=events_of_a_period(events, start),
            series=tuple(series),
        )

    def _clock_at(self, time: float) -> dict[str, Expression]:
        clock = self._dynamics.problem.clock_at(time)
        return {key: number(value) for key, value in clock.items()}

    def _with_clock(self, clock: dict[str, Expression]) -> Transmission:
        spec = self._spec
        equations, new_infections = (
            substituted(by_name(lines), clock) for lines in (spec.equations, spec.new_infections)
        )
        sizes, sums = (
            substituted(by_name(lines), self._clock_at(self._time))
            for lines in (spec.disease_free, spec.definitions)
        )
        return Transmission(
            equations,
            self._with_flags_reset(substituted(by_name(spec.initial), self._clock_at(0))),
            names_of(spec.infected),
            new_infections,
            disease_free={key: size for key, size in sizes.items() if key in equations},
            totals={sums[key]: size for key, size in sizes.items() if key in sums},
            generation_steps=spec.generation_steps,
        )

    def _with_flags_reset(self, initial: dict[str, Expression]) -> dict[str, Expression]:
        """A lockdown that a run starts in is lifted by an event such as `when = "I < 10"`."""
        problem = self._dynamics.problem
        flags = [state for state, slope in problem.equations if slope is ZERO]
        changing = {*problem.states, *problem.clock_at(0.0)}
        no_infection = dict.fromkeys(names_of(self._spec.infected), ZERO)
        for event in problem.events:
            for state, value in event.changes:
                if event.when and state in flags:
                    (holds,) = without_zeros([event.when.substitute(no_infection)])
                    if changing.isdisjoint(holds.names | value.names):
                        initial[state] = choose(holds, value, initial[state])
        return initial

    def findings(self, values: Values, for_R0: Values, R0: Floats) -> Iterator[Finding]:
        """`for_R0` are the `values` of the runs with [R0_at] applied, and `R0` is theirs."""
        matrix = self.next_generation
        yield from self._about_other_values(values)
        yield from (self._about_the_period if self._period else self._about_the_moment)(for_R0)
        if matrix:
            yield from matrix_findings(matrix, rows_of(for_R0, slice(RUNS_CHECKED)))
            yield from growth_findings(matrix.model, matrix.disease_free, for_R0, R0)
        elif self._spec.infected:
            at_rest = (Cycle if self._period else DiseaseFree)(self.transmission)
            yield from growth_findings(self.transmission, at_rest, for_R0, R0)

    def _about_other_values(self, values: Values) -> Iterator[Finding]:
        R0_at = numbers_of(self._spec.R0_at)
        if moved := [key for key in R0_at if key != "t" and (values[key] != R0_at[key]).any()]:
            at = listed(f"{key} = {R0_at[key]:g}" for key in moved)
            yield Finding(
                "R0_at_other_values",
                f"R0 is worked out at {at}, but these runs have other values.",
                "Those leave no disease-free state, so R0 under 1 does not mean eradication.",
                "Judge these runs by their prevalence.",
            )

    def _about_the_moment(self, values: Values) -> Iterator[Finding]:
        spec = self._spec
        if not spec.new_infections:  # the user's formula may well allow for time
            return
        add_period = ""
        if cycles := self._cycles():
            lengths = [abs(np.ravel(one)[0]) for one in Program(cycles)(values)]
            is_fixed = all(np.ptp(one) == 0 for one in Program(cycles)(values))
            example = f", such as period = {max(lengths):.12g}," if is_fixed else ""
            add_period = f"The model repeats. Add `period`{example} for its periodic R0."
        if spec.events:
            yield Finding(
                "R0_without_events",
                "The model has events, and R0 takes no account of them.",
                "It is the R0 of the equations alone, and may not decide if infection lasts.",
                add_period or "Judge the events by their effect on prevalence.",
            )
        clock = ["t", *names_of(spec.series)]
        if not all(line.expression.names.isdisjoint(clock) for line in spec.equations):
            yield Finding(
                "R0_frozen_in_time",
                f"The equations change with time; R0 holds them at t = {self._time:g}.",
                "It ignores later changes, and is no threshold under seasonal forcing.",
                add_period or "Set t under [R0_at] in the model file to take R0 at another time.",
                level="note" if "t" in names_of(spec.R0_at) and not add_period else "warning",
            )

    def _cycles(self) -> list[Expression]:
        """The length of each season, and the interval of each event that repeats for ever."""
        problem, lengths = self._dynamics.problem, []
        parts = [*problem.continuous_parts(), *(event.when or ZERO for event in problem.events)]
        for node in walk(parts):
            if node.op in ("sin", "cos", "mod", "floor", "ceil") and "t" in node.args[0].names:
                turn = number(2 * math.pi if node.op in ("sin", "cos") else 1)
                speed = derivatives([node.args[0]], {"t": ONE})[0]
                lengths.append((node.args[1] if node.op == "mod" else turn) / speed)
        lengths += [event.every for event in problem.events if event.every and not event.until]
        return [one for one in lengths if one.names <= set(self._spec.parameters)]

    def _about_the_period(self, values: Values) -> Iterator[Finding]:
        if self._spec.new_infections and (self._dynamics.last_change(values) > self._time).any():
            yield Finding(
                "R0_of_one_period",
                f"Not all of the model repeats. R0 is that of the period from t = {self._time:g}, "
                "as if that were repeated for ever.",
                "It leaves out single events, and what a switch or a series does afterwards.",
                "For the R0 of a later period, set t under [R0_at].",
                level="note" if "t" in names_of(self._spec.R0_at) else "warning",
            )

    def method(self, has_closed_form: bool, runs_compared: int) -> Iterator[str]:
        """Sentences for a paper's methods."""
        spec = self._spec
        how = cited("the next-generation matrix", VAN_DEN_DRIESSCHE_2002)
        if self._period:
            how = cited(
                "the next-generation operator on the periodic disease-free solution",
                BACAER_2006,
                WANG_2008,
            )
        if spec.new_infections and has_closed_form:
            yield cited(
                "R0 was computed from its closed form, which was compared with",
                how,
                f"in up to {runs_compared} runs.",
            )
        elif spec.new_infections:
            power = f", to the power {spec.generation_steps}" if spec.generation_steps > 1 else ""
            yield cited("R0 was computed as the spectral radius of", how, f"{power}.")
        elif has_closed_form:
            yield "R0 was computed from its closed form."
        if spec.R0_at:
            at = listed(f"{key} = {value:g}" for key, value in numbers_of(spec.R0_at).items())
            yield f"R0 was evaluated at {at}."


def about_names(spec: ModelSpec, names: Sequence[str]) -> Iterator[Finding]:
    """`names` are the outputs in use."""
    kind = "state" if "R0" in spec.states else "parameter" if "R0" in spec.parameters else ""
    if kind and (spec.new_infections or "R0" in names):
        remedy = f"Rename the {kind}"
        yield Finding(
            "R0_name_taken",
            f"The model has a {kind} called R0, and that is what R0 means here.",
            "It is not the reproduction number that the equations give.",
            f"{remedy}, or ask for that number as R0_ngm." if spec.new_infections else f"{remedy}.",
        )
