"""Computes the expressions of outputs for a batch of runs, with their summaries and comparators."""

import functools
from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, Technique, run_count
from hpvsens.expressions import COMPARISONS, ZERO, Expression, Program, fold, name, number, walk
from hpvsens.models import meshes
from hpvsens.models.comparator import (
    COMPARATOR,
    comparator_values,
    comparators_in,
    is_comparator,
    split_by_run,
    without_comparators,
)
from hpvsens.models.core import ModelCore
from hpvsens.models.protocols import Courses, Scheduling, offered
from hpvsens.names import split_indexed
from hpvsens.parameters.strata import WEIGHT
from hpvsens.reproduction.thresholds import critical


class Summary(StrEnum):
    """The functions that an output may use beside arithmetic, as in `peak(I)`."""

    CRITICAL = "critical"
    EQUILIBRIUM = "equilibrium"
    PEAK = "peak"
    PEAK_TIME = "peak_time"
    INTEGRAL = "integral"


SUMMARIES = (*(summary.value for summary in Summary), COMPARATOR)
OVER_A_SPAN = (Summary.PEAK, Summary.PEAK_TIME, Summary.INTEGRAL)
"""These cover the time from 0 to each of the times asked for."""


def is_summary(node: Expression) -> bool:
    return node.op in (*SUMMARIES, "at")


def changes_with_time(model: ModelCore, expression: Expression) -> bool:
    return any(
        leaf.op in OVER_A_SPAN or leaf is name("t") or _is_output(model, leaf, over_time=True)
        for leaf in leaves_of([without_comparators(expression)])
    )


def _is_output(model: ModelCore, leaf: Expression, *, over_time: bool) -> bool:
    output = model.outputs.get(leaf.value) if leaf.op == "name" else None
    return output is not None and output.over_time == over_time


def invalid_runs(model: ModelCore, values: Values, given: Collection[str]) -> dict[int, str]:
    invalid: dict[int, str] = {}
    for key, parameter in model.parameters.items():
        if key in given or parameter.expression:
            column, (low, high) = values[key], parameter.domain
            if not (low <= column.min() and column.max() <= high):
                rows = np.flatnonzero(~((column >= low) & (column <= high))).tolist()
                invalid |= dict.fromkeys(rows, f"{key} is undefined or outside its domain")
    for shares in model.parameters.strata.shares:
        rows = np.flatnonzero(np.abs(sum(values[key] for key in shares) - 1) > 1e-6).tolist()
        family = split_indexed(shares[0])[0]
        mend = f"set them all, or vary {family}{WEIGHT}"
        invalid = dict.fromkeys(rows, f"the shares {family} do not sum to 1; {mend}") | invalid
    return invalid


def leaves_of(expressions: Sequence[Expression]) -> list[Expression]:
    nodes = walk(expressions, is_summary)
    return [node for node in nodes if node.op == "name" or is_summary(node)]


def _marked(expression: Expression, names: Collection[str], mark: str) -> Expression:
    """With `mark` before each of the names, except inside comparator(...)."""

    def rewrite(node: Expression, args: list[Expression]) -> Expression:
        if node.op == "name" and node.value in names:
            return name(f"{mark}{node.value}")
        return node if is_comparator(node) else node.with_args(args)

    return fold([expression], rewrite, is_comparator)[0]


def _with_ties(expression: Expression, moving: Collection[str], share: float) -> Expression:
    """In each comparison of a course, two sides that are within this share count as equal.

    R_eff stays at 1 while a switch holds a run, and a run is its comparator until a measure
    starts. The solver's error would decide which side is the larger.
    """

    def rewrite(node: Expression, args: list[Expression]) -> Expression:
        if node.op not in COMPARISONS or node.names.isdisjoint(moving):
            return node.with_args(args)
        gap = Expression("-", *args)
        least = number(share) * Expression("min", *(Expression("abs", arg) for arg in args))
        is_tied = Expression("<", Expression("abs", gap), least)
        return Expression("if", is_tied, Expression(node.op, ZERO, ZERO), node.with_args(args))

    return fold([expression], rewrite)[0]


