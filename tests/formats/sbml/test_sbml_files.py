"""Refusals, labels and the commands."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import hpvsens

TWO = {"a": 1, "b": 2}
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


def competing(first, second):
    events = [("b > 3", {"a": 5}, {"priority": first}), ("b > 3", {"a": 6}, {"priority": second})]
    return {"parameters": TWO, "events": events}


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"parameters": TWO, "algebraic": ["a - b"]}, "an algebraic rule"),
        ({"parameters": TWO, "rates": {"a": "delay(a, 1)"}}, "the function delay"),
        ({"parameters": TWO, "events": [("a > 2", {"a": 0}, {"delay": "b"})]}, "with a delay"),
        (
            {"level": (3, 1), "species": TWO, "reactions": {"r": ("a -> b", "a", {}, True)}},
            "a fast reaction",
        ),
        (competing(1, 1), "competing priorities"),
        (competing("b", 1), "competing priorities"),
        ({"parameters": {"a": 1, "b": {}}, "rates": {"a": "b"}}, "parameter b: it has no value"),
        ({"parameters": TWO, "rates": {"a": "c"}}, "not valid SBML.*'c'"),
        ({"parameters": TWO, "rates": {"a": 1}, "rules": {"a": 1}}, "not valid SBML"),
        ({"parameters": TWO, "rates": {"a": 1}, "events": [("a == 2", {"b": 0})]}, "an instant"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(sbml, parts, words):
    with pytest.raises(hpvsens.InputError, match=rf"small.xml, line \d+.*{words}"):
        hpvsens.load_model(sbml(**parts))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<sbml ", f"<sbml {COMP} ", "required package 'comp'"),
        ("<sbml ", '<sbml xmlns:x="urn:later" x:required="true" ', "required package 'urn:later'"),
        ("<sbml ", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml ', "DOCTYPE"),
        ("</sbml>", "", "not valid XML"),
        ("sbml", "html", "not SBML"),
        ("<ci> beta </ci>", "<apply><minus/>" * 2000 + "</apply>" * 2000, "nests deeper"),
        ('value="0.5"', 'value="0,5"', "not valid SBML"),
    ],
    ids=lambda text: text[:20],
)
def test_files_that_are_refused(sbml, sir, cli, old, new, words):
    file = sbml(**sir)
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    done = cli("check", "small.xml")
    assert done.code == 2
    assert words in " ".join(done.err.split())


def test_functions_that_double_a_formula_without_end(sbml):
    functions = {"f0": "lambda(x, x + x)"}
    functions |= {f"f{n}": f"lambda(x, f{n - 1}(f{n - 1}(x)))" for n in range(1, 7)}
    with pytest.raises(hpvsens.InputError, match="has over 200,000 parts"):
        hpvsens.load_model(sbml(functions=functions, parameters=TWO, rates={"a": "f6(b)"}))


def test_without_libsbml(sbml, sir, monkeypatch):
    file = sbml(**sir)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(hpvsens.InputError, match=r'pip install "hpvsens\[sbml\]"'):
        hpvsens.load_model(file)


LABELLED = """<?xml version="1.0" encoding="ISO-8859-1"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model metaid="m" name="Peña's &quot;decay&quot;&#10;[equations]" timeUnits="d">
  <annotation><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
      xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
    <rdf:Description rdf:about="#m"><bqmodel:isDescribedBy><rdf:Bag>
      <rdf:li rdf:resource="urn:miriam:pubmed:123"/>
    </rdf:Bag></bqmodel:isDescribedBy></rdf:Description>
  </rdf:RDF></annotation>
  <listOfUnitDefinitions>
    <unitDefinition id="d"><listOfUnits>
      <unit kind="second" exponent="1" scale="0" multiplier="86400"/>
    </listOfUnits></unitDefinition>
    <unitDefinition id="u"><listOfUnits>
      <unit kind="second" exponent="-1" scale="0" multiplier="86400"/>
    </listOfUnits></unitDefinition>
  </listOfUnitDefinitions>
  <listOfParameters>
    <parameter id="pi" name="=1+1, &lt;b&gt;" value="0.5" units="u" constant="true"/>
    <parameter id="NA" value="-1e-3" constant="true"/>
    <parameter id="or" name="Año" value="1" constant="false"/>
  </listOfParameters>
  <listOfRules><rateRule variable="or"><math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><times/><ci>pi</ci><pi/><ci>NA</ci></apply>
  </math></rateRule></listOfRules>
</model>
</sbml>
"""


def test_init_keeps_the_labels_as_text(cli):
    Path("x.xml").write_bytes(LABELLED.encode("latin-1"))
    assert cli("init", "copy", "--from", "x.xml").code == 0
    for model in map(hpvsens.load_model, ["x.xml", "copy/model.toml"]):
        assert model.title == 'Peña\'s "decay" [equations]'
        assert model.citation == f"{model.title}. PubMed 123."
        assert (model.time_unit, model.parameters["pi"].unit) == ("days", "per day")
        assert model.outputs["or_sbml"].description == "Año"
        assert model.evaluate(None, "or_sbml", 2).iloc[0, 0] == approx(1 - 3.14159265e-3)
    assert '"\'=1+1, <b>"' in Path("copy/table.csv").read_text("utf-8")


def test_init_gives_the_same_runs_and_an_experiment(sbml, sir, cli):
    events = [("I > 0.1", {"beta": "beta/2"}), ("I > 0.1", {"gamma": "beta", "town": 3})]
    sbml(**sir, events=events)
    assert cli("init", "copy", "--from", "small.xml").code == 0
    first, second = (
        hpvsens.load_model(file).evaluate({"beta_0": [0.4, 0.6]}, ["S", "I"], [5, 40])
        for file in ("small.xml", "copy/model.toml")
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert cli("run", "copy/experiment.toml", "--samples", 50, "--no-plots", "--jobs", 1).code == 0


def test_from_init_to_R0(sbml, sir, cli):
    sbml(**sir)
    cli("init", "copy", "--from", "small.xml")
    file = Path("copy/model.toml")
    file.write_text(re.sub("# infected = .*", 'infected = ["I"]', file.read_text("utf-8")), "utf-8")
    printed = cli("check", file).out
    section = printed[printed.index("\n[new_infections]\n") :].split("\n\n")[0]
    file.write_text(f"{file.read_text('utf-8')}{section}\n[disease_free]\nS = 1\n", "utf-8")
    assert hpvsens.load_model(file).evaluate(None, "R0")["R0"][0] == approx(0.5 / 0.2)


def test_the_experiment_in_the_manual(sbml, sir, cli, write, root):
    text = re.search("```toml\n(.*?)```", (root / "docs/sbml.md").read_text("utf-8"), re.S)[1]
    own = text.replace("BIOMD0000000974", "small").replace("Infected", "I").replace("City", "town")
    sbml(**sir)
    write("outbreak.toml", own)
    assert cli("run", "outbreak.toml", "--samples", 100, "--no-plots", "--jobs", 1).code == 0
    table = pd.read_csv("results/outbreak/prcc/prcc.csv").set_index("parameter")
    assert set(table.index) == {"beta", "gamma", "dummy"}
    assert table["prcc"]["beta"] > 0.9 > -0.9 > table["prcc"]["gamma"]


def test_design_takes_an_sbml_file_for_a_model(sbml, sir, cli):
    done = cli("design", sbml(**sir))
    assert done.code == 2
    assert "no parameter is sampled" in done.err
