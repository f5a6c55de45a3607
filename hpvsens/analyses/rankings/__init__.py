"""rankings: the methods side by side, wherever several ran on the same model and ranges."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind, Options, Record, View
from hpvsens.analyses.display import TableLayout
from hpvsens.figures import Figures, FigureSpec, floats, rows_at, sentences, stem
from hpvsens.figures.pictures.shades import Cells
from hpvsens.figures.selection import largest_first
from hpvsens.figures.text import fitted, plain
from hpvsens.findings import listed
from hpvsens.names import Column
from hpvsens.statistics.rankings import compare_rankings

_MOST_RANKED = 20


def compare(views: list[View[Options]]) -> Record | None:
    tables: dict[str, list[pd.DataFrame]] = {}
    for view in views:
        for method, table in view.index_tables().items():
            tables.setdefault(method, []).append(table)
    keys = ["output", "time"]
    merged = {
        method: pd.concat(parts).drop_duplicates([*keys, "parameter"])
        for method, parts in tables.items()
    }
    if len(merged) < 2:
        return None
    seen = pd.concat(table[keys].drop_duplicates() for table in merged.values())
    shared = seen[seen.duplicated()].drop_duplicates()
    merged = {method: table.merge(shared, on=keys) for method, table in merged.items()}
    if shared.empty:
        return None
    computed = compare_rankings({method: table for method, table in merged.items() if len(table)})
    first = views[0].record
    parameters = {key: first.tables[key] for key in ["parameters"] if key in first.tables}
    outputs = {key: value for view in views for key, value in view.record.outputs.items()}
    return Record(
        "rankings",
        "rankings",
        computed.tables | parameters,
        computed.findings,
        options={"analyses": [view.name for view in views if view.index_tables()]},
        model=first.model,
        outputs={key: outputs[key] for key in dict.fromkeys(shared["output"])},
    )


class _RanksByMethod(TableLayout):
    def cells(self, rows: pd.DataFrame) -> pd.DataFrame:
        groups = rows.groupby("parameter")
        wide = self.side_by_side(rows, "method", "rank", groups["rank"].median())
        disputed = groups["disagrees"].any()[wide["Parameter"]]
        return wide.assign(Note=np.where(disputed, "the methods disagree", ""))


class RankingsView(View[Options]):
    heading = "The methods side by side"
    shows_families = True  # by a pointer to its table
    has_own_parameters = False

    def answers(self) -> Iterator[str]:
        for output, rows in self.latest("rankings"):
            methods = rows.dropna(subset="index")["method"].unique()
            if len(methods) < 2:
                yield f"For {output}, fewer than two methods give a ranking to compare."
                continue
            disputed = rows.loc[rows["disagrees"].astype(bool), "parameter"].unique()
            names = listed(map(self.labels.parameter_words, disputed))
            verdict = f"disagree on {names}" if names else "do not clearly disagree"
            yield f"For {output}, {listed(methods)} {verdict}."

    def method(self) -> str:
        return ""

    def layouts(self) -> dict[str, TableLayout]:
        return {"rankings": _RanksByMethod("Rank by each method")}

    def figures(self) -> Figures:
        return (rank_cells(self, column) for column in self.columns("rankings"))


def rank_cells(view: View[Options], column: Column) -> FigureSpec:
    labels, rows = view.labels, rows_at(view.tables["rankings"], *column)
    methods = list(rows["method"].unique())
    ranks, sizes = (
        rows.pivot(index="parameter", columns="method", values=key)[methods].astype(float)
        for key in ("rank", "index")
    )
    disputed = set(rows["parameter"][floats(rows["disagrees"]) == 1])
    every = largest_first(-ranks.mean(axis=1))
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
        f"Relative index of {labels.output(*column)}",
        flagged=[place for place, name in enumerate(names) if name in disputed],
        flag="Methods disagree",
        across="Rank by each method",
    )
    is_unranked = ranks.loc[names].isna().any(axis=None)
    caption = sentences(
        f"The rank of each parameter for {labels.output_words(*column)}, by each method",
        "Ranks follow the estimates, however close those are",
        "The shade is the size of its index beside the largest of that method",
        "Frames mark the parameters on which the methods clearly disagree"
        if disputed
        else "There is no parameter on which the methods clearly disagree",
        "A parameter that a method does not rank is marked n/a" if is_unranked else "",
        f"Of {len(every)} parameters, {len(names)} are shown" if len(every) > len(names) else "",
    )
    return FigureSpec(stem("rankings", *column), caption, picture)


KIND = Kind("rankings", view=RankingsView, compare=compare, compares_alike=True)
