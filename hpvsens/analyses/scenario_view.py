"""What the analyses that run scenarios show of an output with strata."""

from collections.abc import Iterator

import pandas as pd

from hpvsens.analyses.display import format_number
from hpvsens.analyses.families import Family
from hpvsens.analyses.view import KindOptions, View
from hpvsens.figures import Figures, FigureSpec
from hpvsens.figures.strata import across_strata

_MOST_SENTENCES = 6


class ScenarioView(View[KindOptions]):
    """Its table, of the kind's own name, has a row for each scenario, output and time."""

    shows_families = True

    def _last_rows(self, family: Family) -> Iterator[tuple[str, pd.DataFrame, str]]:
        """The output in words, its rows at the last time, and the column that sums them up."""
        for time in self.times_of(family, self.kind)[-1:]:
            rows = family.rows_in(self.tables[self.kind], time)
            is_sampled = "median" in rows and rows["median"].notna().any()
            yield self.output_at(family.name, time), rows, "median" if is_sampled else "baseline"

    def family_answers(self, family: Family) -> Iterator[str]:
        for output, rows, column in self._last_rows(family):
            groups = list(rows.dropna(subset=column).groupby("scenario", sort=False))
            for name, own in groups[:_MOST_SENTENCES]:
                low, high = (
                    f"{format_number(row[column])} ({family.label_of(row['output'])})"
                    for row in (own.loc[own[column].idxmin()], own.loc[own[column].idxmax()])
                )
                where = f" in the scenario {name}" if len(groups) > 1 else ""
                yield f"By stratum, the {column} of {output}{where} ranges from {low} to {high}."

    def family_figures(self, family: Family) -> Figures:
        return (self.family_bands(family, time) for time in self.times_of(family, self.kind))

    def family_bands(self, family: Family, time: float | None) -> FigureSpec:
        rows = family.rows_in(self.tables[self.kind], time)
        return across_strata(family, rows, self.labels, time, self.samples_words())

    def family_tables(self, family: Family) -> dict[str, pd.DataFrame]:
        tables = {}
        for output, rows, column in self._last_rows(family):
            wide = rows.pivot(index="output", columns="scenario", values=column)
            cells = wide.loc[list(family.members), rows["scenario"].unique()].map(format_number)
            tables[f"{column.capitalize()} in each scenario: {output}"] = family.labelled(cells)
        return tables
