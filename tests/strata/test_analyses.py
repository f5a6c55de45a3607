import numpy as np
import pytest

import hpvsens
from hpvsens.analyses.overview import all_answers
from hpvsens.analyses.registry import view_of
from hpvsens.expressions.printing import to_text
from hpvsens.report.files import figures_of

WEIGHTS = np.array([0, 0.1, 0.4, 0.6, 0.9, 1])
LABELS = ["0-4", "5-9", "10-14", "15-19", "20-24", "25+"]
LINEAR = {
    "strata": {"age": LABELS},
    "arrays": {"w": {"over": "age", "values": WEIGHTS}},
    "parameters": {"a": [0, 1], "b": [0, 1], "k[age]": [0, 0.1]},
    "equations": {"x[age]": "y[age]"},
    "outputs": {
        "y[age]": {"expression": "w[age]*a + (1 - w[age])*b + k[age]", "description": "Load"},
        "total": "sum(k) + 0.1*a",
    },
}


def drawn(analysis):
    return {figure.stem: figure for figure in figures_of(view_of(analysis))}


def test_the_strata_of_a_parameter_are_one_sobol_factor():
    table = hpvsens.run_analysis("sobol", LINEAR, outputs="total", samples=1024).tables["sobol"]
    indices = table.set_index("parameter")["S1"]
    assert indices[["k", "a"]].tolist() == pytest.approx([6 / 7, 1 / 7], abs=0.01)
    apart = hpvsens.run_analysis("sobol", LINEAR, outputs="total", samples=64, group_strata=False)
    assert "k['25+']" in set(apart.tables["sobol"]["parameter"])


def test_shares_are_one_sobol_factor():
    model = {
        "strata": {"risk": ["low", "high"]},
        "parameters": {"share[risk]": {"distribution": "dirichlet", "alpha": 1}, "k": [0, 2]},
        "outputs": {"y": "share[high] + k"},
    }
    table = hpvsens.run_analysis("sobol", model, outputs="y", samples=2048).tables["sobol"]
    assert table.set_index("parameter")["ST"]["share"] == pytest.approx(0.2, abs=0.01)


def test_many_strata_get_a_map_and_bands_and_not_a_tornado_each(tmp_path):
    experiment = {"model": LINEAR, "prcc": {"outputs": ["y", "total"], "samples": 400}}
    hpvsens.run_experiment(experiment, tmp_path, plots=False, jobs=1)
    analysis = hpvsens.load_results(tmp_path)["prcc"]
    figures = drawn(analysis)
    assert [name for name in figures if name.startswith("tornado")] == ["tornado_total"]
    tiles = figures["map_y_age"].picture
    expected = analysis.prcc.query("parameter == 'a' and output != 'total'")["prcc"]
    assert tiles.panels[""][tiles.rows.index("$a$")].tolist() == expected.tolist()
    assert tiles.across.names == tuple(LABELS)
    (panel,) = figures["strata_y_age"].picture.panels
    assert panel.y.label == "Load"
    np.testing.assert_allclose(panel.curves[0].y, 0.55, atol=0.03)
    np.testing.assert_allclose(panel.bands[1].low[0], analysis.samples["y['0-4']"].quantile(0.025))
    sentence = list(all_answers(view_of(analysis)))[-1]
    assert sentence.startswith("Of the 6 strata of load, the largest PRCC is that of")
    assert "a in 3" in sentence
    assert len([one for one in analysis.findings if one.kind == "tied_ranks"]) <= 2
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "PRCC of the leading parameters: load" in page
    assert page.count("dx[age]/dt = y[age]") == page.count("/dt") == 1
    assert hpvsens.plots.strata_map(analysis, "y").get_xlabel() == "Age"


@pytest.mark.parametrize(
    ("kind", "options", "stems"),
    [
        ("timecourse", {"until": 2, "samples": 10}, ["map_x_age", "strata_x_age_2"]),
        ("scenarios", {"scenarios": {"none": {"k": 0}, "usual": {}}}, ["strata_x_age_2"]),
        ("sweep", {"parameter": "k['25+']"}, ["map_x_age_2"]),
        ("elasticity", {}, ["map_x_age_2"]),
        ("morris", {"samples": 4}, ["map_x_age_2"]),
    ],
)
def test_each_kind_draws_its_strata_together(kind, options, stems, tmp_path):
    times = {} if kind == "timecourse" else {"times": [2]}
    experiment = {"model": LINEAR, kind: {"outputs": ["x"], **times, **options}}
    analysis = hpvsens.run_experiment(experiment, tmp_path, jobs=1)[kind]
    assert list(drawn(analysis)) == stems
    assert sorted(path.stem for path in (tmp_path / kind).glob("*.png")) == stems


def test_check_proposes_indexed_new_infections(sis):
    del sis["new_infections"]
    proposed = hpvsens.load_model(sis).proposed_new_infections()
    assert {key: to_text(flow) for key, flow in proposed.items()} == {"I[age]": "force[age]*S[age]"}


def test_a_sound_model_raises_no_doubt_about_R0(sis, either_way):
    analysis = hpvsens.run_analysis("prcc", sis, outputs=["R0", "prevalence"], times=5, samples=200)
    doubts = ("R0", "new_infections", "disease_free", "solver", "negative", "unused")
    assert not [one.kind for one in analysis.findings if one.kind.startswith(doubts)]


def test_one_parameter_that_leads_in_every_stratum():
    model = LINEAR | {"outputs": {"y[age]": "10*a + k[age]"}}
    analysis = hpvsens.run_analysis("elasticity", model, outputs="y", jobs=1)
    (sentence,) = all_answers(view_of(analysis))
    assert sentence == "In each of the 6 strata of y[age], the largest elasticity is that of a."


def test_a_bifurcation_diagram_is_not_drawn_for_each_of_many_strata():
    model = {
        "infected": ["I"],
        "strata": {"age": LABELS},
        "parameters": {"beta": [0.5, 3]},
        "equations": {"I": "beta*(1 - I)*I - I"},
        "new_infections": {"I": "beta*(1 - I)*I"},
        "outputs": {"y[age]": "I*(1 + (age == '25+'))"},
    }
    analysis = hpvsens.run_analysis("bifurcation", model, parameter="beta", outputs="y", jobs=1)
    figures = drawn(analysis)
    assert list(figures) == ["bifurcation_y_25", "bifurcation_R0_y_25"]
    assert "Of 6 strata" in figures["bifurcation_y_25"].caption
