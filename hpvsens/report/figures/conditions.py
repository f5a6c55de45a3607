"""What a caption must add, so that a figure is not read as that of the model's own table."""

from collections.abc import Mapping
from typing import Any

from hpvsens.findings import listed
from hpvsens.parameters.parameter import CHANGED_SOURCE
from hpvsens.report.figures.labels import Labels
from hpvsens.report.figures.text import sentences
from hpvsens.report.wording import burn_in_settings
from hpvsens.results import AnalysisResult

_MOST_CHANGED = 12


def conditions_words(analysis: AnalysisResult, at_baseline: bool) -> str:
    options = analysis.options
    return sentences(
        _changed_words(analysis),
        _burn_in_words(options.get("burn_in")),
        *([] if at_baseline else _sampling_words(options)),
    )


def _changed_words(analysis: AnalysisResult) -> str:
    options = analysis.options
    varied = {options.get("x"), options.get("y"), *(options.get("by") or ())}
    if analysis.kind == "sweep":
        varied.add(options.get("parameter"))
    changed = {
        name: row
        for name, row in Labels(analysis).parameters.items()
        if row.get("source") == CHANGED_SOURCE and name not in varied
    }
    if not changed:
        return ""
    if len(changed) > _MOST_CHANGED:
        return f"This analysis sets {len(changed)} parameters, which its table lists"
    scenarios = (options.get("scenarios") or {}).values()
    unless = any(name in scenario for scenario in scenarios for name in changed)
    return (
        f"Set for this analysis{', unless a scenario says otherwise' * unless}: "
        f"{listed([_setting(name, row) for name, row in changed.items()])}"
    )


def _setting(name: str, row: Mapping[str, Any]) -> str:
    if row["distribution"] == "derived":
        return f"{name} = {row['expression']}"
    if row["distribution"] == "fixed":
        return f"{name} = {row['baseline']:.6g}"
    return f"the baseline or range of {name}"


def _burn_in_words(burn_in: Mapping[str, Any] | None) -> str:
    if not burn_in:
        return ""
    settings = burn_in_settings(burn_in)
    return "Time 0 is the end of a burn-in" + (f" with {settings}" if settings else "")


def _sampling_words(options: Mapping[str, Any]) -> list[str]:
    correlations = options.get("correlations") or ()
    lists = {
        "Held at the baseline:": options.get("hold"),
        "Every sample has": options.get("constraints"),
        "Correlated:": [f"{one} with {other} ({size:g})" for one, other, size in correlations],
    }
    return [f"{lead} {listed(items)}" for lead, items in lists.items() if items]
