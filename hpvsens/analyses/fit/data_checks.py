"""When not to believe the model: data that its posterior runs do not account for."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpvsens.analyses.display import format_number
from hpvsens.arrays import Floats
from hpvsens.findings import Finding
from hpvsens.fitting.diagnostics import residuals
from hpvsens.fitting.observations import Fitted, Observation
from hpvsens.names import Column

_MISFIT_LEVEL, _PATTERN_LEVEL = 0.01, 0.002
"""A posterior predictive check uses the data twice, so it fires less often than its level."""
_FEWEST_IN_A_SERIES = 10
_MOST_NOISE = 0.1


def findings(
    at_draws: Sequence[Fitted], noise: float, rng: np.random.Generator
) -> Iterator[Finding]:
    data = [one for one in at_draws if one.observation.likelihood]
    for one in data:
        errors = residuals(one, rng)
        misfit = list(_misfit(one, errors, _MISFIT_LEVEL / len(data)))
        yield from misfit or _pattern(one.observation, errors, _PATTERN_LEVEL / len(data))
        yield from _uneven_intervals(one.observation)
    yield from _gap_notes([one.observation for one in at_draws])
    if noise > _MOST_NOISE:
        yield Finding(
            "solver_error",
            f"Solved again more accurately, the draws' log likelihoods shift by about {noise:.2g}.",
            "The data are precise enough for the solver's error to change the posterior.",
            "Tighten the solver: lower its `tolerance`, or halve its `step` if it has one.",
        )


def _misfit(fitted: Fitted, errors: Floats, level: float) -> Iterator[Finding]:
    """Posterior predictive checks of the sum of squares, and of each value alone."""
    from scipy.stats import chi2

    one, count = fitted.observation, errors.shape[1]
    together = chi2.sf((errors**2).sum(axis=1), count).mean()
    alone = chi2.sf(errors**2, 1).mean(axis=0)
    if min(together, count * alone.min()) >= level:
        return
    worst = int(alone.argmin())
    datum, expected = one.data[worst], fitted.expected[:, worst]
    if one.likelihood and one.likelihood.name == "binomial":
        expected = expected * fitted.spread[:, worst]
    where = f"{Column(datum.output, datum.time).name}: {datum.value:g}"
    yield Finding(
        "data_not_reached",
        f"The model does not account for the data on {one.output}: its 95% predictions miss "
        f"{(alone < 0.05).sum():,} of {count:,} values. The worst is {where}, where it "
        f"expects {format_number(np.median(expected))} ({datum.place}).",
        "The posterior is then that of a wrong model, and its intervals are too narrow.",
        "Check that value and the units. Widen the priors, allow the data more spread, or add "
        "what the model lacks.",
    )


def _pattern(one: Observation, errors: Floats, level: float) -> Iterator[Finding]:
    """A spread that is fitted, or too wide, can hide a wrong shape from the checks of size."""
    from scipy.stats import norm

    rows = sorted(range(len(one.data)), key=lambda row: (one.data[row].time or 0, row))
    series: dict[str, list[int]] = {}
    for row in rows:
        if one.data[row].time is not None:
            series.setdefault(one.data[row].output, []).append(row)
    before = [row for own in series.values() for row in own[:-1]]
    after = [row for own in series.values() for row in own[1:]]
    if len(after) < _FEWEST_IN_A_SERIES:
        return
    # The variance is taken as at least a quarter: data that lie on the curve show no fault.
    products = (errors[:, before] * errors[:, after]).mean(axis=1)
    correlation = products / np.maximum((errors**2).mean(axis=1), 0.25)
    if norm.sf(np.quantile(correlation, 0.1) * np.sqrt(len(after))) < level:
        yield Finding(
            "residuals_in_runs",
            f"The data on {one.output} stay on one side of the fit for long stretches: successive "
            f"residuals have a correlation of {np.median(correlation):.2f}.",
            "The likelihood takes the errors as independent, so the intervals are too narrow. "
            "Either the model has the wrong shape, or the data are running totals or averages.",
            "Look at the figure of the fit. Fit new cases, with interval = true, and not totals.",
        )


def _uneven_intervals(one: Observation) -> Iterator[Finding]:
    lengths = (one.column("time") - one.column("since"))[1:]
    if len(lengths) and (long := lengths > 1.5 * np.median(lengths)).any():
        yield Finding(
            "uneven_intervals",
            f"Most intervals of {one.output} last {np.median(lengths):.3g}, but {long.sum():,} "
            f"last longer, the first at {one.data[1 + int(long.argmax())].place}.",
            "Each count is taken to cover all the time since the row before.",
            "If rows are missing there, add them with no value.",
        )


def _gap_notes(observations: Sequence[Observation]) -> Iterator[Finding]:
    for one in observations:
        if one.gaps:
            rows = f"{one.gaps:,} of the {one.gaps + len(one.data):,} rows for {one.output}"
            seen = f"{rows} {'is a gap' if one.gaps == 1 else 'are gaps'}."
            remedy = "Write 0 where nothing was found."
            yield Finding("gaps_in_data", seen, "Gaps are left out of the fit.", remedy, "note")
