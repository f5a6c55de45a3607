import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import hpvsens
from hpvsens.expressions import Program
from hpvsens.parameters.designs import sample


def ode(equations, initial, **parameters):
    return hpvsens.load_model(
        {"equations": equations, "initial": initial, "parameters": parameters or {"k": 1}}
    )


def scipy_states(model, row, times, **options):
    values = {key: column[0] for key, column in model.parameters.complete({}, 1).items()} | row
    slopes = Program(line.expression for line in model.resolved.equations)
    start = Program(line.expression for line in model.resolved.initial)(values)

    def right_side(t, y):
        return slopes(values | dict(zip(model.states, y, strict=True)) | {"t": t})

    return solve_ivp(right_side, (0, times[-1]), start, t_eval=times, **options).y


@pytest.mark.parametrize("name", ["rogers", "provincial"])
def test_every_state_agrees_with_scipy(name):
    model, times = hpvsens.load_model(name), [1, 10, 40]
    frame = sample(model.parameters, 2, seed=1, dummy=False).frame
    default, tight = (
        one.evaluate(frame, model.states, times).drop(columns="status").to_numpy()
        for one in (model, model.with_solver(tolerance=1e-12))
    )
    for index, row in enumerate(frame.to_dict("records")):
        expected = scipy_states(model, row, times, method="LSODA", rtol=5e-14, atol=1e-50).ravel()
        np.testing.assert_allclose(tight[index], expected, rtol=1e-9)
        np.testing.assert_allclose(default[index], expected, rtol=1e-6)


def test_the_order_of_convergence_is_eight():
    logistic = ode({"y": "k*y*(1 - y)"}, {"y": 0.01})
    exact = 1 / (1 + 99 * np.exp(-8))
    errors = [
        abs(
            logistic.with_solver(tolerance=1e9, max_step=step).evaluate(None, "y", 8).iloc[0, 0]
            - exact
        )
        for step in (0.8, 0.4)
    ]
    assert 7.5 < np.log2(errors[0] / errors[1]) < 9.5


def test_no_run_in_many_slips_past_the_error_control():
    generator = np.random.default_rng(0)
    rate, start = generator.uniform(0.1, 3, 100_000), generator.uniform(1e-4, 0.2, 100_000)
    logistic = ode({"y": "k*y*(1 - y)"}, {"y": "a"}, k=1, a=0.1)
    found = logistic.evaluate({"k": rate, "a": start}, "y", [3, 400])["y@3"]
    np.testing.assert_allclose(found, 1 / (1 + (1 / start - 1) * np.exp(-3 * rate)), rtol=1e-6)


def test_a_kink_in_a_state():
    start = np.linspace(0.01, 0.9, 2000)
    found = ode({"y": "min(y, 1)"}, {"y": "k"}).evaluate({"k": start}, "y", 6)["y@6"]
    np.testing.assert_allclose(found, 7 + np.log(start), rtol=2e-6)


def test_a_dying_infection_keeps_its_digits_and_its_rank():
    model = hpvsens.load_model("rogers")
    frame = sample(model.parameters, 2000, seed=3).frame
    prevalence = model.evaluate(frame, "prevalence", 100)["prevalence@100"]
    assert 0 < prevalence.min() < 1e-43
    table = hpvsens.prcc(frame, prevalence).set_index("parameter")
    assert table.loc["mu_A", "prcc"] == pytest.approx(-1, abs=0.005)
    row = frame.loc[prevalence.idxmin()].to_dict()
    end = scipy_states(model, row, [100], method="DOP853", rtol=1e-9, atol=1e-80)[:, 0]
    states = dict(zip(model.states, end, strict=True))
    infected = states["I_U"] + states["I_V"]
    expected = infected / (infected + states["A_U"] + states["A_V"])
    assert prevalence.min() == pytest.approx(expected, rel=1e-5, abs=0)


def test_values_under_the_floor_tie_at_zero_and_are_counted():
    model = ode({"y": "-k*y", "z": "1"}, {"y": 1, "z": 1e6}, k=[1, 3])
    analysis = hpvsens.run_analysis("prcc", model, outputs="y", times=100, samples=200)
    exact, found = np.exp(-100 * analysis.samples["k"]), analysis.samples["y@100"]
    np.testing.assert_allclose(found, exact.where(exact > 1e-100, 0), rtol=1e-4)
    (finding,) = (one for one in analysis.findings if one.kind == "under_floor")
    assert f"y@100 in {(exact < 1e-100).sum()}" in finding.seen
    course = hpvsens.run_analysis("timecourse", model, outputs="y", until=100, samples=20)
    assert "under_floor" not in {one.kind for one in course.findings}  # it ranks nothing


def test_a_run_does_not_depend_on_its_neighbours():
    model = hpvsens.load_model("rogers")
    frame = sample(model.parameters, 37, seed=0).frame
    whole = model.evaluate(frame, "prevalence", [3, 30])
    pd.testing.assert_frame_equal(
        model.evaluate(frame[::-1], "prevalence", [3, 30])[::-1], whole, check_exact=True
    )


@pytest.mark.parametrize(
    "pulse",
    [
        "step(t - s) - step(t - s - w)",
        "(s <= t < s + w)",
        "if(t/2 > s/2 and t - w < s, 1, 0)",
        "(max(0, t - s) - 2*max(0, t - s - w) + max(0, t - s - 2*w))/w",
    ],
)
@pytest.mark.parametrize("stiffness", [0, 1e6])
def test_a_short_programme_is_not_stepped_over(pulse, stiffness):
    model = ode({"y": pulse, "fast": "k*(1 - fast)"}, {"y": 1}, s=50, w=0.01, k=stiffness)
    result = model.evaluate({"s": [0.3, 17.77, 99.0, 120.0]}, "y", [0.1, 100])
    np.testing.assert_allclose(result["y@100"] - 1, [0.01, 0.01, 0.01, 0], atol=1e-8)
    np.testing.assert_allclose(result["y@0.1"], 1)


