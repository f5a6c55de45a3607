import numpy as np
import pytest
from SALib.util import scale_samples

from hpvsens.errors import InputError
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.salib import from_salib, to_salib

SHARES = np.linspace(0.01, 0.99, 15)


def assert_same_samples(parameters, problem):
    theirs = scale_samples(np.tile(SHARES[:, None], problem["num_vars"]), problem)
    ours = [parameters[name].distribution.quantile(SHARES) for name in problem["names"]]
    np.testing.assert_allclose(np.transpose(ours), theirs, rtol=1e-10)


@pytest.mark.parametrize(
    "spec",
    [
        [1, 2],
        {"distribution": "loguniform", "min": 0.01, "max": 5},
        {"distribution": "triangular", "min": 1, "mode": 2, "max": 5},
        {"distribution": "triangular", "min": 1, "mode": 5, "max": 5},
        {"distribution": "normal", "mean": 1, "sd": 2},
        {"distribution": "normal", "mean": 1, "sd": 2, "min": 0},
        {"distribution": "lognormal", "mean": 2, "sd": 0.5},
        {"distribution": "lognormal", "median": 2, "sdlog": 0.5},
    ],
)
def test_salib_draws_the_same_values_both_ways(spec):
    parameters = ParameterSet.from_specs({"x": spec, "fixed": 1, "y": [3, 4], "z": "2 * x"})
    problem = to_salib(parameters)
    assert problem["names"] == ["x", "y"]
    assert_same_samples(parameters, problem)
    assert_same_samples(from_salib(problem), problem)


def test_what_salib_cannot_express_is_refused():
    parameters = ParameterSet.from_specs({"g": {"distribution": "gamma", "shape": 2, "rate": 1}})
    with pytest.raises(InputError, match="^g: SALib cannot express"):
        to_salib(parameters)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"names": ["a"]}, "'bounds'"),
        ({"names": ["a", "b"], "bounds": [[0, 1]]}, "differ in length"),
        ({"names": ["a", "a"], "bounds": np.array([[0, 1], [0, 2]])}, "twice"),
        ({"names": ["a"], "bounds": [[1, 2]], "dists": ["weibull"]}, "weibull"),
        ({"names": ["a"], "bounds": [[1, 5, 2]], "dists": ["triang"]}, "peak"),
    ],
)
def test_bad_problems_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        from_salib(problem)
