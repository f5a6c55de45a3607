import re
from html import unescape

import pytest

import hpvsens
from hpvsens.analyses.display import format_spread
from hpvsens.analyses.registry import view_of
from hpvsens.loading import BUILT_IN
from hpvsens.references import authors_and_year
from hpvsens.report.mathml import equation_html, symbol_html
from hpvsens.report.typesetter import Typesetter


def without_tags(html):
    """As text, with _ for a subscript and ^ for a superscript."""
    html = str(html).replace("<sub>", "_").replace("<sup>", "^")
    return unescape(re.sub("<[^>]+>", "", html)).replace("\xa0", " ")


@pytest.fixture(scope="module")
def typeset():
    parameters = {
        "mu_A": {"baseline": 1, "description": "Leaving rate"},
        "gamma": [1, 2],
        "delta": {"baseline": 1, "description": "Share of delta cases"},
        "alpha": 1,
        "a": 1,
        "k": {"baseline": 1, "symbol": r"\kappa^*"},
        "rate": {"baseline": 1, "symbol": "r"},
    }
    model = {"parameters": parameters, "outputs": {"y": "+".join(parameters)}}
    scenarios = {"alpha": {}, "later": {"a": 2}}
    result = hpvsens.run_analysis("scenarios", model, scenarios=scenarios, samples=2, jobs=1)
    return Typesetter(view_of(result))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("R0 falls with mu_A and gamma.", "R_0 falls with μ_A and γ."),
        ("k = -0.5, and 1/mu_A", "κ^* = −0.5, and 1/μ_A"),
        ("from 9.9e-5 to 1e7 or -1e-12", "from 9.9 × 10^−5 to 10^7 or −10^−12"),
        ("delta (share of delta cases)", "δ (share of delta cases)"),
    ],
)
def test_names_become_symbols(typeset, text, shown):
    assert without_tags(typeset(text)) == shown


@pytest.mark.parametrize(
    "text",
    [
        "a rate of a run",
        "the gamma distribution",
        "ages 15-19, seen on 2020-03-01 in run 3e8f",
        "the scenario alpha",
        "the column 'mu_A' and `gamma`",
        "mu_AB and gamma.csv",
        "<b>$5 & $6</b>",
    ],
)
def test_other_words_stay(typeset, text):
    assert without_tags(typeset(text)) == text
    assert "<" not in typeset(text)


def test_a_finding_gives_outputs_by_their_descriptions():
    model = {
        "parameters": {"k": [1, 2]},
        "equations": {"y": "-k*y"},
        "initial": {"y": 1},
        "outputs": {"cases": {"expression": "y", "description": "People ill"}},
    }
    outputs = ["cases", "peak(cases)", "equilibrium(cases)"]
    result = hpvsens.run_analysis("prcc", model, outputs=outputs, times=1, samples=30, jobs=1)
    text = "In these cases, cases at time 1, peak(cases) at time 1 and equilibrium(cases) differ."
    assert Typesetter(view_of(result)).finding(text) == (
        "In these cases, people ill at time 1, peak of people ill up to time 1 and people ill at "
        "equilibrium differ."
    )
    assert Typesetter(view_of(result)).finding("peak(cases)/N rises") == "peak(cases)/N rises"


@pytest.mark.parametrize(
    "latex",
    [
        r"\href{javascript:alert(1)}{x}",
        r"\text{<script>alert(1)</script>}",
        r"\style{background:url(x)}{y}",
        r'\hspace{1" onclick="x}',
        r"\nosuchcommand",
        r"\frac{a",
        "&#x3C;img&#x3E;",
    ],
)
def test_a_users_latex_brings_no_markup(latex):
    for html in filter(None, [equation_html(latex), symbol_html(latex)]):
        tags = set(re.findall(r"</?(\w+)", html))
        assert all(tag.startswith("m") or tag in ("i", "sub", "sup", "wbr") for tag in tags)
        assert not re.search(r'<[^>]* (href|style|onclick)="', html)


def test_an_equation_keeps_every_term_and_sign():
    html = equation_html(r"\frac{dS}{dt} = -\beta S I + \left(1 - p\right) \mu - 2")
    assert without_tags(html) == "dSdt=−βSI+(1−p)μ−2"
    assert html.count("<math") == 4


@pytest.mark.parametrize(
    "source",
    [
        *BUILT_IN,
        *(f"experiments/models/{name}.toml" for name in ["hpv_by_age", "pulses", "seasonal"]),
    ],
)
def test_shipped_equations_are_all_typeset(source, request, monkeypatch):
    monkeypatch.chdir(request.config.rootpath)
    lines = hpvsens.load_model(source).equations()
    assert lines
    assert [line.latex for line in lines if not equation_html(line.latex)] == []


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((9.86e-5, 2.81e-7, 0.04113), ["9.9e-5", "2.8e-7", "0.0411"]),
        ((1.0412, 0.6, 1.87654), ["1.04", "0.60", "1.88"]),
        ((0.750123, 0.750011, 0.750372), ["0.750123", "0.750011", "0.750372"]),
        ((5818.72, 1234.5, 9876.5), ["5,800", "1,200", "9,900"]),
        ((-4.013, -6.47, 0), ["-4.0", "-6.5", "0"]),
        ((0.75, 0.75, 0.75), ["0.75", "0.75", "0.75"]),
    ],
)
def test_digits_suit_the_interval(numbers, texts):
    assert format_spread(*numbers) == texts


@pytest.mark.parametrize(
    ("citation", "short"),
    [
        ("Rogers C (2011). A project.", "Rogers (2011)"),
        ("van den Driessche P, Watmough J (2002). R0.", "van den Driessche and Watmough (2002)"),
        ("Marino S, Hogue IB, Ray CJ (2008). A method.", "Marino et al. (2008)"),
        ("Smith? R (undated). Some slides.", "Smith? (undated)"),
        ("A model of HPV. Our own work.", ""),
        ("Our own work", ""),
    ],
)
def test_authors_head_a_models_panel(citation, short):
    assert authors_and_year(citation) == short
