"""The runs of the model that a fit makes, and the count of those that failed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd

from hpvsens.analyses import Model, Runner
from hpvsens.analyses.display import format_number, percent
from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, run_count
from hpvsens.errors import InputError, RunError
from hpvsens.findings import Finding
from hpvsens.fitting.observations import Datum, Fitted, Scoring, inputs_of
from hpvsens.fitting.population import Population, Scores
from hpvsens.fitting.prior import Prior
from hpvsens.models.protocols import Checks, offered
from hpvsens.names import Column
from hpvsens.statistics.failures import failure_findings, negative_draw_findings

_TRIED_DRAWS, _AUDITED_DRAWS, _COURSE_TIMES = 128, 16, 121
_RARE = 1e-3
_NO_CHANGE = 0.01, 1e-3
"""In the log likelihood, and as a share of a range's width."""


@dataclass
class FitRuns:
    runner: Runner
    prior: Prior
    scoring: Scoring
    _reasons: Counter[str] = field(default_factory=Counter)
    _of_prior: list[Finding] | None = None
    _last_failed: float = 0.0
    """The share of the sampler's latest runs that failed."""

    def score(self, points: Floats, words: str, *, is_sampling: bool = True) -> Scores:
        """A point that breaks a constraint is not run. It is ruled out, as is one that fails."""
        values = self.prior.values(points)
        rows = np.flatnonzero(self.prior.allows(points, values))
        scores = Scores(np.full(len(points), np.inf), np.zeros(len(points)))
        if len(rows):
            inputs = pd.DataFrame({name: column[rows] for name, column in values.items()})
            batch = self._counted(self.scoring, inputs, words)
            scores.miss[rows] = batch.values["miss"]
            scores.log_likelihood[rows] = batch.values["log_likelihood"]
            if self._of_prior is None:
                self._of_prior = self._prior_failures(inputs, batch)
            if is_sampling:
                self._last_failed = len(batch.failures) / len(rows)
        return scores

    def _counted(self, request: Scoring, inputs: pd.DataFrame, words: str) -> Batch:
        batch = self.runner.executor.batch(request, inputs, f"{self.runner.name}: {words}")
        self.runner.counts.update(runs=len(inputs), failed=len(batch.failures))
        self.runner.techniques |= batch.techniques
        self._reasons.update(batch.failures.values())
        return batch

    def _prior_failures(self, inputs: pd.DataFrame, batch: Batch) -> list[Finding]:
        status = pd.Series([batch.failures.get(row, "ok") for row in range(len(inputs))])
        found = failure_findings(inputs, status)
        found += negative_draw_findings(self.prior.parameters, inputs, status)
        self.runner.check_failures(f"{self.runner.name}, from the prior", status, found)
        return [finding for finding in found if finding.kind != "failed_runs"]

    def findings(self) -> Iterator[Finding]:
        if not (failed := self._reasons.total()):
            return
        reasons = "; ".join(f"{why} ({count:,})" for why, count in self._reasons.most_common(3))
        share = percent(self._last_failed) if self._last_failed else "none"
        yield Finding(
            "failed_in_fit",
            f"{failed:,} of the fit's {self.runner.counts['runs']:,} runs failed: {reasons}. Of "
            f"the last ones tried in and around the posterior, {share} did.",
            "How well those fit is not known. The posterior leaves them out, as if the prior had.",
            "Mend the model there, or narrow the ranges and say so.",
            "note"
            if max(self._last_failed, failed / self.runner.counts["runs"]) < _RARE
            else "warning",
        )
        yield from self._of_prior or ()

    def fitted(self, values: Values, part: str) -> list[Fitted]:
        """What these runs give for each datum. The runner checks them as it does any runs."""
        runs, outputs = run_count(values), {}
        for number, (key, request) in enumerate(self.scoring.requests.items(), 1):
            inputs = pd.DataFrame(inputs_of(request, values), index=range(runs))
            table = self.runner.run(inputs, request, part=f"{part}, {number}", may_tie=True)
            outputs[key] = {name: table[name].to_numpy() for name in request.column_names}
        return self.scoring.fitted(outputs, values, runs)

    def _unchecked(self, scoring: Scoring, values: Values, words: str) -> list[Fitted]:
        runs, outputs = run_count(values), {}
        for key, request in scoring.requests.items():
            inputs = pd.DataFrame(inputs_of(request, values), index=range(runs))
            outputs[key] = self.runner.executor.batch(request, inputs, words).values
        return scoring.fitted(outputs, values, runs)

    def check_totals(self, points: Floats) -> None:
        """Refuse intervals of an output that falls: it is a rate or a prevalence, not a total."""
        totals = [one for one in self.scoring.observations if one.data[0].since is not None]
        if not (totals := [one for one in totals if one.likelihood and one.likelihood.is_count]):
            return
        scoring = Scoring(self.runner.model, totals)
        for one, gains, _ in self._unchecked(scoring, self.prior.values(points), self.runner.name):
            falls = gains < -0.01 * np.abs(gains).max(axis=1, keepdims=True) - 1e-6
            if falls.any(axis=1).mean() > 0.1:
                raise InputError(
                    f"{one.output} falls over some intervals, so it is no running total",
                    f'Observe a total, such as "integral({one.output})", or remove `interval`.',
                    place=one.data[int(falls.sum(axis=0).argmax())].place,
                )

    def touched(self, points: Floats, rng: np.random.Generator) -> list[str]:
        """The parameters that the data bear on, and those that the prior ties to others.

        The rest are those that can be drawn afresh, in each of some draws, and change no fit. This
        is measured because a term may be 0 only in the course of a run, as a vaccine's effect is
        where nobody is vaccinated, and because a Python function has no equations to read.
        """
        values, found = self.prior.values(points[:_TRIED_DRAWS]), list(self.prior.tied)
        words, size = f"{self.runner.name}: what the data touch", run_count(values)
        before = self._unchecked(self.scoring, values, words)
        for name, distribution in self.prior.distributions.items():
            fresh = distribution.quantile((rng.permutation(size) + 0.5) / size)
            after = self._unchecked(self.scoring, values | {name: fresh}, words)
            if not all(map(_fit_alike, before, after)):
                found.append(name)
        return [name for name in self.prior.names if name in found]

    def solver_noise(self, points: Floats) -> float:
        """How much some draws' log likelihoods shift against one another, if solved better."""
        model = offered(self.runner.model, Checks).for_audit()
        if model is None or not any(one.solved_outputs for one in self.scoring.requests.values()):
            return 0.0
        values = self.prior.values(points[:_AUDITED_DRAWS])
        usual, accurate = (
            self.runner.executor.few(scoring, values, run_count(values)).values
            for scoring in (self.scoring, Scoring(cast(Model, model), self.scoring.observations))
        )
        shifts = (usual["log_likelihood"] - accurate["log_likelihood"])[accurate["miss"] == 0]
        return float(shifts.std()) if len(shifts) else 0.0

    def courses(self, values: Values) -> dict[int, Fitted]:
        """For observations at several times, the output between those."""
        found = {}
        for number, one in enumerate(self.scoring.observations, 1):
            times = {datum.time for datum in one.data if datum.time is not None}
            if len(times) > 1 and one.data[0].since is None:
                grid = np.linspace(min(times), max(times), _COURSE_TIMES)
                firsts = {datum.output: datum for datum in one.data}.values()
                data = [row._replace(time=float(f"{at:.12g}")) for row in firsts for at in grid]
                scoring = Scoring(self.runner.model, [replace(one, data=tuple(data))])
                (found[number],) = self._unchecked(scoring, values, self.runner.name)
        return found

    def unreachable(self, populations: Sequence[Population]) -> RunError:
        """Names what the nearest run still misses."""
        nearest = min(populations, key=lambda one: one.scores.miss.min())
        values = self.prior.values(nearest.points[[nearest.scores.miss.argmin()]])
        missed = [
            _missed(one.observation.data[row], one.expected[0, row])
            for one in self._unchecked(self.scoring, values, self.runner.name)
            for row in np.flatnonzero(one.terms()[0][0])
        ]
        more = f" It misses {len(missed) - 3:,} more." if len(missed) > 3 else ""
        return RunError(
            f"In {self.runner.name}, none of {self.runner.counts['runs']:,} runs could give what "
            f"was observed, so nothing was stored. In the nearest, {'; '.join(missed[:3])}.{more} "
            "Check the output, its units and the model's start, or widen the parameters' ranges."
        )


def _missed(datum: Datum, expected: float) -> str:
    wanted = f"{datum.low:g} to {datum.high:g}" if np.isnan(datum.value) else f"{datum.value:g}"
    name, given = Column(datum.output, datum.time).name, format_number(expected) or "undefined"
    verb = "is" if datum.since is None else "has gained"
    return f"{name} {verb} {given}, where {wanted} was observed ({datum.place})"


def _fit_alike(before: Fitted, after: Fitted) -> bool:
    if before.observation.likelihood is None:
        within = _NO_CHANGE[1] * before.observation.widths
        return bool(np.allclose(before.expected, after.expected, 0, within))
    (_, logs), (misses, again) = before.terms(), after.terms()
    return not misses.any() and np.abs((logs - again).sum(axis=1)).max() <= _NO_CHANGE[0]
