import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hpvsens
from hpvsens.parameters.designs import sample

SIR = {
    "parameters": {"beta": [0.3, 3], "gamma": [0.05, 0.2]},
    "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"},
    "initial": {"S": 0.999, "I": 0.001},
}
SIS = {
    "parameters": {"beta": [0.1, 2], "gamma": 1, "start": 0},
    "equations": {"I": "beta*I*(1 - I) - gamma*I*step(t - start)"},
    "initial": {"I": 0.01},
}


def formula(R0, **parameters):
    return hpvsens.load_model({"parameters": parameters, "outputs": {"R0": R0}})


def test_peak_and_integral_of_an_outbreak_in_a_long_span():
    model = hpvsens.load_model(SIR)
    frame = sample(model.parameters, 150, seed=0).frame
    outputs = ["peak(I)", "integral(I)", "S", "I", "equilibrium(S)"]
    result = model.evaluate(frame, outputs, [5, 20_000])
    ratio = frame["gamma"] / frame["beta"]
    np.testing.assert_allclose(
        result["peak(I)@20000"], 1 - ratio + ratio * np.log(ratio / 0.999), 1e-6
    )
    for t in (5, 20_000):
        recovered = 1 - result[f"S@{t}"] - result[f"I@{t}"]
        np.testing.assert_allclose(result[f"integral(I)@{t}"], recovered / frame["gamma"], 1e-5)
    np.testing.assert_allclose(result["equilibrium(S)"], result["S@20000"], 1e-5)


def test_peak_time():
    model = hpvsens.load_model(
        {"parameters": {"k": 1}, "equations": {"a": "-k*a", "b": "k*(a - b)"}, "initial": {"a": 1}}
    )
    result = model.evaluate({"k": [0.01, 0.3, 70]}, ["peak_time(b)", "peak_time(a)"], 50)
    np.testing.assert_allclose(result["peak_time(b)@50"], [50, 1 / 0.3, 1 / 70], rtol=1e-5)
    assert (result["peak_time(a)@50"] == 0).all()


def test_equilibrium_on_both_sides_of_the_threshold():
    beta = np.array([0.5, 0.999, 1.001, 2])
    result = hpvsens.load_model(SIS).evaluate({"beta": beta, "start": 500}, "equilibrium(I)")
    np.testing.assert_allclose(result["equilibrium(I)"], np.maximum(1 - 1 / beta, 0), rtol=1e-5)


def test_a_cycle_has_no_equilibrium():
    model = hpvsens.load_model({"parameters": {"k": 1}, "outputs": {"y": "2 + sin(2*pi*t/k)"}})
    assert "no equilibrium" in model.evaluate(None, "equilibrium(y)")["status"][0]


def test_burn_in_gives_an_endemic_start():
    model = hpvsens.load_model(SIS).with_parameters({"start": -1}).with_burn_in(200, {"beta": 4})
    result = model.evaluate({"beta": 0}, "I", [0, 1]).iloc[0]
    assert (result["I@0"], result["I@1"]) == pytest.approx((0.75, 0.75 / np.e), rel=1e-6)


def test_critical_values_and_their_outcomes():
    model = formula("b*(1 - 0.8*p)", b=2, p={"baseline": 0.5, "domain": "share"})
    result = model.evaluate({"b": [2, 0.5, 10]}, ["critical(p)", "critical(b)"])
    np.testing.assert_allclose(result["critical(p)"], [0.625, 0, np.inf])
    assert result["critical(p) outcome"].tolist() == [
        "crosses 1",
        "already under 1",
        "cannot be reached",
    ]
    np.testing.assert_allclose(result["critical(b)"], 1 / 0.6)
    assert (result["status"] == "ok").all()


def test_a_harmful_parameter_ranks_the_other_way():
    model = formula("b + x", b=0.5, x={"baseline": 0.1, "domain": [0, 0.6]})
    result = model.evaluate({"b": [0.1, 0.5, 2]}, "critical(x)")
    np.testing.assert_allclose(result["critical(x)"], [0.6, 0.5, -np.inf])


def test_several_crossings_are_named():
    model = formula("0.5 + 8*(x - 0.5)^2", x={"baseline": 0.6, "domain": "share"})
    value, outcome, _ = model.evaluate(None, "critical(x)").iloc[0]
    assert (value, outcome) == (pytest.approx(0.75), "crosses 1 more than once")


def test_derived_parameters_follow_the_search():
    model = hpvsens.load_model("brown")
    expected = brentq(
        lambda x: model.evaluate({"alpha": x}, "R0")["R0"][0] - 1, 0.01, 0.2, xtol=1e-13
    )
    assert model.evaluate(None, "critical(alpha)").iloc[0, 0] == pytest.approx(expected, rel=1e-9)


def test_evaluate_keeps_the_index_and_fills_in_baselines():
    frame = pd.DataFrame({"ψ": ["95%", 0.97], "dummy": 0.1}, index=["x", "y"])
    result = hpvsens.load_model("rogers").evaluate(frame, ["R0", "prevalence"], [10])
    assert list(result) == ["R0", "prevalence@10", "status"]
    assert result.loc["x"].tolist()[:2] == pytest.approx([1.0628327, 0.3707971], rel=1e-6)


