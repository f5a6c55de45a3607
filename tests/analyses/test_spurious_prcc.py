"""With dependent parameters, a PRCC is checked against the parameter's own effect."""

import hpvsens

MODEL = {
    "parameters": {name: [0, 1] for name in "abc"},
    "outputs": {"y": "a + exp(6*b)", "z": "a + b - c"},
}


def analysed(**options):
    model = hpvsens.load_model(MODEL)
    return hpvsens.run_analysis("prcc", model, outputs=["y", "z"], samples=2000, jobs=1, **options)


def test_a_parameter_without_effect_is_not_said_to_matter():
    analysis = analysed(constraints=["abs(c - a*(1 - b)) < 0.1"])
    table = analysis.prcc.set_index(["output", "parameter"])
    assert table.loc[("y", "c"), "p_adjusted"] < 1e-6  # though y has no c in it
    assert table.index[table["spurious"]].tolist() == [("y", "c")]
    (finding,) = (one for one in analysis.findings if one.kind == "spurious_prcc")
    assert "PRCC of c with y" in finding.seen
    printed = [text.get_text() for text in hpvsens.plots.tornado(analysis, "y").texts]
    assert printed.count("spurious") == 1


def test_true_effects_of_correlated_parameters_are_left_alone():
    assert not analysed(correlations=[["a", "c", 0.8]]).prcc.query("output == 'z'").spurious.any()
    assert "spurious" not in analysed().prcc
