"""The runner, through which every analysis runs the model, and its checks of the runs."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from hpvsens.analyses.audit import Audit, Use, accuracy_table, audited
from hpvsens.analyses.burn_in import unsettled_findings
from hpvsens.analyses.comparator import comparator_findings
from hpvsens.analyses.late_peaks import late_peak_findings
from hpvsens.arrays import Floats
from hpvsens.batches import Technique, negative_findings
from hpvsens.errors import RunError
from hpvsens.execution.executor import Executor
from hpvsens.execution.searches import Searched
from hpvsens.findings import Finding, listed
from hpvsens.models.base import Model
from hpvsens.models.protocols import Checks, Methods, offered
from hpvsens.models.request import Request
from hpvsens.names import Column
from hpvsens.reproduction.next_generation import NoR0
from hpvsens.solver.layout import FLOOR
from hpvsens.statistics.failures import failure_findings, negative_draw_findings

_RUNS_SHOWN_TO_THE_MODEL = 4096


@dataclass
class Runner:
    """Runs the model for one analysis, counts the runs, and keeps the doubts about them."""

    name: str
    model: Model
    request: Request
    executor: Executor
    max_failed: float
    counts: Counter[str] = field(default_factory=lambda: Counter(runs=0, failed=0))
    techniques: set[Technique] = field(default_factory=set)
    uses_comparator: bool = False
    _outputs_used: set[str] = field(default_factory=set)
    _findings: dict[str, list[Finding]] = field(default_factory=dict)
    _audits: dict[str, Audit] = field(default_factory=dict)

    @property
    def findings(self) -> list[Finding]:
        found = [*self._findings.values(), *(audit.findings() for audit in self._audits.values())]
        return list(dict.fromkeys(chain(*found)))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `accuracy`, unless no output needed a solver."""
        audits = [audit for audit in self._audits.values() if audit.accuracy]
        return {"accuracy": accuracy_table(audits)} if audits else {}

    @property
    def searched(self) -> Searched:
        """The model, for a search for R0 = 1. On a cluster, the workers make its runs."""
        return Searched(self.model, self.executor)

    def method(self) -> str:
        """How the outputs of the runs so far were computed."""
        model = self.request.model
        own = offered(model, Methods).method_of(self._outputs_used, self.techniques)
        return own or model.method()

    def run(
        self,
        inputs: pd.DataFrame,
        request: Request | None = None,
        *,
        part: str = "",
        use: Use = Use.VALUES,
        may_tie: bool = False,
    ) -> pd.DataFrame:
        """The outputs and status of each row. Running a `part` again replaces its findings.

        With `may_tie`, outputs of exactly 0 do no harm, and get no finding.
        """
        request = request or self.request
        label = f"{self.name} {part}".strip()
        batch = self.executor.batch(request, inputs, label)
        self.techniques |= batch.techniques
        self._outputs_used.update(request.model_outputs)
        outputs = request.to_frame(batch)
        failed = int((outputs["status"] != "ok").sum())
        self.counts.update(runs=len(inputs), failed=failed)
        failures = failure_findings(inputs, outputs["status"]) if failed else []
        if failed:
            failures += negative_draw_findings(request.model.parameters, inputs, outputs["status"])
        self.check_failures(label, outputs["status"], failures)
        some = inputs.iloc[:: math.ceil(len(inputs) / _RUNS_SHOWN_TO_THE_MODEL)]
        given = {name: some[name].to_numpy(float) for name in some}
        values = request.model.parameters.complete(given, len(some))
        checks = offered(request.model, Checks)
        self._findings[part] = [
            *failures,
            *checks.findings(values, request.model_outputs),
            *(checks.span_findings(request.end) if request.solved_outputs else ()),
            *(unsettled_findings(request.model, values) if request.solved_outputs else ()),
            *(() if may_tie else _floor_findings(request, outputs)),
            *(
                negative_findings(batch.negative, len(inputs))
                or _negative_output_findings(request, outputs)
            ),
            *late_peak_findings(request, values, batch.values, self.executor),
        ]
        self._findings[part] += comparator_findings(request, values, self._findings[part])
        self.uses_comparator |= request.uses_comparator
        self.audit(inputs, outputs, request, part=part, use=use)
        return outputs

    def check_failures(self, label: str, status: pd.Series, failures: list[Finding]) -> None:
        failed = int((status != "ok").sum())
        # That a run has no finite R0 is an answer, unless it is the only one.
        answered = int((status == NoR0.INFINITE.cause).sum()) if failed else 0
        if failed - (answered if failed < len(status) else 0) > self.max_failed * len(status):
            raise RunError(
                f"In {label}, more than {self.max_failed:.0%} of the "
                f"runs failed, so nothing was stored. {' '.join(one.seen for one in failures)} "
                "Mend the model or narrow the ranges; or, to analyse the rest, raise max_failed."
            )

    def audit(
        self,
        inputs: pd.DataFrame,
        runs: pd.DataFrame,
        request: Request,
        *,
        part: str = "",
        use: Use,
    ) -> None:
        """Measure the solver's error in these runs. `run` does this itself."""
        self._audits[part] = audited(request, inputs, runs, use, self.executor)

    def outputs(self, runs: pd.DataFrame, request: Request | None = None) -> dict[Column, Floats]:
        """The values of each output at each time, as the statistics take them.

        An output that varies only by the solver's error has its median in every run.
        """
        found = {one: runs[one.name].to_numpy() for one in (request or self.request).columns}
        for audit in self._audits.values():
            for column in found.keys() & audit.constants():
                values = found[column]
                found[column] = np.where(np.isnan(values), np.nan, np.nanmedian(values))
        return found

    def error(self, part: str, column: Column, values: Floats) -> Floats:
        """For each of these values, the largest error that the audit of a part makes likely."""
        if (found := self._audits[part].accuracy.get(column)) is None:
            return np.zeros(len(values))
        return np.minimum(found.error, found.relative_error * np.abs(values))

    def samples(
        self, inputs: pd.DataFrame, outputs: pd.DataFrame, model: Model | None = None
    ) -> pd.DataFrame:
        """The table of runs: each with all its parameters, fixed and derived ones too."""
        given = {name: inputs[name].to_numpy() for name in inputs}
        values = (model or self.model).parameters.complete(given, len(inputs))
        columns = {"run": np.arange(len(inputs))} | values | given | dict(outputs.items())
        return pd.DataFrame(columns, copy=False)


