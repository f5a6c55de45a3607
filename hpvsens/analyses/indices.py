"""What the analyses that rank the parameters by an index have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from hpvsens.analyses.families import Family
from hpvsens.analyses.options import AUTO
from hpvsens.analyses.view import KindOptions, View
from hpvsens.figures import Figures, FigureSpec, Scale, sentences
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.curves import Band, Curve, Curves, Panel, line_style, on_one_scale
from hpvsens.figures.selection import FEW_TIMES, floats, largest_first, rows_at
from hpvsens.figures.strata import across_strata, index_map
from hpvsens.figures.style import GREY, LIGHT
from hpvsens.figures.text import capital
from hpvsens.findings import listed, short_list
from hpvsens.names import DUMMY, Column
from hpvsens.statistics.ordering import tie_groups
from hpvsens.statistics.uncertainty import bands as quantiles

FIRST_ORDER, TOTAL = "First order, $S_1$", "Total, $S_T$"
VARIANCE_WORDS = (
    "The first-order index is the share of the variance due to a parameter alone; the total "
    "index, printed on the right, adds its interactions"
)

_Drawing = Callable[..., FigureSpec]
_LEADERS, _RANKS_TOLD, _MOST_DESCRIBED = 6, 3, 4
_NAMED = 7
_OTHERS = {"color": LIGHT, "linewidth": 0.6, "zorder": 1.5}
_DUMMY: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "zorder": 1.6}


def _with_ties(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A table that stores intervals but no ties gets them, so that noise is not told as order."""
    keys = [column, f"{column}_low", f"{column}_high"]
    if "tie" in rows or not set(keys) <= set(rows) or rows[keys].isna().any(axis=None):
        return rows
    sizes, low, high = (floats(rows[key]) for key in keys)
    return rows.assign(tie=tie_groups(sizes, low, high))


def leaders_words(rows: pd.DataFrame, column: str, label: str, spec: str, labels: Labels) -> str:
    """The first few parameters in rank, with those that tie named together.

    It ends a sentence such as "R0 depends most on", and may add another.
    """
    rows = rows[(rows["parameter"] != DUMMY) & rows[column].notna()].sort_values("rank")
    groups: list[pd.DataFrame] = []
    for _, tied in rows.groupby("tie" if "tie" in rows else "rank", sort=False, dropna=False):
        if sum(map(len, groups)) < _LEADERS and len(groups) < _RANKS_TOLD:
            groups.append(tied)
    if not groups:
        return ""
    phrases: list[str] = []
    for tied in groups:
        names, values = _tied_words(tied["parameter"], labels), _values_words(tied[column], spec)
        link = "at" if phrases else f"with {label}"
        phrases.append(f"{names}, {'tied ' if len(tied) > 1 else ''}{link} {values}")
    if len(groups) == 1:
        return f"{phrases[0]}."
    verb = "come" if len(groups[1]) > 1 else "comes"
    return f"{phrases[0]}. Next {verb} {'; then '.join(phrases[1:])}."


def _tied_words(names: pd.Series, labels: Labels) -> str:
    if len(names) > _MOST_DESCRIBED:
        return short_list(names, _LEADERS)
    return listed(map(labels.parameter_words, names))


def _values_words(values: pd.Series, spec: str) -> str:
    texts = [format(value, spec) for value in values]
    if (values > 0).nunique() == 1:
        return " to ".join(dict.fromkeys([texts[0], texts[-1]]))
    if len(values) <= _LEADERS:
        return listed(texts)
    return f"{_values_words(values.abs(), spec.lstrip('+'))} in size"


