import math
import pickle

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from hpvsens.errors import InputError
from hpvsens.expressions import Program, parse, parse_number
from hpvsens.expressions.printing import to_latex, to_text
from hpvsens.names import Column, canonical_name, split_column

VALUES = {"a": 0.7, "beta": 2.5, "S": 3.0}
FUNCTIONS = {key: getattr(math, key) for key in ("exp", "log", "sqrt", "sin", "cos", "tanh")}


def value_of(text, **values):
    return float(Program([parse(text, values)])(values)[0])


def compound(inner):
    return st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", " / ", "**"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "abs"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    )


TEXTS = st.recursive(
    st.sampled_from([*VALUES, "2.0", "0.5", ".25", "3e-1"]), compound, max_leaves=8
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(TEXTS)
def test_agrees_with_python(text):
    try:
        expected = eval(text, FUNCTIONS | VALUES)
    except (ArithmeticError, ValueError, TypeError):
        reject()
    # Python goes on through complex numbers, where we stop.
    if isinstance(expected, complex) or ("abs" in text and "**" in text) or abs(expected) > 1e9:
        reject()
    assert value_of(text, **VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    tree = parse(text.replace("**", "^"))
    assert tree is parse(text)
    assert parse(to_text(tree)) is tree


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("94.5%", 0.945),
        ("3 × 2 − 1", 5),
        ("1 < 2 < 2", 0),
        ("1 < 2 and 2 <= 2", 1),
        ("1 > 2 or 0", 0),
        ("if(1 > 2, 5, 7) + step(0) + step(-1)", 8),
        ("max(1, 5, 3)", 5),
        ("cos(2*pi)", 1),
    ],
)
def test_notation(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize("word", ["lambda", "gamma", "beta", "S", "I", "E", "N", "pi", "e", "step"])
def test_names_mean_the_users_quantity(word):
    assert value_of(f"2*{word}^2 + sin({word})", **{word: 3.0}) == 18 + math.sin(3)


def test_greek_and_latex_are_one_name():
    assert parse(r"β*μ_A") is parse(r"\beta*\mu_{A}") is parse("beta*mu_A")
    assert canonical_name("α₁") == "alpha_1"


@pytest.mark.parametrize(
    ("text", "place", "mend"),
    [
        ("bta*S*I", "character 1", "Did you mean 'beta'?"),
        ("beta S I", "character 6", "Did you mean 'beta*S*I'?"),
        ("beta(S + I)", "character 1", "Did you mean 'beta*(S + I)'?"),
        ("2beta", "character 2", "Did you mean '2*beta'?"),
        ("pi - S", "character 1", "only inside sin"),
        ("(S + I", "character 1", "Add ')'"),
        ("0,5*S", "character 2", "point"),
        ("S²", "character 2", "^"),
        ("epx(S)", "character 1", "Did you mean 'exp'?"),
        ("S +", "character 4", "Complete"),
    ],
)
def test_a_slip_is_placed_and_mended(text, place, mend):
    with pytest.raises(InputError) as error:
        parse(text, ["beta", "S", "I"])
    assert place in error.value.mistakes[0].place
    assert mend in error.value.mistakes[0].mend


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('__import__("os")', "cannot stand here"),
        ("open(S)", "not a function"),
        ("S.__class__", "cannot stand here"),
        ("9^9^9^9", "no finite number"),
        ("1e999", "too large"),
        ("(" * 9_000 + "1" + ")" * 9_000, "nests deeper"),
        ("(" * 10_000 + "1" + ")" * 10_000, "the limit is 20,000"),
        ("-" * 5_000 + "1", "nests deeper"),
    ],
    ids=range(8),
)
def test_hostile_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, ["S"])


def test_a_long_sum_needs_no_recursion():
    tree = parse("+".join(["x"] * 5_000))
    assert Program([pickle.loads(pickle.dumps(tree))])({"x": 2.0}) == [10_000]


@pytest.mark.parametrize("value", [True, "x", math.nan, None, "1/0", 10**400], ids=range(6))
def test_not_a_number(value):
    with pytest.raises(InputError):
        parse_number(value)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("z*(t >= 9)", r"z \cdot \mathbf{1}\left[t \geq 9\right]"),
        ("5 <= t < 10", r"5 \leq t < 10"),
        ("cfr*gamma*term", r"\mathrm{cfr} \, \gamma \, \mathrm{term}"),
        ("S['0-5']", r"{S}_{\mathrm{0\text{-}5}}"),
        ("S[age - 1]", r"{S}_{\mathrm{age\ -\ 1}}"),
    ],
)
def test_latex_cannot_be_misread(text, latex):
    assert to_latex(parse(text), {}) == latex


@pytest.mark.parametrize("text", ["5 <= t < a + 1", "a*(5 <= t < 9)", "(1 < a < 2) == 0"])
def test_a_chain_of_comparisons_is_printed_as_written(text):
    assert to_text(parse(text)) == text


def test_latex_keeps_the_written_order():
    latex = to_latex(parse("beta*S*(1 - I)/N - mu_A*S^2"), {})
    assert latex == r"\frac{\beta S \left(1 - I\right)}{N} - \mu_{A} {S}^{2}"


@pytest.mark.parametrize("time", [None, 0.0, 10.0, 0.1, 1e-7])
def test_columns_split_back(time):
    assert split_column(Column("log10(I)", time).name) == ("log10(I)", time)


@pytest.mark.parametrize("opening", ["(", "1 + x*(", "1 - x*-exp("])
def test_brackets_nest_up_to_the_limit(opening):
    assert parse(opening * 100 + "x" + ")" * 100).names == {"x"}
    with pytest.raises(InputError, match="limit of 100 brackets"):
        parse(opening * 101 + "x" + ")" * 101)
