"""Sensitivity analysis for epidemic models. docs/python.md is the guide to these names."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

# Each name loads its module when first used, so that `hpvsens --help` loads no heavy library.
_MODULES = {
    "AnalysisResult": "results",
    "Finding": "findings",
    "InputError": "errors",
    "Model": "models.base",
    "ParameterSet": "parameters.parameter_set",
    "Results": "results",
    "RunError": "errors",
    "check_claims": "experiment.claims",
    "from_salib": "parameters.salib",
    "load_model": "models.loading",
    "prcc": "analysis.prcc",
    "read_table": "parameters.table",
    "to_salib": "parameters.salib",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'hpvsens' has no attribute '{name}'")
    return getattr(importlib.import_module(f"hpvsens.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
