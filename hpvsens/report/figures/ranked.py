"""Bars of a sensitivity index: the tornado, Sobol, eFAST, PAWN, delta and elasticities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats
from hpvsens.findings import listed
from hpvsens.names import DUMMY
from hpvsens.report.figures.labels import FIRST_ORDER, TOTAL, Labels
from hpvsens.report.figures.pictures.bars import TURNS, Bars, Series
from hpvsens.report.figures.pictures.frame import Scale
from hpvsens.report.figures.selection import floats, rows_at, turning
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.style import BLUE, ORANGE, SKY
from hpvsens.report.figures.text import counted, decimals, fitted, number, sentences
from hpvsens.results import AnalysisResult

MOST_ROWS = 30
_CORRECTIONS = {
    "holm": " after Holm's correction",
    "bonferroni": " after Bonferroni's correction",
    "bh": " after the Benjamini-Hochberg correction",
    "none": ", with no correction for multiple tests",
}


@dataclass(frozen=True)
class _Index:
    """A column of a table, with the columns of its interval."""

    column: str
    low: str = ""
    high: str = ""
    label: str = ""
    colour: str = ""


@dataclass(frozen=True)
class _Method:
    """The first of `indices` ranks the rows. `{}` stands for the output."""

    stem: str
    axis: str
    caption: str
    indices: tuple[_Index, ...]
    is_signed: bool = False
    places: int = 3


_VARIANCE = (
    "The first-order index is the share of the variance due to a parameter alone; the total "
    "index, printed on the right, adds its interactions"
)
_METHODS = {
    "prcc": _Method(
        "tornado",
        "PRCC with {}",
        "Partial rank correlation coefficients (PRCC) of {}. A bar to the right means that the "
        "output rises with the parameter",
        (_Index("prcc", "ci_low", "ci_high"),),
        places=2,
        is_signed=True,
    ),
    "sobol": _Method(
        "sobol",
        "Sobol index of {}",
        f"Sobol indices of {{}}. {_VARIANCE}",
        (
            _Index("ST", "ST_low", "ST_high", TOTAL, BLUE),
            _Index("S1", "S1_low", "S1_high", FIRST_ORDER, ORANGE),
        ),
    ),
    "efast": _Method(
        "efast",
        "eFAST index of {}",
        f"Extended Fourier amplitude sensitivity test (eFAST) of {{}}. {_VARIANCE}. eFAST "
        "tends to overstate the total, so a small gap between the two need not be an interaction",
        (_Index("ST", label=TOTAL, colour=BLUE), _Index("S1", label=FIRST_ORDER, colour=ORANGE)),
    ),
    "pawn": _Method(
        "pawn",
        "PAWN index of {}",
        "PAWN indices of {}: the median Kolmogorov-Smirnov distance between its distribution "
        "over all runs and over a slice of the parameter's range",
        (_Index("pawn", colour=SKY),),
    ),
    "delta": _Method(
        "delta",
        "Delta index of {}",
        "Borgonovo's delta indices of {}: how far its density moves, on average, once the "
        "parameter is known",
        (_Index("delta", "low", "high", colour=SKY),),
    ),
    "elasticity": _Method(
        "elasticity",
        "Elasticity of {}",
        "Elasticities of {} at the baseline: the percentage by which it changes for each 1% "
        "rise in the parameter",
        (_Index("elasticity"),),
        is_signed=True,
    ),
}


def index_column(table: str) -> str:
    return _METHODS[table].indices[0].column


def ranked_bars(
    analysis: AnalysisResult, output: str, time: float | None, *, table: str
) -> FigureSpec:
    method, labels = _METHODS[table], Labels(analysis)
    every = rows_at(analysis.tables[table], output, time)
    rows = leading(every, method.indices[0].column, MOST_ROWS, signed=method.is_signed)
    hollow = is_insignificant(rows, labels)
    marked = set(turning(analysis, output, time) if table == "prcc" else ()) & {*rows["parameter"]}
    series = [
        Series(
            _column(rows, index.column),
            _column(rows, index.low),
            _column(rows, index.high),
            index.label,
            index.colour,
            hollow,
        )
        for index in method.indices
    ]
    axis = method.axis.format(labels.output(output, time))
    if cut := cut_words(rows, every):
        axis += f" ({len(rows)} of {len(every)} shown)"
    extents = [0, *(ends for each in series for ends in (each.values, each.low, each.high))]
    at_zero = _zero_baselines(rows, labels)
    printed = zip(rows["parameter"], _printed(series[0], method.places), strict=True)
    picture = Bars(
        rows=[
            fitted(labels.described(name), 30) + TURNS * (name in marked)
            for name in rows["parameter"]
        ],
        series=series,
        scale=Scale(axis, -1.03, 1.03) if table == "prcc" else Scale.over(axis, extents),
        values=["baseline 0" if name in at_zero else text for name, text in printed],
        ties=_ties(_column(rows, "tie")),
        noise=_noise(series, (rows["parameter"] == DUMMY).to_numpy(), method.is_signed),
    )
    caption = sentences(
        method.caption.format(labels.output_words(output, time) + _runs_words(analysis, rows)),
        np.isfinite(series[0].low).any() and f"Whiskers are {labels.interval}s",
        "p_adjusted" in rows and significance_words(analysis, bool(hollow.any())),
        picture.noise
        and "The grey band is the noise floor: the range of a dummy, which the model ignores",
        bool(picture.ties)
        and "Brackets join parameters whose ranks cannot be told apart, though intervals may "
        "also overlap across the end of a bracket",
        bool(marked) and "A dagger marks an effect that is not monotonic, which PRCC understates",
        _groups_words(analysis),
        bool(at_zero)
        and f"A baseline of 0 gives an elasticity of 0, whatever the effect: {listed(at_zero)}",
        cut,
        *undefined_words(every, method.indices[0].column),
    )
    return FigureSpec(
        stem(method.stem, output, time), caption, picture, at_baseline=table == "elasticity"
    )


def leading(rows: pd.DataFrame, column: str, most: int, *, signed: bool = True) -> pd.DataFrame:
    """The rows with the largest index first, undefined ones last, and always the dummy."""
    values = floats(rows[column])
    rows = rows.iloc[np.argsort(-(np.abs(values) if signed else values), kind="stable")]
    return rows[(np.arange(len(rows)) < most) | (rows["parameter"] == DUMMY).to_numpy()]


def cut_words(shown: pd.DataFrame, every: pd.DataFrame) -> str:
    if len(shown) == len(every):
        return ""
    return f"Of {len(every)} parameters, {len(shown)} are shown; the table has them all"


def is_insignificant(rows: pd.DataFrame, labels: Labels) -> np.ndarray:
    return _column(rows, "p_adjusted") >= 1 - labels.confidence


def significance_words(analysis: AnalysisResult, any_hollow: bool) -> str:
    correction = _CORRECTIONS.get(
        analysis.options.get("correction", ""), " after correction for multiple tests"
    )
    which = "Hollow bars are not" if any_hollow else "Every bar drawn is"
    return f"{which} significant at the {Labels(analysis).level}{correction}"


def _groups_words(analysis: AnalysisResult) -> str:
    groups = analysis.options.get("groups") or {}
    members = [f"{name} ({', '.join(names)})" for name, names in groups.items()]
    return f"The groups are {listed(members)}" if members else ""


def _zero_baselines(rows: pd.DataFrame, labels: Labels) -> list[str]:
    return [
        name
        for name in rows["parameter"][_column(rows, "elasticity") == 0]
        if labels.parameters.get(name, {}).get("baseline") == 0
    ]


def _column(rows: pd.DataFrame, name: str) -> Floats:
    return floats(rows[name]) if name in rows else np.full(len(rows), np.nan)


def _printed(series: Series, places: int) -> list[str]:
    """Fixed decimals, unless those would show every value as 0 or run too long."""
    is_fixed = 10**-places <= np.nan_to_num(np.abs(series.values)).max() < 1000
    texts = [decimals(value, places) if is_fixed else number(value) for value in series.values]
    # Three spaces are as wide as a minus sign, and keep each "n.s." in line.
    texts = [text if text.startswith("−") else f"   {text}" for text in texts]
    return [
        "undefined" if np.isnan(value) else f"n.s.  {text}" if is_hollow else text.strip()
        for value, text, is_hollow in zip(series.values, texts, series.hollow, strict=True)
    ]


def _ties(ties: Floats) -> list[tuple[int, int]]:
    groups = [np.flatnonzero(ties == tie) for tie in np.unique(ties[~np.isnan(ties)])]
    return [(int(group[0]), int(group[-1])) for group in groups if len(group) > 1]


def _noise(series: list[Series], dummy: np.ndarray, signed: bool) -> tuple[float, float] | None:
    first = series[0]
    ends = np.abs([first.values[dummy], first.low[dummy], first.high[dummy]])
    reach = float(np.nan_to_num(ends).max(initial=0))
    return (-reach if signed else 0, reach) if reach > 1e-9 else None


def _runs_words(analysis: AnalysisResult, rows: pd.DataFrame) -> str:
    if "runs" not in rows and analysis.kind in ("prcc", "elasticity"):
        return ""
    runs = int(rows["runs"].max()) if "runs" in rows else analysis.counts.get("runs")
    return f", from {counted(runs, 'run')}" if runs else ""


def undefined_words(rows: pd.DataFrame, column: str) -> list[str]:
    reasons: dict[str, list[str]] = {}
    for row in rows[rows[column].isna()].to_dict("records"):
        note = row.get("note")
        reasons.setdefault(note if isinstance(note, str) else "", []).append(str(row["parameter"]))
    return [
        f"Undefined for {listed(names) if len(names) <= 6 else counted(len(names), 'parameter')}"
        + (f": {reason}" if reason else "")
        for reason, names in reasons.items()
    ]
