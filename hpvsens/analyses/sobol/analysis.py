"""The options of [sobol], and its run."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr

from hpvsens import limits
from hpvsens.analyses import Mistakes, Model, Place, Runner, TablesAndFindings
from hpvsens.analyses.options import AUTO, ExternalRuns, TakesExternalRuns, found_names
from hpvsens.analyses.posterior import Posterior
from hpvsens.analyses.sampling import GrowingSize, IndependentOptions, capped_warning, resized_note
from hpvsens.arrays import Floats
from hpvsens.findings import Finding, short_list
from hpvsens.names import split_indexed
from hpvsens.parameters.designs import from_unit, power_of_two_below
from hpvsens.parameters.strata import WEIGHT
from hpvsens.schema import Count, Number, Texts
from hpvsens.statistics import saltelli
from hpvsens.statistics.runs import Outputs
from hpvsens.statistics.sobol import analyse_sobol

FITTED = "fitted"
_FIRST_AUTO_SIZE = 256


class SobolOptions(TakesExternalRuns, IndependentOptions):
    method_name = "Sobol"
    takes_groups: ClassVar[bool] = True
    needs_every_row: ClassVar[bool] = True
    samples: GrowingSize = 4096
    """The number of base samples: a power of two, or `"auto"`. Each costs a run for every
    parameter, and two more."""
    precision: Number = Field(default=0.02, gt=0, lt=1)
    """With `samples = "auto"`, the sample grows until each interval is within ± this."""
    max_samples: Count = Field(default=65_536, ge=2, le=limits.SAMPLES)
    """The size at which `samples = "auto"` stops growing."""
    second_order: bool = False
    """Also compute an index for each pair of parameters. This about doubles the runs."""
    groups: dict[str, Texts] = Field(default={})
    """Parameters that share one index: `{ transmission = ["beta_N", "beta_M"] }`."""
    group_strata: bool = True
    """Give one index to a parameter such as `sigma[age]`, and not one for each age."""
    resamples: Count = Field(default=200, ge=10, le=100_000)
    """The number of bootstrap resamples behind the intervals."""
    _size: int = PrivateAttr(default=0)

    def resize(self, samples: int) -> list[Finding]:
        self.samples = size = 2 ** (samples - 1).bit_length()
        reason = f"Sobol points are balanced only at a power of two, such as {size // 2} or {size}."
        return resized_note(samples, size, reason)

    @property
    def _largest_size(self) -> int:
        return (
            power_of_two_below(self.max_samples) if isinstance(self.samples, str) else self.samples
        )

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        self.check_inputs(model, place, mistakes)
        with mistakes.at(place("samples")):
            saltelli.check_sobol_size(self._largest_size)
        self.groups = {
            group: found_names(model, members, place("groups", group), mistakes, families=True)
            for group, members in self.groups.items()
        }
        if self.group_strata:
            self.groups |= _families(model, self.groups)
        factors = {}
        with mistakes.at(place()):
            factors = saltelli.factor_members(self.inputs(model), self.groups)
        return self._largest_size * saltelli.block_length(len(factors), self.second_order)

    def take_posterior(self, posterior: Posterior) -> list[Finding]:
        """The fitted parameters leave any other group, to make one of their own."""
        super().take_posterior(posterior)
        fitted = list(posterior.draws)
        groups = {
            key: [one for one in own if one not in fitted] for key, own in self.groups.items()
        }
        broken = [key for key in groups if groups[key] != self.groups[key]]
        self.groups = {key: members for key, members in groups.items() if members}
        if len(fitted) < 2 and not broken:
            return []
        name = FITTED
        while name in self.groups or name in posterior.prior:
            name += "_"
        self.groups |= {name: fitted}
        taken = f" They were taken out of {short_list(broken)}." if broken else ""
        note = Finding(
            "fitted_as_group",
            f"The factor '{name}' stands for {short_list(fitted)}.{taken}",
            "The fit makes them dependent, so they are drawn together and share one index.",
            "For a share of the variance for each, see the first-order indices of [prcc].",
            "note",
        )
        return [note]

    def from_unit(self, model: Model, unit: Floats) -> pd.DataFrame:
        """The first fitted parameter's coordinate picks a whole draw."""
        inputs = super().from_unit(model, unit)
        if self._posterior is None or (draws := self._posterior.draws).columns.empty:
            return inputs
        rows = (unit[:, list(inputs).index(draws.columns[0])] * len(draws)).astype(int)
        return inputs.assign(**{name: draws[name].to_numpy()[rows] for name in draws})

    @property
    def inflation(self) -> float:
        """More base samples do not lessen the error of the posterior that they are picked from."""
        if self._posterior is None or self._posterior.draws.columns.empty:
            return 1.0
        return 1 + self._size / self._posterior.effective

    def ran(self) -> dict[str, Any]:
        return {"effective": round(self._size / self.inflation)} if self.inflation > 1 else {}

    def _unit_design(self, model: Model, size: int) -> Floats:
        return saltelli.sobol_design(
            self.inputs(model),
            size,
            seed=self.seed,
            second_order=self.second_order,
            groups=self.groups,
        )

    def _analyse(
        self, factors: Sequence[str], outputs: Outputs, by_pairs: bool = False
    ) -> TablesAndFindings:
        return analyse_sobol(
            outputs,
            factors,
            second_order=self.second_order,
            by_pairs=by_pairs,
            resamples=self.resamples,
            confidence=self.confidence,
            inflation=self.inflation,
            seed=self.seed,
        )

    def run(self, runner: Runner) -> TablesAndFindings:
        largest = self._largest_size
        size = min(_FIRST_AUTO_SIZE, largest) if self.samples == AUTO else largest
        factors = list(saltelli.factor_members(self.inputs(runner.model), self.groups))
        while True:
            unit, self._size = self._unit_design(runner.model, size), size
            computed = self.run_unit(runner, unit, partial(self._analyse, factors))
            table = computed.tables["sobol"]
            widths = [table[f"{index}_high"] - table[f"{index}_low"] for index in ("S1", "ST")]
            reached = pd.concat(widths).max() / 2
            if size == largest or not reached > self.precision:
                break
            size *= 2
        if self.samples == AUTO:
            computed.findings += capped_warning(size, reached, self.precision)
        runner.counts["samples"] = size
        return computed

    @classmethod
    def check_rows(cls, inputs: pd.DataFrame) -> None:
        saltelli.recognise_sobol_design(inputs)

    def exported_design(self, model: Model, size: int) -> pd.DataFrame:
        return from_unit(model.parameters, self._unit_design(model, size), self.inputs(model))

    def analyse_external(self, runs: ExternalRuns) -> tuple[TablesAndFindings, int]:
        layout = saltelli.recognise_sobol_design(runs.inputs)
        factors, self.second_order = [*map(" + ".join, layout.factors)], layout.second_order
        computed = self._analyse(factors, runs.outputs.iloc[layout.rows.ravel()], layout.by_pairs)
        if unused := len(runs.inputs) - len(np.unique(layout.rows)):
            seen = f"Of the design's {len(runs.inputs):,} runs, {unused:,} were not used."
            meaning = "They repeat other runs, or serve other estimators or higher orders."
            computed.findings.append(Finding("runs_unused", seen, meaning, "", "note"))
        return computed, len(layout.rows)


def _families(model: Model, groups: dict[str, list[str]]) -> dict[str, list[str]]:
    """The sampled parameters of each family, but for those that the user has grouped."""
    parameters, taken = model.parameters, {name for group in groups.values() for name in group}
    shares = {split_indexed(group[0])[0] for group in parameters.strata.shares}
    names = {family + WEIGHT: family for family in shares}
    found: dict[str, list[str]] = {}
    for name in parameters.sampled if parameters.strata else ():
        family, labels = split_indexed(name)
        if labels and name not in taken:
            found.setdefault(names.get(family, family), []).append(name)
    return {
        key: members for key, members in found.items() if len(members) > 1 and key not in groups
    }
