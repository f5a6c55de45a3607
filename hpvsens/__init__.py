"""Sensitivity analysis for epidemic models. docs/python.md is the guide to these names."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "1.1.0"

# Each name loads its module when first used, so that `hpvsens --help` loads no heavy library.
_NAMES = {
    "errors": ["InputError", "RunError"],
    "experiment.claims": ["check_claims"],
    "experiment.external_runs": ["make_design"],
    "findings": ["Finding"],
    "formats.tables.table": ["read_table"],
    "loading": ["load_model"],
    "models.base": ["Model"],
    "parameters.parameter_set": ["ParameterSet"],
    "parameters.salib": ["from_salib", "to_salib"],
    "pipeline": ["analyze", "run_analysis", "run_experiment", "write_report"],
    "plots": ["plots"],
    "results": ["AnalysisResult", "Results"],
    "statistics.prcc": ["prcc"],
    "storage.folder": ["load_results"],
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from hpvsens import plots as plots
    from hpvsens.errors import InputError as InputError
    from hpvsens.errors import RunError as RunError
    from hpvsens.experiment.claims import check_claims as check_claims
    from hpvsens.experiment.external_runs import make_design as make_design
    from hpvsens.findings import Finding as Finding
    from hpvsens.formats.tables.table import read_table as read_table
    from hpvsens.loading import load_model as load_model
    from hpvsens.models.base import Model as Model
    from hpvsens.parameters.parameter_set import ParameterSet as ParameterSet
    from hpvsens.parameters.salib import from_salib as from_salib
    from hpvsens.parameters.salib import to_salib as to_salib
    from hpvsens.pipeline import analyze as analyze
    from hpvsens.pipeline import run_analysis as run_analysis
    from hpvsens.pipeline import run_experiment as run_experiment
    from hpvsens.pipeline import write_report as write_report
    from hpvsens.results import AnalysisResult as AnalysisResult
    from hpvsens.results import Results as Results
    from hpvsens.statistics.prcc import prcc as prcc
    from hpvsens.storage.folder import load_results as load_results


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'hpvsens' has no attribute '{name}'")
    module = importlib.import_module(f"hpvsens.{_MODULES[name]}")
    return module if name == _MODULES[name] else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
