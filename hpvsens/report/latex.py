"""Tables as LaTeX, for the packages amsmath, booktabs and tabularx."""

import re

import pandas as pd

from hpvsens.names import canonical_name
from hpvsens.report.tables import ShownTable

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these two would be read as its options
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
}
_ESCAPES |= {letter: f"$\\{canonical_name(letter)}$" for letter in "αβγδεζηθικλμνξπρςστυφχψω"}
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e(-?\d+))?")
_LONG_TEXT = 20


def to_latex(table: ShownTable) -> str:
    cells = table.cells
    kinds = "".join(_column_kind(cells[title]) for title in cells)
    # Long text wraps in what room the other columns leave.
    environment, width = ("tabularx", r"{\linewidth}") if "X" in kinds else ("tabular", "")
    shown = cells.map(_cell)
    if "Parameter" in cells:
        symbols = {name: f"${symbol}$" for name, symbol in table.symbols.items()}
        shown["Parameter"] = [symbols.get(name, _cell(name)) for name in cells["Parameter"]]
    lines = [
        r"% Needs \usepackage{amsmath, booktabs, tabularx}.",
        r"\begin{table}",
        r"\centering\footnotesize",
        rf"\caption{{{_escaped(table.caption)}.}}",
        rf"\begin{{{environment}}}{width}{{{kinds}}}",
        r"\toprule",
        " & ".join(map(_escaped, cells)) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in shown.to_numpy()),
        r"\bottomrule",
        rf"\end{{{environment}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _column_kind(texts: pd.Series) -> str:
    if all(_NUMBER.fullmatch(text) for text in texts if text):
        return "r"
    return r">{\raggedright\arraybackslash}X" if texts.str.len().max() > _LONG_TEXT else "l"


def _cell(text: str) -> str:
    """Numbers get true minus signs and powers of ten; all else stays text."""
    numbers = [_NUMBER.fullmatch(part) for part in text.split(" to ")]
    if not all(numbers):
        return _escaped(text)
    return " to ".join(
        rf"${number[1]} \times 10^{{{number[2]}}}$" if number[2] else f"${number[1]}$"
        for number in filter(None, numbers)
    )


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in " ".join(text.split()))
