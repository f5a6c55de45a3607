"""Finds the runs whose `peak_time` is only the last time: they have had no peak yet."""

from collections.abc import Iterator, Mapping

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.batches import evenly_picked, run_count
from hpvsens.execution.executor import Executor
from hpvsens.expressions import Expression, walk
from hpvsens.expressions.printing import to_text
from hpvsens.findings import Finding
from hpvsens.models.comparator import COMPARATOR
from hpvsens.models.evaluation import Summary, is_summary
from hpvsens.models.request import Request
from hpvsens.names import Column

_RUNS_TRIED = 64


def late_peak_findings(
    request: Request, values: Values, outputs: Mapping[str, Floats], executor: Executor
) -> Iterator[Finding]:
    """`outputs` has the columns of `request`. `values` are the parameters of some of its runs."""
    last = float(request.times[-1]) if len(request.times) else 0.0
    own = {node: text for text, node in request.expressions.items()}
    peaks = [peak for node in own for peak in _peak_times(node, last)]
    for node, end in dict.fromkeys(peak for peak in peaks if peak[1]):
        if node in own and end == last:
            text, found, runs = own[node], outputs, "runs"
        else:  # it is only a part of an output, so it was not kept
            text, some = to_text(node, spell_pi=False), evenly_picked(values, _RUNS_TRIED)
            found = executor.few(
                Request(request.model, [text], [end]), some, run_count(some)
            ).values
            runs = "runs that were tried"
        times = found[Column(text, end).name]
        if count := int(np.isclose(times, end, atol=0).sum()):
            yield Finding(
                "peak_not_reached",
                f"In {count:,} of {len(times):,} {runs}, {text} is the last time, {end:g}.",
                "They are still rising, or have levelled off: none has a peak before then.",
                "Use a later time. If they never fall, ask for the equilibrium instead.",
            )


def _peak_times(expression: Expression, end: float) -> Iterator[tuple[Expression, float]]:
    """Each `peak_time`, inside comparator(...) if it stands there, and the end of its span."""
    for node in filter(is_summary, walk([expression], is_summary)):
        if node.op == Summary.PEAK_TIME:
            yield node, end
        for peak, until in _peak_times(node.args[0], node.value if node.op == "at" else end):
            yield Expression(COMPARATOR, peak) if node.op == COMPARATOR else peak, until
