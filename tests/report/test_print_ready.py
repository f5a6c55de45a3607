"""What figures call their panels and axes."""

import pytest

import hpvsens
from hpvsens import plots

SEXES = {
    "time_unit": "days",
    "parameters": {"k": [1, 2]},
    "equations": {"F": "-k*F", "M": "-k*M"},
    "initial": {"F": 1, "M": 1},
    "outputs": {
        "F": {"expression": "F", "unit": "share of each sex"},
        "M": {"expression": "M", "unit": "share of each sex"},
        "new": {"expression": "k*F", "description": "Incidence", "unit": "cases per day"},
        "slow": {"expression": "k*F", "description": "Incidence", "unit": "cases per year"},
    },
}


def test_curves_that_coincide_get_panels_of_their_own():
    overlay = {"Females": {"Infected": "F"}, "Males": {"Infected": "M"}}
    options = {"outputs": ["F", "M"], "until": 1, "scenarios": {"Slow": {}, "Fast": {"k": 2}}}
    result = hpvsens.run_analysis("timecourse", SEXES, overlay=overlay, **options)
    axes = plots.timecourse(result)
    titles = ["Females: Slow", "Females: Fast", "Males: Slow", "Males: Fast"]
    assert [ax.get_title("left") for ax in axes] == titles
    assert [text.get_text() for text in axes[0].figure.legends[0].get_texts()] == ["Infected"]
    assert axes[0].get_ylabel() == "Share of each sex"
    with pytest.raises(hpvsens.InputError, match="overlay has 'new'.*Add it to `outputs`"):
        hpvsens.run_analysis("timecourse", SEXES, overlay={"All": {"New": "new"}}, **options)


def test_models_are_headed_by_their_authors():
    sections = [{"name": name, "model": name, "samples": 100} for name in ("rogers", "brown")]
    results = hpvsens.run_experiment({"outputs": "R0", "prcc": sections}, jobs=1)
    axes = plots.across_models(results["across_models"])
    titles = [" ".join(ax.get_title().split()) for ax in axes]
    assert titles == ["Rogers (2011)", "Brown and White (2010)"]


def test_the_integral_of_a_rate_loses_its_unit_of_time():
    outputs = ["integral(new)", "integral(slow)"]
    result = hpvsens.run_analysis("sweep", SEXES, parameter="k", outputs=outputs, times=1, points=2)
    assert [(one["description"], one["unit"]) for one in result.outputs.values()] == [
        ("Cumulative incidence", "cases"),
        ("Integral of incidence", "cases per year × days"),
    ]
