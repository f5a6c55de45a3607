"""The model that a ModelSpec describes: ODEs, or only formulas."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, Technique, in_pieces, rows_of, run_count
from hpvsens.errors import InputError, Mistakes
from hpvsens.expressions import ZERO, Expression, Program, walk
from hpvsens.expressions.operators import has_switch
from hpvsens.expressions.tree import states_behind
from hpvsens.findings import Finding
from hpvsens.models import equation_findings
from hpvsens.models.base import Model
from hpvsens.models.core import Equation, Output, has_R0, replaced
from hpvsens.models.describe import equation_lines
from hpvsens.models.dynamics import INTEGRAL, Dynamics
from hpvsens.models.endemic import EndemicStates
from hpvsens.models.passes import resolve
from hpvsens.models.protocols import Checks, Courses, Endemic, Methods, Scheduling
from hpvsens.models.reproduction import RUNS_CHECKED, Reproduction, about_names
from hpvsens.models.settling import KEEPS_CHANGING, NEVER_SETTLES, STILLNESS, settle
from hpvsens.models.spec import ModelSpec, OutputLine, by_name, names_of, numbers_of
from hpvsens.models.strata import expand_strata, proposed_for_strata
from hpvsens.references import FILIPPOV_1988, HAIRER_1993, STEINEBACH_2023, cited
from hpvsens.reproduction.effective import EFFECTIVE
from hpvsens.reproduction.equilibria import Along, Equilibria
from hpvsens.reproduction.next_generation import NEXT_GENERATION, NextGeneration
from hpvsens.reproduction.proposal import proposed_new_infections
from hpvsens.solver.layout import FLOOR
from hpvsens.solver.sliding import IS_HELD, SLIDING
from hpvsens.solver.solve import Method, Settings, Solution
from hpvsens.solver.system import system_for

_STORED_STATES = 2_000_000  # numbers held at once, whatever the number of runs and times
_STATES_IN_A_CHUNK = 200_000  # so that a large model still shows progress, and uses every core
_STEPS_TO_SETTLE = 100_000


class EquationModel(Model, Scheduling, Checks, Courses, Endemic, Methods):
    """`spec` is the model as written. `mistakes` are any that were found in reading it."""

    def __init__(self, spec: ModelSpec, mistakes: Mistakes | None = None) -> None:
        mistakes = mistakes or Mistakes()
        self.written, spec = spec, expand_strata(spec, mistakes)
        self.spec, self.resolved = spec, resolve(spec, mistakes)
        self.name, self.title = spec.name, spec.title or spec.name
        self.citation, self.time_unit = spec.citation, spec.time_unit
        self.parameters, self.states = spec.parameters, tuple(spec.states)
        self.outputs = {line.name: self._described(line) for line in self.resolved.outputs}
        self.shorthands = frozenset(names_of(spec.definitions)).difference(names_of(spec.outputs))
        self.solver = {"tolerance": 1e-7, "max_step": math.inf} if self.states else {}
        for line in spec.solver:
            with mistakes.at(line.place):
                self.solver = self.with_solver(**numbers_of([line])).solver
        mistakes.raise_any()
        self.chunk_size = min(self.chunk_size, _STATES_IN_A_CHUNK // max(len(self.states), 1))
        self._equations = by_name(self.resolved.equations)
        self._formulas = by_name(self.resolved.outputs)
        self._dynamics, self._settings = Dynamics(self.resolved), Settings()
        self._has_closed_form = "R0" in names_of(spec.outputs)
        # Copies of the model share this dict, and so what any of them has compiled.
        self._programs: dict[tuple[Expression, ...], Program] = {}
        self.reproduction = Reproduction(self.resolved, self._dynamics)
        self._endemic = EndemicStates(self.resolved, self._dynamics, self.reproduction)

    def _described(self, line: OutputLine) -> Output:
        over_time = not line.expression.names.isdisjoint(
            [*self.states, "t", EFFECTIVE, *names_of(self.spec.series)]
        )
        description, symbol = line.description, line.symbol
        if line.name in ("R0", NEXT_GENERATION) and line.name not in self.states:
            description, symbol = description or "Reproduction number", symbol or "R_0"
        if line.name == "R_eff" and line.expression.value == EFFECTIVE:
            description = description or "Effective reproduction number"
            symbol = symbol or r"R_\mathrm{eff}"
        return Output(line.name, over_time, description, line.unit, symbol)

    @property
    def next_generation(self) -> NextGeneration | None:
        return self.reproduction.next_generation

    def static_outputs(self, values: Values, names: Sequence[str]) -> Batch:
        runs = run_count(values)
        batch = self._next_generation_for(values, names)
        for name in names:
            at = self.values_for_R0(values) if name == "R0" else values
            result = self._evaluated(self._formulas, [name], {**at, **batch.values})[name]
            batch.values[name] = np.broadcast_to(result, runs)
        return batch

    def trajectories(self, values: Values, names: Sequence[str], times: Floats) -> Batch:
        formulas = {name: self._formulas[name] for name in names}
        late = [name for name in names if EFFECTIVE in formulas[name].names]
        effective = self.reproduction.effective if late else None
        formulas |= effective.parts if effective else {}
        # While a switch holds a run, only the solver knows how its two sides are mixed.
        mixed = [key for key in formulas if key not in late and self._may_slide(formulas[key])]
        plain = [key for key in formulas if key not in late and key not in mixed]
        # At any other time, the formula itself tells `t > 5` from `t >= 5` at time 5.
        timed = [key for key in mixed if "t" in formulas[key].names]
        read = {state for key in [*plain, *late, *timed] for state in formulas[key].names}
        wanted = [state for state in self.states if state in read]
        observed = self._dynamics.precise([formulas[key] for key in mixed])
        if timed:
            observed, mixed = [*observed, IS_HELD], [*mixed, SLIDING]

        def piece(values: Values, rows: slice) -> Batch:
            own_times = times if len(times) == 1 else times[rows]
            matrix = self._next_generation_for(values, names)
            values, batch, solved = {**values, **matrix.values}, Batch(), {}
            if self.states:
                solution = self._solve(values, own_times, wanted, observed=observed)
                batch = self._dynamics.failures_of(solution)
                solved = dict(zip([*wanted, *mixed], solution.values, strict=True))
            known = {**values, **solved, **self._dynamics.problem.clock_at(own_times.T)}
            solved |= self._evaluated(formulas, plain, known)
            for key, exact in self._evaluated(formulas, timed, known).items():
                solved[key] = np.where(solved[SLIDING] == 0, exact, solved[key])
            shape = times.shape[1], run_count(values)
            if effective:
                known[EFFECTIVE] = effective([solved[key] for key in effective.parts], shape)
                solved |= self._evaluated(formulas, late, known)
            batch.values = {name: np.broadcast_to(solved[name], shape).T for name in names}
            batch.failures |= matrix.failures
            return batch

        numbers = len(wanted) + 1 + (effective.size if effective else 0)
        return in_pieces(values, _STORED_STATES // times.shape[1] // numbers, piece)

    def _may_slide(self, formula: Expression) -> bool:
        tests = (node for node in walk([formula]) if has_switch(node))
        if all(node.names.isdisjoint(self.states) for node in tests):
            return False
        return bool(system_for(self._dynamics.problem).slide_rates)

    def _solve(
        self, values: Values, times: Floats, wanted: Sequence[str] = (), **extras: Any
    ) -> Solution:
        return self._dynamics.solve(values, times, self._chosen(), self.burn_in, wanted, **extras)

    def _chosen(self) -> Settings:
        """The settings, with the user's own among them."""
        options: dict[str, Any] = dict(self.solver)
        return replace(self._settings, **options)

    def over_span(
        self, values: Values, inner: Expression, times: Floats, *, peak: bool
    ) -> Batch | None:
        names = sorted(inner.names & self._formulas.keys())
        if any(EFFECTIVE in self._formulas[key].names for key in names):
            return None
        matrix = self._next_generation_for(values, names)
        values = {**values, **matrix.values}
        (formula,) = self._dynamics.precise([inner.substitute(self._formulas)])
        if peak:
            solution, keys = self._solve(values, times, peak=formula), ["peak", "peak_time"]
        else:
            solution, keys = self._solve(values, times, [INTEGRAL], integrand=formula), ["integral"]
        batch = self._dynamics.failures_of(solution)
        batch.values = dict(zip(keys, solution.values.transpose(0, 2, 1), strict=True))
        batch.failures |= matrix.failures
        return batch

    def states_behind(self, names: Sequence[str]) -> list[str]:
        # A state that an event changes depends on all that the event reads.
        sources = dict(self._equations)
        for event in self.resolved.events:
            for line in event.changes:
                reads = [line.expression, *(trigger.expression for trigger in event.triggers)]
                sources[line.name] = sum(reads, sources[line.name])
        infected = {EFFECTIVE: sum((line.expression for line in self.spec.infected), ZERO)}
        return states_behind((self._formulas[key].substitute(infected) for key in names), sources)

    def is_returning(self, values: Values, names: Sequence[str], times: Floats) -> Any:
        if not (states := [state for state in self.states if state in names]):
            return super().is_returning(values, names, times)

        def piece(values: Values, rows: slice) -> Batch:
            own = times if len(times) == 1 else times[rows]
            moves = self._dynamics.would_move(values, self._solve(values, own), own[:, -1], states)
            return Batch({"moves": moves})

        return in_pieces(values, _STORED_STATES // len(states) ** 2, piece).values["moves"] > 0

    def last_switch(self, values: Values) -> Floats:
        return self._dynamics.last_change(values)

    def after_burn_in(self, values: Values) -> dict[str, Floats]:
        if not self.burn_in:
            return {}
        last = self._dynamics.after_burn_in(values, self._chosen(), self.burn_in)
        read = {key for slope in self._equations.values() for key in slope.names}
        read -= set(names_of(self.spec.counters))
        return {state: last[state] for state in self.states if state in read}

    def can_seek_endemic(self, values: Values) -> bool:
        return self._endemic.can_seek(values)

    def persists(self, values: Values) -> Floats:
        return self._endemic.persists(values)

    def infected_states(self) -> list[str]:
        return names_of(self.spec.infected)

    def equilibria(
        self, values_at: Along, span: Sequence[float], names: Sequence[str]
    ) -> Equilibria:
        return self._endemic.equilibria(
            values_at, span, {key: self._formulas[key] for key in names}
        )

    def equilibrium(self, values: Values, names: Sequence[str]) -> Batch:
        at_baseline = self._dynamics.earliest_rest(self.parameters.complete({}, 1))
        if at_baseline is not None and np.isinf(at_baseline[0]):
            raise InputError(
                KEEPS_CHANGING,
                "Ask for the output at a late time instead.",
                place="equilibrium",
            )
        settings = replace(self._settings, most_steps=_STEPS_TO_SETTLE, out_of_steps=NEVER_SETTLES)
        # What is left of a slow approach is part of the error that an audit has to find.
        stillness = STILLNESS / 100 if settings.method is Method.OTHER else STILLNESS
        earliest = self._dynamics.earliest_rest(values, [self._formulas[key] for key in names])
        return settle(replaced(self, _settings=settings), values, names, stillness, earliest)

    def for_audit(self) -> "EquationModel":
        tolerance = self.solver.get("tolerance", self._settings.tolerance)
        tighter = max(tolerance / 1000, min(tolerance / 10, 1e-12), 1e-14)
        settings = replace(self._settings, method=Method.OTHER)
        solver = {**self.solver, "tolerance": tighter}
        # With other points in the mesh, its error shows too.
        return replaced(self, solver=solver, _settings=settings, mesh_gaps=self.mesh_gaps + 101)

    def values_for_R0(self, values: Values) -> Values:
        """The parameters at which R0 is worked out: as given, but for [R0_at]."""
        changes = {key: value for key, value in numbers_of(self.spec.R0_at).items() if key != "t"}
        return self.parameters.changed(values, changes) if changes else values

    def _uses_matrix(self, names: Sequence[str]) -> bool:
        return any(NEXT_GENERATION in self._formulas[name].names for name in names)

    def _next_generation_for(self, values: Values, names: Sequence[str]) -> Batch:
        if self.next_generation and self._uses_matrix(names):
            return self.next_generation(self.values_for_R0(values))
        return Batch()

    def _evaluated(
        self, formulas: Mapping[str, Expression], keys: Sequence[str], at: Values
    ) -> dict[str, Any]:
        chosen = tuple(formulas[key] for key in keys)
        if chosen not in self._programs:
            self._programs[chosen] = Program(self._dynamics.precise(chosen))
        return dict(zip(keys, self._programs[chosen](at), strict=True))

    def check(self, names: Sequence[str]) -> None:
        if self.next_generation and self._uses_matrix(names):
            self.next_generation.check(self.values_for_R0(self.parameters.complete({}, 1)))

    def default_outputs(self) -> list[str]:
        declared = names_of(self.spec.outputs)
        if "R0" in self.outputs and "R0" not in self.states:
            return ["R0", *[name for name in declared if name != "R0"][:1]]
        return declared or names_of(self.spec.infected) or list(self.states)

    def unused_parameters(self) -> list[str]:
        spec = self.resolved
        lines = [*spec.equations, *spec.initial, *spec.disease_free, *spec.period]
        lines += [line for line in spec.outputs if line.name not in self.shorthands]
        lines += [line for event in spec.events for line in (*event.triggers, *event.changes)]
        used = self.parameters.sources_of(name for line in lines for name in line.expression.names)
        return [name for name in self.parameters if name not in used]

    def findings(self, values: Values, names: Sequence[str]) -> list[Finding]:
        found = list(about_names(self.resolved, names))
        numbers = [key for key in ("R0", NEXT_GENERATION) if key in names]
        if numbers := [key for key in numbers if not self.outputs[key].over_time]:
            # A next-generation matrix is dear, so then fewer runs are tried.
            few = rows_of(values, slice(RUNS_CHECKED))
            tried = few if self._uses_matrix(numbers[:1]) else values
            R0 = self.static_outputs(tried, numbers[:1]).values[numbers[0]]
            found += self.reproduction.findings(values, self.values_for_R0(tried), R0)
            if self.next_generation and self._has_closed_form and has_R0(self):
                both = self.static_outputs(few, ["R0", NEXT_GENERATION]).values
                found += equation_findings.about_closed_form(both["R0"], both[NEXT_GENERATION])
        found += equation_findings.about_instants(self.resolved)
        if self.burn_in:
            found += equation_findings.about_burn_in(self._dynamics.problem, values, self.burn_in)
            formulas = [self._formulas[key] for key in names]
            found += equation_findings.about_counters(self.resolved, formulas)
        if any(self.outputs[name].over_time for name in names):
            first = (
                self.parameters.changed(values, self.burn_in.parameters) if self.burn_in else values
            )
            starts = dict(
                zip(self.states, self._dynamics.initial_state(first, self.burn_in), strict=True)
            )
            found += equation_findings.about_initial_state(self.resolved, starts)
            clock = self._dynamics.problem.clock_at(
                -self.burn_in.duration if self.burn_in else -1e-300
            )
            found += equation_findings.about_conditions(self.resolved, {**first, **starts, **clock})
        return found

    def proposed_new_infections(self) -> dict[str, Expression]:
        """What [new_infections] seems to need, from the terms of the equations."""
        if self.spec.strata:
            return proposed_for_strata(self.written, self.resolved)
        definitions, infected = by_name(self.resolved.definitions), names_of(self.spec.infected)
        return proposed_new_infections(by_name(self.spec.equations), definitions, infected)

    def span_findings(self, end: float) -> list[Finding]:
        return list(equation_findings.about_series(self.resolved, end))

    def identity(self) -> str:
        return self.spec.key()

    def method(self) -> str:
        return self.method_of(self.outputs, [Technique.COURSE, Technique.IMPLICIT])

    def method_of(self, names: Collection[str], techniques: Collection[Technique]) -> str:
        sentences = list(self._solver_sentences(techniques)) if self.states and techniques else []
        if ("R0" in names and has_R0(self)) or self._uses_matrix(list(names)):
            sentences += self.reproduction.method(
                self._has_closed_form and "R0" in names, RUNS_CHECKED
            )
        if any(EFFECTIVE in self._formulas[name].names for name in names):
            sentences.append("R_eff came from the next-generation matrix at the current state.")
        return cited(*sentences) or "The outputs were computed from their formulas."

    def _solver_sentences(self, techniques: Collection[Technique]) -> Iterator[str]:
        yield cited(
            "The differential equations were solved with the eighth-order Dormand-Prince pair",
            HAIRER_1993,
            f", to a relative tolerance of {self.solver['tolerance']:g} a step in every state "
            f"above {FLOOR:g}.",
        )
        if Technique.IMPLICIT in techniques:
            stiff = "Runs that proved stiff were solved instead with the Rosenbrock pair Rodas5P"
            yield cited(stiff, STEINEBACH_2023, ".")
        if Technique.LOGARITHMS in techniques:
            yield (
                f"Runs that depended on states under {FLOOR:g} were solved again, for the "
                "logarithms of those states."
            )
        if system_for(self._dynamics.problem).slide_rates:
            yield "Steps ended at each switch."
            yield cited(
                "Any run that a switch held from both sides slid along it", FILIPPOV_1988, "."
            )
        if Technique.EQUILIBRIUM in techniques:
            yield f"For equilibria, each run was followed until it was steady to {STILLNESS:g}."

    def equations(self) -> list[Equation]:
        return equation_lines(self.written, self)