def test_a_pulse_whose_kinks_are_nested():
    model = ode({"y": "400*max(0, 0.005 - abs(t - k))"}, {"y": 1})
    found = model.evaluate({"k": [0.3, 17.77, 99.0]}, "y", 100)["y@100"]
    np.testing.assert_allclose(found, 1.01, rtol=1e-6)


def test_a_smooth_pulse_is_not_stepped_over():
    model = ode({"y": "exp(-((t - 61.3)/k)^2)"}, {"y": 1}, k=0.05)
    assert model.evaluate(None, "y", 100).iloc[0, 0] == pytest.approx(1 + 0.05 * np.pi**0.5, 1e-6)


def test_compiled_functions_agree_with_scipy():
    slope = "tanh(y) - sqrt(y) + log(y)*sin(t) - log10(y)^2 + min(y, k)^1.5 - abs(cos(y)) + exp(-y)"
    model = ode({"y": slope}, {"y": 2}, k=1.7)
    expected = scipy_states(model, {}, [2], rtol=1e-11, atol=1e-12)[0, 0]
    assert model.evaluate(None, "y", 2).iloc[0, 0] == pytest.approx(expected, rel=1e-6)


def test_a_state_that_drains_to_zero():
    model = ode({"y": "-k*sqrt(max(y, 0))"}, {"y": 1})
    result = model.evaluate(None, "y", [1, 5]).iloc[0]
    assert (result["y@1"], result["y@5"]) == pytest.approx((0.25, 0), abs=1e-7)
    assert result["status"] == "ok"


def test_failed_runs_keep_their_rows_and_reasons():
    model = ode({"y": "a*y^2/b"}, {"y": "1/c"}, a=0, b=1, c=1)
    frame = pd.DataFrame({"a": [-1, 1, 1, 0, np.nan], "b": [1, 1, 0, 1, 1], "c": [1, 1, 1, 0, 1]})
    result = model.evaluate(frame, "y", [0.5, 3])
    assert result["status"].tolist() == [
        "ok",
        "y blows up",
        "the equation of y divides by zero or is undefined",
        "the initial state divides by zero or is undefined",
        "a is undefined or outside its domain",
    ]
    assert result["y@3"][0] == pytest.approx(0.25)
    assert result["y@3"][1:].isna().all()


def test_200_states_and_100_parameters():
    from scipy.linalg import expm

    rates = np.random.default_rng(0).uniform(1, 2, 100)
    equations = {f"x{i}": f"k{(i - 1) % 100}*x{i - 1} - k{i % 100}*x{i}" for i in range(1, 200)}
    model = ode(
        {"x0": "-k0*x0"} | equations, {"x0": 1}, **{f"k{i}": k for i, k in enumerate(rates)}
    )
    leaving = np.tile(rates, 2)
    expected = expm(100 * (np.diag(leaving[:-1], -1) - np.diag(leaving)))[[120, 199], 0]
    found = model.evaluate(None, ["x120", "x199"], 100).iloc[0, :2].to_numpy(float)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_is_harmless(python, tmp_path):
    program = (
        "import hpvsens; print(hpvsens.load_model('brown').evaluate(None, 'I_F', 10).iloc[0, 0])"
    )
    first = python("-c", program, HPVSENS_CACHE="cache")
    entries = {path: path.read_bytes() for path in (tmp_path / "cache").iterdir()}
    assert len(entries) == 2  # the driver, and this model's step
    for path, content in entries.items():
        path.write_bytes(content[:100] + b"damage" + content[106:])
    second = python("-c", program, HPVSENS_CACHE="cache")
    assert all(b"damage" not in path.read_bytes() for path in entries)
    # No folder can be made under a file, even by the superuser.
    third = python("-c", program, HPVSENS_CACHE=str(next(iter(entries)) / "cache"))
    assert first.stdout == second.stdout == third.stdout
    assert float(first.stdout) == pytest.approx(0.1289449, rel=1e-5)


@pytest.mark.parametrize("times", [[40], np.linspace(1, 40, 40)])
def test_a_rate_that_is_only_rounding(times):
    equations = {"I": "0.1*I", "J": "0.1*(1 - e)*J", "averted": "k*I - k*J"}
    model = ode(equations, {"I": 100, "J": 100}, e=0, k=0.3)
    found = model.evaluate({"e": [0, 1e-12, 0.5]}, "averted", times)["averted@40"]
    expected = 300 * np.expm1(4) - 600 * np.expm1(2)
    np.testing.assert_allclose(found, [0, 0, expected], rtol=1e-6, atol=1e-6)


def test_a_smooth_ramp_that_starts_late():
    start = np.array([20, 30, 70])
    found = ode({"V": "0.5*(1 + tanh(t - k))"}, {}).evaluate({"k": start}, "V", 100)["V@100"]
    np.testing.assert_allclose(found, 100 - start, rtol=1e-6)


def test_a_condition_that_is_0_is_not_under_the_floor():
    file = {"equations": {"y": "-k*y"}, "initial": {"y": 1}, "parameters": {"k": [1, 3]}}
    model = hpvsens.load_model(file | {"outputs": {"is_high": "y > 0.2"}})
    analysis = hpvsens.run_analysis("prcc", model, outputs="is_high", times=[1, 9], samples=50)
    assert set(analysis.samples["is_high@1"]) == {0, 1}
    assert "under_floor" not in {one.kind for one in analysis.findings}
