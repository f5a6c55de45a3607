"""Which figures an analysis gets."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial

from hpvsens.report.figures import (
    boundaries,
    comparisons,
    index_curves,
    profiles,
    sampled,
    scenarios,
    sweeps,
    timecourses,
)
from hpvsens.report.figures.conditions import conditions_words
from hpvsens.report.figures.morris import morris
from hpvsens.report.figures.ranked import ranked_bars
from hpvsens.report.figures.residuals import residuals, telling_time
from hpvsens.report.figures.selection import (
    FEW_TIMES,
    Case,
    Times,
    has_rows,
    last_cases,
    spread,
    times_in_rows,
)
from hpvsens.report.figures.spec import FigureSpec
from hpvsens.report.figures.text import sentences
from hpvsens.report.figures.thresholds import thresholds
from hpvsens.results import AnalysisResult

Figures = Iterator[FigureSpec]


def figures_of(
    analysis: AnalysisResult, beside: Collection[AnalysisResult] = ()
) -> list[FigureSpec]:
    """The figures of an analysis, not yet drawn, each with a file name of its own.

    `beside` are the analyses of its experiment, with which its maps may share a colour scale.
    """
    by_kind = _BY_KIND | {"boundary": partial(_boundary, beside=beside)}
    figures: dict[str, FigureSpec] = {}
    for figure in by_kind[analysis.kind](analysis):
        name, copy = figure.stem, 1
        while name.casefold() in figures:
            copy += 1
            name = f"{figure.stem}-{copy}"
        caption = sentences(figure.caption, conditions_words(analysis, figure.at_baseline))
        figures[name.casefold()] = replace(figure, stem=name, caption=caption)
    return list(figures.values())


def _times(analysis: AnalysisResult, table: str) -> Times:
    return times_in_rows(analysis.tables[table]) if has_rows(analysis, table) else {}


def _few_cases(times: Times) -> list[Case]:
    """Every time of each output, or just the last where there are many."""
    return [
        (output, time)
        for output, own in times.items()
        for time in (own if len(own) <= FEW_TIMES else own[-1:])
    ]


def _indices(
    analysis: AnalysisResult, table: str, over_time: Callable[[AnalysisResult, str], FigureSpec]
) -> Figures:
    for output, times in _times(analysis, table).items():
        if len(times) > FEW_TIMES:
            yield over_time(analysis, output)
        for case in _few_cases({output: times}):
            yield ranked_bars(analysis, *case, table=table)


def _convergence(analysis: AnalysisResult) -> Figures:
    if cases := last_cases(_times(analysis, "convergence")):
        yield index_curves.convergence(analysis, cases)


def _prcc(analysis: AnalysisResult) -> Figures:
    yield from _indices(analysis, "prcc", index_curves.prcc_over_time)
    for table in ("pawn", "delta"):
        for case in last_cases(_times(analysis, table)):
            yield ranked_bars(analysis, *case, table=table)
    if has_rows(analysis, "samples"):
        yield from _runs(analysis)
    yield from _convergence(analysis)


def _runs(analysis: AnalysisResult) -> Figures:
    outputs = _times(analysis, "prcc")
    timeless = {output: times for output, times in outputs.items() if times == [None]}
    for parameter in analysis.options.get("scatter") or []:
        for case in last_cases(timeless or outputs):
            yield sampled.scatter(analysis, *case, parameter)
    for output, times in outputs.items():
        yield sampled.distribution(analysis, output, spread(times))
    if has_rows(analysis, "filtering"):
        for condition in analysis.filtering["condition"].unique():
            yield sampled.filtering(analysis, condition)
    for output, times in times_in_rows(analysis.prcc.dropna(subset="prcc")).items():
        yield residuals(analysis, output, telling_time(analysis, output, times))


def _sobol(analysis: AnalysisResult) -> Figures:
    yield from _indices(analysis, "sobol", index_curves.sobol_over_time)
    for case in last_cases(_times(analysis, "interactions")):
        yield comparisons.interactions(analysis, *case)
    yield from _convergence(analysis)


def _bars(analysis: AnalysisResult) -> Figures:
    for case in _few_cases(_times(analysis, analysis.kind)):
        yield ranked_bars(analysis, *case, table=analysis.kind)


def _for_each_case(
    figure: Callable[[AnalysisResult, str, float | None], FigureSpec],
) -> Callable[[AnalysisResult], Figures]:
    return lambda analysis: (
        figure(analysis, *case) for case in _few_cases(_times(analysis, analysis.kind))
    )


def _sweep(analysis: AnalysisResult) -> Figures:
    for output, times in sweeps.sweep_times(analysis).items():
        yield sweeps.sweep_curves(analysis, output, spread(times))
    for case in last_cases(_times(analysis, "bands")):
        yield sweeps.sweep_bands(analysis, *case)
    if has_rows(analysis, "eradication"):
        yield sweeps.sweep_eradication(analysis)


def _threshold(analysis: AnalysisResult) -> Figures:
    yield thresholds(analysis)


def _boundary(analysis: AnalysisResult, beside: Collection[AnalysisResult]) -> Figures:
    for case in _few_cases(boundaries.map_times(analysis)):
        yield boundaries.boundary_map(analysis, *case, beside)
    if boundaries.has_several(analysis):
        yield boundaries.boundary_lines(analysis)


def _timecourse(analysis: AnalysisResult) -> Figures:
    if analysis.options.get("overlay"):
        yield timecourses.overlay(analysis)
        return
    is_sampled = timecourses.is_sampled(analysis)
    for output in _times(analysis, "timecourse"):
        if not is_sampled or analysis.timecourse["scenario"].nunique() > 1:
            yield timecourses.timecourse(analysis, output)
        if is_sampled:
            yield timecourses.timecourse_bands(analysis, output)


def _scenarios(analysis: AnalysisResult) -> Figures:
    for output, times in _times(analysis, "scenarios").items():
        yield scenarios.scenario_boxes(analysis, output, spread(times))
    if has_rows(analysis, "eradication"):
        yield scenarios.scenario_eradication(analysis)
    if cases := last_cases(_times(analysis, "differences")):
        yield scenarios.scenario_differences(analysis, cases)


def _profile(analysis: AnalysisResult) -> Figures:
    for output in profiles.profile_outputs(analysis):
        yield profiles.profile(analysis, output)


_BY_KIND: dict[str, Callable[[AnalysisResult], Figures]] = {
    "prcc": _prcc,
    "sobol": _sobol,
    "morris": _for_each_case(morris),
    "efast": _bars,
    "elasticity": _bars,
    "sweep": _sweep,
    "threshold": _threshold,
    "timecourse": _timecourse,
    "scenarios": _scenarios,
    "profile": _profile,
    "rankings": _for_each_case(comparisons.rankings),
    "across_models": _for_each_case(comparisons.across_models),
}
