"""The options of [sweep], and its run."""

from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from hpvsens.analyses import Mistakes, Model, Place, Runner, TablesAndFindings, axes
from hpvsens.analyses.options import found_names, with_R0
from hpvsens.analyses.persistence import Persistence
from hpvsens.analyses.sampling import BaselineOptions, Size
from hpvsens.models.core import has_R0
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.reproduction import roots, thresholds
from hpvsens.schema import Count, Number, Numbers
from hpvsens.statistics.tables import labels
from hpvsens.statistics.uncertainty import bands, proportion_interval


class Crossing(StrEnum):
    """What R0 does along a sweep. The values are what the stored tables hold."""

    RISES = "rises above 1"
    FALLS = "falls under 1"
    ALWAYS_UNDER = "never in this range: always under 1"
    ALWAYS_ABOVE = "never in this range: always above 1"
    UNKNOWN = "unknown: R0 is undefined where it would cross 1"


ALWAYS_WORDS = {Crossing.ALWAYS_UNDER: "always under 1", Crossing.ALWAYS_ABOVE: "always above 1"}


class SweepOptions(BaselineOptions):
    samples: Size = Field(default=0, ge=0)
    """With more than 0, the other parameters are sampled this many times, which gives bands and the
    probability that R0 is under 1."""
    parameter: str
    """The parameter to vary."""
    range: tuple[Number, Number] | None = None
    """Its lowest and highest value: `[0.6, 1]`. By default, its own range."""
    points: Count = Field(default=101, ge=2, le=100_000)
    """The number of values across the range."""
    by: dict[str, Numbers] = Field(default={})
    """Values of other parameters: `{ psi = [0.9, 0.97] }`. Every combination gets its own curve."""
    shade: tuple[Number, Number] | None = None
    """A span of the parameter to shade in the figures: `[0.9, 0.95]`."""
    shade_label: str = ""
    """The label of the shaded span."""
    log: bool | None = None
    """Whether the output's axis is logarithmic. By default, the values decide."""

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        swept = found_names(model, [self.parameter], place("parameter"), mistakes)
        self.by = axes.checked_by(model, self.by, swept, place, mistakes)
        if swept:
            self.parameter = swept[0]
            with mistakes.at(place("range")):
                self.range = axes.checked_span(model, self.parameter, self.range)
                self.points = len(axes.swept_values(model, self.parameter, self.range, self.points))
            if self.samples:
                self.check_sampling(self._others(model), self.samples, place, mistakes)
        with mistakes.at(place("constraints")):
            mend = "Limit it with range or by instead."
            self.check_unconstrained([*swept, *self.by], "the sweep itself", mend)
        return len(axes.combinations(self.by)) * self.points * (1 + self.samples)

    def varied(self) -> list[str]:
        return [self.parameter, *self.by]

    def _others(self, model: Model) -> ParameterSet:
        sampled = model.parameters.sampled
        return model.parameters.held(name for name in self.varied() if name in sampled)

    def run(self, runner: Runner) -> TablesAndFindings:
        grid = axes.swept_values(runner.model, self.parameter, self.range, self.points)
        points = axes.product_frame({**self.by, self.parameter: grid})
        computed = TablesAndFindings({"sweep": points.join(runner.run(points))})
        persistence = Persistence()
        if has_R0(runner.model):
            computed.tables["crossings"] = self._crossings(runner.searched, grid)
            persistence.look(runner.model, points, part="along the sweep")
        if self.samples:
            design = self.draw(self._others(runner.model), self.samples)
            computed.tables |= self._under_uncertainty(runner, points, design.frame, persistence)
            computed.findings += design.findings
        return persistence.added_to(computed)

    def _crossings(self, model: thresholds.GivesR0, grid: np.ndarray) -> pd.DataFrame:
        curves = axes.combinations(self.by)
        given = {name: np.array([curve[name] for curve in curves]) for name in self.by}
        values = model.parameters.complete(given, len(curves))
        excess = thresholds.excess_function(model, values, self.parameter, kept=self.by)
        heights = roots.scan(excess, grid, len(curves))
        rows, values_at_1, rises = roots.roots(excess, grid, heights)
        records: list[dict[str, Any]] = []
        for row, curve in enumerate(curves):
            found = [
                (root, Crossing.RISES if up else Crossing.FALLS)
                for root, up in zip(values_at_1[rows == row], rises[rows == row], strict=True)
            ]
            records += [
                {"parameter": self.parameter, "value": value, **curve, "outcome": outcome.value}
                for value, outcome in found or [(np.nan, _without_crossing(heights[row]))]
            ]
        return pd.DataFrame(records)

    def _under_uncertainty(
        self, runner: Runner, points: pd.DataFrame, design: pd.DataFrame, persistence: Persistence
    ) -> dict[str, pd.DataFrame]:
        """Every point gets the same samples, so that the curves are smooth."""
        inputs = points.merge(design, how="cross")
        runs = runner.run(inputs, with_R0(runner.request), part="under uncertainty")

        def by_point(column: str) -> np.ndarray:
            return runs[column].to_numpy().reshape(len(points), len(design)).T

        parts = [
            points.assign(**labels(column), **bands(by_point(column.name)))
            for column in runner.request.columns
        ]
        tables = {"bands": pd.concat(parts, ignore_index=True)}
        if has_R0(runner.model):
            under, total = (by_point("R0") < 1).sum(axis=0), (by_point("R0") >= 0).sum(axis=0)
            low, high = proportion_interval(under, total, self.level)
            share = under / np.where(total > 0, total, np.nan)
            tables["eradication"] = points.assign(probability=share, low=low, high=high)
            persistence.look(runner.model, inputs, runs["R0"], "under uncertainty")
        return tables | {"samples": runner.samples(inputs, runs)}


def _without_crossing(heights: np.ndarray) -> Crossing:
    under, above = (heights < 0).any(), (heights >= 0).any()
    if under == above:
        return Crossing.UNKNOWN
    return Crossing.ALWAYS_UNDER if under else Crossing.ALWAYS_ABOVE
