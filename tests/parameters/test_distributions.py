import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from hpvsens.errors import InputError
from hpvsens.parameters.distributions import Distribution, distribution_kind

P = np.array([1e-6, 0.01, 0.2, 0.5, 0.9, 0.999])
Z = special.ndtri(P)


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("uniform", {"min": -1, "max": 3}, 4 * P - 1),
        ("loguniform", {"min": 1e-5, "max": 0.1}, 10 ** (4 * P - 5)),
        (
            "triangular",
            {"min": 1, "mode": 2, "max": 5},
            np.where(P < 0.25, 1 + np.sqrt(4 * P), 5 - np.sqrt(12 * (1 - P))),
        ),
        ("pert", {"min": 1, "mode": 1, "max": 3}, 3 - 2 * (1 - P) ** 0.2),
        ("pert", {"min": 0, "mode": 1, "max": 4}, 4 * stats.beta.ppf(P, 2, 4)),
        ("normal", {"mean": 2, "sd": 3}, 2 + 3 * Z),
        ("normal", {"mean": 0, "sd": 1, "min": 0}, special.ndtri((1 + P) / 2)),
        ("lognormal", {"meanlog": 2, "sdlog": 0.5}, np.exp(2 + Z / 2)),
        ("lognormal", {"median": 2, "sdlog": 0.5}, 2 * np.exp(Z / 2)),
        ("lognormal", {"median": 1, "sdlog": 1, "max": 1}, np.exp(special.ndtri(P / 2))),
        ("beta", {"alpha": 2, "beta": 1, "min": 1, "max": 3}, 1 + 2 * np.sqrt(P)),
        ("gamma", {"shape": 1, "scale": 4}, -4 * np.log1p(-P)),
        ("gamma", {"shape": 3, "rate": 4}, stats.chi2.ppf(P, 6) / 8),
        ("gamma", {"shape": 1, "rate": 1, "min": 2}, 2 - np.log1p(-P)),
    ],
)
def test_quantiles(kind, keys, expected):
    np.testing.assert_allclose(Distribution(kind, keys).quantile(P), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["lognormal", "beta", "gamma"])
def test_mean_and_sd_are_those_of_the_values(kind):
    z = np.linspace(-7, 7, 281)
    values = Distribution(kind, {"mean": 0.3, "sd": 0.1}).quantile(special.ndtr(z))
    mean, square = (integrate.trapezoid(values**k * stats.norm.pdf(z), z) for k in (1, 2))
    assert (mean, math.sqrt(square - mean**2)) == pytest.approx((0.3, 0.1))


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("triangular", {"min": 0, "mode": 2, "max": 1}, "mode"),
        ("normal", {"mean": 0, "sd": 0}, "sd"),
        ("beta", {"mean": 0.5, "sd": 0.6}, "no beta"),
        ("gamma", {"shape": 1, "scale": 1, "min": -1}, "0 or more"),
        ("lognormal", {"meanlog": 1000, "sdlog": 1}, "no values"),
    ],
)
def test_impossible_distributions_are_refused(kind, keys, message):
    with pytest.raises(InputError, match=message):
        Distribution(kind, keys)


def test_spellings():
    assert {distribution_kind(text) for text in ("Triangle", "triangular", "T")} == {"triangular"}
    with pytest.raises(InputError, match="Did you mean 'uniform'"):
        distribution_kind("unifrom")
