"""The options of [threshold], and its run."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from hpvsens.analyses import Mistakes, Model, Place, Runner, TablesAndFindings
from hpvsens.analyses.options import found_names
from hpvsens.analyses.persistence import Persistence
from hpvsens.analyses.sampling import BaselineOptions, Size
from hpvsens.analyses.sweep.analysis import Crossing
from hpvsens.arrays import Floats
from hpvsens.errors import InputError
from hpvsens.models.core import has_R0
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.models.request import Request, outcome_column
from hpvsens.reproduction.roots import roots, scan
from hpvsens.reproduction.thresholds import GivesR0, Outcome, excess_function, search_grid
from hpvsens.schema import Texts
from hpvsens.statistics.uncertainty import bands

_RUNS_BESIDE = 100


class SideUnder1(StrEnum):
    """The side of a critical value on which R0 is under 1. The values are what the tables hold."""

    BELOW = "below"
    ABOVE = "above"
    NEITHER = ""


class ThresholdOptions(BaselineOptions):
    samples: Size = Field(default=0, ge=0)
    """With more than 0, the other parameters are sampled this many times, which gives an interval
    for each critical value."""
    parameter: Texts = Field(min_length=1)
    """The parameter whose critical value is wanted, or a list of them."""

    def request(self, model: Model) -> Request:
        if not has_R0(model):
            mend = "Give it `infected` and [new_infections], or an output called R0."
            raise InputError(f"this analysis needs R0, and {model.name} has none", mend)
        # With no valid name, `check` has reported the mistake already.
        return Request(model, [f"critical({name})" for name in self.parameter] or ["R0"])

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        names = found_names(model, self.parameter, place("parameter"), mistakes)
        self.parameter = list(dict.fromkeys(names))
        if self.samples:
            self.check_sampling(model.parameters, self.samples, place, mistakes)
        return 1 + self.samples

    def run(self, runner: Runner) -> TablesAndFindings:
        baselines = runner.model.parameters.baselines()
        at_baseline = runner.run(pd.DataFrame(index=[0])).iloc[0]
        outputs = dict(zip(self.parameter, runner.request.outputs, strict=True))
        rows: dict[str, dict[str, Any]] = {
            name: {
                "parameter": name,
                "baseline": baselines[name],
                "critical": at_baseline[output],
                "outcome": at_baseline[outcome_column(output)],
                "under_1": _side_under_1(runner.searched, name, at_baseline[output]).value,
            }
            for name, output in outputs.items()
        }
        computed, persistence = TablesAndFindings(), Persistence()
        for name, output in outputs.items():
            along = _values_around(runner.model, name, at_baseline[output])
            persistence.look(runner.model, pd.DataFrame({name: along}), part=f"along {name}")
        if self.samples:
            design = self.draw(runner.model.parameters, self.samples)
            runs = runner.run(design.frame, part="under uncertainty")
            computed.tables["samples"] = runner.samples(design.frame, runs)
            computed.findings += design.findings
            for name, output in outputs.items():
                quantiles = bands(runs[[output]].to_numpy())
                outcomes = runs[outcome_column(output)][runs[output].notna()]
                rows[name] |= {key: quantiles[key][0] for key in ("q2.5", "median", "q97.5")}
                rows[name]["share_already_under"] = (outcomes == Outcome.ALREADY_UNDER).mean()
                rows[name]["share_unreachable"] = (outcomes == Outcome.OUT_OF_REACH).mean()
                near = _beside_critical(runner.model, design.frame, name, runs[output])
                persistence.look(runner.model, near, part=f"near the critical {name} of a sample")
        computed.tables["thresholds"] = pd.DataFrame(rows.values())
        several = [name for name, row in rows.items() if row["outcome"] == Outcome.CROSSES_AGAIN]
        if several:
            parts = [_crossings(runner, name) for name in several]
            computed.tables["crossings"] = pd.concat(parts, ignore_index=True)
        return persistence.added_to(computed)


def _crossings(runner: Runner, name: str) -> pd.DataFrame:
    """Every value at which R0 = 1, with the other parameters at their baselines."""
    model = runner.model
    *_, grid = search_grid(model.parameters, name, offered(model, Scheduling).farthest_search)
    excess = excess_function(runner.searched, model.parameters.complete({}, 1), name)
    _, values, rises = roots(excess, grid, scan(excess, grid, 1))
    outcomes = np.where(rises, Crossing.RISES.value, Crossing.FALLS.value)
    return pd.DataFrame({"parameter": name, "value": values, "outcome": outcomes})


def _values_around(model: Model, name: str, critical: float) -> Floats:
    """The baseline, and values ever farther from the critical one on both sides."""
    shares = np.array([0.003, 0.01, 0.03, 0.1, 0.3])
    values = np.append(
        critical * (1 + np.append(shares, -shares)), model.parameters.baselines()[name]
    )
    return np.unique(np.clip(values[np.isfinite(values)], *model.parameters[name].domain))


def _beside_critical(
    model: Model, design: pd.DataFrame, name: str, critical: pd.Series
) -> pd.DataFrame:
    """Some of the samples, each with the parameter just to one side of its critical value."""
    rows = critical.index[np.isfinite(critical)][:_RUNS_BESIDE]
    domain = model.parameters[name].domain
    sides = [(critical[rows] * factor).clip(*domain) for factor in (0.98, 1.02)]
    return pd.concat([design.loc[rows].assign(**{name: side}) for side in sides])


def _side_under_1(model: GivesR0, name: str, critical: float) -> SideUnder1:
    if not np.isfinite(critical):
        return SideUnder1.NEITHER
    step = 1e-6 * (abs(critical) or 1)
    beside = np.clip(critical + np.array([-step, step]), *model.parameters[name].domain)
    excess = excess_function(model, model.parameters.complete({}, 2), name)
    below, above = excess(beside, np.arange(2)) < 0
    if below == above:
        return SideUnder1.NEITHER
    return SideUnder1.BELOW if below else SideUnder1.ABOVE


def outcome_of(row: Mapping[str, Any]) -> tuple[Outcome, SideUnder1]:
    """What a stored row of `thresholds` says. Early folders do not give the side."""
    side = row.get("under_1")
    return Outcome(row["outcome"]), SideUnder1(side if isinstance(side, str) else "")


def side_words(outcome: Outcome, side: SideUnder1) -> str:
    if side is SideUnder1.NEITHER:
        return ""
    return f", and is under 1 {'' if outcome is Outcome.CROSSES else 'just '}{side} that"
