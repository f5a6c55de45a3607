"""What an expression's tree says about it, whatever the values of its names."""

from collections.abc import Collection, Hashable, Iterable
from typing import TypeAlias

import numpy as np

from hpvsens.expressions.operators import COMPARISONS, OPERATORS
from hpvsens.expressions.sums import DOT, VECTOR, simplified
from hpvsens.expressions.tree import Expression, fold, walk

Product: TypeAlias = frozenset[tuple[Hashable, float]]
"""Factors with their powers. A factor is a name, or a part that cannot be multiplied out."""
Terms: TypeAlias = dict[Product, float]
"""A sum of products, each with its coefficient. A sum that is 0 has no terms."""

_NO_FACTORS: Product = frozenset()
_MOST_TERMS = 1000


def is_zero(expression: Expression) -> bool:
    """True if every term vanishes or cancels. False also where that depends on a value."""
    return not multiplied_out([expression])[0]


def multiplied_out(expressions: Iterable[Expression], zeros: Collection[str] = ()) -> list[Terms]:
    """Each expression as a sum with its like terms collected, when the names in `zeros` are 0."""

    def expand(node: Expression, args: list[Terms]) -> Terms:
        if node.op == "name":
            return {} if node.value in zeros else _factor(node.value)
        if node.op in (DOT, VECTOR):  # too long to multiply out
            parts = enumerate(frozenset(terms.items()) for terms in args)
            return _factor((node.value, frozenset(parts))) if any(args) else {}
        return _constant(node.value) if node.op == "number" else _applied(node.op, args)

    return fold(expressions, expand)


def without_zeros(expressions: Iterable[Expression]) -> list[Expression]:
    """The expressions without the terms that have a factor of 0."""
    return fold(expressions, lambda node, args: simplified(node, args) if args else node)


def numerator_names(expressions: Iterable[Expression]) -> list[frozenset[str]]:
    """The names that each expression uses other than in a denominator."""

    def collect(node: Expression, args: list[frozenset[str]]) -> frozenset[str]:
        if not args:
            return node.names
        return args[0] if node.op == "/" else args[0].union(*args[1:])

    return fold(expressions, collect)


def is_condition(expression: Expression) -> bool:
    while expression.op in ("min", "max", "*"):  # and, or, and chained comparisons
        expression = expression.args[-1]
    return expression.op in COMPARISONS


def instants(expression: Expression, moving: Collection[str]) -> list[Expression]:
    """Its tests such as `t == 5`, which hold only for an instant while the `moving` names move."""
    tests = (node for node in walk([expression]) if node.op == "==")
    return [test for test in tests if not compared_names(test).isdisjoint(moving)]


def compared_names(comparison: Expression) -> set[str]:
    """The names in it, but for those that only act in steps, as t does in `floor(t) == 5`."""
    parts = walk(comparison.args, lambda node: node.op in (*COMPARISONS, "floor", "ceil"))
    return {part.value for part in parts if part.op == "name"}


def _applied(op: str, args: list[Terms]) -> Terms:
    first, last = args[0], args[-1]
    numbers = [terms.get(_NO_FACTORS, 0.0) for terms in args if _is_constant(terms)]
    if op == "+":
        return _sum(first, last.items())
    if op in ("-", "neg"):
        return _sum(first if op == "-" else {}, ((key, -size) for key, size in last.items()))
    if len(numbers) == len(args):
        with np.errstate(all="ignore"):
            return _constant(OPERATORS[op].numpy(*numbers))
    if op == "*":
        return _product(first, last)
    if op == "/":
        return _constant(1) if first == last else _product(first, _power(last, -1))
    if op == "sqrt" or (op == "^" and _is_constant(last)):
        return _power(first, 0.5 if op == "sqrt" else numbers[-1])
    if op == "^" and first == _constant(1):
        return first
    if op == "if" and (_is_constant(first) or args[1] == last):
        return args[1] if first else last
    return _factor((op, tuple(frozenset(terms.items()) for terms in args)))


def _is_constant(terms: Terms) -> bool:
    return terms.keys() <= {_NO_FACTORS}


def _constant(value: float) -> Terms:
    return {_NO_FACTORS: float(value)} if value != 0 else {}


def _factor(factor: Hashable) -> Terms:
    return {frozenset([(factor, 1.0)]): 1.0}


def _as_one_term(terms: Terms) -> Terms:
    return terms if len(terms) == 1 else _factor(frozenset(terms.items()))


def _sum(terms: Terms, more: Iterable[tuple[Product, float]]) -> Terms:
    total = dict(terms)
    for product, coefficient in more:
        total[product] = total.get(product, 0.0) + coefficient
        if abs(total[product]) < 1e-14 * abs(coefficient):
            del total[product]
    return total


def _product(left: Terms, right: Terms) -> Terms:
    if len(left) * len(right) > _MOST_TERMS:
        left, right = _as_one_term(left), _as_one_term(right)
    return _sum({}, ((_joined(a, b), left[a] * right[b]) for a in left for b in right))


def _joined(left: Product, right: Product) -> Product:
    powers = dict(left)
    for factor, power in right:
        powers[factor] = powers.get(factor, 0) + power
    return frozenset((factor, power) for factor, power in powers.items() if power)


def _power(terms: Terms, exponent: float) -> Terms:
    if exponent == 0:
        return _constant(1)
    if exponent == 1 or (not terms and exponent > 0):
        return terms
    [(product, coefficient)] = _as_one_term(terms).items()
    powers = frozenset((factor, power * exponent) for factor, power in product)
    with np.errstate(all="ignore"):
        return {powers: float(np.power(coefficient, exponent))}
