"""Expressions printed in the order in which they were written, as text or as LaTeX."""

import math
from collections.abc import Mapping

from hpvsens.expressions.tree import COMPARISONS, Expression, fold
from hpvsens.names import latex_symbol

_ATOM = 6
_BINDING = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "neg": 3, "^": 5}
_LATEX_SIGNS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
_LATEX_FUNCTIONS = {"log10": r"\log_{10}", "log": r"\ln"}

_Printed = tuple[str, int]  # the text, and how tightly it binds


def to_text(expression: Expression) -> str:
    def show(node: Expression, args: list[_Printed]) -> _Printed:
        if not args:
            return (node.value if node.op == "name" else _digits(node.value)), _ATOM
        if node.op not in _BINDING:
            return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
        sign = node.op if _BINDING[node.op] > 2 else f" {node.op} "
        return _joined(node.op, args, sign, "({})")

    return fold([expression], show)[0][0]


def to_latex(expression: Expression, symbols: Mapping[str, str]) -> str:
    def show(node: Expression, args: list[_Printed]) -> _Printed:
        texts = [text for text, _ in args]
        if node.op == "name":
            return symbols.get(node.value) or latex_symbol(node.value), _ATOM
        if node.op == "number" and node.value == math.pi:
            return r"\pi", _ATOM
        if node.op == "number":
            digits, _, power = _digits(node.value).partition("e")
            return (rf"{digits} \times 10^{{{int(power)}}}", 3) if power else (digits, _ATOM)
        if node.op == "/":
            return rf"\frac{{{texts[0]}}}{{{texts[1]}}}", _BINDING["^"]
        if node.op == "sqrt":
            return rf"\sqrt{{{texts[0]}}}", _ATOM
        if node.op == "^":
            base = texts[0] if args[0][1] == _ATOM else rf"\left({texts[0]}\right)"
            return f"{{{base}}}^{{{texts[1]}}}", _BINDING["^"]
        if node.op not in _BINDING:
            function = _LATEX_FUNCTIONS.get(node.op, rf"\mathrm{{{node.op}}}")
            return rf"{function}\left({', '.join(texts)}\right)", _ATOM
        sign = f" {_LATEX_SIGNS.get(node.op, node.op)} "
        if node.op == "*":
            sign = r" \cdot " if texts[1][0].isdigit() and args[1][1] > _BINDING["*"] else " "
        return _joined(node.op, args, sign, r"\left({}\right)")

    return fold([expression], show)[0][0]


def _digits(value: float) -> str:
    return "pi" if value == math.pi else repr(value).removesuffix(".0")


def _joined(op: str, args: list[_Printed], sign: str, brackets: str) -> _Printed:
    binding = _BINDING[op]
    (left, left_binding), (right, right_binding) = args[0], args[-1]
    if right_binding <= binding or right.startswith("-"):
        right = brackets.format(right)
    if op == "neg":
        return f"-{right}", binding
    if left_binding < binding or (left_binding == binding and op in ("^", *COMPARISONS)):
        left = brackets.format(left)
    return f"{left}{sign}{right}", binding
