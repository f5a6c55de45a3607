"""Expressions printed in the order in which they were written, as text or as LaTeX."""

import math
import re
from collections.abc import Mapping

from hpvsens.expressions.operators import COMPARISONS, OPERATORS
from hpvsens.expressions.tree import ZERO, Expression, fold
from hpvsens.names import latex_symbol, member_symbol, split_indexed

_PRODUCT, _POWER = OPERATORS["*"].binding, OPERATORS["^"].binding
_SUM, _ATOM = OPERATORS["+"].binding, _POWER + 1
_LOGICAL = {"max": ("or", 1), "min": ("and", 2)}

_ARITHMETIC = ("+", "-", "neg", "*", "/", "^")
_LATEX_BRACKETS = r"\left({}\right)"
_ENDS_IN_WORD = re.compile(r"\\mathrm\{[^{}]*\}$")

_Printed = tuple[str, int]  # the text, and how tightly it binds


def to_text(expression: Expression, *, spell_pi: bool = True) -> str:
    """Without `spell_pi`, 3.14159... is given in digits, which mean the same in any model."""
    spell_pi = spell_pi and "pi" not in expression.names
    printed: dict[Expression, _Printed] = {}

    def show(node: Expression, args: list[_Printed]) -> _Printed:
        printed[node] = spelt(node, args)
        return printed[node]

    def spelt(node: Expression, args: list[_Printed]) -> _Printed:
        if node.op == "name":
            return node.value, _ATOM
        if node.op == "number":
            text = "pi" if spell_pi and node.value == math.pi else _digits(node.value)
            return text, _PRODUCT if node.value < 0 else _ATOM
        if is_and_or(node):
            word, binding = _LOGICAL[node.op]
            sides = [printed[arg.args[0]] for arg in node.args]
            return f" {word} ".join(_logical_sides(sides, binding, "({})")), binding
        if _is_chain(node):
            second = node.args[1]
            _, end = _bracketed(second.op, [printed[arg] for arg in second.args], "({})")
            return f"{args[0][0]} {second.op} {end}", args[0][1]
        if node.op == "sum":
            body, condition = _body_and_condition(node)
            indices = "".join(f" for {index} in {stratum}" for index, stratum in node.value)
            only = f" if {printed[condition][0]}" if condition else ""
            return f"sum({printed[body][0]}{indices}{only})", _ATOM
        if node.op == "at":
            text = args[0][0] if args[0][1] == _ATOM else f"({args[0][0]})"
            return f"{text}@{_digits(node.value)}", _POWER
        binding = OPERATORS[node.op].binding if node.op in OPERATORS else 0  # such as peak
        if not binding:
            return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
        texts = _bracketed(node.op, args, "({})")
        if node.op == "neg":
            return f"-{texts[0]}", binding
        return (node.op if binding >= _PRODUCT else f" {node.op} ").join(texts), binding

    return fold([expression], show)[0][0]


