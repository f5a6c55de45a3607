"""Peaks, integrals and equilibria of the continuous solution."""

import numpy as np
import pytest
from pytest import approx

import hpvsens


def test_the_peak_of_an_outbreak_and_its_final_size(ode):
    R0 = np.linspace(1.2, 12, 200)
    model = ode({"S": "-k*S*I", "I": "k*S*I - I"}, {"S": 0.999, "I": 0.001})
    found = model.evaluate({"k": R0}, ["peak(I)", "integral(I)", "S", "I"], 500).to_numpy()
    peak, area, S, infected = found[:, :4].astype(float).T
    np.testing.assert_allclose(peak, 1 - (1 + np.log(0.999 * R0)) / R0, rtol=1e-6)
    np.testing.assert_allclose(area, 1 - S - infected, rtol=1e-6)


def test_the_highest_of_many_peaks(ode, solved):
    model = ode({"x": "1"}, outputs={"y": "sin(x)*(2 - ((x - 100)/100)^2)"})
    grid = np.linspace(90, 110, 2_000_001)
    heights = np.sin(grid) * (2 - ((grid - 100) / 100) ** 2)
    found = solved(model, ["peak(y)", "peak_time(y)"], 200)
    assert found == approx([heights.max(), grid[heights.argmax()]], rel=1e-6)


def test_a_run_that_blows_up_has_no_summary_past_that(ode):
    rates = np.array([0.05, 0.09, 0.11, 0.15])
    model = ode({"I": "k*I^2"}, {"I": 1})
    found = model.evaluate({"k": rates}, ["peak(I)", "integral(I)"], [5, 10])
    assert found["status"].tolist() == ["ok", "ok", "I blows up", "I blows up"]
    np.testing.assert_allclose(found["peak(I)@5"], 1 / (1 - 5 * rates), rtol=1e-6)
    np.testing.assert_allclose(found["peak(I)@10"], [2, 10, np.nan, np.nan], rtol=1e-6)
    np.testing.assert_allclose(found["integral(I)@5"], -np.log(1 - 5 * rates) / rates, rtol=1e-6)
    assert found["integral(I)@10"].isna().tolist() == [False, False, True, True]


def test_a_course_that_never_falls_has_no_peak(ode):
    model = ode({"I": "b*I*(1 - I) - g*I"}, {"I": 0.01}, b=[1.5, 3], g=[0.5, 1])
    analysis = hpvsens.run_analysis("prcc", model, outputs="peak_time(I)", times=200, samples=1000)
    assert (analysis.samples["peak_time(I)@200"] == 200).all()
    assert "peak_not_reached" in [finding.kind for finding in analysis.findings]


def test_a_slow_start_is_no_equilibrium(ode, solved):
    model = ode({"S": "-0.02*S*(N - S)/N + 0.01*(N - S)"}, {"S": "N - 1"}, N=6e7)
    assert solved(model, "equilibrium(S)") == approx(3e7, rel=1e-6)


def test_a_limit_cycle_never_settles(ode):
    model = ode({"x": "y", "y": "(1 - x^2)*y - x"}, {"x": -1e-9})
    assert "never settles" in model.evaluate(None, "equilibrium(x)")["status"][0]


def test_an_equilibrium_on_a_threshold(ode, solved):
    model = ode({"I": "(2 - 1.5*(I > 0.1))*I*(1 - I) - I"}, {"I": 0.01})
    assert solved(model, "equilibrium(I)") == approx(0.1)


def test_a_negative_state_is_reported_though_it_was_not_asked_for(ode):
    equations = {"S": "-S*I/1000 - k", "I": "S*I/1000 - 0.05*I", "cases": "S*I/1000"}
    model = ode(equations, {"S": 990, "I": 10}, k=[20, 40])
    analysis = hpvsens.run_analysis("prcc", model, outputs="cases", times=100, samples=50)
    (finding,) = (one for one in analysis.findings if one.kind == "negative_output")
    assert (finding.level, finding.seen) == ("warning", "In 50 of 50 runs, S goes below 0.")
    with pytest.warns(RuntimeWarning, match="S goes below 0"):
        model.evaluate(None, "peak(cases)", 100)


def test_time_and_a_series_in_what_is_asked_for(ode, solved):
    model = ode({"y": "0"}, {"y": 2}, series={"cover": {"times": [0, 10], "values": [0, 1]}})
    outputs = ["integral(exp(-0.03*t)*y)", "integral(cover > 0.8)", "y*t"]
    assert solved(model, outputs, 20) == approx([2 * -np.expm1(-0.6) / 0.03, 12, 40])


def test_a_flat_peak_is_at_its_highest_point_and_not_at_the_end_of_the_flat():
    model = {"parameters": {"a": 10}, "equations": {"y": "a - t"}, "initial": {"y": 1e7}}
    found = hpvsens.load_model(model).evaluate(None, "peak_time(y)", np.linspace(0, 100, 201))
    assert found["peak_time(y)@100"][0] == pytest.approx(10)


def test_a_population_that_grows_without_end_has_no_equilibrium():
    equations = {"S": "r*(S + I) - S*I/(S + I)", "I": "S*I/(S + I) - I/2"}
    model = {"parameters": {"r": 0.6}, "equations": equations, "initial": {"S": 99, "I": 1}}
    status = hpvsens.load_model(model).evaluate(None, "equilibrium(I/(S + I))")["status"][0]
    assert "grows without end" in status
