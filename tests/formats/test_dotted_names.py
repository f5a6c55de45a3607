"""R's dotted names mean what the same names with underscores do."""

import re

import pandas as pd
import pytest

import hpvsens
from hpvsens.expressions import parse
from hpvsens.formats import dotted_keys
from hpvsens.formats.model_file import OutputKeys
from hpvsens.names import latex_symbol

MODEL = """
table = "table.csv"
infected = ["I.h"]
[parameters]
beta = 0.5
beta.1 = [0.8, 1.2]
gamma.min = 0.1
gamma.max = 0.2
death.rate = 0.01
K.max = [900, 1100]
or.hiv.baseline = 1
[parameters.sigma.E]
min = 0.9
max = 1.1
[series]
rain.mm.times = [0, 10]
rain.mm.values = [1, 1]
[definitions]
N.h = "S.h + I.h"
force.h = "or.hiv*beta*beta.1*sigma.E*I.h/N.h"
[equations]
S.h = "birth.rate*K.max - force.h*S.h + gamma*I.h - death.rate*S.h"
I.h = "force.h*S.h - (gamma + death.rate)*I.h"
[initial]
S.h = "K.max"
I.h = 1
[new_infections]
I.h = "force.h*S.h"
[[events]]
at = 3
set.I.h = "2*I.h*rain.mm"
[outputs]
prev.h.expression = "I.h/N.h"
prev.h.description = "Prevalence"
"""
EXPERIMENT = """
model = "model.toml"
outputs = ["R0", "prev.h", "peak(I.h/N.h)"]
times = [5]
hold = ["sigma.E"]
[parameters]
birth.rate = 0.03
gamma.max = 0.3
[scenarios]
samples = 10
scenarios.low = { death.rate = 0.02, beta.1 = 0.5 }
"""
DOTS = re.compile(r"\.(?=(?:h|1 |1\*|E|rate|hiv|mm)\b|1[ *])(?<!\d\.)|(?<=K)\.")


def test_a_model_and_an_experiment_give_what_they_do_with_underscores(write):
    tables = []
    for spell in (str, lambda text: DOTS.sub("_", text)):
        write("table.csv", spell("name,min,max\nbirth.rate,0.02,0.04\n"))
        write("model.toml", spell(MODEL))
        results = hpvsens.run_experiment(write("e.toml", spell(EXPERIMENT)), jobs=1, plots=False)
        tables.append(results["scenarios"].tables["scenarios"])
    assert "I_h" in spell(MODEL)
    pd.testing.assert_frame_equal(*(table.select_dtypes("number") for table in tables))
    R0 = tables[0].query("output == 'R0'")["baseline"].item()
    assert pytest.approx(0.5 * 0.5 / (0.2 + 0.02)) == R0


def test_a_key_of_a_parameter_is_told_from_a_name(write):
    delay = {"distribution": "gamma", "shape": 2, "rate": 1}
    specs = {"delay": delay, "beta": [0, 1], "beta.max": 5, "birth.rate": 1}
    model = hpvsens.load_model({"parameters": specs, "outputs": {"y": "delay"}})
    text = "[parameters]\ndelay.rate = 4\nbeta.max = 7\nbeta.min = 0.5\nbirth.rate = 2\n"
    changed = model.with_parameters(
        hpvsens.formats.text_files.read_toml(write("e.toml", text)).data["parameters"]
    ).parameters
    assert changed["delay"].distribution.arguments["rate"] == 4
    assert changed["beta"].distribution.support == (0.5, 1)
    assert (changed["beta.max"].baseline, changed["birth.rate"].baseline) == (7, 2)


def test_a_misspelt_key_is_not_taken_for_a_name(write):
    text = '[parameters]\nb.min = 0\nb.max = 1\nb.basline = 0.2\n[outputs]\ny = "b"\n'
    with pytest.raises(hpvsens.InputError, match="line 2.*Did you mean 'baseline'"):
        hpvsens.load_model(write("m.toml", text))


def test_strata_and_their_labels(write):
    text = """
        [strata]
        age.group = ["X0.4", "X5.9"]
        [arrays]
        size.0.over = ["age.group"]
        size.0.values = [10, 20]
        [parameters]
        "mu.h[age.group]" = 1
        "mu.h[X5.9]" = 3
        [outputs]
        "y.1[age.group]" = "mu.h[age.group]*size.0[age.group] + mu.h[age.group - 1]"
        total = "sum(y.1[b] for b in age.group)"
    """
    values = hpvsens.load_model(write("m.toml", text)).evaluate(outputs=["y.1", "total"])
    assert values.iloc[0].tolist() == [10, 61, 71, "ok"]


def test_an_argument_of_a_function_has_an_underscore_for_the_dot():
    model = hpvsens.load_model(lambda beta_h, mu_h=5: beta_h * mu_h, {"beta.h": 2, "mu.h": 3})
    assert model.evaluate().iloc[0, 0] == 6


def test_a_dot_before_a_digit_after_or_still_starts_a_number():
    assert parse("x or.5") is parse("x or 0.5")


@pytest.mark.parametrize(
    ("name", "latex"),
    [("beta.1", r"\beta_{1}"), ("sigma.E", r"\sigma_{E}"), ("peak.I", r"\mathrm{peak.I}")],
)
def test_symbols(name, latex):
    assert latex_symbol(name) == latex


def test_the_keys_of_an_output_are_all_known():
    assert set(dotted_keys._OUTPUT_KEYS) == set(OutputKeys.model_fields)
