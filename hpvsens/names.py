"""One spelling for each name, and the symbol that a figure shows for it."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

DUMMY = "dummy"
"""The parameter that a design carries and the model ignores."""
ERADICATED = "R0 < 1"
"""The output under which a table gives the probability that R0 is under 1."""
MOST_SHOWN_SINGLY = 3
"""An output with more strata than this is shown and spoken of as one."""
INDICES = re.compile(r"(?<=\w)\[([^\[\]]+)\]")
"""The square brackets after a name, with what they hold."""

RECIPROCAL = "one_over_"
"""Starts the name of a parameter that a table calls `1/gamma`."""

_SIGN_WORDS = {
    "['′’](?![a-z])": "prime",
    r"\*(?![ (]*\w)": "star",
    "/": "over",
    r"\+": "plus",
    r"(?<=\w)-(?!\w)": "minus",
    "<": "under",
    ">": "above",
}
_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_SMALL = {chr(ord("α") + offset): name for offset, name in enumerate(_LETTERS.split())}
_GREEK = _SMALL | {letter.upper(): name.capitalize() for letter, name in _SMALL.items()}
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_LATEX_LETTERS = (set(_SMALL.values()) - {"omicron"}) | set(_CAPITALS.split())
# "or.5" is the word or, and then a number.
_NAME = re.compile(r"(?!(?:and|or)\.\d)[^\W\d_]\w*(?:\.[^\W_]\w*)*")
_SUBSCRIPTS = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)")
_FONT_COMMANDS = re.compile(r"\\(?:math(?:rm|it|bf|sf)|text(?:rm|it|bf)?|rm|it|boldsymbol|bm)\b\s*")
_INDEXED = re.compile(r"([^\[\]()+*/@\s]+)\[([^\[\]()*/]+)\]")
_BETWEEN_NAMES = re.compile(r"(?:[,;&]| and )(?![^\[]*\])")
_ACCENTS = re.compile(r"\\(bar|hat|tilde|overline)\s*\{?\s*(\\?[^\W_]+)\s*\}?")


def canonical_name(text: str) -> str:
    r"""The plain spelling of a name: `β` and `\beta` give `beta`; `\mu_{A}` gives `mu_A`."""
    if match := _INDEXED.fullmatch(text.strip()):
        return indexed_name(canonical_name(match[1]), [*map(_index_text, match[2].split(","))])
    name = _SUBSCRIPTS.sub(r"_\1", text.strip())
    name = _FONT_COMMANDS.sub("", unicodedata.normalize("NFKC", name))
    name = _ACCENTS.sub(lambda match: f"{match[2]}_{match[1].replace('overline', 'bar')}", name)
    name = re.sub(r"\\var(?=epsilon|phi|theta|rho|sigma|pi)", "", name)
    name = re.sub(r"[\\${}]", "", name)
    return "".join(_GREEK.get(letter, letter) for letter in name).strip()


def is_name(text: str) -> bool:
    """Whether a canonical name can stand in an expression. It may have dots, as R's do."""
    return _NAME.fullmatch(text) is not None


def usable_name(text: str) -> str:
    """A name for any text that has a letter: `contact rate` gives `contact_rate`."""
    name = re.sub(r"\\(prime|ast|star)\b", r"_\1", text)
    if is_name(name := canonical_name(name)):
        return name
    name = re.sub(r"^1 ?/ ?", RECIPROCAL, name)
    for sign, word in _SIGN_WORDS.items():
        name = re.sub(sign, f"_{word}_", name)
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return name if is_name(name) else f"x_{name}"


def indexed_name(family: str, indices: Sequence[str]) -> str:
    """`I[adult, high]`; or just `I`, with no indices."""
    return f"{family}[{', '.join(indices)}]" if indices else family


def split_indexed(name: str) -> tuple[str, tuple[str, ...]]:
    """The family and the indices of a canonical name. One with no brackets has no indices."""
    family, bracket, rest = name.partition("[")
    return (family, tuple(rest[:-1].split(", "))) if bracket and rest.endswith("]") else (name, ())


def without_labels(text: str) -> str:
    """`peak(I[old])` as `peak(I)`."""
    return INDICES.sub("", text)


def labels_words(labels: Sequence[str]) -> str:
    """As a reader is shown them: `15-19, high`."""
    return ", ".join(label.strip("'") for label in labels)


def label_text(label: str) -> str:
    """A stratum's label as it stands between brackets: bare if it is a name, and else in quotes."""
    label = " ".join(unicodedata.normalize("NFKC", label).replace("–", "-").split())
    return label if is_name(label) else f"'{label}'"


def _index_text(text: str) -> str:
    """One spelling for a label, for `age - 1` and for `b in age`."""
    text = text.strip().replace("−", "-")
    if match := re.fullmatch(
        rf"({_NAME.pattern}|'[^']*')\s*([-+]|\sin\s)\s*(\d+|(?<=\s)[\w.]+)", text
    ):
        return f"{match[1]} {match[2].strip()} {match[3]}"
    return label_text(text.strip("'\"‘’“”"))


