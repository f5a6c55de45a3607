"""Posteriors against closed forms and quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import hpvsens
from hpvsens.fitting.diagnostics import agreement
from hpvsens.fitting.likelihoods import LIKELIHOODS
from hpvsens.fitting.population import Scores
from hpvsens.fitting.prior import Prior
from hpvsens.fitting.sampler import draws_of, populations

VALUES = np.array([4.1, 5.3, 3.8, 4.9, 5.6])


def assert_follows(result, name, cdf):
    """By Kolmogorov's test at 0.1%, for the number of draws that the fit says it is worth."""
    effective = result.posterior.set_index("parameter").loc[name, "effective_draws"]
    assert effective > 0.5 * len(result.samples)
    assert stats.kstest(result.samples[name], cdf).statistic < 1.95 / np.sqrt(effective)


def by_quadrature(grid, density):
    under = integrate.cumulative_trapezoid(density, grid, initial=0)
    return lambda x: np.interp(x, grid, under / under[-1])


def test_a_normal_mean(fit, kinds):
    observed = {"output": "y", "values": VALUES, "likelihood": "normal", "sd": 0.5}
    result = fit({"a": {"distribution": "normal", "mean": 3, "sd": 2}}, observed, {"y": "a"})
    precision = 1 / 4 + 5 / 0.25
    exact = stats.norm((3 / 4 + VALUES.sum() / 0.25) / precision, precision**-0.5)
    assert_follows(result, "a", exact.cdf)
    row = result.posterior.iloc[0]
    assert list(row.index[:5]) == ["parameter", "best", "median", "low", "high"]
    assert row["best"] == pytest.approx(exact.mean(), abs=0.002)
    assert [row["low"], row["high"]] == pytest.approx(exact.interval(0.95), abs=0.04)
    evidence = stats.multivariate_normal([3] * 5, 4 + 0.25 * np.eye(5)).logpdf(VALUES)
    assert result.ran["fit"]["log_evidence"] == pytest.approx(evidence, abs=0.15)
    assert not kinds(result)


def test_a_poisson_rate_from_fractional_counts(fit):
    prior = {"a": {"distribution": "gamma", "shape": 2, "rate": 0.5}}
    observed = {"output": "y", "values": [*VALUES, 0, np.nan], "likelihood": "poisson"}
    result = fit(prior, observed, {"y": "a"})
    assert_follows(result, "a", stats.gamma(2 + VALUES.sum(), scale=1 / 6.5).cdf)
    assert result.posterior["best"][0] == pytest.approx((1 + VALUES.sum()) / 6.5, rel=0.002)


def test_a_binomial_share(fit):
    prior = {"p": {"distribution": "beta", "alpha": 0.5, "beta": 0.5}}
    observed = {
        "output": "y",
        "values": [9.5, 0, 4],
        "trials": [40, 3, 20],
        "likelihood": "binomial",
    }
    result = fit(prior, observed, {"y": "p"})
    assert_follows(result, "p", stats.beta(14, 50).cdf)
    assert result.posterior["best"][0] == pytest.approx(13 / 62, abs=0.002)


def test_a_lognormal_median_with_its_spread_fitted(fit):
    """Under priors that are flat on the log scale, the log of the median has Student's t."""
    wide = {"distribution": "loguniform", "min": 1e-3, "max": 1e3}
    observed = {"output": "y", "values": VALUES, "likelihood": "lognormal", "sdlog": "s"}
    result = fit({"a": wide}, observed, {"y": "a"}, parameters={"s": wide})
    logs = np.log(VALUES)
    assert_follows(result, "a", lambda a: stats.t(4, logs.mean(), stats.sem(logs)).cdf(np.log(a)))
    assert_follows(result, "s", lambda s: stats.chi2(4).sf(5 * logs.var() / s**2))
    assert "unused_parameter" not in {one.kind for one in result.findings}


