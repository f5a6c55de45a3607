"""Doubts about the comparator of an analysis's runs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hpvsens.analyses.burn_in import state_changes, unsettled_findings
from hpvsens.arrays import Values
from hpvsens.batches import evenly_picked
from hpvsens.execution.executor import Executor
from hpvsens.expressions import Expression, walk
from hpvsens.expressions.printing import to_text
from hpvsens.findings import Finding, short_list
from hpvsens.models.comparator import COMPARATOR, comparator_values
from hpvsens.models.core import ModelCore
from hpvsens.models.evaluation import Summary, changes_with_time
from hpvsens.models.protocols import Checks, Courses, offered
from hpvsens.models.request import Request

_RUNS_FOR_STARTS = 4


def comparator_findings(request: Request, values: Values, known: list[Finding]) -> list[Finding]:
    """`known` are the doubts about the runs themselves, whose kinds are not repeated."""
    if not request.uses_comparator:
        return []
    model, theirs = request.model, comparator_values(request.model, values)
    found = offered(model, Checks).findings(theirs, request.model_outputs)
    found += unsettled_findings(model, theirs) if request.solved_outputs else ()
    kinds = {one.kind for one in known}
    found = [
        replace(one, seen=f"This is about the comparator. {one.seen}")
        for one in found
        if one.kind not in kinds
    ]
    if request.solved_outputs:
        found += _start_findings(model, evenly_picked(values, _RUNS_FOR_STARTS))
    return found


def _start_findings(model: ModelCore, values: Values) -> Iterator[Finding]:
    if not model.burn_in or model.comparator.keys() <= model.burn_in.parameters.keys():
        return
    after: Callable[[Values], Values] = offered(model, Courses).after_burn_in
    own, theirs = after(values), after(comparator_values(model, values))
    if own and (state_changes(own, theirs) > 1e-4).any():
        yield Finding(
            "comparator_starts_apart",
            "At time 0 a run and its comparator are in different states.",
            "The comparator's parameters act during the burn-in too. So this compares two "
            "populations that have always differed, and not a change made at time 0.",
            "For a change at time 0, give those parameters their earlier values in the burn-in.",
        )


def different_comparator_findings(
    scenarios: Mapping[str, ModelCore], request: Request, executor: Executor
) -> Iterator[Finding]:
    """Compares each scenario's comparator with the first's, at their baselines."""
    if len(scenarios) < 2:
        return
    nodes = _as_asked(request.model, list(request.expressions.values()))
    # A parameter, such as a price, may differ without making it another run.
    texts = [
        f"({to_text(node, spell_pi=False)})"
        for node in nodes
        if node.names & request.model.outputs.keys()
    ]
    if not texts:
        return
    found = {}
    for name, model in scenarios.items():
        batch = executor.few(Request(model, texts, request.times[-1:].tolist()), {}, 1)
        found[name] = np.ravel(list(batch.values.values()))
    first, *others = found
    moved = [key for key in others if not np.allclose(found[key], found[first], 1e-5, 0, True)]
    if moved:
        yield Finding(
            "comparators_differ",
            f"The comparator of {short_list(moved)} is not that of {first}.",
            "A scenario's overrides hold in its comparator too, unless the comparator sets them. "
            "So each scenario is measured against a different run.",
            "For one comparator, give it a value for every parameter that a scenario changes. If "
            "the scenarios are settings in which one measure is tried, this is as it should be.",
        )


def _as_asked(model: ModelCore, expressions: list[Expression]) -> Iterator[Expression]:
    """Each comparator(...), within the `@` or `equilibrium` that gives it its time, if one does."""

    def is_timed(node: Expression) -> bool:
        return node.op in (COMPARATOR, "at", Summary.EQUILIBRIUM)

    for node in filter(is_timed, walk(expressions, is_timed)):
        if node.op == COMPARATOR:
            yield node
            continue
        for inner in _as_asked(model, list(node.args)):
            yield node.with_args([inner]) if changes_with_time(model, inner) else inner
