"""Tables as LaTeX, for the booktabs package."""

import re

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
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e(-?\d+))?")
_LONG_TEXT = 28


def to_latex(table: ShownTable) -> str:
    cells = table.cells
    kinds = [
        "r" if all(_NUMBER.fullmatch(text) for text in cells[title] if text)
        else "p{3cm}" if cells[title].str.len().max() > _LONG_TEXT
        else "l"
        for title in cells
    ]  # fmt: skip
    rows = [
        [
            f"${table.symbols[text]}$"
            if title == "Parameter" and text in table.symbols
            else _cell(text)
            for title, text in zip(cells, row, strict=True)
        ]
        for row in cells.itertuples(index=False)
    ]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\footnotesize",
        rf"\caption{{{_escaped(table.caption)}.}}",
        rf"\begin{{tabular}}{{{''.join(kinds)}}}",
        r"\toprule",
        " & ".join(map(_escaped, cells)) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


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
    return "".join(map(_letter, " ".join(text.split())))


def _letter(letter: str) -> str:
    if "α" <= letter <= "ω" and letter != "ο":
        return f"$\\{canonical_name(letter)}$"
    return _ESCAPES.get(letter, letter)
