"""Tables drawn as figures: interactions, several methods' rankings, and several models' PRCCs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.report.figures.labels import Labels
from hpvsens.report.figures.pictures.bars import Series
from hpvsens.report.figures.pictures.cells import Cells
from hpvsens.report.figures.pictures.side_by_side import Side, SideBySide
from hpvsens.report.figures.ranked import MOST_ROWS, is_insignificant, significance_words
from hpvsens.report.figures.selection import floats, rows_at
from hpvsens.report.figures.spec import FigureSpec, stem
from hpvsens.report.figures.text import capital, decimals, fitted, plain, sentences, symbol
from hpvsens.results import AnalysisResult

_MOST_INTERACTING = 10
_MOST_RANKED = 20


def _largest_first(sizes: pd.Series) -> list:
    return list(sizes.sort_values(ascending=False, kind="stable").index)


def interactions(analysis: AnalysisResult, output: str, time: float | None) -> FigureSpec:
    labels, pairs = Labels(analysis), rows_at(analysis.interactions, output, time)
    both = pd.concat([pairs, pairs.rename(columns={"parameter": "other", "other": "parameter"})])
    every = _largest_first(both["S2"].astype(float).abs().groupby(both["parameter"]).max())
    names = every[:_MOST_INTERACTING]
    values, low, high = (
        both.pivot_table(column, "parameter", "other")
        .reindex(index=names[1:], columns=names[:-1])
        .to_numpy(dtype=float)
        for column in ("S2", "S2_low", "S2_high")
    )
    is_lower = np.tri(len(values), dtype=bool)
    is_clear = is_lower & ((low > 0) | (high < 0))
    texts = {
        (row, column): decimals(values[row, column], 3) for row, column in np.argwhere(is_clear)
    }
    texts |= dict.fromkeys(map(tuple, np.argwhere(is_lower & np.isnan(values))), "n/a")
    symbols = [fitted(labels.parameter(name), 12) for name in names]
    axis = f"Second-order index of {labels.output(output, time)}"
    picture = Cells(symbols[1:], symbols[:-1], np.where(is_lower, values, np.nan), texts, axis)
    caption = sentences(
        f"Second-order Sobol indices of {labels.output_words(output, time)}: the share of the "
        "variance due to each pair of parameters together, beyond their separate effects",
        f"A value is printed where its {labels.interval} leaves out 0; the others may be noise"
        if is_clear.any()
        else f"No {labels.interval} leaves out 0, so every shade may be noise",
        "Negative estimates have the shade of 0",
        "n/a" in texts.values() and "An undefined index is marked n/a",
        len(every) > len(names)
        and f"Of {len(every)} parameters, the {len(names)} with the largest indices are shown",
    )
    return FigureSpec(stem("interactions", output, time), caption, picture)


def rankings(analysis: AnalysisResult, output: str, time: float | None) -> FigureSpec:
    labels, rows = Labels(analysis), rows_at(analysis.rankings, output, time)
    methods = list(rows["method"].unique())
    ranks, sizes = (
        rows.pivot(index="parameter", columns="method", values=column)[methods].astype(float)
        for column in ("rank", "index")
    )
    disputed = set(rows["parameter"][floats(rows["disagrees"]) == 1])
    every = _largest_first(-ranks.mean(axis=1))
    names = [name for place, name in enumerate(every) if place < _MOST_RANKED or name in disputed]
    shades = (sizes.abs() / sizes.abs().max()).loc[names].to_numpy()
    texts = {
        place: "n/a" if np.isnan(rank) else f"{rank:.0f}"
        for place, rank in np.ndenumerate(ranks.loc[names].to_numpy())
    }
    picture = Cells(
        [fitted(labels.described(name), 28) for name in names],
        [fitted(plain(method), 8, 3) for method in methods],
        shades,
        texts,
        f"Relative index of {labels.output(output, time)}",
        flagged=[place for place, name in enumerate(names) if name in disputed],
        flag="Methods disagree",
        across="Rank by each method",
    )
    caption = sentences(
        f"The rank of each parameter for {labels.output_words(output, time)}, by each method",
        "The shade is the size of its index beside the largest of that method",
        "Frames mark the parameters on which the methods clearly disagree"
        if disputed
        else "There is no parameter on which the methods clearly disagree",
        "n/a" in texts.values() and "A parameter that a method does not rank is marked n/a",
        len(every) > len(names) and f"Of {len(every)} parameters, {len(names)} are shown",
    )
    return FigureSpec(stem("rankings", output, time), caption, picture)


def across_models(analysis: AnalysisResult, output: str, time: float | None) -> FigureSpec:
    # Each model describes an output in its own words, and none of those fits them all.
    labels = Labels(replace(analysis, outputs={}))
    table = rows_at(analysis.across_models, output, time)
    table = table.assign(size=table["prcc"].astype(float).abs())
    table = table.assign(
        meaning=table["meaning"].mask(table["meaning"].fillna("") == "", table["parameter"])
    )
    models = list(table["model"].unique())
    # A model with several parameters of one meaning needs a row for each.
    table = table.sort_values("size", ascending=False, kind="stable")
    table = table.assign(copy=table.groupby(["meaning", "model"]).cumcount())
    weight = table.groupby("meaning")["size"].sum()
    keys = zip(table["meaning"], table["copy"], strict=True)
    every = sorted(set(keys), key=lambda key: (-weight[key[0]], key))
    shown = every[:MOST_ROWS]
    sides = [_side(model, table[table["model"] == model], shown, labels) for model in models]
    caption = sentences(
        f"Partial rank correlation coefficients (PRCC) of {labels.output_words(output, time)} in "
        "each model, with parameters of the same meaning in one row",
        "Beside each bar is the model's own symbol; a row is empty where a model samples no such "
        f"parameter. Whiskers are {labels.interval}s",
        significance_words(analysis, any(side.series.hollow.any() for side in sides)),
        "Each PRCC depends on its own model's ranges",
        len(every) > len(shown) and f"Of {len(every)} rows, the leading {len(shown)} are shown",
    )
    rows = [fitted(capital(plain(meaning)), 18) for meaning, _ in shown]
    cut = f" ({len(shown)} of {len(every)} rows shown)" * (len(every) > len(shown))
    picture = SideBySide(rows, sides, f"PRCC with {labels.output(output, time)}{cut}")
    return FigureSpec(stem("across_models", output, time), caption, picture)


def _side(model: str, rows: pd.DataFrame, keys: list[tuple[str, int]], labels: Labels) -> Side:
    rows = rows.set_index(["meaning", "copy"]).reindex(keys)
    values, low, high = (floats(rows[column]) for column in ("prcc", "ci_low", "ci_high"))
    hollow = is_insignificant(rows, labels)
    symbols = [
        symbol(name, latex if isinstance(latex, str) else "") + " n/a" * bool(np.isnan(value))
        if isinstance(name, str)
        else ""
        for name, latex, value in zip(rows["parameter"], rows["symbol"], values, strict=True)
    ]
    return Side(plain(model), Series(values, low, high, hollow=hollow), symbols)
