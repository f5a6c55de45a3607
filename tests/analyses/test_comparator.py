"""Outputs against a comparator, and the chance that a scenario is best."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hpvsens
from hpvsens.analyses.registry import view_of
from hpvsens.models.core import fingerprint
from hpvsens.report.files import figures_of

DECAY = {
    "parameters": {"D": [1, 2], "k": "1/D", "x0": [1, 3], "r": 0.1},
    "equations": {"x": "-k*x"},
    "initial": {"x": "x0"},
}
SIR = {
    "parameters": {"b": [4, 8], "p": {"baseline": 0.5, "min": 0, "max": 1, "domain": "share"}},
    "definitions": {"new": "b*S*I"},
    "outputs": {"incidence": "new"},
    "equations": {"S": "0.2*(1 - p) - new - 0.2*S", "I": "new - 2*I"},
    "initial": {"S": 0.4, "I": 0.01},
}


def decay(D, x0, r, times):
    return {"x": x0 * np.exp(-times / D)}


def analysis(kind, model, **options):
    return hpvsens.run_analysis(kind, model, jobs=1, **options)


def kinds(result):
    return {finding.kind for finding in result.findings}


def area(rate, end=3):
    return (1 - np.exp(-rate * end)) / rate


@pytest.mark.parametrize(
    ("output", "exact"),
    [
        ("comparator(x) - x", lambda k: np.exp(-1.5 * k) - np.exp(-3 * k)),
        ("comparator(x@1)/x", lambda k: np.exp(2.5 * k)),
        ("comparator(integral(x)) - integral(x)", lambda k: area(k / 2) - area(k)),
        (
            "integral(exp(-r*t)*(comparator(x) - x))",
            lambda k: area(k / 2 + 0.1) - area(k + 0.1),
        ),
        ("integral(D*comparator(x/D) - x + 1)", lambda k: area(k / 2) / 2 - area(k) + 3),
        (
            "integral(comparator(x - x@1)/x@1)",
            lambda k: area(k / 2) * np.exp(k) - 3 * np.exp(k / 2),
        ),
        ("integral(x/comparator(x))", lambda k: area(k / 2)),
        ("peak(comparator(x) - x)", lambda k: 0.25),
        ("peak_time(comparator(x) - x)", lambda k: 2 * np.log(2) / k),
        ("peak(-comparator(x))", lambda k: -np.exp(-1.5 * k)),
    ],
)
@pytest.mark.parametrize("source", ["file", "function"])
def test_outputs_match_closed_forms(output, exact, source):
    if source == "file":
        model = hpvsens.load_model(DECAY)
    else:
        model = hpvsens.load_model(decay, {"D": [1, 2], "x0": 1, "r": 0.1})
    D = np.array([1, 1.5, 2])
    runs = model.with_comparator({"D": "2*D"}).evaluate({"D": D, "x0": 1.0}, output, 3)
    assert runs.iloc[:, 0].to_numpy() == pytest.approx(exact(1 / D), rel=2e-6)


def test_discounted_cases_averted_after_a_burn_in_match_scipy():
    def solved(p, start, end):
        def slopes(t, y):
            new = 6 * y[0] * y[1]
            return [0.2 * (1 - p) - new - 0.2 * y[0], new - 2 * y[1], np.exp(-0.03 * t) * new]

        return solve_ivp(slopes, (0, end), [*start[:2], 0], rtol=1e-11, atol=1e-14).y[:, -1]

    start = solved(0.1, [0.4, 0.01], 7)
    averted = solved(0.2, start, 20)[2] - solved(0.5, start, 20)[2]
    model = hpvsens.load_model(SIR).with_burn_in(7, {"p": 0.1}).with_comparator({"p": "20%"})
    outputs = [
        "integral(exp(-0.03*t)*(comparator(incidence) - incidence))",
        "comparator(integral(exp(-0.03*t)*incidence)) - integral(exp(-0.03*t)*incidence)",
    ]
    found = model.evaluate(None, outputs, 20).iloc[0, :2]
    assert found.tolist() == pytest.approx([averted] * 2, rel=1e-6)


def test_the_model_with_ages_is_its_own_comparator():
    model = hpvsens.load_model("alarydah")
    own = model.evaluate({"p": [0.77, 0.0]}, ["R0", "integral(prevalence)"], 5).iloc[:, :2]
    outputs = ["comparator(R0) - R0", "integral(comparator(prevalence) - prevalence)"]
    found = model.with_comparator({"p": 0}).evaluate({"p": 0.77}, outputs, 5).iloc[0, :2]
    assert found.tolist() == pytest.approx((own.iloc[1] - own.iloc[0]).tolist())


def test_a_comparator_sets_strata_and_its_outputs_have_them():
    model = {
        "strata": {"age": ["young", "adult", "old"]},
        "parameters": {"k[age]": 1, "k[adult]": 2},
        "equations": {"x[age]": "-k[age]*x[age]"},
        "initial": {"x[age]": 1},
    }
    model = hpvsens.load_model(model).with_comparator({"k[old]": 0, "k": "k[age]/2"})
    runs = model.evaluate(None, ["comparator(x) - x", "comparator(sum(x))"], 1)
    theirs = np.exp([-0.5, -1, 0])
    assert runs.columns[0] == "comparator(x[young]) - x[young]@1"
    assert runs.iloc[0, :4].tolist() == pytest.approx([*theirs - np.exp([-1, -2, -1]), sum(theirs)])


def test_a_failure_of_either_run_travels():
    model = {"parameters": {"b": [0, 1], "c": 0}, "equations": {"x": "b*x^2"}, "initial": {"x": 1}}
    model = hpvsens.load_model(model).with_comparator({"b": "c"})
    outputs = ["comparator(x) > x", "integral(comparator(x) - x)", "peak(comparator(x) - x)"]
    runs = model.evaluate({"b": [0.1, 1, 0.1], "c": [0.2, 0.1, 1]}, outputs, 2)
    assert runs.iloc[0].notna().all()
    assert runs.iloc[1:, :3].isna().all(axis=None)
    assert runs["status"].str.startswith("in the comparator").tolist() == [False, False, True]
    assert (runs["status"] == "ok").tolist() == [True, False, False]


def test_a_comparator_outside_a_domain_fails():
    model = hpvsens.load_model(SIR).with_comparator({"p": "2*p"})
    runs = model.evaluate(
        {"p": [0.3, 0.6]}, ["I", "comparator(I)", "integral(comparator(I) - I)"], 1
    )
    assert runs.iloc[1, :3].isna().tolist() == [False, True, True]
    assert runs["status"].tolist() == [
        "ok",
        "in the comparator, p is undefined or outside its domain",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"comparator": {}}, "needs a comparator"),
        ({"comparator": {"pp": 0}}, "not a parameter"),
        ({"comparator": {"p": [0, 1]}}, "no range"),
        ({"comparator": {"p": 2}}, "comparator"),
        ({"comparator": {"p": "I"}}, "'I' is not defined"),
        ({"outputs": "comparator(comparator(I))"}, "inside another"),
        ({"outputs": "peak(comparator(integral(I)))"}, "inside another"),
        ({"outputs": "critical(comparator(p))"}, "one parameter's name"),
        ({"parameters": {"price": 3}}, "not a parameter"),
        ({"parameters": {"new": 3}, "outputs": "new*I"}, "not a parameter"),
        ({"outputs": {"expression": "I"}}, "description"),
    ],
)
def test_mistakes(options, words):
    options = {"comparator": {"p": 0}, "outputs": "comparator(I)", "times": 1} | options
    with pytest.raises(hpvsens.InputError, match=words):
        analysis("prcc", SIR, **options)


def test_saved_runs_of_another_comparator_are_not_used():
    model = hpvsens.load_model(SIR)
    prints = {fingerprint(model.with_comparator(one)) for one in ({}, {"p": 0}, {"p": "p/2"})}
    assert len(prints) == 3


def test_sobol_indices_of_a_net_benefit_with_prices_of_the_experiment():
    model = {"parameters": {"a": [0, 1], "b": [0, 9], "p": 1}, "outputs": {"y": "b - 2*p*a"}}
    result = analysis(
        "sobol",
        model,
        comparator={"p": 0},
        parameters={"price": [0, 1]},
        outputs="comparator(y) - y - price",
        samples=1024,
    )
    indices = result.tables["sobol"].set_index("parameter")["ST"]
    assert indices[["a", "b", "price"]].tolist() == pytest.approx([0.8, 0, 0.2], abs=0.02)
    assert "unused_parameter" not in kinds(result)


def test_a_difference_that_is_only_the_solvers_error_is_not_ranked():
    model = {
        "parameters": {"k": [1, 2], "w": [3, 9]},
        "equations": {"x": "1000 - k*x", "y": "w*z", "z": "-w*y"},
        "initial": {"y": 1},
    }
    options = {"comparator": {"w": 0.1}, "outputs": "comparator(x) - x", "times": 4}
    result = analysis("prcc", model, samples=100, **options)
    assert result.tables["samples"]["comparator(x) - x@4"].abs().max() > 0
    assert "constant_within_error" in kinds(result)
    assert result.tables["prcc"]["prcc"].isna().all()


def test_a_difference_that_is_only_rounding_is_0():
    model = {"parameters": {"a": [0, 1], "b": [1, 2]}, "outputs": {"y": "(a + b)*0.1*10 - a"}}
    result = analysis("prcc", model, samples=100, comparator={"a": 0}, outputs="comparator(y) - y")
    assert (result.tables["samples"]["comparator(y) - y"] == 0).all()


def test_findings_fire_on_their_cases_only():
    def found(**options):
        usual = {"comparator": {"p": 0}, "outputs": "comparator(I) - I", "times": 2, "samples": 8}
        usual["scenarios"] = {"Some": {"p": 0.3}, "More": {"p": 0.6}}
        return kinds(analysis("scenarios", SIR, **usual | options))

    assert not found(burn_in={"duration": 200, "parameters": {"p": 0}})
    assert "comparator_starts_apart" in found(burn_in={"duration": 200})
    assert "comparators_differ" in found(scenarios={"Low": {"b": 5}, "High": {"b": 8}})
    timed = {
        "outputs": ["equilibrium(comparator(I) - I)", "integral(comparator(I))@2"],
        "times": [],
    }
    assert not found(**timed)
    assert "comparators_differ" in found(scenarios={"Low": {"b": 5}, "High": {"b": 8}}, **timed)
    assert "comparator_unused" in found(outputs="I")
    assert "peak_not_reached" in found(outputs="comparator(peak_time(I)) - peak_time(I)", times=0.1)


def test_labels_and_captions_say_what_is_compared():
    options = {"comparator": {"p_1": 0}, "times": 10, "samples": 60}
    output = "comparator(integral(prevalence)) - integral(prevalence)"
    view = view_of(analysis("prcc", "rogers", outputs=output, **options))
    assert view.labels.output(output, 10).startswith("reduction in integral of")
    assert view.labels.output(output, 10).endswith("up to year 10")
    assert next(view.answers()).startswith("Reduction in integral of prevalence in women up to")
    assert all("the same run with p_1 = 0" in one.caption for one in figures_of(view))


def test_an_output_can_be_given_a_label():
    label = {"expression": "comparator(I@1) - cost*I@1", "description": "Gain", "unit": "$"}
    options = {"comparator": {"p": 0}, "parameters": {"cost": 2}, "samples": 20}
    view = view_of(analysis("prcc", SIR, outputs=[label], **options))
    assert [view.labels.output_axis(name) for name in view.outputs] == [r"Gain (\$)"]


def test_the_first_moments_of_a_course_raise_no_doubt():
    options = {"comparator": {"p_1": 0}, "outputs": "comparator(prevalence) - prevalence"}
    assert not kinds(analysis("timecourse", "rogers", until=20, **options))


def test_the_chance_of_being_best_matches_its_closed_form():
    model = {"parameters": {"a": [0, 1], "b": 0}, "outputs": {"y": "(a - b)^2"}}
    scenarios = {"A": {"b": 0.1}, "B": {"b": 0.3}, "C": {"b": 0.9}, "D": {"b": 0.9}}
    result = analysis("scenarios", model, scenarios=scenarios, best="low")
    table = result.tables["best"]
    assert table["probability"].tolist() == pytest.approx([0.2, 0.4, 0.2, 0.2], abs=1e-3)
    assert table["tied"].tolist() == pytest.approx([0, 0, 0.4, 0.4], abs=1e-3)
    least = (0.1**3 * 3 + 0.3**3 * 2 + 0.1**3) / 3
    assert table["loss"][1] == pytest.approx((0.3**3 + 0.7**3) / 3 - least, rel=1e-3)
    assert any(
        "lower is better, the chance of being best is 40% for B" in one
        for one in view_of(result).answers()
    )
    both = analysis("scenarios", model, scenarios=scenarios).tables["best"]
    highest = both[both["goal"] == "high"]["probability"]
    assert highest.tolist() == pytest.approx([0.5, 0, 0.25, 0.25], abs=1e-3)


def test_the_solvers_error_makes_no_scenario_best():
    model = {
        "parameters": {"k": [1, 2], "w": 1},
        "equations": {"x": "1000 - k*x", "y": "w*z", "z": "-w*y"},
        "initial": {"y": 1},
    }
    scenarios = {"Slow": {"w": 0.1}, "Fast": {"w": 9}}
    options = {"outputs": ["x", "y"], "times": 4, "best": {"x": "high"}, "samples": 200}
    result = analysis("scenarios", model, scenarios=scenarios, **options)
    assert result.tables["best"]["tied"].tolist() == [1, 1]
    with pytest.raises(hpvsens.InputError, match="'lowest' does not say what is good"):
        analysis("scenarios", model, scenarios=scenarios, **options | {"best": "lowest"})
    with pytest.raises(hpvsens.InputError, match="not among the outputs"):
        analysis("scenarios", model, scenarios=scenarios, **options | {"best": {"z": "low"}})
