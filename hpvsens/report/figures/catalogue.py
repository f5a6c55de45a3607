"""Which figures an analysis gets."""

from collections.abc import Iterator
from dataclasses import replace

from hpvsens.report.figures.ranked import RANKED_TABLES, ranked_bars
from hpvsens.report.figures.selection import spread, times_in_rows
from hpvsens.report.figures.spec import FigureSpec
from hpvsens.report.figures.sweeps import sweep_curves, sweep_times
from hpvsens.results import AnalysisResult


def figures_of(analysis: AnalysisResult) -> list[FigureSpec]:
    """The figures of an analysis, not yet drawn, each with a file name of its own."""
    figures: dict[str, FigureSpec] = {}
    for figure in _figures(analysis):
        name, copy = figure.stem, 1
        while name.casefold() in figures:
            copy += 1
            name = f"{figure.stem}-{copy}"
        figures[name.casefold()] = replace(figure, stem=name)
    return list(figures.values())


def _figures(analysis: AnalysisResult) -> Iterator[FigureSpec]:
    for table in RANKED_TABLES:
        if table in analysis.tables:
            for output, times in times_in_rows(analysis.tables[table]).items():
                for time in times:
                    yield ranked_bars(analysis, output, time, table=table)
    if analysis.kind == "sweep":
        for output, times in sweep_times(analysis).items():
            yield sweep_curves(analysis, output, spread(times))
