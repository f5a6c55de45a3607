"""Expressions rewritten so that a tiny state is not lost beside a large term.

As written, `1 - exp(-beta*I)` is exactly 0 once I is under 1e-16. Here such a difference becomes
its value at I = 0, which cancels exactly, plus a change that is worked out without subtracting.
"""

from collections.abc import Collection, Sequence

import numpy as np

from hpvsens.expressions.program import Program, trial_points
from hpvsens.expressions.tree import Expression, fold, number, walk

_ZERO = number(0)
_POINTS = 4

# An expression's value where the small states are 0, and its change from there.
_Split = tuple[Expression, Expression]


def keeping_small(
    expressions: Sequence[Expression], states: Sequence[str], infected: Collection[str]
) -> list[Expression]:
    """Expressions of the same values. Which states may be small is found by trial."""
    cancelling = _cancelling(expressions, states, infected)

    def rewrite(node: Expression, args: list[Expression]) -> Expression:
        written = Expression(node.op, *args, value=node.value)
        if node not in cancelling:
            return written
        # The change has no value where, say, a base is negative; no digits are at stake there.
        return Expression("ifnan", _op("+", *_split(node, cancelling[node])), written)

    return fold(expressions, rewrite)


def _cancelling(
    expressions: Sequence[Expression], states: Sequence[str], infected: Collection[str]
) -> dict[Expression, set[str]]:
    """Each difference or logarithm that comes to 0 where some states do, with those states."""
    nodes = [
        node
        for node in walk(expressions)
        if node.op in ("+", "-", "log", "log10") and not node.names.isdisjoint(states)
    ]
    single = np.eye(len(states), dtype=bool)
    trials = np.vstack([np.isin(states, list(infected)), single, ~single, single.any(axis=0)])
    point = trial_points(set(states).union(*(node.names for node in nodes)), _POINTS)
    point |= {key: point[key] * ~trials[:, [index]] for index, key in enumerate(states)}
    results = Program([*nodes, *(node.args[0] for node in nodes)])(point)
    found = {}
    for node, whole, part in zip(nodes, results, results[len(nodes) :], strict=False):
        if (cancels := (np.abs(whole) < 1e-14 * np.abs(part)).all(axis=1)).any():
            found[node] = set(np.array(states)[trials[cancels.argmax()]].tolist())
    return found


def _split(root: Expression, small: set[str]) -> _Split:
    def is_large(node: Expression) -> bool:
        return node.names.isdisjoint(small)

    def split(node: Expression, args: list[_Split]) -> _Split:
        if is_large(node):
            return node, _ZERO
        if node.op == "name":
            return _ZERO, node
        rest = _op(node.op, *(arg[0] for arg in args))
        return rest, _change(node, rest, args)

    return fold([root], split, is_large)[0]


def _change(node: Expression, rest: Expression, args: list[_Split]) -> Expression:
    op, (first, first_change), last_change = node.op, args[0], args[-1][1]
    if op in ("+", "-", "neg"):
        return _op(op, *(change for _, change in args))
    if op == "*":
        return _op("+", _op("*", first_change, node.args[1]), _op("*", first, last_change))
    if op == "/":
        return _op("/", _op("-", first_change, _op("*", rest, last_change)), node.args[1])
    if op == "exp":
        return _op("*", rest, _op("expm1", first_change))
    if op in ("log", "log10", "sqrt", "^") and first is not _ZERO:
        share, whole = _op("/", first_change, first), _op("/", node.args[0], first)
        in_logarithm = _op("ifsmall", share, _op("log1p", share), _op("log", whole))
        if op.startswith("log"):
            return in_logarithm if op == "log" else _op("/", in_logarithm, number(np.log(10)))
        power = _op("*", node.args[1] if op == "^" else number(0.5), in_logarithm)
        if op == "^":
            power = _op("+", power, _op("*", last_change, _op("log", first)))
        return _op("*", rest, _op("expm1", power))
    plain = _op("-", node, rest)
    if op not in ("abs", "min", "max", "if"):
        return plain
    here, there = _takes_first(op, node.args), _takes_first(op, [arg[0] for arg in args])
    changes = (last_change, _op("neg", last_change)) if op == "abs" else (args[-2][1], last_change)
    return _op("if", _op("-", here, there), plain, _op("if", here, *changes))


def _takes_first(op: str, args: Sequence[Expression]) -> Expression:
    if op in ("min", "max"):
        return Expression("<" if op == "min" else ">", *args)
    return Expression(">" if op == "abs" else "!=", args[0], _ZERO)


def _op(op: str, *args: Expression) -> Expression:
    """The operation, with its zeros left out."""
    if op in ("+", "-") and args[1] is _ZERO:
        return args[0]
    if op in ("+", "-") and args[0] is _ZERO:
        return args[1] if op == "+" else Expression("neg", args[1])
    vanishes = op in ("*", "/", "neg", "expm1", "log1p") and args[0] is _ZERO
    return _ZERO if vanishes or (op == "*" and args[1] is _ZERO) else Expression(op, *args)