@pytest.mark.parametrize(
    ("frame", "outputs", "message"),
    [
        ({"psy": 0.9}, "R0", "Did you mean 'psi'"),
        ({"psi": 95}, "R0", 'Did you mean 0.95 or "95%"'),
        (None, "prevalance", "Did you mean 'prevalence'"),
        (None, "prevalence", "no times are given"),
        (None, "critical(R0)", "one parameter"),
        (None, "equilibrium(R0)", "changes with time"),
        (None, "psi", "a parameter, not an output"),
    ],
)
def test_mistakes_in_a_request(frame, outputs, message):
    with pytest.raises(hpvsens.InputError, match=message):
        hpvsens.load_model("rogers").evaluate(frame, outputs)


def test_runs_that_have_not_peaked_are_counted():
    model = {"parameters": {"k": [1, 3]}, "outputs": {"y": "t*exp(-t/k)"}}
    for end, expected in [(2, ["In 50 of 100"]), (4, [])]:
        found = hpvsens.run_analysis("prcc", model, outputs="peak_time(y)", times=end, samples=100)
        assert [
            one.seen[:12] for one in found.findings if one.kind == "peak_not_reached"
        ] == expected


@pytest.mark.parametrize("centre", [4, 20_000])
def test_a_short_outbreak_in_a_long_span_of_a_function(centre):
    def outbreak(width, times):
        return {"I": 1 / np.cosh(np.clip((times - centre) / width, -300, 300)) ** 2}

    widths = np.array([0.7, 5, 300]) if centre < 10 else np.array([5, 300])
    model = hpvsens.load_model(outbreak, {"width": 5})
    found = model.evaluate({"width": widths}, ["integral(I)", "peak(I)", "peak_time(I)"], 36500)
    exact = [widths * (1 + np.tanh(centre / widths)), 1 + 0 * widths, centre + 0 * widths]
    np.testing.assert_allclose(found.iloc[:, :3].T, exact, rtol=1e-5)


def test_a_course_too_fast_to_follow_fails():
    model = hpvsens.load_model({"parameters": {"k": 1}, "outputs": {"y": "1 + sin(k*t)"}})
    found = model.evaluate({"k": [1, 1e6]}, "integral(y)", 100)
    assert found.iloc[0, 0] == pytest.approx(101 - np.cos(100))
    assert np.isnan(found.iloc[1, 0])
    assert "too many steps" in found["status"][1]


@pytest.mark.parametrize("end", [7, 50, 365])
def test_the_time_of_a_peak_has_an_elasticity(end):
    model = {
        "parameters": {"a": 1, "b": 0.3},
        "equations": {"x": "-a*x", "y": "a*x - b*y"},
        "initial": {"x": 1},
    }
    found = hpvsens.run_analysis("elasticity", model, outputs="peak_time(y)", times=end)
    of_a = 1 / np.log(1 / 0.3) - 1 / 0.7  # the peak is at log(a/b)/(a - b)
    np.testing.assert_allclose(found.elasticity["elasticity"], [of_a, -1 - of_a], rtol=1e-3)


def test_the_peak_of_a_pulse():
    model = hpvsens.load_model({"parameters": {"a": 3}, "outputs": {"y": "a*(100 < t < 101)"}})
    assert model.evaluate(None, "peak(y)", 365).iloc[0, 0] == 3


def test_a_function_that_steps_along_the_times_has_no_peak():
    def euler(k, times):
        return {"y": np.append(0, np.cumsum(np.diff(times) * np.sin(k * times[:-1])))}

    found = hpvsens.load_model(euler, {"k": 1}).evaluate(None, "peak(y)", 5)
    assert "which other times" in found["status"][0]


def test_any_definition_can_be_asked_for(seir):
    seir["definitions"] |= {"force": "beta*I/N", "D": "1/gamma"}
    model = hpvsens.load_model(seir).with_parameters({"births": 0.1})

    def slopes(_, y):
        S, E, I, R, _ = y  # noqa: E741
        new, mu = 0.3 * S * I / (S + E + I + R), 1e-4
        flows = [0.1 - new, new - 0.2 * E, 0.2 * E - 0.1 * I, 0.1 * I]
        return [*(flows - mu * y[:4]), new]

    span = np.linspace(0, 200, 40_001)
    y = solve_ivp(slopes, (0, 200), [999, 0, 1, 0, 0], t_eval=span, rtol=1e-11, atol=1e-12).y
    share = y[2] / y[:4].sum(axis=0)
    found = model.evaluate(outputs=["I/N", "peak(I/N)", "integral(force*S)", "N", "D"], times=200)
    expected = [share[-1], share.max(), y[4, -1], 1000, 10]
    assert found.iloc[0, :-1].tolist() == pytest.approx(expected, rel=1e-5)
    with pytest.raises(hpvsens.InputError, match="'N' is not a parameter"):
        model.evaluate({"N": 5})


@pytest.mark.parametrize("output", ["peak_time(y)/7", "peak_time(y)@2"])
def test_a_peak_that_is_not_reached_is_found_inside_an_output(output):
    model = {"parameters": {"k": [1, 3]}, "outputs": {"y": "t*exp(-t/k)"}}

    def kinds(text, time):
        found = hpvsens.run_analysis("prcc", model, outputs=text, times=time, samples=50, jobs=1)
        return {finding.kind for finding in found.findings}

    assert "peak_not_reached" in kinds(output, 2)
    assert "peak_not_reached" not in kinds(output.replace("@2", "@9"), 9)