def _courses(request: Request) -> list[Column]:
    """The columns of the model's own outputs, at times after the start."""
    own = [text for text, expression in request.expressions.items() if expression.op == "name"]
    moving = [text for text in own if request.outputs[text].over_time and request.model.states]
    return [Column(text, time) for text in moving for time in request.times if time]


def _negative_output_findings(request: Request, outputs: pd.DataFrame) -> list[Finding]:
    """For a model whose solver does not watch its states."""
    populations = (*request.model.states, "prevalence") if "R0" in request.model.outputs else ()
    columns = [column.name for column in _courses(request) if column.output in populations]
    negative = outputs[columns] < 0
    runs = np.flatnonzero(negative.any(axis=1)).tolist()
    states = dict.fromkeys(runs, negative.any().idxmax()) if runs else {}
    return negative_findings(states, len(outputs))


def _floor_findings(request: Request, outputs: pd.DataFrame) -> list[Finding]:
    courses = _courses(request) if len(outputs) > 1 else []
    # A condition, or a count of lockdowns, is 0 by design.
    columns = []
    for output in dict.fromkeys(column.output for column in courses):
        own = [column.name for column in courses if column.output == output]
        values = np.nan_to_num(outputs[own].to_numpy())
        columns += [] if values.any() and (values == values.round()).all() else own
    counts = {column: int(np.count_nonzero(outputs[column].to_numpy() == 0)) for column in columns}
    affected = sorted(filter(counts.get, counts), key=counts.__getitem__)[::-1]
    if not affected:
        return []
    where = listed(f"{column} in {counts[column]:,}" for column in affected[:3])
    return [
        Finding(
            "under_floor",
            f"Of {len(outputs):,} runs, some give exactly 0: {where}.",
            f"They are truly 0, or under the solver's floor of {FLOOR:g}. They tie, which weakens "
            "rank statistics.",
            "To rank these runs too, use an earlier time or R0.",
            "warning" if counts[affected[0]] > 0.05 * len(outputs) else "note",
        )
    ]
