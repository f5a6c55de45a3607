"""Named sets of overrides, run on the same samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from hpvsens.analyses import Mistakes, Model, Place, Runner
from hpvsens.analyses.burn_in import different_start_findings
from hpvsens.analyses.comparator import different_comparator_findings
from hpvsens.analyses.display import format_number
from hpvsens.analyses.sampling import BaselineOptions
from hpvsens.findings import Finding, short_list
from hpvsens.models.core import replaced
from hpvsens.models.request import Request
from hpvsens.names import canonical_name
from hpvsens.parameters.designs import sample
from hpvsens.parameters.parameter import Parameter
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.written_names import with_dotted_names
from hpvsens.schema import under

BASELINE = "baseline"


@dataclass
class Scenario:
    name: str
    model: Model
    baseline: pd.Series
    """The outputs with every parameter at this scenario's baseline."""
    runs: pd.DataFrame | None = None
    """The table of its sampled runs, if there are any."""


class OverrideOptions(BaselineOptions):
    scenarios: dict[str, dict[str, Any]] = Field(default={})
    """For each scenario's name, its overrides, written as in `[parameters]`: `{ "Two doses" = { eps
    = 0.97 } }`."""

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        for name, overrides in self.scenarios.items():
            self.scenarios[name] = with_dotted_names(overrides, model.parameters)
            with mistakes.at():
                model.parameters.overridden(overrides, place=under(place, "scenarios", name))
        with mistakes.at(place("constraints")):
            mend = "Give each such scenario an analysis of its own."
            strata, keys = model.parameters.strata, self.set_by_scenarios()
            members = (name for key in keys for name in strata.members(key))
            self.check_unconstrained(list(members) if strata else keys, "a scenario", mend)
        if "scenario" in (*model.parameters, *model.outputs.keys() - model.shorthands):
            cause = "this analysis's tables have a column of their own called 'scenario'"
            mistakes.add(place(), cause, "Rename it in the model.")
        if self.samples and not mistakes and not self._redrawn(model):
            self.check_sampling(model.parameters, self.samples, place, mistakes)
        return max(len(self.scenarios), 1) * (1 + self.samples)

    def set_by_scenarios(self) -> set[str]:
        return {canonical_name(key) for one in (self.scenarios or {}).values() for key in one}

    def _models(self, model: Model) -> dict[str, Model]:
        scenarios = self.scenarios or {BASELINE: {}}
        models = {name: model.with_parameters(overrides) for name, overrides in scenarios.items()}
        return {name: _at_own_medians(own, model) for name, own in models.items()}

    def _redrawn(self, model: Model) -> list[str]:
        """The parameters that a scenario samples though the model does not."""
        names = (name for one in self._models(model).values() for name in one.parameters.sampled)
        return [name for name in dict.fromkeys(names) if name not in model.parameters.sampled]

    def each_scenario(
        self, runner: Runner, request: Request, findings: list[Finding]
    ) -> Iterator[Scenario]:
        common = self._common_samples(runner.model, findings) if self.samples else None
        models = self._models(runner.model)
        findings += self._median_notes(runner.model)
        if request.solved_outputs:
            findings += different_start_findings(models)
        findings += different_comparator_findings(models, request, runner.executor)
        for name, model in models.items():
            own = Request(model, list(request.outputs), request.times.tolist())
            baseline = runner.run(pd.DataFrame(index=[0]), own, part=f"{name} at its baseline")
            scenario = Scenario(name, model, baseline.iloc[0])
            if common is not None:
                inputs = _inputs_of(model.parameters, runner.model.parameters, common)
                runs = runner.run(inputs, own, part=name, may_tie=True)  # nothing is ranked
                scenario.runs = runner.samples(inputs, runs, model)
            yield scenario

    def _median_notes(self, model: Model) -> list[Finding]:
        moved = [
            f"{key} = {format_number(one.baseline, 4)} in {name}"
            for name, overrides in self.scenarios.items()
            for key, one in _off_baseline(model.with_parameters(overrides), model).items()
        ]
        note = Finding(
            "scenario_at_median",
            "A scenario's range leaves out the model's baseline, so its own median stands for "
            f"that: {short_list(moved)}.",
            "Its curves and values at the baseline use these.",
            "To use another value, give it: { min = 0.1, max = 0.2, baseline = 0.12 }.",
            "note",
        )
        return [note] if moved else []

    def _common_samples(self, model: Model, findings: list[Finding]) -> pd.DataFrame:
        frames = []
        if model.parameters.sampled:
            design = self.draw(model.parameters, self.samples)
            findings += design.findings
            frames.append(design.frame)
        if redrawn := self._redrawn(model):
            unit = ParameterSet.from_specs({name: [0, 1] for name in redrawn})
            frames.append(sample(unit, self.samples, seed=[self.seed, 1], dummy=False).frame)
        return pd.concat(frames, axis=1)


def _off_baseline(own: Model, base: Model) -> dict[str, Parameter]:
    """Each parameter whose range in a scenario leaves out the baseline, put at its median."""
    found = {}
    for name, one in own.parameters.items():
        old = base.parameters.get(name)
        if old and one.distribution and one.distribution != old.distribution:
            ends, tails = one.distribution.support, one.distribution.quantile([1e-3, 1 - 1e-3])
            low, high = np.where(np.isfinite(ends), ends, tails)
            if one.given_baseline == old.given_baseline and not low <= one.baseline <= high:
                found[name] = replace(one, given_baseline=None)
    return found


def _at_own_medians(own: Model, base: Model) -> Model:
    moved = _off_baseline(own, base)
    parameters = ParameterSet({**own.parameters, **moved}.values(), own.parameters.strata)
    return replaced(own, parameters=parameters)


def _inputs_of(own: ParameterSet, base: ParameterSet, common: pd.DataFrame) -> pd.DataFrame:
    """A parameter with a distribution of its own keeps each run's rank, so runs stay paired."""
    inputs = pd.DataFrame(index=common.index)
    for index, name in enumerate(own.sampled):
        distribution, column = own[name].distribution, common[name]
        if distribution and distribution != base[name].distribution:
            # Ties are broken at random. By row, they would correlate two discrete parameters.
            ranks = column.sample(frac=1, random_state=index).rank(method="first").sort_index()
            column = distribution.quantile((ranks - 0.5) / len(column))
        inputs[name] = column
    return inputs


def stacked(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The runs of all scenarios in one table."""
    tables = [table.assign(scenario=name) for name, table in runs.items()]
    return pd.concat(tables, ignore_index=True)


def extremes_words(
    rows: pd.DataFrame, column: str, number: Callable[[float], str] = format_number
) -> str:
    """The lowest and the highest value, each with its scenario."""
    rows, count = rows.dropna(subset=column).sort_values(column), len(rows)
    if rows.empty:
        return "is undefined"
    first, last = rows.iloc[0], rows.iloc[-1]
    low, high = number(first[column]), number(last[column])
    words = f"ranges from {low} ({first['scenario']}) to {high} ({last['scenario']})"
    if low == high:
        words = f"is {low} in every scenario" if count > 1 else f"is {low}"
    return words if len(rows) == count else f"{words}, where it is defined"
