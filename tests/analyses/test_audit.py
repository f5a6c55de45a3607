import re
from pathlib import Path

import numpy as np
import pytest

import hpvsens

SIS = {
    "parameters": {"b": 0.4, "g": 0.1, "i0": [0.001, 0.1]},
    "equations": {"S": "-b*S*I + g*I", "I": "b*S*I - g*I"},
    "initial": {"S": "1 - I", "I": "i0"},
}
DECAY = {"parameters": {"k": [1, 2]}, "equations": {"y": "-k*y"}, "initial": {"y": 1}}


def levels(analysis):
    return {finding.kind: finding.level for finding in analysis.findings}


def test_the_error_that_is_stored_is_the_true_one():
    analysis = hpvsens.run_analysis(
        "prcc", DECAY, outputs="y", times=[3, 10], samples=8, solver={"tolerance": 1e-4}
    )
    for row in analysis.tables["accuracy"].itertuples():
        exact = np.exp(-row.time * analysis.samples["k"])
        errors = np.abs(analysis.samples[f"y@{row.time:g}"] / exact - 1)
        assert errors[exact.argmin()] * 0.9 < row.relative_error < errors.max() * 1.1


@pytest.mark.parametrize(("kind", "index"), [("prcc", "prcc"), ("sobol", "ST")])
def test_an_output_that_varies_only_by_the_error_gets_no_ranking(kind, index):
    outputs = ["I", "equilibrium(I)"]
    analysis = hpvsens.run_analysis(kind, SIS, outputs=outputs, times=[10, 365], samples=256)
    table = analysis.tables[kind].query("parameter == 'i0'")
    assert table[index].isna().tolist() == (table["time"] != 10).tolist()
    assert levels(analysis)["constant_within_error"] == "note"
    assert "solver_error" not in levels(analysis)
    assert analysis.samples["I@365"].nunique() > 1  # the runs are stored as they came out


def test_chaos_is_a_warning():
    lorenz = {
        "parameters": {"r": [27, 29]},
        "equations": {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"},
        "initial": {"x": 1},
    }
    analysis = hpvsens.run_analysis("prcc", lorenz, outputs="z", times=[2, 60], samples=100)
    (finding,) = (one for one in analysis.findings if one.kind == "solver_error")
    assert finding.level == "warning"
    assert "z at time 60 changes" in finding.seen
    assert "tolerance" in finding.remedy


def test_noise_that_orders_most_of_the_runs_is_a_warning():
    model = SIS | {"parameters": {"b": "0.4 + max(0, x - 0.7)", "g": 0.1, "i0": [0.001, 0.1]}}
    model["parameters"]["x"] = [0, 1]
    analysis = hpvsens.run_analysis("prcc", model, outputs="I", times=365, samples=500)
    assert levels(analysis)["solver_error"] == "warning"


def test_runs_that_meet_in_a_time_course_raise_no_doubt():
    analysis = hpvsens.run_analysis("timecourse", SIS, outputs="I", until=365, samples=50)
    assert analysis.findings == []
    assert analysis.tables["accuracy"]["relative_error"].max() < 1e-6


def test_an_error_that_all_the_runs_share_leaves_their_elasticities():
    analysis = hpvsens.run_analysis("elasticity", "alarydah", outputs="prevalence", times=5)
    assert analysis.tables["accuracy"]["relative_error"][0] > 1e-6
    assert not {"constant_within_error", "solver_error"} & set(levels(analysis))
    assert analysis.tables["elasticity"]["elasticity"].abs().max() > 0.1


def test_a_formula_has_no_audit():
    assert "accuracy" not in hpvsens.run_analysis("prcc", "rogers", outputs="R0", samples=50).tables


def test_the_report_gives_the_accuracy(cli, write):
    write("decay.toml", '[parameters]\nk = [1, 2]\n[equations]\ny = "-k*y"\n[initial]\ny = 1\n')
    write("one.toml", 'model = "decay.toml"\noutputs = ["y"]\ntimes = [3]\n[prcc]\nsamples = 50\n')
    assert cli("run", "one.toml", "--out", "out", "--no-plots").code == 0
    stored = hpvsens.load_results("out")["prcc"].tables["accuracy"]["relative_error"][0]
    report = Path("out/report.html").read_text("utf-8")
    factor, power = re.search(r"by more than <.*?>(?:(\d) × )?10<sup>−(\d+)", report).groups(1)
    assert stored <= float(f"{factor}e-{power}") < 2 * stored


def test_a_peak_that_an_event_pins_is_constant():
    model = DECAY | {"equations": {"y": "k*y"}, "events": [{"when": "y > 2000", "set": {"y": 1}}]}
    analysis = hpvsens.run_analysis("prcc", model, outputs="peak(y)", times=20, samples=200)
    assert "solver_error" not in levels(analysis)
    assert analysis.tables["prcc"]["prcc"].isna().all()


def test_an_output_that_nothing_moves_has_no_leading_elasticity():
    constant = SIS | {"outputs": {"total": "S + I"}}
    results = hpvsens.run_experiment(
        {"model": constant, "elasticity": {"outputs": ["total"], "times": [10]}}, plots=False
    )
    assert "No parameter stands out from the noise" in results._repr_html_()


def test_runs_at_a_ceiling_are_said_to_be_in_no_order():
    file = {"equations": {"y": "k*y*(1 - y)"}, "initial": {"y": 1e-6}, "parameters": {"k": [0, 3]}}
    model = hpvsens.load_model(file)
    analysis = hpvsens.run_analysis("prcc", model, outputs="y", times=30, samples=200, jobs=1)
    (finding,) = (one for one in analysis.findings if one.kind == "solver_error")
    assert "The values hold" in finding.meaning