def test_counts_over_intervals_of_an_ode(fit, decay, kinds):
    times, counts = np.array([1, 2, 3, 4, 5, 6.0]), [22, 13, np.nan, 12, 6, 8]
    observed = {"output": "integral(k*x)", "times": times, "values": counts, "interval": True}
    result = fit(decay, observed | {"likelihood": "negative_binomial", "size": 20})
    grid = np.linspace(0.01, 1, 2000)
    means = 100 * (np.exp(-grid[:, None] * (times - 1)) - np.exp(-grid[:, None] * times))
    logs = np.nansum(stats.nbinom.logpmf(counts, 20, 20 / (20 + means)), axis=1)
    assert_follows(result, "k", by_quadrature(grid, np.exp(logs)))
    assert result.posterior["best"][0] == pytest.approx(grid[logs.argmax()], abs=0.001)
    assert result.fitted["since"].tolist() == [0, 1, 3, 4, 5]
    assert not kinds(result)


def test_two_modes_keep_their_shares(fit, kinds):
    prior = {"a": {"distribution": "normal", "mean": 0.3, "sd": 1}, "b": [0, 5], "c": [0, 1]}
    observed = [
        {"output": "a^2", "values": 4, "likelihood": "normal", "sd": 0.05},
        {"output": "y", "values": 3, "likelihood": "normal", "sd": 0.1},
    ]
    result = fit(prior, observed, {"y": "b + a/2"})
    grid = np.linspace(-3, 3, 20_000)
    density = stats.norm.pdf(grid, 0.3) * stats.norm.pdf(4, grid**2, 0.05)
    assert_follows(result, "a", by_quadrature(grid, density))
    assert result.posterior["best"][0] == pytest.approx(2, abs=0.005)
    assert result.posterior["role"].tolist() == ["fitted", "fitted", "untouched"]
    assert "populations_disagree" not in kinds(result)


def test_a_curved_ridge(fit, kinds):
    observed = {"output": "y", "values": 4, "likelihood": "normal", "sd": 0.02}
    result = fit({"a": [1, 10], "b": [0.1, 3]}, observed, {"y": "a*b"})
    grid = np.linspace(1, 10, 4000)
    density = stats.norm.cdf((3 * grid - 4) / 0.02) / grid
    assert_follows(result, "a", by_quadrature(grid, density))
    assert "informed_in_combination" in kinds(result)


def test_a_range_with_a_constraint_and_values_of_its_own(fit):
    """Nearly all of the prior gives exactly 0, and nothing there points the way."""
    observed = {"output": "y", "between": [0.01, np.inf], "parameters": {"v": 0}}
    prior = {"a": [0, 1], "b": [0, 1], "v": [0, 1]}
    result = fit(prior, observed, {"y": "max(a + b - 1.95 - v, 0)"}, constraints=["a > b"])
    # The triangle with the corners (0.98, 0.98), (1, 0.96) and (1, 1).
    assert_follows(result, "a", lambda a: np.clip((a - 0.98) / 0.02, 0, 1) ** 2)
    assert_follows(result, "v", stats.uniform.cdf)
    assert (result.samples["a"] > result.samples["b"]).all()


def test_a_correlated_prior_carries_the_data_to_another_parameter(fit):
    standard = {"distribution": "normal", "mean": 0, "sd": 1}
    observed = {"output": "y", "values": 1, "likelihood": "normal", "sd": 0.5}
    result = fit(
        {"a": standard, "b": standard}, observed, {"y": "a"}, correlations=[["a", "b", 0.7]]
    )
    pearson = 2 * np.sin(np.pi * 0.7 / 6)
    assert_follows(result, "b", stats.norm(0.8 * pearson, np.sqrt(1 - 0.8 * pearson**2)).cdf)
    assert result.posterior["best"].tolist() == pytest.approx([0.8, 0.8 * pearson], abs=0.02)


def test_a_correlation_does_not_draw_the_best_fit_into_a_corner(fit):
    observed = {"output": "y", "values": 0, "likelihood": "normal", "sd": 0.05}
    ranges, tie = {"a": [1, 3], "b": [1, 3]}, [["a", "b", 0.5]]
    result = fit(ranges, observed, {"y": "a - b"}, correlations=tie, samples=1000)
    assert result.posterior["best"].tolist() == pytest.approx([2, 2], abs=0.05)


