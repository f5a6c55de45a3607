"""Crossings of R0 = 1 that a scan alone would miss, and what is said where there is none."""

import numpy as np
import pytest

import hpvsens
from hpvsens.analyses.registry import view_of

T = {"baseline": 16, "min": 14, "max": 18}


def formula(R0, **parameters):
    return {"parameters": {"T": T, "k": [0.9, 1.1]} | parameters, "outputs": {"R0": R0}}


def run(kind, model, **options):
    result = hpvsens.run_analysis(kind, model, jobs=1, **options)
    return result.tables, " ".join(view_of(result).answers())


@pytest.mark.parametrize(("top", "width"), [(27, 5), (27, 0.5), (300, 20), (5, 0.3)])
def test_a_threshold_finds_both_sides_of_a_hump(top, width):
    model = formula(f"3*k*exp(-((T - {top})/{width})^2)")
    tables, words = run("threshold", model, parameter="T", samples=50)
    sides = top + width * np.log(3) ** 0.5 * np.array([-1, 1])
    assert tables["crossings"]["value"].tolist() == pytest.approx(sides)
    assert tables["crossings"]["outcome"].tolist() == ["rises above 1", "falls under 1"]
    runs = tables["samples"]
    nearest = top + np.sign(16 - top) * width * np.log(3 * runs["k"]) ** 0.5
    assert runs["critical(T)"].tolist() == pytest.approx(nearest.tolist())
    assert f"rises above 1 at {sides[0]:.4g} and falls under 1 at {sides[1]:.4g}" in words


def test_a_hump_that_stays_under_1_is_not_a_crossing():
    _, words = run("threshold", formula("0.99*exp(-((T - 27)/5)^2)"), parameter="T")
    assert words == "R0 is already under 1 at every value of T tried."


@pytest.mark.parametrize("centre", [0.02, 4.4, 9.7])
def test_a_sweep_finds_a_dip_between_its_points(centre):
    model = formula(f"0.99 + 100*(T - {centre})^2")
    tables, _ = run("sweep", model, parameter="T", range=[0, 10], points=6)
    assert tables["crossings"]["value"].tolist() == pytest.approx([centre - 0.01, centre + 0.01])
    assert tables["crossings"]["outcome"].tolist() == ["falls under 1", "rises above 1"]


def test_a_sweep_finds_a_crossing_beside_an_undefined_stretch():
    model = formula("10*sqrt(19.5 - T)")
    tables, _ = run("sweep", model, parameter="T", range=[10, 20], points=11)
    assert tables["crossings"]["value"].tolist() == pytest.approx([19.49])
    assert tables["crossings"]["outcome"].tolist() == ["falls under 1"]


@pytest.mark.parametrize(
    ("R0", "sides"), [("2*k*exp(-((T - 15.5)/0.2)^2)", 2), ("10*k*sqrt(17.5 - T)", 1)]
)
def test_a_boundary_is_found_between_the_lines_of_its_map(R0, sides):
    model = hpvsens.load_model(formula(R0))
    line = run("boundary", model, x="T", y="k", points=5)[0]["boundary"]
    assert line["branch"].nunique() == sides
    assert (line["k"].min(), line["k"].max()) == (0.9, 1.1)
    assert model.evaluate(line[["T", "k"]], "R0")["R0"].tolist() == pytest.approx([1] * len(line))


def test_runs_that_are_already_under_1_are_not_out_of_reach():
    model = {"parameters": {"D": [1, 10], "b": [0.05, 0.12]}, "outputs": {"R0": "b/(1/D + 0.1)"}}
    _, words = run("prcc", model, outputs=["critical(D)"], samples=700)
    assert "In 71.4% of runs, R0 is already under 1" in words  # those with b under 0.1
    assert "out of reach" not in words