def to_latex(expression: Expression, symbols: Mapping[str, str]) -> str:
    printed: dict[Expression, _Printed] = {}

    def show(node: Expression, args: list[_Printed]) -> _Printed:
        printed[node] = spelt(node, args)
        return printed[node]

    def spelt(node: Expression, args: list[_Printed]) -> _Printed:
        if node.op == "name":
            return symbol_of(node.value, symbols), _ATOM
        if node.op == "sum":
            body, condition = _body_and_condition(node)
            under = [rf"{latex_symbol(one)} \in {latex_symbol(its)}" for one, its in node.value]
            under += [printed[condition][0]] if condition else []
            text, binding = printed[body]
            text = text if binding >= _PRODUCT else rf"\left({text}\right)"
            sign = r"\sum" + ("_{" + r",\,".join(under) + "}" if under else "")
            return f"{sign} {text}", _SUM
        if node.op == "number":
            return _latex_number(node.value)
        if is_and_or(node):
            word, binding = _LOGICAL[node.op]
            sides = [printed[arg.args[0]] for arg in node.args]
            texts = _logical_sides(sides, binding, _LATEX_BRACKETS)
            return rf" \;\mathrm{{{word}}}\; ".join(texts), binding
        if _is_chain(node):
            second = node.args[1]
            _, end = _bracketed(second.op, [printed[arg] for arg in second.args], _LATEX_BRACKETS)
            return OPERATORS[second.op].latex.format(args[0][0], end), args[0][1]
        if node.op in _ARITHMETIC:  # z*(t > 9) must not look like a function z of t > 9
            args = [
                (rf"\mathbf{{1}}\left[{text}\right]", _ATOM) if _is_test(arg) else (text, binding)
                for arg, (text, binding) in zip(node.args, args, strict=True)
            ]
        operator, texts = OPERATORS[node.op], [text for text, _ in args]
        if not operator.latex:
            return rf"\mathrm{{{node.op}}}\left({', '.join(texts)}\right)", _ATOM
        if node.op == "/":
            return operator.latex.format(*texts), _POWER
        if operator.binding:
            texts = _bracketed(node.op, args, _LATEX_BRACKETS)
        if node.op == "^":
            texts[1] = args[1][0]  # being raised, it needs no brackets
        if node.op == "*" and (texts[1][0].isdigit() or texts[1].startswith(r"\mathbf{1}")):
            texts[1] = rf"\cdot {texts[1]}"
        elif node.op == "*":
            texts[1] = spaced(*texts)
        return operator.latex.format(*texts), operator.binding or _ATOM

    return fold([expression], show)[0][0]


def symbol_of(name: str, symbols: Mapping[str, str]) -> str:
    """In LaTeX. A member without a symbol of its own takes that of its family."""
    family, indices = split_indexed(name)
    if name not in symbols and family in symbols:
        return member_symbol(symbols[family], indices)
    return symbols.get(name) or latex_symbol(name)


def spaced(left: str, right: str) -> str:
    """The LaTeX of the second of two factors, with a gap before it if either is a word."""
    has_word = _ENDS_IN_WORD.search(left) or right.lstrip("{").startswith(r"\mathrm")
    return rf"\, {right}" if has_word else right


def _is_chain(node: Expression) -> bool:
    """Whether it is `a < b < c`, which is held as `(a < b)*(b < c)`."""
    is_pair = node.op == "*" and all(arg.op in COMPARISONS for arg in node.args)
    return is_pair and node.args[0].args[1] is node.args[1].args[0]


def _is_test(node: Expression) -> bool:
    return node.op in COMPARISONS or _is_chain(node) or is_and_or(node)


def _body_and_condition(node: Expression) -> tuple[Expression, Expression | None]:
    """Of a sum. The parser holds its `if` as `if(condition, body, 0)`."""
    (body,) = node.args
    if node.value and body.op == "if" and body.args[2] is ZERO:
        return body.args[1], body.args[0]
    return body, None


def is_and_or(node: Expression) -> bool:
    """Whether it is `a and b` or `a or b`, which are held as the min or max of `a != 0, b != 0`."""
    return node.op in _LOGICAL and all(arg.op == "!=" and arg.args[1] is ZERO for arg in node.args)


def _logical_sides(sides: list[_Printed], binding: int, brackets: str) -> list[str]:
    (left, left_binding), (right, right_binding) = sides
    return [
        brackets.format(left) if left_binding < binding else left,
        brackets.format(right) if right_binding <= binding else right,
    ]


def _digits(value: float) -> str:
    return repr(value).removesuffix(".0")


def _latex_number(value: float) -> _Printed:
    if value == math.pi:
        return r"\pi", _ATOM
    digits, _, power = _digits(value).partition("e")
    return (rf"{digits} \times 10^{{{int(power)}}}", _PRODUCT) if power else (digits, _ATOM)


def _bracketed(op: str, args: list[_Printed], brackets: str) -> list[str]:
    """The arguments of a sign, each in brackets if it would otherwise be misread."""
    binding = OPERATORS[op].binding
    (left, left_binding), (right, right_binding) = args[0], args[-1]
    if right_binding <= binding or right.startswith("-"):
        right = brackets.format(right)
    if left_binding < binding or (left_binding == binding and op in ("^", *COMPARISONS)):
        left = brackets.format(left)
    return [left, right][-len(args) :]
