"""[prcc]: a Latin hypercube, its partial rank correlations and all else that its runs can tell."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind
from hpvsens.analyses.display import INTERVAL, RANKED, TableLayout, format_spread, percent
from hpvsens.analyses.indices import RankingView, index_table
from hpvsens.analyses.persistence import means_eradication, persistence_sentences
from hpvsens.analyses.prcc import figures, first_order, run_figures
from hpvsens.analyses.prcc.analysis import PrccOptions
from hpvsens.figures import Figures, rows_at
from hpvsens.figures.selection import evenly_spaced, last_columns, times_in_rows
from hpvsens.figures.text import counted
from hpvsens.findings import listed
from hpvsens.models.request import outcome_column
from hpvsens.names import Column
from hpvsens.references import (
    BLOWER_1994,
    BORGONOVO_2007,
    MARINO_2008,
    PIANOSI_2018,
    PLISCHKE_2013,
    SALIB,
    cited,
)
from hpvsens.reproduction.thresholds import Outcome
from hpvsens.statistics.uncertainty import threshold_of

_ADJUSTED = "p-values were adjusted, within each output and time, by"
_CORRECTIONS = {
    "holm": f"{_ADJUSTED} Holm's method",
    "bonferroni": f"{_ADJUSTED} Bonferroni's method",
    "bh": f"{_ADJUSTED} the method of Benjamini and Hochberg",
    "none": "p-values were not adjusted",
}


class PrccView(RankingView[PrccOptions]):
    heading = "Partial rank correlations"
    index, name_in_rankings = ("prcc", "ci_low", "ci_high"), "PRCC"
    index_words, index_format = "PRCC", "+.2f"
    left_out_words = "Each was left out for the outputs that it lacked."
    samples_the_ranges = True

    def above_noise(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[~rows["spurious"]] if "spurious" in rows else rows
        return rows[rows["p_adjusted"] < 1 - self.options.confidence]

    def answers(self) -> Iterator[str]:
        for column in self.last_columns("prcc"):
            sentence = self.ranking_sentence(column)
            if len(self.ran.fitted or ()) > 1:
                sentence += " Given the fit, each PRCC is an effect with the other parameters held."
            if names := figures.not_monotonic(self, *column):
                words = listed(map(self.labels.parameter_words, names))
                sentence += f" But PRCC cannot rank {words}, whose effect is not monotonic."
            yield sentence
        for output, rows in self.latest("first_order"):
            yield first_order.answer(output, rows, self.labels)
        for column in self.last_columns("uncertainty"):
            rows = rows_at(self.tables["uncertainty"], *column).set_index("statistic")
            if pd.notna(rows["value"].get("median")):
                yield " ".join(self._uncertainty(column, rows))
        yield from persistence_sentences(self.tables)

    def _uncertainty(self, column: Column, rows: pd.DataFrame) -> Iterator[str]:
        output = self.output_at(*column)
        quantiles = rows["value"][["median", "2.5%", "97.5%"]]
        median, low, high = format_spread(*quantiles)
        if np.isfinite(quantiles).all():
            yield f"The median of {output} is {median}, with 95% of runs from {low} to {high}."
        elif np.isfinite(quantiles["median"]):
            yield f"The median of {output} is {median}; its middle 95% has no finite bound."
        else:
            yield f"The median of {output} is not finite."
        if not np.isfinite(quantiles).all():
            yield from self._without_crossing(column.output)
        threshold = threshold_of(column, self.options.thresholds)
        if threshold is not None and (statistic := f"P(> {float(threshold):g})") in rows.index:
            share, low, high = rows.loc[statistic, ["value", "low", "high"]]
            runs = f"{percent(share)} of runs" if share else "no run"
            interval = f"{self.labels.interval} {percent(low)} to {percent(high)}"
            yield f"It exceeds {float(threshold):g} in {runs} ({interval})."
            if column == Column("R0") and threshold == 1 and means_eradication(self.tables):
                yield f"Over these ranges, eradication is {_likelihood(1 - share)}."
        samples = self.tables.get("samples", pd.DataFrame())
        if column.name in samples and (failed := int(samples[column.name].isna().sum())):
            yield f"That leaves out the {counted(failed, 'run')} that failed."

    def _without_crossing(self, output: str) -> Iterator[str]:
        """Why a critical value is infinite: that may be so on either side of R0 = 1."""
        if self.has_rows("samples") and outcome_column(output) in self.tables["samples"]:
            outcomes = self.tables["samples"][outcome_column(output)]
            shares = outcomes[outcomes != Outcome.FAILED].value_counts(normalize=True)
            sides = {Outcome.ALREADY_UNDER: "already under 1", Outcome.OUT_OF_REACH: "above 1"}
            for outcome in filter(shares.get, sides):
                runs = f"In {percent(shares[outcome])} of runs"
                yield f"{runs}, R0 is {sides[outcome]} at every value that was tried."

    def method(self) -> str:
        return cited(
            "partial rank correlation coefficients",
            BLOWER_1994,
            MARINO_2008,
            f"were computed from {self.counts.samples:,} runs, with "
            f"{self.intervals_words()}; {_CORRECTIONS[self.options.correction]}.",
        )

    def further_methods(self) -> Iterator[str]:
        yield self.growth_words()
        yield (
            "The intervals were built on Fisher's scale, with the larger of his standard error "
            "and one estimated from the runs' influence on the coefficient, and their outer ends "
            "were widened for the noise of ranking a finite sample."
        )
        if len(self.ran.fitted or ()) > 1:
            yield "Fitted parameters are dependent, so a PRCC is an effect with the others held."
        if self.options.first_order:
            yield first_order.METHOD
        if self.options.pawn:
            yield cited(
                "PAWN indices",
                PIANOSI_2018,
                "were computed with",
                SALIB,
                f"from {figures.runs_words(self, 'pawn')}, as the median over ten slices of "
                "each range.",
            )
        if self.options.delta:
            yield cited(
                "Delta indices",
                BORGONOVO_2007,
                "were estimated with the density estimator of",
                SALIB,
                f"from the normal scores of the output in {figures.runs_words(self, 'delta')}; "
                f"{self.ran.delta_resamples} bootstrap resamples gave their intervals and a "
                "correction for bias",
                PLISCHKE_2013,
                ".",
            )
        if self.options.filter:
            yield (
                f"The runs were split by {listed(self.options.filter)}, and each parameter was "
                "compared between the two sides by an asymptotic Kolmogorov-Smirnov test."
            )

    def layouts(self) -> dict[str, TableLayout]:
        prcc = {**RANKED, "prcc": "PRCC", ("ci_low", "ci_high"): "Interval"}
        prcc |= {"p_adjusted": "Adjusted p", "note": "Note"}
        uncertainty = {"statistic": "Statistic", "value": "Value", "mc_error": "Monte Carlo error"}
        ks = {"condition": "Condition", **RANKED, "ks": "KS distance", "p_adjusted": "Adjusted p"}
        delta = {**RANKED, "delta": "Delta", **INTERVAL}
        caption = "Partial rank correlation coefficients"
        return {
            "prcc": TableLayout(caption, prcc, ["prcc", "ci_low", "ci_high"]),
            "uncertainty": TableLayout("Uncertainty", {**uncertainty, **INTERVAL}),
            "first_order": first_order.LAYOUT,
            "pawn": TableLayout("PAWN indices", {**RANKED, "pawn": "PAWN"}, ["pawn"]),
            "delta": TableLayout("Delta indices", delta, ["delta"]),
            "filtering": TableLayout("Monte Carlo filtering", ks, ["ks"]),
        }

    def figures(self) -> Figures:
        yield from self.bars_and_curves(figures.tornado, figures.over_time)
        for column in self.last_columns("first_order"):
            yield first_order.bars(self, column)
        for table in figures.GIVEN_DATA:
            for column in self.last_columns(table):
                yield figures.given_data(self, column, table)
        if self.has_rows("samples"):
            yield from self._figures_of_runs()
        if columns := self.last_columns("convergence"):
            yield figures.convergence(self, columns)

    def _figures_of_runs(self) -> Figures:
        outputs = self.times("prcc")
        timeless = {output: times for output, times in outputs.items() if times == [None]}
        for parameter in self.options.scatter:
            for column in last_columns(timeless or outputs):
                yield run_figures.scatter(self, *column, parameter)
        for output, times in outputs.items():
            yield run_figures.distribution(self, output, evenly_spaced(times))
        if self.has_rows("filtering"):
            for condition in self.tables["filtering"]["condition"].unique():
                yield run_figures.filtering(self, condition)
        for output, times in times_in_rows(self.tables["prcc"].dropna(subset="prcc")).items():
            yield figures.residuals(self, output, times)

    def index_tables(self) -> dict[str, pd.DataFrame]:
        offered = super().index_tables()
        if "pawn" in self.tables:
            offered["PAWN"] = index_table(self.tables["pawn"], "pawn")
        if "delta" in self.tables:
            offered["Delta"] = index_table(self.tables["delta"], "delta", "low", "high")
        return offered

    def thresholds(self) -> Mapping[str, float]:
        return self.options.thresholds


def _likelihood(share: float) -> str:
    if not 0.001 < share < 0.999:
        return "all but certain" if share > 0.5 else "all but impossible"
    return f"{percent(share)} likely"


KIND = Kind("prcc", PrccOptions, PrccView)
