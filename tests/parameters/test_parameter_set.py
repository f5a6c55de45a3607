import numpy as np
import pytest

from hpvsens.errors import InputError
from hpvsens.parameters.parameter_set import ParameterSet


@pytest.fixture
def model():
    return ParameterSet.from_specs(
        {
            "c": "b + 1",
            "b": "2 * mu",
            "mu": {"min": 1, "max": 3, "unit": "per year"},
            "psi": {"baseline": 0.8, "min": 0.5, "max": 1, "domain": "share"},
        }
    )


@pytest.mark.parametrize(
    ("name", "spec", "message"),
    [
        ("mu", {"distribution": "loguniform", "min": 0, "max": 1}, "^mu: .*cannot start at 0"),
        ("mu", [2, 1], "^mu: min .* not under max"),
        ("mu", {"distribution": "lognormal", "min": 2, "max": 0.5}, "log scale"),
        ("mu", {"distribution": "lognormal", "mu": 2, "sigma": 0.5}, "meanlog and sdlog"),
        ("psi", 95, 'Did you mean 0.95 or "95%"'),
        ("psi", {"distribution": "normal", "mean": 0.9, "sd": 0.1}, "a min and a max"),
        ("psi", "mu", "outside the domain"),
        ("mu", {"value": 2, "unit": "%"}, "divide"),
        ("mu", {"value": 2, "unit": "per day"}, "never converted"),
        ("mu", {"value": 2, "unit": "years"}, "never converted"),
        ("mu", "0.1-0.5", "range or a subtraction"),
        ("mu", "c / 2", "cycle: .*mu"),
        ("b", "2 * muu", "Did you mean 'mu'"),
        ("psy", 0.5, "Did you mean 'psi'"),
    ],
)
def test_mistakes(model, name, spec, message):
    with pytest.raises(InputError, match=message):
        model.overridden({name: spec})


def test_equal_ends_fix_a_parameter(model):
    result = model.overridden({"mu": [5, 5]})
    assert (result.sampled, result["mu"].baseline) == (["psi"], 5)


def test_an_override_keeps_what_it_leaves_out(model):
    psi = model.overridden({"ψ": {"max": "90%"}})["psi"]
    assert (psi.distribution.support, psi.baseline, psi.domain) == ((0.5, 0.9), 0.8, (0, 1))
    assert model["psi"].distribution.support == (0.5, 1)


def test_derived_values_follow_their_sources_in_any_order(model):
    assert model.baselines() == {"c": 5, "b": 4, "mu": 2, "psi": 0.8}
    values = model.complete({"mu": np.array([1.0, 3.0])}, 2)
    assert list(values["c"]) == [3, 7]
    assert list(model.changed(values, {"b": 10})["c"]) == [11, 11]


def test_held_parameters_stay_at_their_baselines(model):
    held = model.held(["mu"])
    assert (held.sampled, held.baselines()) == (["psi"], model.baselines())
