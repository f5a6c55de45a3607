"""Numbers and names as sentences and tables show them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hpvsens.findings import listed
from hpvsens.results import AnalysisResult

_HEADINGS = {
    "prcc": "Partial rank correlations",
    "sobol": "Sobol indices",
    "morris": "Morris screening",
    "efast": "eFAST indices",
    "elasticity": "Elasticities",
    "sweep": "Sweep",
    "threshold": "Eradication thresholds",
    "boundary": "Eradication boundary",
    "timecourse": "Time course",
    "scenarios": "Scenarios",
    "profile": "Age profile",
    "rankings": "The methods side by side",
    "across_models": "The models side by side",
}


def heading(analysis: AnalysisResult) -> str:
    default = _HEADINGS.get(analysis.kind, analysis.kind)
    if analysis.title or analysis.name == analysis.kind:
        return analysis.title or default
    return f"{default}: {analysis.name}"


def figure(value: Any, digits: int = 3) -> str:
    """A number to so many significant digits; whole numbers are kept whole."""
    if pd.isna(value):
        return ""
    if math.isfinite(value) and 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def percent(share: float) -> str:
    """Never rounds a share that is not certain to 100%, nor a rare one to 0%."""
    nearest_end = 100 * (1 - share if 0.99 < share < 1 else share)
    if not nearest_end > 0:
        return f"{share:.0%}"
    decimals = max(1 - math.floor(math.log10(nearest_end)), 1)
    return f"{100 * share:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def side_words(threshold: Any) -> str:
    """For a row of the table of thresholds: on which side R0 is under 1, if the row says."""
    side = threshold.get("under_1")
    if side not in ("below", "above"):
        return ""
    return f", and is under 1 {'just ' * (threshold['outcome'] != 'crosses 1')}{side} that"


def preposition(output: str) -> str:
    """The word between an output and its time."""
    return "up to" if output.startswith(("peak(", "peak_time(", "integral(")) else "at"


def burn_in_settings(burn_in: Mapping[str, Any]) -> str:
    return listed(
        f"{name} = {format(value, 'g') if isinstance(value, float) else value}"
        for name, value in burn_in["parameters"].items()
    )


def output_at(analysis: AnalysisResult, output: str, time: float) -> str:
    if pd.isna(time):
        return output
    unit, word = analysis.model.get("time_unit", ""), preposition(output)
    return f"{output} {word} {time:g} {unit}" if unit else f"{output} {word} time {time:g}"


def latest(analysis: AnalysisResult, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each output in words, with its rows at its last time."""
    for output, rows in table.groupby("output", sort=False):
        last = rows["time"].max()
        yield (
            output_at(analysis, output, last),
            rows if pd.isna(last) else rows[rows["time"] == last],
        )
