"""across_models: the first PRCC of each model, with parameters of one meaning under one name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind, Options, Record, View
from hpvsens.analyses.display import TableLayout
from hpvsens.analyses.prcc import PrccView
from hpvsens.analyses.view import ModelInfo
from hpvsens.figures import Figures, FigureSpec, floats, rows_at, sentences, stem
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.bars import Series, Side, SideBySide
from hpvsens.figures.ranked import MOST_ROWS, is_insignificant, significance_words
from hpvsens.figures.text import capital, fitted, plain, symbol
from hpvsens.findings import listed
from hpvsens.names import DUMMY, Column
from hpvsens.references import authors_and_year
from hpvsens.statistics.ordering import absolute_interval

_COLUMNS = "output time meaning model parameter symbol prcc ci_low ci_high p_adjusted"
_SPARE_ROWS = 6  # so few are not worth leaving out


def compare(views: list[View[Options]]) -> Record | None:
    firsts: dict[str, View[Options]] = {}
    for view in views:
        if isinstance(view, PrccView):
            firsts.setdefault(view.model.name, view)
    if len(firsts) < 2:
        return None
    parts = []
    for model, view in firsts.items():
        about = view.tables["parameters"].set_index("name")
        about = about.reindex(columns=["meaning", "symbol"], fill_value="")
        table = view.tables["prcc"]
        table = table[table["parameter"] != DUMMY].join(about, on="parameter")
        parts.append(_with_meanings(table.assign(model=model)))
    chosen = list(firsts.values())
    names = [view.name for view in chosen]
    levels = {view.options.confidence for view in chosen}
    units = {view.model.time_unit for view in chosen}
    return Record(
        "across_models",
        "across_models",
        {"across_models": pd.concat(parts, ignore_index=True)[_COLUMNS.split()]},
        options={
            "analyses": names,
            "confidence": chosen[0].options.confidence,
            "levels_differ": len(levels) > 1,
            "headings": _headings([view.model for view in chosen]),
        },
        model={"time_unit": units.pop() if len(units) == 1 else ""},
        outputs={key: value for view in chosen[::-1] for key, value in view.record.outputs.items()},
    )


def _headings(models: list[ModelInfo]) -> dict[str, str]:
    """What a reader knows each model by: its authors, or else its title, or else its name."""
    for headings in (
        [authors_and_year(model.citation) or model.title or model.name for model in models],
        [model.title or model.name for model in models],
    ):
        if len(set(headings)) == len(models):
            return {model.name: one for model, one in zip(models, headings, strict=True)}
    return {}


def _heading(view: View[Options], model: str) -> str:
    return view.record.options.get("headings", {}).get(model, model)


class _PrccByModel(TableLayout):
    def cells(self, rows: pd.DataFrame) -> pd.DataFrame:
        largest = rows["prcc"].abs().groupby(rows["meaning"]).max()
        return self.side_by_side(rows, "model", "prcc", -largest)


class AcrossModelsView(View[Options]):
    heading = "The models side by side"

    def answers(self) -> Iterator[str]:
        for output, rows in self.latest("across_models"):
            rows = rows.dropna(subset="prcc")
            first = rows.loc[rows["prcc"].abs().groupby(rows["model"], sort=False).idxmax()]
            if len(first):
                each = listed(self._leader_words(rows, row) for _, row in first.iterrows())
                yield f"For {output}, the PRCC of largest size is that of {each}."

    def _leader_words(self, rows: pd.DataFrame, leader: pd.Series) -> str:
        words = f"{leader['meaning']} in {_heading(self, leader['model'])}"
        if leader["p_adjusted"] >= 1 - self.options.confidence:
            return f"{words} (not significant)"
        own = rows[rows["model"] == leader["model"]]
        low, high = absolute_interval(floats(own["ci_low"]), floats(own["ci_high"]))
        is_clear = np.count_nonzero(high >= low[own.index.get_loc(leader.name)]) <= 1
        return words if is_clear else f"{words} (not clearly ahead)"

    def method(self) -> str:
        return ""

    def layouts(self) -> dict[str, TableLayout]:
        return {"across_models": _PrccByModel("PRCC in each model", decimals=["prcc"])}

    def figures(self) -> Figures:
        return (tornadoes(self, column) for column in self.columns("across_models"))


def _with_meanings(table: pd.DataFrame) -> pd.DataFrame:
    """A parameter that has no `meaning` goes by its own name."""
    meanings = table["meaning"].fillna("")
    return table.assign(meaning=meanings.mask(meanings == "", table["parameter"]))


def tornadoes(view: View[Options], column: Column) -> FigureSpec:
    # Each model describes an output in its own words, and none of those fits them all.
    labels = View(replace(view.record, outputs={}), Options).labels
    table = rows_at(view.tables["across_models"], *column)
    table = _with_meanings(table.assign(size=table["prcc"].astype(float).abs()))
    models = list(table["model"].unique())
    # A model with several parameters of one meaning needs a row for each.
    table = table.sort_values("size", ascending=False, kind="stable")
    table = table.assign(copy=table.groupby(["meaning", "model"]).cumcount())
    weight = table.groupby("meaning")["size"].sum()
    keys = zip(table["meaning"], table["copy"], strict=True)
    every = sorted(set(keys), key=lambda key: (-weight[key[0]], key))
    shown = every if len(every) <= MOST_ROWS + _SPARE_ROWS else every[:MOST_ROWS]
    sides = [
        _side(_heading(view, model), table[table["model"] == model], shown, labels)
        for model in models
    ]
    cut = f" ({len(shown)} of {len(every)} rows shown)" if len(every) > len(shown) else ""
    caption = sentences(
        f"Partial rank correlation coefficients (PRCC) of {labels.output_words(*column)} in "
        "each model, with parameters of the same meaning in one row",
        "Beside each bar is the model's own symbol; a row is empty where a model samples no such "
        "parameter",
        "Whiskers are intervals, at each analysis's own level"
        if view.record.options.get("levels_differ")
        else f"Whiskers are {labels.interval}s",
        significance_words(
            labels,
            any(side.series.hollow.any() for side in sides),
            ", with each analysis's own correction for multiple tests, if any",
        ),
        "Each PRCC depends on its own model's ranges",
        f"Of {len(every)} rows, the leading {len(shown)} are shown" if cut else "",
    )
    rows = [fitted(capital(plain(meaning)), 18) for meaning, _ in shown]
    picture = SideBySide(rows, sides, f"PRCC with {labels.output(*column)}{cut}")
    return FigureSpec(stem("across_models", *column), caption, picture)


def _side(heading: str, rows: pd.DataFrame, keys: list[tuple[str, int]], labels: Labels) -> Side:
    rows = rows.set_index(["meaning", "copy"]).reindex(keys)
    values, low, high = (floats(rows[column]) for column in ("prcc", "ci_low", "ci_high"))
    hollow = is_insignificant(rows, labels)
    symbols = []
    for name, latex, value in zip(rows["parameter"], rows["symbol"], values, strict=True):
        text = symbol(name, latex if isinstance(latex, str) else "") if pd.notna(name) else ""
        symbols.append(f"{text} n/a" if text and np.isnan(value) else text)
    return Side(plain(heading), Series(values, low, high, hollow=hollow), symbols)


KIND = Kind("across_models", view=AcrossModelsView, compare=compare)
