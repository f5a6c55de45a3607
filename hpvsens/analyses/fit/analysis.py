"""The options of [fit], and its run."""

from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PrivateAttr

from hpvsens.analyses import Mistakes, Model, Options, Place, Runner, TablesAndFindings
from hpvsens.analyses.fit import checks, data_checks, tables
from hpvsens.analyses.fit.runs import FitRuns
from hpvsens.analyses.posterior import Posterior
from hpvsens.arrays import Floats, Values
from hpvsens.findings import Finding
from hpvsens.fitting.best import best_point
from hpvsens.fitting.observations import Observation, Scoring
from hpvsens.fitting.prior import Prior
from hpvsens.fitting.sampler import Draws, draws_of, populations
from hpvsens.formats.observed import ObservedKeys, read_observation
from hpvsens.models.request import Request
from hpvsens.parameters.designs import check_design
from hpvsens.schema import Count, Number, Texts, as_list, under

_MOST_SAMPLES = 1_000_000
_MOST_SHOWN = 1000
"""The draws that are run again, for the bands and the checks."""


class FitOptions(Options):
    gives_posterior: ClassVar[bool] = True
    samples: Count = Field(default=4000, ge=2, le=_MOST_SAMPLES)
    """The number of draws from the posterior."""
    observed: Annotated[list[ObservedKeys], BeforeValidator(as_list)] = Field(min_length=1)
    """What was observed, each in a section `[[fit.observed]]`."""
    correlations: list[tuple[str, str, Number]] = Field(default=[])
    """Rank correlations in the prior: `[["eps", "eps_W", 0.7]]`."""
    constraints: Texts = Field(default=[])
    """Conditions that the prior must meet: `["xi_V > xi_U"]`."""
    _observations: list[Observation] = PrivateAttr(default=[])
    _found: Posterior = PrivateAttr()
    _ran: dict[str, Any] = PrivateAttr(default={})

    def further_parameters(self) -> set[str]:
        return set().union(*(keys.names() for keys in self.observed))

    def resize(self, samples: int) -> list[Finding]:
        return super().resize(min(samples, _MOST_SAMPLES))

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        with mistakes.at(place()):
            check_design(
                model.parameters, self.samples, "random", self.correlations, self.constraints
            )
        self._observations = []
        for index, keys in enumerate(self.observed):
            with mistakes.at():
                own_place = under(place, "observed", index)
                self._observations.append(read_observation(keys, model, self._folder, own_place))
        return self.samples

    def understood(self) -> dict[str, list[str]]:
        size = f"samples = {self.samples:,} draws, each of which takes about 30 to 200 runs"
        return {"samples": [size], "observed": [*map(_understood, self._observations)]}

    def request(self, model: Model) -> Request:
        """What is observed. The `outputs` and `times` at the top of the file are for the others."""
        data = [datum for one in self._observations for datum in one.data]
        times = [datum.time for datum in data if datum.time is not None]
        outputs = list(dict.fromkeys(datum.output for datum in data)) or list(model.outputs)[:1]
        return Request(model, outputs, times or [1.0])

    def run(self, runner: Runner) -> TablesAndFindings:
        prior = Prior(runner.model.parameters, self.correlations, self.constraints)
        rng = np.random.default_rng([self.seed, 1])
        runs = FitRuns(runner, prior, Scoring(runner.model, self._observations))
        runs.check_totals(prior.draw(32, rng))
        every = populations(prior, runs.score, self.samples, self.seed)
        if not (arrived := [one for one in every if one.has_arrived]):
            raise runs.unreachable(every)
        draws = draws_of(arrived)
        points, logs = _pooled(draws, rng)
        fitted = runs.touched(points, rng)
        climb = partial(runs.score, is_sampling=False)
        best = prior.values(best_point(prior, climb, points, logs, rng)[None])
        best = {name: best[name] for name in fitted}
        shown = runs.fitted(_after(best, prior, points[:_MOST_SHOWN]), "at its draws")
        noise = runs.solver_noise(points)
        courses = runs.courses(_after(best, prior, points[: _MOST_SHOWN // 4]))
        values = prior.values(np.resize(points, (self.samples, len(prior.names))))
        before = prior.values(prior.draw(8000, rng, evenly=True))
        agreements = checks.agreements(prior, draws, self.samples)
        posterior = tables.posterior(prior, values, before, best, agreements, self.confidence)
        findings = [
            *runs.findings(),
            *checks.sampler_findings(agreements, len(every) - len(arrived)),
            *checks.bound_findings(prior, points, fitted),
            *checks.information_findings(prior, points, before, fitted),
            *data_checks.findings([one.of_runs(slice(1, None)) for one in shown], noise, rng),
        ]
        self._found = Posterior(
            self.name,
            pd.DataFrame({name: values[name] for name in fitted}, index=range(self.samples)),
            {name: float(column[0]) for name, column in best.items()},
            min((agreements[name].effective for name in fitted), default=self.samples),
            prior.parameters,
            runner.findings + findings,
        )
        self._ran = {"fit": _record(draws, len(every), self._found, self._observations)}
        stored = {
            "posterior": posterior,
            "samples": pd.DataFrame(prior.parameters.complete(values, self.samples)),
            "fitted": tables.fitted(shown, self.confidence, rng),
            "prior": tables.prior({name: before[name] for name in fitted}),
        }
        if courses:
            stored["course"] = tables.course(courses, self.confidence)
        return TablesAndFindings(stored, findings)

    def posterior(self) -> Posterior:
        return self._found

    def ran(self) -> dict[str, Any]:
        return self._ran


def _understood(one: Observation) -> str:
    words, times = tables.observed_words(tables.described(one)), one.column("time")
    if not np.isnan(times).all():
        words += f", at time {times.min():g}{f' to {times.max():g}' if np.ptp(times) else ''}"
    return f"Observed: {words}{f'; gaps: {one.gaps:,}' if one.gaps else ''}"


def _after(best: Values, prior: Prior, points: Floats) -> dict[str, Floats]:
    """The runs at these points, after a first one at the best fit."""
    first = prior.parameters.complete(best, 1)
    return {name: np.append(first[name], rest) for name, rest in prior.values(points).items()}


def _pooled(draws: Draws, rng: np.random.Generator) -> tuple[Any, Any]:
    """The points of all populations and their log likelihoods, in no special order."""
    order = rng.permutation(draws.log_likelihood.size)
    return np.concatenate(list(draws.points))[order], draws.log_likelihood.ravel()[order]


def _record(
    draws: Draws, started: int, posterior: Posterior, observations: list[Observation]
) -> dict[str, Any]:
    top = draws.log_evidence.max()
    return {
        "populations": started,
        "population_size": draws.points.shape[1],
        "stages": draws.stages,
        "effective_draws": round(posterior.effective),
        "log_evidence": top + np.log(np.exp(draws.log_evidence - top).mean()),
        "observed": [tables.described(one) for one in observations],
    }
