"""The methods paragraph says what ran, and nothing else."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import hpvsens
from hpvsens.analyses.registry import view_of, views_of
from hpvsens.batches import Technique
from hpvsens.execution.executor import Executor
from hpvsens.models.request import Request
from hpvsens.parameters.designs import sample
from hpvsens.references import all_works
from hpvsens.report.methods import methods

SUM = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"y": "a + 2*b"}}


def decay(rates):
    return {
        "parameters": {"k": rates, "c": [1, 2]},
        "equations": {"x": "k*(c - x)"},
        "initial": {"x": 0.5},
    }


def written(results):
    return methods(views_of(list(results.values())), results.versions)


def paragraph(model, **sections):
    return written(hpvsens.run_experiment({"model": model, **sections}, jobs=1))[0]


def answers(result):
    return " ".join(view_of(result).answers())


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"samples": 40}, "optimised for a low centred discrepancy", "reordered"),
        ({"samples": 4000}, "reordered to remove chance correlations", "optimised"),
        ({"samples": 40, "constraints": ["a > b"]}, "The first 40 with a > b were", "optimised"),
    ],
)
def test_the_design_as_it_was_carried_out(options, said, unsaid):
    experiment = {"model": SUM, "prcc": {"design": "optimised_lhs", **options}}
    results = hpvsens.run_experiment(experiment, jobs=1)
    text = written(results)[0]
    assert said in text
    assert unsaid not in text
    results["prcc"].ran = {}  # as release 1.0.0 stored it
    assert written(results)[0] == text


def test_nothing_is_said_of_a_sample_that_was_not_drawn():
    text = paragraph(SUM, sweep={"parameter": "a", "constraints": ["b > 0.5"]})
    assert "kept" not in text
    assert "drawn" not in text


def test_the_solver_is_named_only_where_it_ran():
    burn_in = {"duration": 10, "parameters": {"p": 0}}
    text = paragraph("llamazares", prcc={"samples": 50, "burn_in": burn_in})
    assert "closed form" in text
    assert "an endemic state was sought" in text
    assert "differential" not in text
    assert "burn-in" not in text
    text = paragraph("llamazares", prcc={"samples": 50, "outputs": ["prevalence"], "times": [5]})
    assert "Dormand-Prince" in text
    assert "R0" not in text
    assert "Rodas5P" not in text


@pytest.mark.parametrize("output", ["x@100", "equilibrium(x)", "integral(x)"])
def test_stiff_runs_are_told_of(output):
    options = {"samples": 20, "outputs": [output], "times": [100]}
    text = paragraph(decay([1e5, 1e6]), prcc=options)
    assert "Rodas5P (Steinebach 2023)" in text
    assert ("steady" in text) == output.startswith("equilibrium")


def test_techniques_survive_a_checkpoint(tmp_path):
    model = hpvsens.load_model(decay([1e5, 1e6]))
    request, inputs = Request(model, ["x"], [100]), sample(model.parameters, 5, seed=0).frame
    for _ in range(2):
        batch = Executor(1, None, tmp_path).batch(request, inputs)
        assert batch.techniques == {Technique.COURSE, Technique.IMPLICIT}
        assert len(list(tmp_path.iterdir())) == 1


def test_each_tolerance_names_its_analysis():
    text = paragraph(decay([1, 2]), times=[1], prcc={"samples": 20}, elasticity={})
    assert re.search(r"1e-07 [^.]*\(in prcc\)", text)
    assert re.search(r"1e-12 [^.]*\(in elasticity\)", text)


def test_a_dummy_of_0_is_no_noise_floor():
    assert "noise floor" in paragraph(SUM, prcc={"samples": 50})
    for kind in ("sobol", "morris"):
        text = paragraph(SUM, **{kind: {"samples": 64}})
        assert "noise floor" not in text
        assert "of 0, which says nothing" in text


def test_delta_and_the_widened_intervals_are_described(tmp_path):
    options = {"samples": 5001, "delta": True, "pawn": True, "dummy": False}
    hpvsens.run_experiment({"model": SUM, "prcc": options}, tmp_path, plots=False, jobs=1)
    results = hpvsens.load_results(tmp_path)
    assert results["prcc"].ran["design"] == "lhs"
    text, references = written(results)
    for words in ("5,000 runs chosen at random", "normal scores", "10 bootstrap", "widened"):
        assert words in text
    assert "from all the runs" in text
    assert set(references) == {one.reference for one in all_works() if one.citation in text}


def test_a_growing_sample_counts_only_the_runs_analysed():
    model = SUM | {"outputs": {"y": "a + b + 0*log(a - 0.01)"}}
    options = {"samples": "auto", "max_samples": 512, "precision": 0.001}
    results = hpvsens.run_experiment({"model": model, "sobol": options}, jobs=1)
    failed, text = (results["sobol"].samples["status"] != "ok").sum(), written(results)[0]
    assert f"Of 2,560 runs, {failed} failed. Each took its whole base sample out" in text
    assert "short of the aim" in text


def test_runs_made_elsewhere_have_no_design_of_ours():
    runs = hpvsens.make_design(SUM["parameters"], "sobol", samples=64)
    text = written(hpvsens.analyze(runs.assign(y=runs["a"] + runs["b"]), outputs="y"))[0]
    assert "64 base samples" in text
    assert "seed" not in text


def test_results_of_release_1():
    results = hpvsens.load_results(Path(__file__).parents[1] / "storage/format_1")
    text, references = written(results)
    assert "Latin hypercube" in text
    assert set(references) >= {one.reference for one in all_works() if one.citation in text}
    stored = "The differential equations were solved with LSODA (Petzold 1983). R0 was found."
    for output, is_solved in (("R0", False), ("I@5", True)):
        old = replace(results["prcc"], model={"method": stored}, outputs={output: {}})
        text, references = methods([view_of(old)], results.versions)
        assert ("LSODA" in text) == ("Petzold" in str(references)) == is_solved
        assert ("R0 was found" in text) != is_solved


def test_a_ranking_names_what_it_could_not_rank():
    model = {"parameters": {"a": 1, "b": 1}, "outputs": {"y": "a + 100*abs(b - 1)"}}
    said = answers(hpvsens.run_analysis("elasticity", model, jobs=1))
    assert said.startswith("At the baseline, y depends most on a")
    assert said.endswith("No elasticity is defined for b.")


def test_across_models_does_not_part_what_ties():
    def uneven(a, b):
        return {"y": a + 2 * b}

    def even(a, b):
        return {"y": a + b}

    both = [{"name": one.__name__, "model": one, "samples": 500} for one in (uneven, even)]
    results = hpvsens.run_experiment({"parameters": SUM["parameters"], "prcc": both}, jobs=1)
    said = answers(results["across_models"])
    assert re.search(r"b in uneven and [ab] in even \(not clearly ahead\)", said)


def test_a_median_says_that_it_leaves_out_failed_runs():
    model = SUM | {"outputs": {"y": "b + log(a - 0.1)"}}
    said = answers(hpvsens.run_analysis("prcc", model, samples=100, jobs=1))
    assert "That leaves out the 10 runs that failed." in said


def test_a_parameter_keeps_its_case():
    assert "The parameter a was varied" in paragraph(SUM, sweep={"parameter": "a"})


@pytest.mark.parametrize(("kind", "samples"), [("morris", 50), ("efast", 2049)])
def test_overlapping_intervals_are_not_told_as_an_order(kind, samples):
    model = {"parameters": dict.fromkeys("abc", (0, 1)), "outputs": {"y": "a*b + 3*c"}}
    said = answers(hpvsens.run_analysis(kind, model, samples=samples, jobs=1))
    assert re.search(r"most on c, .* Next come [ab] and [ab], tied", said)
