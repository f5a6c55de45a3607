import numpy as np
import pandas as pd
import pytest

import hpvsens

RANGES = {"x1": [0, 1], "x2": [0, 1], "x3": [0, 1]}
LINEAR = {"parameters": RANGES, "outputs": {"y": "x1 + 2*x2"}}


def returned(design):
    return design[["run"]].assign(y=design["x1"] + 2 * design["x2"]).sample(frac=1, random_state=0)


@pytest.mark.parametrize("method", ["prcc", "sobol"])
def test_outputs_in_any_order_give_the_tables_of_an_own_run(cli, write, method):
    write("table.csv", "name,min,max\nx1,0,1\nx2,0,1\nx3,0,1\n")
    assert cli("design", "table.csv", "--method", method, "--samples", 256).code == 0
    returned(pd.read_csv("design.csv")).to_csv("y.csv", index=False)
    done = cli("analyze", "y.csv", "--design", "design.csv", "--outputs", "y", "--no-plots")
    assert "y depends most on x2" in done.out
    own = hpvsens.run_analysis(method, LINEAR, samples=256)
    pd.testing.assert_frame_equal(
        hpvsens.load_results("results/y")[method].tables[method], own.tables[method]
    )


def test_any_table_with_figures(cli):
    design = hpvsens.make_design(RANGES, samples=200).drop(columns=["run", "dummy"])
    design.assign(**{"I@1": design["x1"], "I@2": design["x2"], "y": np.exp(design["x3"])}).to_csv(
        "r.csv", index=False
    )
    done = cli("analyze", "r.csv", "--outputs", "I, max(log(y), 0)")
    assert "taken as inputs: x1, x2 and x3" in done.out
    results = hpvsens.load_results("results/r")
    assert results["prcc"].prcc.query("rank == 1")["parameter"].tolist() == ["x1", "x2", "x3"]
    assert (results.folder / "prcc/tornado_I_2.png").exists()


def test_sobol_is_refused_on_other_rows():
    design = hpvsens.make_design(RANGES, samples=96)
    with pytest.raises(hpvsens.InputError, match="PRCC"):
        hpvsens.analyze(returned(design), "y", design=design, method="sobol")


def test_runs_that_never_came_back_count_as_failed():
    design = hpvsens.make_design(RANGES, "sobol", samples=256, second_order=True)
    analysis = hpvsens.analyze(returned(design)[3:], "y", design=design)["sobol"]
    assert analysis.counts == {"samples": 256, "runs": len(design), "failed": 3}
    assert analysis.sobol["ST"].tolist() == pytest.approx([0.2, 0.8, 0, 0], abs=0.03)


def test_a_placeholder_in_a_failed_run_is_not_used():
    runs = hpvsens.make_design(RANGES, samples=100)
    runs = runs.assign(y=runs["x1"], Status="OK")
    runs.loc[:4, ["y", "Status"]] = -999, "timed out"
    analysis = hpvsens.analyze(runs, "y")["prcc"]
    assert analysis.prcc.loc[0, ["prcc", "runs"]].tolist() == pytest.approx([1, 95])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda runs: runs.assign(run=runs["run"] + 1), "run 50 is not in design"),
        (lambda runs: runs.assign(status=["done", "failed"] * 25), "and never ok"),
        (lambda runs: runs.assign(run=0), "repeated"),
        (lambda runs: runs.drop(columns="run"), "no column 'run'"),
        (lambda runs: runs.assign(x1=0.5), "x1 is not what design has"),
        (lambda runs: runs.rename(columns={"y": "Y"}), "Did you mean 'Y'"),
    ],
)
def test_mistakes(change, message):
    design = hpvsens.make_design(RANGES, samples=50)
    with pytest.raises(hpvsens.InputError, match=message):
        hpvsens.analyze(change(returned(design)), "y", design=design)


def test_the_design_of_an_experiment_is_the_one_that_it_runs(root):
    design = hpvsens.make_design(
        root / "experiments/rogers_prcc.toml", "fixed_transmission", samples=50
    )
    own = hpvsens.run_analysis(
        "prcc", "rogers", samples=50, seed=2011, hold=["pi_W", "pi_M", "beta_N", "beta_M"]
    )
    pd.testing.assert_frame_equal(design, own.samples[list(design)])
    assert design.attrs["not_sampled"]["pi_W"] == 50


@pytest.mark.parametrize(("method", "is_doubted"), [("sobol", True), ("prcc", False)])
def test_prcc_of_runs_that_are_not_independent(method, is_doubted):
    design = hpvsens.make_design(RANGES, method, samples=128)
    results = hpvsens.analyze(design.assign(y=design["x1"]), "y", inputs=list(RANGES))
    assert ("runs_not_independent" in {one.kind for one in results.findings}) == is_doubted


def test_lhs_is_another_name_for_the_design_of_prcc():
    lhs, prcc = (hpvsens.make_design({"a": [0, 1]}, name, samples=20) for name in ("LHS", "prcc"))
    assert lhs.equals(prcc)


@pytest.mark.parametrize(("method", "first"), [("prcc", 0), ("prcc", 3), ("sobol", 0)])
def test_runs_numbered_from_one_are_refused(method, first):
    design = hpvsens.make_design(RANGES, method, samples=128)
    runs = returned(design[first:-1])
    with pytest.raises(hpvsens.InputError, match="numbered from 1.*numbered from 0"):
        hpvsens.analyze(runs.assign(run=runs["run"] + 1), "y", design=design)
    with pytest.raises(hpvsens.InputError, match="counts from 0; here it starts at 1"):
        hpvsens.analyze(returned(design).eval("run = run + 1"), "y", design=design)


def test_a_lost_first_run_is_not_taken_for_another_numbering():
    design = hpvsens.make_design(RANGES, samples=100)
    assert hpvsens.analyze(returned(design[1:]), "y", design=design)["prcc"].counts["failed"] == 1


def test_which_columns_are_taken_as_inputs_is_said():
    runs = hpvsens.make_design(RANGES, samples=60).drop(columns=["run", "dummy"])
    runs = runs.assign(X=range(1, 61), x3=runs["x3"] > 0.5, place="here", y=runs["x1"])
    said = "inputs: x1, x2 and x3. Left out for holding text: place. Left out for numbering the"
    assert f"{said} rows: X." in "".join(map(str, hpvsens.analyze(runs, "y").findings))


def test_a_heading_that_is_no_name_is_given_one_for_expressions():
    runs = hpvsens.make_design(RANGES, samples=30)
    runs["peak size"] = runs["x1"]
    with pytest.raises(hpvsens.InputError, match="Call it peak_size"):
        hpvsens.analyze(runs, "log(peak size)")
    assert hpvsens.analyze(runs, "log(peak_size)")["prcc"].prcc.loc[0, "prcc"] == pytest.approx(1)
