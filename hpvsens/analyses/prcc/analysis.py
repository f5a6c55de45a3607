"""The options of [prcc], and its run."""

import math
from functools import partial
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import Field

from hpvsens import limits
from hpvsens.analyses import Mistakes, Model, Place, Runner, TablesAndFindings
from hpvsens.analyses.audit import Use
from hpvsens.analyses.options import ExternalRuns, TakesExternalRuns, found_names
from hpvsens.analyses.persistence import Persistence
from hpvsens.analyses.posterior import Posterior
from hpvsens.analyses.prcc.spurious import spurious_findings, spurious_prccs
from hpvsens.analyses.sampling import GrowingSize, SamplingOptions, capped_warning, input_names
from hpvsens.errors import suggest
from hpvsens.findings import Finding, short_list
from hpvsens.models.request import Request, outcome_column
from hpvsens.names import canonical_name
from hpvsens.parameters.designs import Design
from hpvsens.reproduction.thresholds import Outcome
from hpvsens.schema import Count, Number, Texts
from hpvsens.statistics.failures import baseline_findings
from hpvsens.statistics.first_order import analyse_first_order
from hpvsens.statistics.given_data import (
    DELTA_RESAMPLES,
    MOST_RUNS,
    analyse_delta,
    analyse_filtering,
    analyse_pawn,
)
from hpvsens.statistics.prcc import analyse_prcc, fewest_runs
from hpvsens.statistics.repeats import shared_input_findings
from hpvsens.statistics.runs import Outputs
from hpvsens.statistics.ties import tied_input_findings
from hpvsens.statistics.uncertainty import summarise

_FIRST_AUTO_SIZE = 500