class RankingView(View[KindOptions]):
    """The view of a kind that ranks the parameters by one index, in a table of its own name."""

    index: ClassVar[tuple[str, ...]]
    """The index's column and, if it has them, those of the ends of its interval."""
    index_words: ClassVar[str]
    index_format: ClassVar[str] = ".2f"
    name_in_rankings: ClassVar[str]
    scope_words: ClassVar[str] = ""
    """Where the ranking holds, if not over the ranges. It opens the sentence."""
    left_out_words: ClassVar[str] = ""
    """What a failed run takes out of the analysis, as a sentence."""
    samples_the_ranges: ClassVar[bool] = False
    """True if its runs are a fair sample of the parameters, whose quantiles can be shown."""
    shows_families = True

    def answers(self) -> Iterator[str]:
        return map(self.ranking_sentence, self.last_columns(self.kind))

    def ranking_sentence(self, column: Column) -> str:
        output, rows = self.output_at(*column), rows_at(self.tables[self.kind], *column)
        above = _with_ties(self.above_noise(rows), self.index[0])
        words = self.index_words, self.index_format
        if leaders := leaders_words(above, self.index[0], *words, self.labels):
            unranked = rows["parameter"][rows[self.index[0]].isna() & (rows["parameter"] != DUMMY)]
            gap = (
                f" No {self.index_words} is defined for {short_list(unranked)}."
                if len(unranked)
                else ""
            )
            subject = self.output_at(*column, opening=not self.scope_words)
            return f"{self.scope_words}{subject} depends most on {leaders}{gap}"
        if rows[self.index[0]].isna().all():
            return f"No ranking is defined for {output}; the findings say why."
        return f"No parameter stands out from the noise for {output}."

    def above_noise(self, rows: pd.DataFrame) -> pd.DataFrame:
        sizes = rows[self.index[0]].abs()
        return rows[sizes > sizes[rows["parameter"] == DUMMY].sum()]

    def runs_analysed(self) -> int:
        """Without those of the smaller samples that `samples = "auto"` tried first."""
        return len(self.tables["samples"]) if "samples" in self.tables else self.counts.runs

    def failure_words(self) -> str:
        if "status" not in self.tables.get("samples", ()):
            return super().failure_words()
        failed = int((self.tables["samples"]["status"] != "ok").sum())
        words = f"Of {self.runs_analysed():,} runs, {failed:,} failed. {self.left_out_words}"
        return words.strip() if failed else ""

    def dummy_words(self) -> str:
        table = self.tables[self.kind]
        sizes = table[self.index[0]].astype(float).abs()
        own = sizes[table["parameter"] == DUMMY].dropna()
        if not self.has_dummy or own.empty:
            return ""
        dummy = "A dummy parameter, which the model ignores,"
        if own.max() > 1e-9 * sizes.max():
            return f"{dummy} was analysed with the rest, to show the noise floor."
        return f"{dummy} had a {self.index_words} of 0, which says nothing of the sampling error."

    def growth_words(self) -> str:
        """For `samples = "auto"`."""
        if self.options.sample_size() != AUTO:
            return ""
        aim = f"intervals within ±{self.record.options['precision']:g}"
        if any(finding.kind == "precision_not_reached" for finding in self.findings):
            return f"The sample size was at its cap, short of the aim of {aim}."
        return f"The sample size was the first of a growing series to give {aim}."

    def _family_rows(self, family: Family, time: float | None) -> pd.DataFrame:
        rows = family.rows_in(self.tables[self.kind], time)
        clear = [self.above_noise(own).index for _, own in rows.groupby("output")]
        is_noise = ~rows.index.isin(np.concatenate(clear))
        return rows.assign(index=rows[self.index[0]], is_noise=is_noise)

    def family_answers(self, family: Family) -> Iterator[str]:
        for time in self.times_of(family, self.kind)[-1:]:
            rows, output = self._family_rows(family, time), self.output_at(family.name, time)
            rows = rows[~rows["is_noise"] & (rows["parameter"] != DUMMY)]
            firsts = rows.loc[rows["index"].abs().groupby(rows["output"]).idxmax(), "parameter"]
            counts = [
                f"{self.labels.parameter_words(name)} in {count}"
                for name, count in firsts.value_counts().items()
            ]
            if rest := len(family.members) - len(firsts):
                counts.append(f"none above the noise in {rest}")
            if firsts.nunique() == 1 and not rest:
                yield (
                    f"In each of the {len(family.members)} strata of {output}, the largest "
                    f"{self.index_words} is that of {self.labels.parameter_words(firsts.iloc[0])}."
                )
                continue
            yield (
                f"Of the {len(family.members)} strata of {output}, the largest {self.index_words} "
                f"is that of {listed(counts)}."
            )

    def family_figures(self, family: Family) -> Figures:
        times = self.times_of(family, self.kind)
        for time in times:
            yield self.family_map(family, time)
        if times and self.samples_the_ranges and self.has_rows("samples"):
            yield self.family_bands(family, times[-1])

    def family_map(self, family: Family, time: float | None) -> FigureSpec:
        rows, is_signed = self._family_rows(family, time), "+" in self.index_format
        figure = index_map(family, rows, self.labels, time, self.index_words, is_signed=is_signed)
        return replace(figure, at_baseline=not self.counts.samples)

    def family_bands(self, family: Family, time: float | None) -> FigureSpec:
        runs = self.tables["samples"][[Column(member, time).name for member in family.members]]
        rows = pd.DataFrame({"output": list(family.members), "scenario": "", **quantiles(runs)})
        return across_strata(family, rows, self.labels, time, self.samples_words())

    def family_tables(self, family: Family) -> dict[str, pd.DataFrame]:
        tables = {}
        for time in self.times_of(family, self.kind)[-1:]:
            rows = self._family_rows(family, time)
            wide = rows.pivot(index="output", columns="parameter", values="index").astype(float)
            wide = wide.loc[list(family.members), leaders_of(rows, "index")]
            cells = wide.map(lambda one: "" if np.isnan(one) else format(one, self.index_format))
            caption = f"{capital(self.index_words)} of the leading parameters"
            tables[f"{caption}: {self.output_at(family.name, time)}"] = family.labelled(cells)
        return tables

    def bars_and_curves(self, bars: _Drawing, over_time: _Drawing) -> Figures:
        """Bars for each output at each time. With many times: curves, and bars at the last."""
        for column in self.columns(self.kind):
            if len(self.times(self.kind)[column.output]) > FEW_TIMES:
                yield over_time(self, column.output)
            yield bars(self, column)

    def index_tables(self) -> dict[str, pd.DataFrame]:
        return {self.name_in_rankings: index_table(self.tables[self.kind], *self.index)}


