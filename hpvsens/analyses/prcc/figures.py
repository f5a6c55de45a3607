"""The figures of the indices: bars, curves, and the partial residuals behind them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.analyses import View
from hpvsens.analyses.indices import convergence_curves, curves_words, index_panel, leaders_of
from hpvsens.analyses.prcc.analysis import PrccOptions
from hpvsens.arrays import Floats
from hpvsens.figures import FigureSpec, Scale, floats, rows_at, sentences, stem
from hpvsens.figures.pictures.curves import Band, Curves
from hpvsens.figures.pictures.mosaic import Mosaic, Tile
from hpvsens.figures.ranked import BarChart, Index, cut_words, leading, ranked_bars
from hpvsens.figures.selection import some_rows
from hpvsens.figures.style import GREY, SKY
from hpvsens.figures.text import counted
from hpvsens.findings import listed
from hpvsens.names import Column
from hpvsens.statistics.prcc import partial_residuals

_MOST_TILES, _SLICES = 20, 10
_FITTED_RUNS = 4_000
_DRAWN_RUNS = 600
_CORRECTIONS = {
    "holm": " after Holm's correction",
    "bonferroni": " after Bonferroni's correction",
    "bh": " after the Benjamini-Hochberg correction",
    "none": ", with no correction for multiple tests",
}
_TORNADO = BarChart(
    "tornado",
    "PRCC with {}",
    "Partial rank correlation coefficients (PRCC) of {}. A bar to the right means that the output "
    "tends to rise with the parameter",
    [Index("prcc", "ci_low", "ci_high")],
    is_signed=True,
    is_correlation=True,
    places=2,
)
GIVEN_DATA = {
    "pawn": BarChart(
        "pawn",
        "PAWN index of {}",
        "PAWN indices of {}: the median Kolmogorov-Smirnov distance between its distribution "
        "over all runs and over a slice of the parameter's range",
        [Index("pawn", colour=SKY)],
    ),
    "delta": BarChart(
        "delta",
        "Delta index of {}",
        "Borgonovo's delta indices of {}: how far its density moves, on average, once the "
        "parameter is known. The intervals show sampling noise only, and some bias remains",
        [Index("delta", "low", "high", colour=SKY)],
    ),
}
"""The charts of the further indices that the same runs give, by their tables."""


def tornado(view: View[PrccOptions], column: Column) -> FigureSpec:
    is_known = "correction" in view.options.model_fields_set
    correction = _CORRECTIONS[view.options.correction] if is_known else ""
    table, marked = view.tables["prcc"], not_monotonic(view, *column)
    rows = rows_at(table, *column)
    return ranked_bars(
        _TORNADO,
        table,
        view.labels,
        column,
        correction=correction,
        marked=marked,
        printed=dict.fromkeys(_spurious(rows), "spurious"),
        remark=_spurious_words(view, rows),
    )


def _spurious(rows: pd.DataFrame) -> list[str]:
    return list(rows["parameter"][rows["spurious"]].unique()) if "spurious" in rows else []


def _spurious_words(view: View[PrccOptions], rows: pd.DataFrame) -> str:
    words = listed(map(view.labels.parameter_words, _spurious(rows)))
    return words and f"Not borne out when the parameter is changed alone: the PRCC of {words}"


def given_data(view: View[PrccOptions], column: Column, table: str) -> FigureSpec:
    remark = f"The indices are from {runs_words(view, table)}" if view.counts.samples else ""
    return ranked_bars(GIVEN_DATA[table], view.tables[table], view.labels, column, remark=remark)


def runs_words(view: View[PrccOptions], table: str) -> str:
    """The runs behind PAWN or delta, which take only so many."""
    most = view.ran.most_for_pawn if table == "pawn" else view.ran.most_for_delta
    if view.counts.samples <= most:
        return "all the successful runs" if view.counts.failed else "all the runs"
    return f"{'up to ' if view.counts.failed else ''}{most:,} runs chosen at random"


def convergence(view: View[PrccOptions], columns: list[Column]) -> FigureSpec:
    return convergence_curves(view, columns, "PRCC", "Runs", fit=False)


def not_monotonic(view: View[PrccOptions], output: str, time: float | None) -> list[str]:
    """The parameters whose effect was found not to be monotonic."""
    if "monotonicity" not in view.tables:
        return []
    rows = rows_at(view.tables["monotonicity"], output, time)
    return list(rows["parameter"][floats(rows["monotonic"]) == 0])


def over_time(view: View[PrccOptions], output: str) -> FigureSpec:
    labels, rows = view.labels, view.tables["prcc"][view.tables["prcc"]["output"] == output]
    x = Scale.over(labels.time_axis(), [floats(rows["time"])], margin=0)
    columns, axis = ("time", "prcc", "ci_low", "ci_high"), f"PRCC with {labels.output(output)}"
    panel = index_panel(x, axis, rows, columns, leaders_of(rows, "prcc"), labels)
    times, least = _least_significant(rows, labels.confidence)
    marked = listed(sorted({name for time in times for name in not_monotonic(view, output, time)}))
    band = Band(times, -least, least, GREY, 0.3, "Not significant")
    caption = sentences(
        f"Partial rank correlation coefficients (PRCC) of {labels.output_words(output)} over time",
        curves_words(rows, labels),
        f"Within the grey band around 0 a coefficient is not significant at the {labels.level}, "
        "even before correction for multiple tests",
        f"Not monotonic at some times, when PRCC may understate it: {marked}" if marked else "",
        _spurious_words(view, rows),
        "A curve has a gap where its PRCC is undefined" if rows["prcc"].isna().any() else "",
    )
    picture = Curves([replace(panel, bands=[*panel.bands, band])], wide=True)
    return FigureSpec(stem("prcc_over_time", output), caption, picture)


def _least_significant(rows: pd.DataFrame, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """At each time, the size of PRCC whose t test is just significant."""
    from scipy.special import stdtrit

    at_times = rows.groupby("time").agg(runs=("runs", "max"), count=("prcc", "count"))
    freedom = floats(at_times["runs"] - at_times["count"] - 1)
    t = stdtrit(np.where(at_times["count"] > 0, freedom, np.nan), 0.5 + confidence / 2)
    return floats(at_times.index), t / np.sqrt(freedom + t**2)


def residuals(view: View[PrccOptions], output: str, times: list[float | None]) -> FigureSpec:
    """At the last of `times` at which some effect is not monotonic, or else at the last of all."""
    time = next((time for time in reversed(times) if not_monotonic(view, output, time)), times[-1])
    labels, samples = view.labels, view.tables["samples"]
    every, marked = rows_at(view.tables["prcc"], output, time), not_monotonic(view, output, time)
    names = list(view.inputs or every["parameter"])
    values = floats(samples[Column(output, time).name])
    runs = np.flatnonzero(~np.isnan(values))
    runs = runs[some_rows(len(runs), max(_FITTED_RUNS, 4 * len(names)))]
    of_input, of_output = partial_residuals(samples[names].iloc[runs], values[runs])
    ranked = leading(every, "prcc", len(every))
    is_marked = ranked["parameter"].isin(marked)
    rows = pd.concat([ranked[is_marked], ranked[~is_marked]]).head(_MOST_TILES)
    tiles = []
    for name in rows["parameter"]:
        x, y = of_input[:, names.index(name)], of_output[:, names.index(name)]
        groups = _slices(floats(samples[name])[runs], x)
        tiles.append(_tile(labels.parameter(name), x, y, groups, name in marked))
    shown = min(len(runs), _DRAWN_RUNS)
    drawn = f"The lines use {counted(len(runs), 'run')}, of which {shown:,} are drawn"
    caption = sentences(
        f"Partial residuals of {labels.output_words(output, time)}: its rank against each "
        "parameter's, once the linear effects of the other ranks are removed from both",
        "Their correlation is the PRCC, which is a fair summary if the line of means only rises "
        "or only falls. Each panel has its own scale",
        f"Not monotonic, and so marked: {listed(marked)}" if marked else "",
        drawn if len(values) > _DRAWN_RUNS else "",
        cut_words(rows, every),
    )
    up = f"Residual rank of {labels.output(output, time)}"
    picture = Mosaic(tiles, "Residual rank of the parameter", up)
    return FigureSpec(stem("residuals", output, time), caption, picture, main=False)


def _slices(values: Floats, residuals: Floats) -> list[np.ndarray]:
    """The runs behind each point of a line of means. Each discrete value has its own."""
    if len(distinct := np.unique(values)) <= _SLICES:
        return [np.flatnonzero(values == value) for value in distinct]
    return np.array_split(np.argsort(residuals), np.clip(len(values) // 20, 2, _SLICES))


def _tile(title: str, x: Floats, y: Floats, groups: list[np.ndarray], is_marked: bool) -> Tile:
    if np.isnan(x + y).any():
        return Tile(title, np.empty((2, 0)), np.empty((2, 0)), remark="undefined")
    both, drawn = np.array([x, y]), some_rows(len(x), _DRAWN_RUNS)
    means = np.array([both[:, group].mean(axis=1) for group in groups]).T
    # Rounding error is not stretched to fill the tile.
    reach = np.maximum(np.abs(np.hstack([both[:, drawn], means])).max(axis=1, keepdims=True), 1e-9)
    remark = "not monotonic" if is_marked else ""
    return Tile(title, both[:, drawn] / reach, means / reach, remark, is_marked)
