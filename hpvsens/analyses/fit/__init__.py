"""[fit]: the posterior of the parameters, given what was observed."""

import math
from collections.abc import Iterator
from typing import Any

from hpvsens.analyses import Kind, View
from hpvsens.analyses.display import TableLayout, format_spread, percent
from hpvsens.analyses.fit import figures
from hpvsens.analyses.fit.analysis import FitOptions
from hpvsens.analyses.fit.tables import observed_words
from hpvsens.figures import Figures
from hpvsens.findings import listed
from hpvsens.references import COTTER_2013, DEL_MORAL_2006, cited

_MOST_TOLD = 6


class FitView(View[FitOptions]):
    heading = "Fit"

    @property
    def _ran(self) -> dict[str, Any]:
        return dict(self.record.ran["fit"])

    def _with_role(self, role: str) -> Any:
        table = self.tables["posterior"]
        return table[table["role"] == role]

    def answers(self) -> Iterator[str]:
        if not any(one["likelihood"] for one in self._ran["observed"]):
            share = percent(float(f"{math.exp(self._ran['log_evidence']):.2g}"))
            yield f"About {share} of the prior gives what was observed."
        told = [
            "{} is {} ({} to {})".format(
                self.labels.parameter_words(row.parameter),
                *format_spread(row.median, row.low, row.high),
            )
            for row in self._with_role("fitted").itertuples()
        ]
        if told:
            level = f"{100 * self.options.confidence:g}% credible intervals"
            rest = len(told) - _MOST_TOLD
            more = f"; the table has {rest} more" if rest > 0 else ""
            yield f"As posterior medians, with {level}: {'; '.join(told[:_MOST_TOLD])}{more}."
        yield (
            f"The {self.counts.samples:,} draws are worth about "
            f"{self._ran['effective_draws']:,} independent ones."
        )

    def method(self) -> str:
        observed = listed(map(observed_words, self._ran["observed"]))
        return (
            f"the model was fitted to {observed}, with the parameters' distributions as the prior."
        )

    def further_methods(self) -> Iterator[str]:
        options, ran = self.options, self._ran
        if options.correlations:
            pairs = (
                f"{rank:g} for {one} with {other}" for one, other, rank in options.correlations
            )
            yield f"A Gaussian copula gave the prior rank correlations of {listed(pairs)}."
        if options.constraints:
            yield f"The prior was confined to {listed(options.constraints)}."
        yield cited(
            "The posterior was sampled by tempered sequential Monte Carlo",
            DEL_MORAL_2006,
            f"in {ran['populations']} independent populations of {ran['population_size']:,}, with "
            f"seed {options.seed}. The moves were independence and Crank-Nicolson proposals",
            COTTER_2013,
            "from a mixture of normal distributions.",
        )
        yield (
            f"Of the draws, {self.counts.samples:,} were kept, with an effective number of at "
            f"least {ran['effective_draws']:,} and an R-hat of at most "
            f"{self.tables['posterior']['rhat'].max():.3f}. Credible intervals are equal-tailed, "
            "and the best fit is the highest posterior density found."
        )

    def failure_words(self) -> str:
        words = super().failure_words()
        return words and f"{words} The posterior leaves those out."

    def layouts(self) -> dict[str, TableLayout]:
        level = f"{100 * self.options.confidence:g}%"
        headings = {
            "parameter": "Parameter",
            "role": "Role",
            "best": "Best fit",
            "median": "Median",
            ("low", "high"): f"Posterior, {level}",
            ("prior_low", "prior_high"): f"Prior, {level}",
            "effective_draws": "Effective draws",
            "rhat": "R-hat",
        }
        return {"posterior": TableLayout("The posterior", headings, decimals=["rhat"])}

    def figures(self) -> Figures:
        yield from figures.data_figures(self)
        yield from figures.marginal_figures(self)
        yield from figures.pair_figures(self)


KIND = Kind("fit", FitOptions, FitView)