class PrccOptions(TakesExternalRuns, SamplingOptions):
    other_names: ClassVar[tuple[str, ...]] = ("lhs",)
    samples: GrowingSize = 10_000
    """The number of runs, or `"auto"` to add runs until the intervals are narrow enough."""
    precision: Number = Field(default=0.02, gt=0, lt=1)
    """With `samples = "auto"`, the sample grows until each interval is within ± this."""
    max_samples: Count = Field(default=1_000_000, ge=2, le=limits.SAMPLES)
    """The size at which `samples = "auto"` stops growing."""
    dummy: bool = True
    """Add a parameter that the model ignores. Its index shows the size of the noise."""
    correction: Literal["holm", "bonferroni", "bh", "none"] = "holm"
    """How p-values are adjusted for testing many parameters: `"holm"`, `"bonferroni"`, `"bh"`
    (Benjamini-Hochberg) or `"none"`."""
    replicates: Count = Field(default=5, ge=0, le=100)
    """The number of parts into which the runs are split, to compare their rankings."""
    thresholds: dict[str, Number] = Field(default={})
    """Values to compare the outputs with: `{ prevalence = 0.1 }` gives the probability that
    prevalence is above 0.1. R0 is compared with 1 unless you give another."""
    scatter: Texts = Field(default=[])
    """Parameters for which to draw a scatter plot of the output."""
    first_order: bool = False
    """Also compute the share of the variance that learning each parameter would remove, from the
    same runs. It holds for dependent parameters too, and is on by default with `given`."""
    pawn: bool = False
    """Also compute PAWN indices, from the same runs."""
    delta: bool = False
    """Also compute Borgonovo's delta indices, from the same runs."""
    filter: Texts = Field(default=[])
    """Conditions for Monte Carlo filtering, which compares the runs that meet one with the rest:
    `["R0 < 1"]`."""

    def inputs(self, model: Model) -> list[str]:
        return input_names(model, self.dummy)

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        if self.given and "first_order" not in self.model_fields_set:
            self.first_order = True
        size = self.max_samples if isinstance(self.samples, str) else self.samples
        self.check_sampling(model.parameters, size, place, mistakes)
        count = len(self.inputs(model))
        if size < fewest_runs(count):
            cause = f"{size} runs are too few for {count} parameters"
            mend = f"PRCC needs at least {fewest_runs(count)}; 1,000 or more is usual."
            mistakes.add(place("samples"), cause, mend)
        self.scatter = found_names(model, self.scatter, place("scatter"), mistakes, families=True)
        for name in set(self.scatter) - set(model.parameters.sampled):
            mistakes.add(place("scatter"), f"{name} is not sampled here", "Remove it.")
        outputs = self.outputs or model.default_outputs()
        for output in self.thresholds.keys() - set(outputs):
            cause = f"'{output}' is not among the outputs"
            mistakes.add(place("thresholds", output), cause, suggest(output, outputs))
        for condition in self.filter:
            with mistakes.at(place("filter")):
                if not Request(model, [condition], self.times).is_condition(condition.strip()):
                    cause = f"'{condition}' is not a condition"
                    mistakes.add(place("filter"), cause, 'Write a comparison, such as "R0 < 1".')
        return size

    def take_posterior(self, posterior: Posterior) -> list[Finding]:
        found = super().take_posterior(posterior)
        if len(fitted := list(posterior.draws)) < 2:
            return found
        note = Finding(
            "others_held",
            f"The fit makes {short_list(fitted)} dependent.",
            "The PRCC of each is its effect with the others held, which the data may not allow. "
            "It is not how much that parameter's uncertainty matters.",
            "For that, read the first-order indices.",
            "note",
        )
        return [*found, note]

    def run(self, runner: Runner) -> TablesAndFindings:
        asked, model = runner.request, runner.model
        request = Request(model, [*asked.outputs, *self.filter], self.times)
        design, runs, findings = self._sample(runner, request)
        conditions = {}
        if self.filter:
            conditions = runner.outputs(runs, Request(model, self.filter, self.times))
        computed = self._analyse(design.frame, runner.outputs(runs), conditions)
        if dependent := self._dependent(model):
            table = computed.tables["prcc"]
            clear = table[table["p_adjusted"] < 1 - self.confidence]
            rows = spurious_prccs(runner, design.frame, runs, clear, dependent)
            table["spurious"] = table.index.isin(rows)
            computed.findings += spurious_findings(table[table["spurious"]])
        added = [column.name for column in conditions if column.output not in asked.outputs]
        runs = runs.astype(dict.fromkeys(added, "boolean"))
        computed.tables["samples"] = runner.samples(design.frame, runs)
        computed.findings += findings + design.findings + baseline_findings(runner.model.parameters)
        computed.findings += _outcome_notes(runs, asked)
        runner.counts["samples"] = len(runs)
        persistence = Persistence()
        if "R0" in request.model_outputs:
            persistence.look(model, design.frame, runs.get("R0"))
        return persistence.added_to(computed)

    def _dependent(self, model: Model) -> set[str]:
        """The parameters that may be dependent. A constraint can bind any, by a derived one."""
        if self.constraints:
            return set(model.parameters.sampled)
        fitted = list(self._posterior.draws) if self._posterior else []
        correlated = {canonical_name(name) for *pair, _ in self.correlations for name in pair}
        return correlated | set(fitted if len(fitted) > 1 else ())

    def ran(self) -> dict[str, Any]:
        ran = super().ran()
        if self.pawn:
            ran["most_for_pawn"] = MOST_RUNS["PAWN"]
        if self.delta:
            ran |= {"most_for_delta": MOST_RUNS["Delta"], "delta_resamples": DELTA_RESAMPLES}
        return ran

    def exported_design(self, model: Model, size: int) -> pd.DataFrame:
        return self.draw(model.parameters, size, dummy=self.dummy).frame

    def analyse_external(self, runs: ExternalRuns) -> tuple[TablesAndFindings, int]:
        conditions = pd.DataFrame({text: runs.expression(text) for text in self.filter})
        computed = self._analyse(runs.inputs, runs.outputs, conditions)
        computed.tables["samples"] = conditions.astype("boolean")
        computed.findings += list(shared_input_findings(runs.inputs)) or _repeat_findings(
            runs.inputs
        )
        return computed, len(runs.inputs)

    def _analyse(
        self, inputs: pd.DataFrame, outputs: Outputs, conditions: Outputs
    ) -> TablesAndFindings:
        """Everything that is learnt from a table of runs, wherever they were made."""
        confidence, seed, inflation = self.confidence, self.seed, self.inflation
        prcc = partial(analyse_prcc, confidence=confidence, seed=seed, replicates=self.replicates)
        parts = [prcc(inputs, outputs, correction=self.correction, inflation=inflation)]
        parts.append(summarise(outputs, thresholds=self.thresholds, confidence=self.level))
        parts[-1].tables["uncertainty"]["mc_error"] *= inflation**0.5
        if self.first_order:
            parts.append(
                analyse_first_order(
                    inputs, outputs, confidence=confidence, effective=len(inputs) / inflation
                )
            )
        if self.pawn:
            parts.append(analyse_pawn(inputs, outputs, seed=seed))
        if self.delta:
            parts.append(analyse_delta(inputs, outputs, confidence=self.level, seed=seed))
        if self.filter:
            parts.append(
                analyse_filtering(
                    inputs, conditions, correction=self.correction, inflation=inflation
                )
            )
        further = {"PAWN": self.pawn, "delta": self.delta, "filtering": self.filter}
        parts[0].findings += tied_input_findings(inputs, ["PRCC", *filter(further.get, further)])
        tables = {name: table for part in parts for name, table in part.tables.items()}
        return TablesAndFindings(tables, [finding for part in parts for finding in part.findings])

    def _sample(
        self, runner: Runner, request: Request
    ) -> tuple[Design, pd.DataFrame, list[Finding]]:
        parameters = runner.model.parameters
        first = min(max(_FIRST_AUTO_SIZE, 10 * len(parameters.sampled)), self.max_samples)
        size = first if isinstance(self.samples, str) else self.samples
        while True:
            # A Latin hypercube cannot be extended, so each size gets a new one.
            design = self.draw(parameters, size, dummy=self.dummy)
            runs = runner.run(design.frame, request, use=Use.RANKS)
            if not isinstance(self.samples, str):
                return design, runs, []
            outputs = runner.outputs(runs)
            table = analyse_prcc(
                design.frame,
                outputs,
                confidence=self.confidence,
                seed=self.seed,
                checks=False,
                inflation=self.inflation,
            ).tables["prcc"]
            reached = ((table["ci_high"] - table["ci_low"]) / 2).max()
            if not reached > self.precision or size == self.max_samples:
                return design, runs, capped_warning(size, reached, self.precision)
            needed = 1.1 * size * (reached / self.precision) ** 2
            size = min(math.ceil(needed / 100) * 100, self.max_samples)