class Evaluation:
    """Computes expressions for one batch, in as few calls to the model as it can."""

    def __init__(self, model: ModelCore, values: Values, known: Values | None = None) -> None:
        """`values` are the parameters. `known` may add other names that the expressions use."""
        self._model, self._values = model, values
        self._known = known or values
        self.negative: dict[int, str] = {}
        self.failures: dict[int, str] = {}
        self.techniques: set[Technique] = set()
        self.outcomes: dict[Expression, Floats] = {}
        self._spans: dict[tuple[Expression, bool, bytes], Mapping[str, Floats]] = {}

    def of(self, expressions: Sequence[Expression], times: Floats | None) -> list[Floats]:
        """Each shaped (runs, 1 or times). Without `times`, courses are taken at equilibrium."""
        model, values, leaves = self._model, self._values, leaves_of(expressions)
        known: dict[str, Floats] = {key: column[:, None] for key, column in self._known.items()}
        static, moving = (
            [leaf.value for leaf in leaves if _is_output(self._model, leaf, over_time=over_time)]
            for over_time in (False, True)
        )
        found = self._static(static)
        if moving and times is None:
            self.techniques.add(Technique.EQUILIBRIUM)
            found |= self._kept(model.equilibrium(values, moving))
        elif moving and times is not None:
            self.techniques.add(Technique.COURSE)
            found |= self._kept(model.trajectories(values, moving, times))
        known |= {key: np.reshape(result, (len(result), -1)) for key, result in found.items()}
        known |= {} if times is None else {"t": times}
        expressions, summarised = self._with_summaries_named(expressions, times)
        return Program(expressions)(known | summarised)

    def _static(self, names: Sequence[str]) -> dict[str, Floats]:
        """An R0 that is negative or infinite fails its run, and all that is computed from it."""
        found = dict(self._kept(self._model.static_outputs(self._values, names))) if names else {}
        if "R0" in found:
            R0 = found["R0"]
            for is_bad, reason in ((R0 < 0, "R0 is negative"), (np.inf == R0, "R0 is infinite")):
                if np.any(is_bad):
                    self._kept(Batch({}, dict.fromkeys(np.flatnonzero(is_bad).tolist(), reason)))
                    found["R0"] = np.where(is_bad, np.nan, found["R0"])
        return found

    def _with_summaries_named(
        self, expressions: Sequence[Expression], times: Floats | None, *, courses_stay: bool = False
    ) -> tuple[list[Expression], dict[str, Floats]]:
        """The expressions with a name in the place of each summary, and the values of those."""
        leaves = list(filter(is_summary, leaves_of(expressions)))
        if courses_stay:
            leaves = [leaf for leaf in leaves if not changes_with_time(self._model, leaf)]
        names = {leaf: f"#summary {index}" for index, leaf in enumerate(leaves)}
        found = {names[one]: self._summary(one, times) for one in leaves if not is_comparator(one)}
        if theirs := list(filter(is_comparator, leaves)):
            results = self._comparator.of([leaf.args[0] for leaf in theirs], times)
            found |= zip(map(names.__getitem__, theirs), map(self._taken, results), strict=True)

        def replace(node: Expression, args: list[Expression]) -> Expression:
            if is_summary(node):
                return name(names[node]) if node in names else node
            return node.with_args(args)

        columns = {key: np.reshape(result, (len(result), -1)) for key, result in found.items()}
        return fold(expressions, replace, is_summary), columns

    @functools.cached_property
    def _comparator(self) -> "Evaluation":
        """The same runs with the comparator's overrides. Those outside a domain have failed."""
        values = comparator_values(self._model, self._values)
        invalid = invalid_runs(self._model, values, self._model.comparator)
        # The model is never given a value that it has not been promised.
        is_invalid = np.isin(np.arange(run_count(values)), list(invalid))
        if invalid:
            values = {key: np.where(is_invalid, self._values[key], values[key]) for key in values}
        evaluation = Evaluation(self._model, values)
        evaluation.failures, self._is_comparator_invalid = invalid, is_invalid
        return evaluation

    def _taken(self, result: Floats) -> Floats:
        """A result of the comparator, whose failures become those of these runs."""
        other = self._comparator
        failures = {run: f"in the comparator, {why}" for run, why in other.failures.items()}
        negative = {run: f"the comparator's {state}" for run, state in other.negative.items()}
        self._kept(Batch({}, failures, negative, other.techniques))
        return np.where(self._is_comparator_invalid[:, None], np.nan, result)

    def _kept(self, batch: Batch) -> Mapping[str, Floats]:
        self.failures, self.negative = (
            batch.failures | self.failures,
            batch.negative | self.negative,
        )
        self.techniques |= batch.techniques
        return batch.values

    def _summary(self, node: Expression, times: Floats | None) -> Floats:
        model, values, inner = self._model, self._values, node.args[0]
        if node.op == Summary.CRITICAL:
            farthest = offered(model, Scheduling).farthest_search
            found = self._kept(critical(model, values, inner.value, farthest))
            self.outcomes[node] = found["outcome"]
            return found["value"]
        if node.op in ("at", Summary.EQUILIBRIUM):
            return self.of([inner], np.array([[node.value]]) if node.op == "at" else None)[0]
        assert times is not None
        is_peak = node.op != Summary.INTEGRAL
        key = inner, is_peak, times.tobytes()
        if key not in self._spans:
            self.techniques.add(Technique.COURSE)
            self._spans[key] = self._kept(self._over_span(inner, times, {}, peak=is_peak))
        return self._spans[key][node.op]

    def _over_span(self, inner: Expression, times: Floats, given: Values, *, peak: bool) -> Batch:
        """From the model's own solver if that can, and otherwise from the course on a mesh.

        `given` are any further names that it uses, which a comparator has from its run.
        """
        runs, leaves = run_count(self._values), leaves_of([inner])
        static = [leaf.value for leaf in leaves if _is_output(self._model, leaf, over_time=False)]
        (named,), fixed = self._with_summaries_named([inner], None, courses_stay=True)
        fixed |= self._static(static)
        if comparators_in([named]):
            # Outside comparator(...), a parameter has the run's own value.
            fixed |= {
                leaf.value: self._values[leaf.value]
                for leaf in leaves
                if leaf.op == "name" and leaf.value in self._values
            }
        mark = "##" if given else "#"
        named = _marked(named, fixed, mark)
        constants = {f"{mark}{key}": np.broadcast_to(np.ravel(fixed[key]), runs) for key in fixed}
        return self._spanned(named, {**given, **constants}, times, peak=peak)

    def _spanned(self, named: Expression, constants: Values, times: Floats, *, peak: bool) -> Batch:
        """The same, once all that does not change with time is among the `constants`."""
        model, values = self._model, {**self._values, **constants}
        moving = [key for key, one in model.outputs.items() if one.over_time]
        if not comparators_in([named]):
            if solved := offered(model, Courses).over_span(values, named, times, peak=peak):
                return solved
        elif terms := split_by_run(named, moving):
            own, theirs = terms
            if own is ZERO or not peak:
                return self._run_by_run(own, theirs, constants, times, peak=peak)
        if tolerance := model.solver.get("tolerance"):
            named = _with_ties(named, moving, 10 * tolerance)

        def course(values: Values, times: Floats) -> Batch:
            own = {key: values[key] for key in self._values}
            evaluation = Evaluation(self._model, own, values)
            return Batch({"value": evaluation.of([named], times)[0]}, evaluation.failures)

        return (meshes.peak if peak else meshes.integral)(model, values, course, times[0])

    def _run_by_run(
        self, own: Expression, theirs: Expression, constants: Values, times: Floats, *, peak: bool
    ) -> Batch:
        """An integral of two runs as the sum of one over each, which each run's solver can take."""
        other = self._comparator
        other.techniques.add(Technique.COURSE)
        found = other._kept(
            other._over_span(without_comparators(theirs), times, constants, peak=peak)
        )
        batch = Batch({key: self._taken(column) for key, column in found.items()})
        if own is not ZERO:
            mine = self._kept(self._spanned(own, constants, times, peak=False))
            batch.values["integral"] += mine["integral"]
        return batch