def split_names(text: str) -> list[str]:
    """The canonical names in a cell such as "π_W, π_M"."""
    text = re.sub(r"[\u200b-\u200f\u2060]|\\[()]|\\[,; ]", "", text)
    text = re.sub(r"_\{[^{}]*\}", lambda match: re.sub(", *", "_", match[0]), text)
    return [canonical_name(name) for name in _BETWEEN_NAMES.split(text) if name.strip()]


def holds_names(text: str) -> bool:
    return bool(names := split_names(text)) and all(is_name(split_indexed(one)[0]) for one in names)


def latex_symbol(name: str) -> str:
    r"""LaTeX for a name, without dollars: `mu_A` gives `\mu_{A}`. Safe for any text."""
    family, labels = split_indexed(name)
    if labels and is_name(family):
        return member_symbol(latex_symbol(family), labels)
    if not (is_name(name) and name.isascii()):
        return _index_latex(name)
    words = name.replace(".", "_")
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)(?:_(\w+))?", words):
        words = "_".join(filter(None, numbered.groups()))
    head, *subscripts = filter(None, words.split("_"))
    if "." in name and not is_symbol(head):
        return upright(name)
    if not is_symbol(head) and subscripts and len(subscripts[0]) > 2:
        return upright(words)
    symbol = _latex_word(head)
    return f"{symbol}_{{{','.join(map(_latex_word, subscripts))}}}" if subscripts else symbol


def label_symbol(label: str) -> str:
    r"""The same for a label that is no name: `1/gamma` gives `1/\gamma`."""
    text = canonical_name(re.sub(r"\^\{?(\\prime|\*)\}?", r"\1", label).replace("\\prime", "'"))
    if not re.fullmatch(r"[\w.'′*/()+-]+", text) or "**" in text:
        return upright(text)
    text = re.sub(r"[^\W\d]\w*(?:\.\w+)*", lambda name: latex_symbol(name[0]), text)
    return text.replace("′", "'").replace("*", "{}^*")


def member_symbol(symbol: str, labels: Sequence[str]) -> str:
    """The symbol of a family, with a member's labels as its subscript."""
    words = (one if len(one) == 1 else _index_latex(one) for one in labels)
    subscript = r",\,".join(words)
    return f"{{{symbol}}}_{{{subscript}}}" if labels else symbol


def _index_latex(index: str) -> str:
    """`age - 1` has a minus sign, but the label `'15-19'` has a hyphen."""
    return upright_words(index.strip("'")) if index.startswith("'") else upright(index)


def upright_words(text: str) -> str:
    """As `upright`, for text in which `-` is a hyphen."""
    return upright(text).replace("-", r"\text{-}")


def is_symbol(word: str) -> bool:
    """Whether a word is set as mathematics: a Greek letter, or at most two Latin ones."""
    return word == "eps" or word in _LATEX_LETTERS or sum(map(str.isalpha, word)) <= 2


def _latex_word(word: str) -> str:
    if not is_symbol(word):
        return upright(word)
    word = "epsilon" if word == "eps" else word
    return f"\\{word}" if word in _LATEX_LETTERS else word


def upright(text: str) -> str:
    """Any text as upright LaTeX mathematics. Signs that would need escaping become spaces."""
    plain = re.sub(r"[^\w.,:;()\[\]+=<>/*-]", " ", text).replace("_", r"\_").replace(" ", r"\ ")
    return rf"\mathrm{{{plain}}}"


class Column(NamedTuple):
    """An output at one time. An output that does not change with time has the time None."""

    output: str
    time: float | None = None

    @property
    def name(self) -> str:
        """Its heading in a table of runs: `R0`, `prevalence@10`."""
        return self.output if self.time is None else f"{self.output}@{self.time:.12g}"


class _RespeltColumn(Column):
    """A column whose heading spells the time in its own way, as `y@1.0` does.

    It keeps that heading, and differs from `y@1`, so a table that has both loses neither.
    """

    heading: str

    @property
    def name(self) -> str:
        return self.heading

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column) and self.name == other.name

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.heading)


def split_column(heading: str) -> Column:
    """The column whose `name` is `heading`."""
    match = re.fullmatch(r"(.+)@(\d+\.?\d*(?:e[-+]?\d+)?)", heading)
    column = Column(match[1], float(match[2])) if match else Column(heading)
    if column.name != heading:
        column = _RespeltColumn(*column)
        column.heading = heading
    return column


def bracketed_if_timed(output: str) -> str:
    """The column of an output that ends in @10 would be read as another output, at time 10."""
    return output if split_column(output.strip()).time is None else f"({output})"
