"""hpvsens check: what was understood of a file, without sampling."""

from pathlib import Path

import pandas as pd

from hpvsens.analyses.options import AUTO, Options
from hpvsens.analyses.sampling import SamplingOptions
from hpvsens.commands.models import print_filled, show_model, show_R0
from hpvsens.errors import located
from hpvsens.experiment.plan import is_experiment, make_plan
from hpvsens.expressions.printing import to_text
from hpvsens.findings import Finding
from hpvsens.formats.sbml import is_sbml
from hpvsens.formats.tables.table import read_table
from hpvsens.formats.text_files import TomlFile, read_toml
from hpvsens.loading import BUILT_IN, load_model
from hpvsens.models.base import Model
from hpvsens.models.core import has_R0
from hpvsens.models.describe import parameter_rows
from hpvsens.models.equation_model import EquationModel
from hpvsens.models.protocols import Checks, offered, unused_findings
from hpvsens.parameters.written_names import renamed_findings
from hpvsens.report.terminal import print_finding, say
from hpvsens.schema import keys_of, toml_text
from hpvsens.statistics.failures import baseline_findings


def check_file(name: str) -> None:
    path = Path(name)
    is_model = name in BUILT_IN or is_sbml(path)
    if not is_model and path.suffix.lower() != ".toml":
        parameters = read_table(path)
        print_filled(parameter_rows(parameters))
        _print_findings(baseline_findings(parameters) + renamed_findings(parameters.values()))
    elif not is_model and is_experiment(file := read_toml(path)):
        _check_experiment(file)
    else:
        model = load_model(name)
        with located(path.name):
            offered(model, Checks).check(list(model.outputs))
        _show_with_baseline(model, list(model.outputs))
        _print_findings(_findings(model, list(model.outputs)) + unused_findings(model))
    say("\nNo mistakes found.", "bold")


def _check_experiment(file: TomlFile) -> None:
    plan = make_plan(file)
    shown: dict[str, pd.DataFrame] = {}
    findings: list[Finding] = []
    for analysis in plan.analyses:
        model, outputs = analysis.model, analysis.request.model_outputs
        if model.name not in shown:
            _show_with_baseline(model, outputs)
            shown[model.name] = parameter_rows(model.parameters)
        findings += analysis.findings + _findings(model, outputs)
        if analysis.request.solved_outputs:
            findings += offered(model, Checks).span_findings(analysis.request.end)
    for analysis in plan.analyses:
        options, request = analysis.options, analysis.request
        is_from_fit = options.given and isinstance(options, SamplingOptions)  # no draw twice
        at_most = "at most " if options.sample_size() == AUTO or is_from_fit else ""
        say(f"\n{options.name}: {at_most}{analysis.runs:,} runs of {request.model.name}", "bold")
        say(f"Outputs: {', '.join(options.described_outputs(request))}", indent=2)
        for key in keys_of(type(options), without=Options):
            if lines := options.understood().get(key.name):
                for line in lines:
                    say(line, indent=2)
                continue
            value = toml_text(getattr(options, key.name))
            setting = f"{key.name} = {value}" if value else f"{key.name} is not set"
            say(f"{setting:<24} # {key.description}", indent=2)
        rows = parameter_rows(request.model.parameters)[["Parameter", "Baseline", "Distribution"]]
        first = set(shown[request.model.name][list(rows)].itertuples(index=False))
        for row in rows.itertuples(index=False):
            if row not in first:
                here = f"Here {row.Parameter} is {row.Distribution}; baseline {row.Baseline}"
                say(here, indent=2)
    say(f"\nRuns to come: {sum(analysis.runs for analysis in plan.analyses):,}")
    _print_findings(findings)


def _show_with_baseline(model: Model, outputs: list[str]) -> None:
    show_model(model)
    if has_R0(model) and "R0" in outputs:
        show_R0(model)
    if isinstance(model, EquationModel) and model.spec.infected and not model.spec.new_infections:
        _propose_new_infections(model)


def _propose_new_infections(model: EquationModel) -> None:
    say("\nThe next-generation matrix needs a section [new_infections].", "bold")
    if not (proposed := model.proposed_new_infections()):
        say("No term of the infected states' equations looks like a new infection, so write it.")
        return
    say("These terms look like new infections. Check them, and paste this into the model file:\n")
    print("[new_infections]")  # not wrapped, so that it can be pasted
    for state, flow in proposed.items():
        key = state if state.isascii() and state.isidentifier() else toml_text(state)
        print(f'{key} = "{to_text(flow)}"')


def _findings(model: Model, outputs: list[str]) -> list[Finding]:
    own = offered(model, Checks).findings(model.parameters.complete({}, 1), outputs)
    return own + baseline_findings(model.parameters) + renamed_findings(model.parameters.values())


def _print_findings(findings: list[Finding]) -> None:
    if findings:
        say("\nFindings", "bold")
    for finding in dict.fromkeys(findings):
        print_finding(finding)
