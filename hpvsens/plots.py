"""The figures of the results folder, on Matplotlib Axes. docs/figures.md lists them.

Each function takes one analysis, such as `results["table2"]`, and returns the Axes, or an array
of them for a figure with several panels. `output` is by default the first, and `time` its last.
With no `ax` a new pyplot figure is made; otherwise give one Axes for each panel.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hpvsens.errors import InputError, suggest
from hpvsens.names import canonical_name, split_column
from hpvsens.report.figures import (
    FigureSpec,
    boundaries,
    comparisons,
    index_curves,
    profiles,
    sampled,
    sweeps,
    timecourses,
)
from hpvsens.report.figures import morris as _morris
from hpvsens.report.figures import residuals as _residuals
from hpvsens.report.figures import scenarios as _scenarios
from hpvsens.report.figures import thresholds as _thresholds
from hpvsens.report.figures.ranked import index_column, ranked_bars
from hpvsens.report.figures.selection import (
    FEW_TIMES,
    Case,
    Times,
    has_rows,
    last_cases,
    spread,
    times_in_rows,
)
from hpvsens.results import AnalysisResult, Results

__all__ = [
    "across_models", "bands", "boundary", "boundary_map", "convergence", "delta", "differences",
    "distribution", "efast", "elasticity", "eradication", "filtering", "interactions", "morris",
    "over_time", "pawn", "profile", "rankings", "residuals", "scatter", "scenarios", "sobol",
    "sweep", "thresholds", "timecourse", "tornado",
]  # fmt: skip

Indices: TypeAlias = AnalysisResult | pd.DataFrame
Output = str | None
Time = float | None


def tornado(analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None) -> Any:
    """PRCCs in order of size, from an analysis or from the table that `hpvsens.prcc` returns."""
    return _bars("prcc", analysis, output, time, ax)


def sobol(analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None) -> Any:
    """First-order and total Sobol indices, from an analysis or its table."""
    return _bars("sobol", analysis, output, time, ax)


def efast(analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None) -> Any:
    """First-order and total eFAST indices, from an analysis or its table."""
    return _bars("efast", analysis, output, time, ax)


def pawn(analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None) -> Any:
    """PAWN indices, from an analysis or its table."""
    return _bars("pawn", analysis, output, time, ax)


def delta(analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None) -> Any:
    """Delta indices, from an analysis or its table."""
    return _bars("delta", analysis, output, time, ax)


def elasticity(
    analysis: Indices, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """Elasticities at the baseline, from an analysis or its table."""
    return _bars("elasticity", analysis, output, time, ax)


def over_time(analysis: AnalysisResult, output: Output = None, *, ax: Any = None) -> Any:
    """PRCCs, or Sobol indices in two panels, as curves over time."""
    table = _table(analysis, "prcc", "sobol")
    changing = {name: each for name, each in _times(analysis, table).items() if len(each) > 1}
    if not changing:
        raise InputError(
            "no output has several times", "Give the analysis more times.", place=analysis.name
        )
    draw = index_curves.prcc_over_time if table == "prcc" else index_curves.sobol_over_time
    return _show(draw(analysis, _case(changing, output)[0]), ax)


def convergence(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """The index against the sample size; by default, a panel for each output."""
    cases = _cases(_times(analysis, "convergence"), output, time)
    return _show(index_curves.convergence(analysis, cases), ax)


def distribution(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """A histogram of an output over the runs; by default, a panel for each of up to four times."""
    return _show(sampled.distribution(analysis, *_panels(_sampled(analysis), output, time)), ax)


def scatter(
    analysis: AnalysisResult,
    parameter: str,
    output: Output = None,
    time: Time = None,
    *,
    ax: Any = None,
) -> Any:
    """An output against one parameter, a point for each run."""
    case = _case(_sampled(analysis), output, time)
    columns = analysis.samples.select_dtypes("number").columns.drop("run", errors="ignore")
    name = parameter if parameter in columns else canonical_name(parameter)
    return _show(sampled.scatter(analysis, *case, _one_of(columns, name, "parameter")), ax)


def residuals(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """The partial residuals of every parameter, as tiles on one Axes."""
    _table(analysis, "prcc")
    name, times = _panels(_sampled(analysis), output, time, most=None)
    when = _residuals.telling_time(analysis, name, times)
    return _show(_residuals.residuals(analysis, name, when), ax)


def filtering(analysis: AnalysisResult, condition: str | None = None, *, ax: Any = None) -> Any:
    """The leading parameters in the runs that meet a condition and in the rest, a panel each."""
    conditions = _rows(analysis, "filtering")["condition"]
    return _show(sampled.filtering(analysis, _one_of(conditions, condition, "condition")), ax)


def interactions(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """A map of the second-order Sobol indices."""
    case = _case(_times(analysis, "interactions"), output, time)
    return _show(comparisons.interactions(analysis, *case), ax)


def morris(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """The spread of each parameter's elementary effects against their mean size."""
    return _show(_morris.morris(analysis, *_case(_times(analysis, "morris"), output, time)), ax)


