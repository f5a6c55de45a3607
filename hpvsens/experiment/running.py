"""Runs the analyses of a plan, and records what was done."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from hpvsens.analyses import Options, Record, Runner, View
from hpvsens.analyses.between_values import between_values_notes
from hpvsens.analyses.posterior import Posterior
from hpvsens.analyses.registry import KINDS, view_of, views_of
from hpvsens.analyses.view import ModelInfo
from hpvsens.execution.executor import Executor
from hpvsens.experiment.plan import Plan, PlannedAnalysis
from hpvsens.models.core import Output, replaced, setting
from hpvsens.parameters.parameter import to_spec
from hpvsens.paths import safe_name
from hpvsens.references import works_of
from hpvsens.results import AnalysisResult, Results
from hpvsens.versions import package_versions


def run_plan(plan: Plan, executor: Executor, show: Callable[[Record], None]) -> Results:
    """`show` is called with each analysis as soon as it is done."""
    fits = {one.options.name: one.options for one in plan.analyses}
    done = {}
    with executor.kept_open() as opened:
        for planned in sorted(plan.analyses, key=lambda one: bool(one.options.given)):
            if planned.options.given:
                _give(planned, fits[planned.options.given].posterior())
            done[planned.options.name] = _run(planned, opened)
            show(_finished(done[planned.options.name], planned.options.name))
    records = [done[planned.options.name] for planned in plan.analyses]
    fingerprints = []
    experiment: dict[str, Any] = {"title": plan.title, "seed": plan.seed}
    for planned, record in zip(plan.analyses, records, strict=True):
        model, sampling = planned.request.model, view_of(record).sampling
        ties = sampling.correlations, sampling.constraints, sampling.comparator, sampling.given
        fingerprints.append(repr([model.name, setting(model), ties]))
        parameters = {name: to_spec(parameter) for name, parameter in model.parameters.items()}
        resolved = record.options | {"parameters": json_data(parameters)}
        experiment.setdefault(planned.kind, []).append(resolved)
    return as_results(plan.title, plan.seed, records, fingerprints, experiment)


def _comparisons(records: list[Record], fingerprints: list[str]) -> Iterator[Record]:
    """Analyses with equal `fingerprints` are alike: they have the same model and ranges."""
    views = views_of(records)
    alike: dict[str, list[View[Options]]] = {}
    for view, key in zip(views, fingerprints, strict=True):
        alike.setdefault(key, []).append(view)
    for kind in KINDS.values():
        if kind.compare:
            groups = alike.values() if kind.compares_alike else [views]
            yield from filter(None, map(kind.compare, groups))


def as_results(
    title: str,
    seed: int,
    records: list[Record],
    fingerprints: list[str],
    experiment: dict[str, Any],
) -> Results:
    """The records and their comparisons, each with a name of its own, which its findings carry."""
    named: dict[str, AnalysisResult] = {}
    for record in [*records, *_comparisons(records, fingerprints)]:
        name, number = record.name, 1
        while safe_name(name).casefold() in {safe_name(key).casefold() for key in named}:
            number += 1
            name = f"{record.name}_{number}"
        named[name] = _finished(record, name)
    return Results(title, seed, named, experiment, dict(package_versions()))


def _finished(record: Record, name: str) -> AnalysisResult:
    """Under this name, with each finding once and the warnings first."""
    ordered = sorted(record.findings, key=lambda finding: finding.level != "warning")
    findings = [replace(one, analysis=name) for one in dict.fromkeys(ordered)]
    tables = {key: _tidied(table) for key, table in record.tables.items()}
    return AnalysisResult(**vars(replace(record, name=name, findings=findings, tables=tables)))


def _tidied(table: pd.DataFrame) -> pd.DataFrame:
    """Missing text is empty text, as it is when the table is read back."""
    texts = [name for name, kind in table.dtypes.items() if kind.kind == "O" and name != "status"]
    return table.assign(**{name: table[name].fillna("").astype(str) for name in texts})


def _give(planned: PlannedAnalysis, posterior: Posterior) -> None:
    """Move an analysis to the best fit, and let it draw from the posterior."""
    options, parameters = planned.options, planned.model.parameters
    posterior = posterior.for_parameters(parameters)
    planned.model = replaced(planned.model, parameters=posterior.at_best(parameters, options.hold))
    planned.request = options.request(planned.model)
    planned.findings += [*options.take_posterior(posterior), *posterior.doubts(parameters)]
    planned.fitted = list(posterior.draws)


def _run(planned: PlannedAnalysis, executor: Executor) -> Record:
    options, request, model = planned.options, planned.request, planned.request.model
    runner = Runner(options.name, planned.model, request, executor, options.max_failed)
    computed, outputs = options.run(runner), options.described_outputs(request)
    computed.findings += between_values_notes(options, planned.model, request)
    recorded = options.model_dump(
        exclude={"model", "table", "sheet", "parameters", "output_labels"}
    )
    recorded |= {
        "model": options.model if isinstance(options.model, str) else model.name,
        "outputs": list(outputs),
        "solver": dict(model.solver),
        "burn_in": asdict(model.burn_in) if model.burn_in else None,
        "comparator": options.comparator if runner.uses_comparator else {},
    }
    if inputs := options.inputs(planned.model):
        recorded["inputs"] = inputs
    method = runner.method()
    references = [work.reference for work in works_of(method)]
    strata = {name: list(labels) for name, labels in model.parameters.strata.labels.items()}
    equations: dict[str, list[str]] = {}
    latex: dict[str, list[str]] = {}
    for line in model.equations():
        equations.setdefault(line.section, []).append(line.text)
        latex.setdefault(line.section, []).append(line.latex)
    labels = model.name, model.title, model.citation, model.time_unit
    about = ModelInfo(*labels, str(method), references, strata, equations, latex)
    return Record(
        name=options.name,
        kind=planned.kind,
        title=options.title,
        tables=computed.tables | runner.tables | {"parameters": model.parameters.to_frame()},
        findings=runner.findings + computed.findings + planned.findings,
        options=json_data(recorded),
        model=asdict(about),
        outputs=output_records(outputs),
        counts={"samples": recorded.get("samples", 0), **runner.counts},
        ran=json_data(
            options.ran()
            | {"techniques": sorted(runner.techniques)}
            | ({"fitted": planned.fitted} if options.given else {})
        ),
    )


def output_records(outputs: Mapping[str, Output]) -> dict[str, dict[str, Any]]:
    return {
        text: {key: value for key, value in asdict(output).items() if key != "name"}
        for text, output in outputs.items()
    }


def json_data(value: Any) -> Any:
    """`value` in types that JSON has."""
    if isinstance(value, dict):
        return {str(key): json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_data(item) for item in value]
    if hasattr(value, "tolist"):
        return json_data(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, str | int) else str(value)