def _outcome_notes(runs: pd.DataFrame, request: Request) -> list[Finding]:
    notes = []
    meaning = (
        "Runs without a crossing tie at the two ends of the ranking; with several, the one nearest "
        "to the run's own value is taken."
    )
    for output in request.critical_outputs:
        shares = runs[outcome_column(output)].value_counts(normalize=True)
        others = [
            f"{key} in {share:.1%}" for key, share in shares.items() if key != Outcome.CROSSES
        ]
        if others:
            seen = f"Not every run has one value of {output}: {'; '.join(others)}."
            remedy = "Report these shares beside the interval."
            notes.append(Finding("threshold_outcomes", seen, meaning, remedy, "note"))
    return notes


def _repeat_findings(inputs: pd.DataFrame) -> list[Finding]:
    """Designs that change a few inputs at a time leave the others as in the run before."""
    repeating = [
        str(name)
        for name, column in inputs.items()
        if (column.diff() == 0).mean() > 0.25 and column.nunique() > 20
    ]
    if len(repeating) < 2:
        return []
    seen = f"{short_list(repeating)} often keep their values from one run to the next."
    meaning = (
        "These runs look like a Sobol, Morris or grid design. PRCC takes them as independent, "
        "so its intervals and p-values claim too much."
    )
    remedy = "For Sobol indices, give every input of the design, the dummy too, or use --design."
    return [Finding("runs_not_independent", seen, meaning, remedy)]