def sweep(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """A sweep's curves and crossings; by default, a panel for each of up to four times."""
    _table(analysis, "sweep")
    panels = _panels(sweeps.sweep_times(analysis), output, time)
    return _show(sweeps.sweep_curves(analysis, *panels), ax)


def bands(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """The median and bands of a sweep or time course: a panel for each `by` value or scenario."""
    table = _table(analysis, "bands", "timecourse")
    name, when = _case(_times(analysis, table), output, time)
    if table == "bands":
        return _show(sweeps.sweep_bands(analysis, name, when), ax)
    if not timecourses.is_sampled(analysis):
        raise InputError("it has no bands", "Give the analysis some samples.", place=analysis.name)
    return _show(timecourses.timecourse_bands(analysis, name), ax)


def eradication(analysis: AnalysisResult, *, ax: Any = None) -> Any:
    """The probability that R0 is under 1, along a sweep or in each scenario."""
    _table(analysis, "eradication")
    draw = sweeps.sweep_eradication if analysis.kind == "sweep" else _scenarios.scenario_eradication
    return _show(draw(analysis), ax)


def thresholds(analysis: AnalysisResult, *, ax: Any = None) -> Any:
    """Critical values beside their baselines, a panel for each parameter."""
    _table(analysis, "thresholds")
    return _show(_thresholds.thresholds(analysis), ax)


def boundary_map(
    analysis: AnalysisResult,
    output: Output = None,
    time: Time = None,
    *,
    beside: Results | None = None,
    ax: Any = None,
) -> Any:
    """A map of an output under the line R0 = 1, a panel for each `by` value.

    With `beside=results` it shares its colour scale with comparable maps, as the saved one does.
    """
    if not isinstance(beside, Results | None):
        mend = "Give the results of the whole experiment."
        raise InputError(f"it is a {type(beside).__name__}", mend, place="beside")
    _table(analysis, "map")
    case = _case(boundaries.map_times(analysis), output, time)
    return _show(boundaries.boundary_map(analysis, *case, beside.values() if beside else ()), ax)


def boundary(analysis: AnalysisResult, *, ax: Any = None) -> Any:
    """The lines R0 = 1 of all the `by` values together."""
    _table(analysis, "map")
    return _show(boundaries.boundary_lines(analysis), ax)


def timecourse(analysis: AnalysisResult, output: Output = None, *, ax: Any = None) -> Any:
    """An output over time in each scenario; with `overlay` and no `output`, all the outputs."""
    name, _ = _case(_times(analysis, "timecourse"), output)
    if output is None and analysis.options.get("overlay"):
        return _show(timecourses.overlay(analysis), ax)
    return _show(timecourses.timecourse(analysis, name), ax)


def scenarios(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """A box for each scenario; by default, a panel for each of up to four times."""
    panels = _panels(_times(analysis, "scenarios"), output, time)
    return _show(_scenarios.scenario_boxes(analysis, *panels), ax)


def differences(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """Paired differences from the reference scenario; by default, a panel for each output."""
    cases = _cases(_times(analysis, "differences"), output, time)
    return _show(_scenarios.scenario_differences(analysis, cases), ax)


def profile(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """An output against age; by default, at every time."""
    times = sorted(set(_rows(analysis, "profile")["time"]))
    name, when = _case(dict.fromkeys(profiles.profile_outputs(analysis), times), output, time)
    return _show(profiles.profile(analysis, name, None if time is None else when), ax)


def rankings(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """Each parameter's rank by each method."""
    case = _case(_times(analysis, "rankings"), output, time)
    return _show(comparisons.rankings(analysis, *case), ax)


def across_models(
    analysis: AnalysisResult, output: Output = None, time: Time = None, *, ax: Any = None
) -> Any:
    """PRCCs side by side, a panel for each model."""
    case = _case(_times(analysis, "across_models"), output, time)
    return _show(comparisons.across_models(analysis, *case), ax)


def _show(figure: FigureSpec, ax: Any) -> Any:
    from hpvsens.report.figures.canvas import show

    return show(figure.picture, ax)


def _bars(table: str, analysis: Indices, output: Output, time: Time, ax: Any) -> Any:
    if isinstance(analysis, pd.DataFrame):
        needed = ["parameter", index_column(table)]
        if not set(needed) <= set(analysis.columns):
            mend = f"Give a table with the columns of {table}.csv."
            raise InputError(f"it needs the columns {' and '.join(needed)}", mend, place="table")
        filled = {"output": "output", "time": np.nan}
        rows = analysis.assign(**{key: filled[key] for key in filled if key not in analysis})
        analysis = AnalysisResult("table", table, {table: rows})
    case = _case(_times(analysis, table), output, time)
    return _show(ranked_bars(analysis, *case, table=table), ax)


def _table(analysis: Any, *names: str) -> str:
    """The first of these tables that the analysis has."""
    if not isinstance(analysis, AnalysisResult):
        example = next(iter(analysis), "prcc") if isinstance(analysis, Results) else "prcc"
        mend = f"Give one analysis, such as results['{example}']."
        raise InputError(f"it is a {type(analysis).__name__}", mend, place="analysis")
    for name in names:
        if has_rows(analysis, name):
            return name
    raise InputError(
        f"this figure is drawn from the table {' or '.join(names)}, which is missing or empty",
        f"This {analysis.kind} analysis has {', '.join(analysis.tables)}.",
        place=analysis.name,
    )


def _rows(analysis: AnalysisResult, table: str) -> pd.DataFrame:
    name = _table(analysis, table)
    return analysis.tables[name]


def _times(analysis: AnalysisResult, table: str) -> Times:
    return times_in_rows(_rows(analysis, table))


def _sampled(analysis: AnalysisResult) -> Times:
    _table(analysis, "samples")
    return _times(analysis, _table(analysis, "prcc", "sobol", "morris", "efast"))


def _one_of(choices: Iterable[str], choice: str | None, place: str) -> str:
    known = list(choices)
    if choice is not None and choice not in known:
        raise InputError(f"there is no '{choice}' here", suggest(str(choice), known), place=place)
    return known[0] if choice is None else choice


def _panels(
    times: Times, output: Output, time: Time, most: int | None = FEW_TIMES
) -> tuple[str, list[Time]]:
    """The output that is meant, with the time asked for, or else up to `most` of its times."""
    if isinstance(output, str) and output not in times and time is None:
        output, time = split_column(output)
    if output is None and time is not None:
        output = next((name for name in times if times[name] != [None]), None)
    name = _one_of(times, output, "output")
    if time is None:
        return name, spread(times[name], most or len(times[name]))
    known = [each for each in times[name] if each is not None]
    if matches := [each for each in known if np.isclose(each, time, rtol=1e-9, atol=0)]:
        return name, [matches[0]]
    mend = f"Choose from {', '.join(f'{each:g}' for each in known)}." if known else "Leave it out."
    raise InputError(f"{name} has no value at {time:g}", mend, place="time")


def _case(times: Times, output: Output, time: Time = None) -> Case:
    name, chosen = _panels(times, output, time)
    return name, chosen[-1]


def _cases(times: Times, output: Output, time: Time) -> list[Case]:
    return last_cases(times) if output is None and time is None else [_case(times, output, time)]
