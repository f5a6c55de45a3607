"""Scenarios side by side: their outputs, their chance of eradication and their differences."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.names import ERADICATED
from hpvsens.report.figures.labels import R0, Labels
from hpvsens.report.figures.pictures.frame import Scale, with_logs_named
from hpvsens.report.figures.pictures.intervals import Column, Intervals, Spread
from hpvsens.report.figures.selection import Case, floats, rows_at
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.text import fitted, plain, sentences
from hpvsens.report.figures.uncertain import samples_words
from hpvsens.report.wording import percent
from hpvsens.results import AnalysisResult


def _names(table: pd.DataFrame) -> list[str]:
    return list(table["scenario"].unique())


def _rows(names: list[str]) -> list[str]:
    return [fitted(plain(name), 16, 2) for name in names]


def _spread(rows: pd.DataFrame, names: list[str], **columns: str) -> Spread:
    rows = rows.set_index("scenario").reindex(index=names, columns=list(columns.values()))
    return Spread(**{part: floats(rows[column]) for part, column in columns.items()})


def scenario_boxes(analysis: AnalysisResult, output: str, times: list[float | None]) -> FigureSpec:
    labels, table = Labels(analysis), analysis.scenarios
    names, threshold, columns = _names(table), labels.threshold(output), []
    parts = {"low": "q2.5", "box_low": "q25", "middle": "median", "box_high": "q75"}
    for time in times:
        spread = _spread(
            rows_at(table, output, time), names, **parts, high="q97.5", point="baseline"
        )
        axis = labels.output_axis(output, time)
        log = Scale.over(axis, spread.arrays(), log=None).log
        scale = Scale.over(axis, [*spread.arrays(), threshold[0] if threshold else []], log=log)
        columns.append(Column(scale, spread, mark=threshold))
    scales = with_logs_named([column.scale for column in columns])
    columns = [replace(column, scale=scale) for column, scale in zip(columns, scales, strict=True)]
    picture = Intervals(
        _rows(names), columns, point="Baseline", box="50% of runs", whisker="95% of runs"
    )
    is_sampled = any(not np.isnan(column.spread.middle).all() for column in columns)
    caption = sentences(
        f"{labels.output_words(output, *times, opening=True)} in each scenario",
        is_sampled
        and f"Boxes show the median and quartiles of {samples_words(analysis)}, the same in every "
        "scenario, and whiskers the middle 95%",
        "Diamonds are at the baseline parameters",
        picture.overflow_words(),
    )
    return FigureSpec(stem("scenarios", output), caption, picture)


def scenario_eradication(analysis: AnalysisResult) -> FigureSpec:
    table = analysis.eradication
    names = _names(table)
    spread = _spread(table, names, low="low", point="probability", high="high")
    values = ["undefined" if np.isnan(share) else percent(share) for share in spread.point]
    spread = Spread(*(100 * each for each in spread.arrays()))
    scale = Scale.over(f"Probability that {R0} < 1 (%)", spread.arrays())
    interval = Labels(analysis).interval
    picture = Intervals(_rows(names), [Column(scale, spread, values=values)], whisker=interval)
    caption = sentences(
        f"Probability of eradication in each scenario: the share of {samples_words(analysis)} in "
        "which R0 is under 1",
        f"Whiskers are {interval}s, which may be narrower than the diamond",
    )
    return FigureSpec("eradication", caption, picture)


def scenario_differences(analysis: AnalysisResult, cases: list[Case]) -> FigureSpec:
    """A panel for each output and time of `cases`."""
    labels, table = Labels(analysis), analysis.differences
    names, reference, columns = _names(table), table["reference"].iloc[0], []
    parts = {"low": "q2.5", "box_low": "low", "point": "difference", "box_high": "high"}
    for output, time in cases:
        spread = _spread(rows_at(table, output, time), names, **parts, high="q97.5")
        what = labels.output(output, time) + labels.output_unit(output)
        if output == ERADICATED:
            # A single run differs by 0 or 1, so the spread of the runs says nothing.
            spread = Spread(point=spread.point, box_low=spread.box_low, box_high=spread.box_high)
            what = f"probability that {R0} < 1"
        scale = Scale.over(f"Change in {what}", [0, *spread.arrays()], margin=0.06)
        columns.append(Column(scale, spread, mark=(0, f"Reference: {plain(reference)}")))
    picture = Intervals(_rows(names), columns, "Mean", labels.interval, "95% of runs")
    caption = sentences(
        f"Paired differences from the scenario '{reference}', over {samples_words(analysis)}",
        f"Diamonds are mean differences and boxes their {labels.interval}s, which may be "
        "narrower than the diamond. Whiskers hold the middle 95% of the runs' own differences",
        picture.overflow_words(),
    )
    return FigureSpec("differences", caption, picture)