def test_a_discrete_prior(fit):
    prior = {"n": {"values": [1, 2, 5], "weights": [6, 3, 1]}}
    result = fit(prior, {"output": "y", "values": 3, "likelihood": "poisson"}, {"y": "n"})
    exact = np.array([6, 3, 1]) * stats.poisson.pmf(3, [1, 2, 5])
    shares = result.samples["n"].value_counts(normalize=True).sort_index()
    assert shares.tolist() == pytest.approx(exact / exact.sum(), abs=0.035)
    assert result.posterior["best"][0] == 2


def test_a_python_function(fit):
    def line(slope, times):
        return {"y": slope * times}

    observed = {"output": "y", "times": [1, 2], "values": [2.1, 3.9], "likelihood": "normal"}
    parameters = {"slope": [0, 5], "noise": 0.2}
    result = fit(line, observed | {"sd": "noise"}, parameters=parameters, samples=1000)
    assert_follows(result, "slope", stats.norm(9.9 / 5, 0.2 / np.sqrt(5)).cdf)


@pytest.mark.parametrize(
    ("name", "mean", "spread", "exact"),
    [
        ("normal", 4.0, 2.0, stats.norm(4, 2)),
        ("lognormal", 4.0, 0.5, stats.lognorm(0.5, scale=4)),
        ("poisson", 4.0, np.nan, stats.poisson(4)),
        ("negative_binomial", 4.0, 2.5, stats.nbinom(2.5, 2.5 / 6.5)),
        ("binomial", 0.4, 9.0, stats.binom(9, 0.4)),
    ],
)
def test_each_likelihood_against_scipy(name, mean, spread, exact, rng):
    row = LIKELIHOODS[name]
    values = np.arange(0.0 if row.is_count else 1.0, 10)
    logs = exact.logpmf(values) if row.is_count else exact.logpdf(values)
    assert row.log_density(values, np.array(mean), spread) == pytest.approx(logs)
    assert row.at_most(values, np.array(mean), spread) == pytest.approx(exact.cdf(values))
    drawn = row.draw(rng, np.full(20_000, mean), np.full(20_000, spread))
    assert [drawn.mean(), drawn.std()] == pytest.approx([exact.mean(), exact.std()], rel=0.03)


@pytest.mark.slow
def test_intervals_cover_and_the_effective_number_is_honest():
    """Each data set comes from a draw of the prior, for a growth curve that needs no solver."""
    prior = Prior(hpvsens.ParameterSet.from_specs({"start": [2, 20], "rate": [0.05, 0.4]}))
    rng, times, ranks, errors = np.random.default_rng(2), np.arange(8.0), [], []

    def means(values):
        return values["start"][:, None] * np.exp(values["rate"][:, None] * times)

    grid = np.meshgrid(np.linspace(2, 20, 151)[1::2], np.linspace(0.05, 0.4, 201)[1::2])
    cells = means({"start": grid[0].ravel(), "rate": grid[1].ravel()})
    for seed in range(100):
        true = prior.values(prior.draw(1, rng))
        counts = rng.poisson(means(true))

        def logs(expected, counts=counts):
            return (counts * np.log(expected) - expected).sum(axis=1)

        def score(points, _, logs=logs):
            return Scores(np.zeros(len(points)), logs(means(prior.values(points))))

        draws = draws_of(populations(prior, score, 1000, seed))
        values = prior.values(np.concatenate(draws.points))
        ranks.append([np.mean(values[name] < true[name]) for name in true])
        rates = values["rate"].reshape(draws.families.shape)
        exact = np.average(grid[1].ravel(), weights=np.exp(logs(cells) - logs(cells).max()))
        effective = agreement(rates, draws.families).effective
        errors.append((rates.mean() - exact) / rates.std() * np.sqrt(effective))
    for column in np.transpose(ranks):
        assert stats.binomtest(int((np.abs(column - 0.5) < 0.475).sum()), 100, 0.95).pvalue > 0.01
        assert stats.kstest(column, "uniform").pvalue > 0.01
    assert 0.75 < np.std(errors) < 1.25


def test_draws_depend_on_the_seed_and_not_on_the_cores(fit, decay):
    observed = {"output": "x", "times": [5], "between": [30, 50]}
    one, two, other = (
        fit(decay, observed, **options).samples for options in ({}, {"jobs": 2}, {"seed": 1})
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one.equals(other)