def index_table(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """A table for `rankings`. `columns` are the index and, if it has them, its interval's ends."""
    names = dict(zip(columns, ["index", "low", "high"], strict=False))
    return table[["output", "time", "parameter", *columns]].rename(columns=names)


def leaders_of(rows: pd.DataFrame, column: str) -> list[str]:
    sizes = rows[column].astype(float).abs().groupby(rows["parameter"], sort=False).max().dropna()
    most = _NAMED + 1 if len(sizes) == _NAMED + 1 else _NAMED  # "Others" is never just one
    return largest_first(sizes)[:most]


def index_panel(
    x: Scale,
    label: str,
    rows: pd.DataFrame,
    columns: Sequence[str],
    leaders: list[str],
    labels: Labels,
) -> Panel:
    """`columns` are those of x, the index and the two ends of its interval."""
    lines = {
        name: np.array([floats(own[column]) for column in columns])
        for name, own in rows.sort_values(columns[0], kind="stable").groupby("parameter")
    }
    curves, bands = [], []
    for index, name in enumerate(leaders):
        if name in lines:
            along, values, low, high = lines.pop(name)
            style = _DUMMY if name == DUMMY else line_style(index)
            curves.append(Curve(along, values, style, labels.parameter(name)))
            bands.append(Band(along, low, high, style["color"], 0.14))
    if lines:
        gap = ((0, 0), (0, 1))
        rest = np.hstack([np.pad(line, gap, constant_values=np.nan) for line in lines.values()])
        curves.append(Curve(rest[0], rest[1], _OTHERS, "Others"))
    return Panel(x, Scale(label, -1.03, 1.03), curves, bands)


def curves_words(rows: pd.DataFrame, labels: Labels) -> str:
    bands = f"Coloured bands are {labels.interval}s"
    named = f"The {_NAMED} parameters that reach the largest indices are named; the rest are grey"
    return f"{bands}. {named}" if rows["parameter"].nunique() > _NAMED + 1 else bands


def convergence_curves(
    view: View[Any], columns: Sequence[Column], index: str, sizes: str, *, fit: bool
) -> FigureSpec:
    """A panel for each column. `index` and `sizes` name the two axes.

    The vertical scale runs from -1 to 1, unless it is to `fit` the curves.
    """
    labels = view.labels
    parts = [rows_at(view.tables["convergence"], *column) for column in columns]
    rows = pd.concat(parts)
    leaders = leaders_of(rows[rows["samples"] > rows["samples"].max() / 2], "index")
    x = Scale.over(sizes, [floats(rows["samples"])], log=True, margin=0)
    panels = []
    for column, part in zip(columns, parts, strict=True):
        panel = index_panel(x, index, part, ("samples", "index", "low", "high"), leaders, labels)
        panels.append(replace(panel, title=labels.output(*column, opening=True)))
    outputs = " and of ".join(labels.output_words(*column) for column in columns)
    caption = sentences(
        f"{index} of {outputs}, as the sample grows",
        "The order has settled where the curves have levelled off and their bands have parted",
        curves_words(rows, labels),
    )
    picture = Curves(on_one_scale(panels, False, 0) if fit else panels)
    return FigureSpec("convergence", caption, picture, main=False)
