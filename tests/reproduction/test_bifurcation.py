"""Branches of equilibria, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import hpvsens
from hpvsens.analyses.registry import view_of
from hpvsens.errors import InputError
from hpvsens.loading import BUILT_IN


def follow(model, parameter, span, **options):
    return hpvsens.run_analysis(
        "bifurcation", model, parameter=parameter, range=span, jobs=1, **options
    )


def words(result):
    return " ".join(view_of(result).answers())


def kinds(result):
    return {finding.kind for finding in result.findings}


def endemic(result):
    return result.tables["branches"].query("endemic and point == ''")


def one_state(slope, **parameters):
    return {"infected": ["I"], "parameters": parameters, "equations": {"I": slope}}


@pytest.mark.parametrize("span", [[1, 6], [0, 1000], [0.01, 100], [2.6, 2.7]])
def test_the_fold_of_a_backward_bifurcation(backward, span):
    result = follow(backward, "b", span)
    (fold,) = result.tables["folds"].to_dict("records")
    assert fold.pop("parameter") == "b"
    assert fold == pytest.approx({"value": 2.616830, "R0": 0.647730, "I": 0.249697}, abs=1e-6)
    rows = endemic(result)
    assert (rows["stable"] == (rows["I"] > fold["I"])).all()
    free = result.tables["branches"].query("not endemic and point == ''")
    assert (free["stable"] == (free["R0"] < 1)).all()
    assert kinds(result) == {"persists_under_one"}
    assert words(result).startswith("The infection ends at a fold, at b = 2.617, where R0 = 0.6477")


def test_both_branches_are_found_where_they_meet_outside_the_range(backward):
    result = follow(backward, "b", None, outputs=["R0", "equilibrium(I)", "peak(I)"])
    found = [
        np.interp(3, *rows.sort_values("b")[["b", "equilibrium(I)"]].T.to_numpy())
        for _, rows in endemic(result).groupby("stable")
    ]

    # With S + V + I = 1 and V at rest, this is the growth rate of I at b = 3.
    def growth(ill):
        vaccinated = 0.1 * (1 - ill) / (0.3 * ill + 0.12)
        return 3 * (1 - ill - 0.9 * vaccinated) - 1.01

    assert found == pytest.approx([brentq(growth, 0, 0.25), 0.493018], abs=1e-4)
    assert "an endemic equilibrium at every b from 2.8 to 3.2" in words(result)


def test_a_conserved_total_and_a_counter(reinfection):
    result = follow(reinfection, "b", [0.1, 2], outputs=["I/1000", "S + I + R"])
    rows = endemic(result)
    b, share = rows["b"], rows["I/1000"]
    gaps = 3 * b * share**2 + (1.004 - 3 * b) * share + 0.001 * (1.001 - b) / b
    assert gaps.abs().max() < 1e-9
    assert rows["S + I + R"].tolist() == pytest.approx([1000] * len(rows))
    fold = brentq(lambda b: (1.004 - 3 * b) ** 2 - 0.012 * (1.001 - b), 0.335, 1)
    assert result.tables["folds"]["value"].tolist() == pytest.approx([fold])
    meeting = result.tables["branches"].query("point == 'branch point'")["R0"]
    assert meeting.tolist() == pytest.approx([1, 1])
    with pytest.raises(InputError, match="cases only adds up"):
        follow(reinfection, "b", [0.1, 2], outputs=["cases"])


def test_a_total_that_the_parameter_sets():
    model = {
        "infected": ["I"],
        "parameters": {"N": 50, "b": 0.01},
        "equations": {"S": "I - b*S*I", "I": "b*S*I - I"},
        "initial": {"S": "N - 1", "I": 1},
    }
    result = follow(model, "N", [10, 300])
    assert endemic(result)["I"].tolist() == pytest.approx((endemic(result)["N"] - 100).tolist())
    assert words(result).startswith("The infection ends at N = 100:")


def test_a_fold_at_the_corner_of_a_limited_treatment():
    result = follow(one_state("b*I*(1 - I) - I - 2*min(I, 0.1)", b=2), "b", [1, 5])
    fold = minimize_scalar(lambda ill: (1 + 0.2 / ill) / (1 - ill), bounds=(0.1, 0.9)).fun
    assert sorted(result.tables["folds"]["value"]) == pytest.approx([fold, 3 / 0.9], rel=1e-6)
    assert "branch_lost" not in kinds(result)
    assert f"ends at a fold, at b = {fold:.4g}" in words(result)


def test_a_branch_that_jumps_is_reported_as_lost():
    result = follow(one_state("b*I*(1 - I) - I - 0.5*I*(I > 0.3)", b=2), "b", [0.5, 4])
    assert "branch_lost" in kinds(result)
    assert "ends at b = 1:" in words(result)
    assert words(result).count("infection ends") == 1


def test_a_closed_branch_that_never_meets_the_disease_free_one():
    result = follow(one_state("I*(0.04 - (I - 0.5)^2 - (b - 1)^2)", b=1), "b", [0, 2])
    assert sorted(result.tables["folds"]["value"]) == pytest.approx([0.8, 1.2])


def test_an_epidemic_that_burns_out_has_no_endemic_branch():
    model = {
        "infected": ["I"],
        "parameters": {"b": 2},
        "equations": {"S": "-b*S*I", "I": "b*S*I - I", "R": "I"},
        "disease_free": {"S": 1},
        "new_infections": {"I": "b*S*I"},
    }
    result = follow(model, "b", [0, 4])
    assert words(result) == "No endemic equilibrium was found for b from 0 to 4."
    assert not result.findings


def test_imported_infection_has_no_disease_free_branch():
    rows = follow(one_state("(b*I + 0.01)*(1 - I) - I", b=1), "b", [0, 4]).tables["branches"]
    assert (rows["endemic"] & rows["stable"]).all()
    assert ((rows["b"] * rows["I"] + 0.01) * (1 - rows["I"]) - rows["I"]).abs().max() < 1e-9


def test_a_hopf_point_is_not_called_the_end():
    model = {  # Rosenzweig and MacArthur: the Hopf point is at K = 1 + 2*S, and S = 1
        "infected": ["I"],
        "parameters": {"K": 2},
        "equations": {"S": "S*(1 - S/K) - S*I/(1 + S)", "I": "S*I/(1 + S) - I/2"},
        "initial": {"S": 1, "I": 0.1},
        "new_infections": {"I": "S*I/(1 + S)"},
    }
    result = follow(model, "K", [0.5, 5])
    assert result.tables["branches"].query("point == 'Hopf'")["K"].tolist() == pytest.approx([3])
    assert "stops being stable at a Hopf point, at K = 3," in words(result)
    assert words(result).count("infection ends") == 1


def test_one_strain_takes_over_from_another():
    model = {
        "infected": ["I", "J"],
        "parameters": {"b": 1},
        "equations": {"I": "b*(1 - I - J)*I - I - I*J", "J": "2*(1 - I - J)*J - J + I*J"},
    }
    result = follow(model, "b", [0.5, 6], outputs=["I", "J"])
    stable = endemic(result).query("stable")
    assert stable.query("b < 2.99")["I"].max() < 1e-9
    assert stable["b"].agg(["min", "max"]).tolist() == [0.5, 6]
    assert "infection ends" not in words(result)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_models_bifurcate_forwards(name):
    model = hpvsens.load_model(name)
    parameter = next(key for key in model.parameters if key.startswith("beta"))
    critical = model.evaluate(None, f"critical({parameter})").iloc[0, 0]
    high = min(2 * critical, model.parameters[parameter].domain[1])
    result = follow(model, parameter, [critical / 2, high], outputs=["prevalence"])
    assert result.tables["folds"].empty
    assert kinds(result) <= {"stability_from_slope"}
    assert result.tables["ends"]["value"].tolist() == pytest.approx([critical] * 2)
    rows = endemic(result).query("R0 > 1.05")[::10]
    settled = model.evaluate(rows[[parameter]], "equilibrium(prevalence)").iloc[:, 0]
    assert rows["stable"].all()
    assert rows["prevalence"].tolist() == pytest.approx(settled.tolist(), rel=1e-4)


def test_alarydah_with_disease_deaths_bifurcates_backwards(deadly):
    result = follow(deadly, "beta_wm", [0.2, 0.6], outputs=["prevalence"])
    fold = result.tables["folds"]["value"].min()
    assert "persists_under_one" in kinds(result)
    late = deadly.evaluate({"beta_wm": [0.98 * fold, 1.02 * fold]}, "prevalence", times=4000)
    assert (late["prevalence@4000"] > 0.01).tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": 1}, "changes with time"),
        ({"events": [{"at": 5, "set": {"S": "S/2"}}]}, "has events"),
        ({"infected": [], "new_infections": {}}, "need `infected`"),
    ],
)
def test_a_model_without_equilibria_is_refused(backward, change, message):
    with pytest.raises(InputError, match=message):
        follow(backward | change, "b", [1, 6], outputs=["I"])


def test_the_example_is_stored_and_drawn(root, cli):
    assert (
        cli(
            "run", root / "experiments/backward.toml", "--out", "out", "--no-plots", "--jobs", 1
        ).code
        == 0
    )
    result = hpvsens.load_results("out")["transmission"]
    ax = hpvsens.plots.bifurcation(result, against="R0")
    lines = {line.get_label(): line for line in ax.lines}
    assert (lines["Stable"].get_linestyle(), lines["Unstable"].get_linestyle()) == ("-", "--")
    assert lines["Unstable"].get_xdata()[[0, -1]].tolist() in (
        pytest.approx([0.647730, 1], abs=1e-6),
        pytest.approx([1, 0.647730], abs=1e-6),
    )
