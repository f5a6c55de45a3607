"""Expressions rewritten so that a tiny quantity is not lost beside 1."""

from collections.abc import Collection

from hpvsens.expressions.tree import Expression, fold, number

_ONE = number(1)


def keeping_small(expression: Expression, states: Collection[str]) -> Expression:
    """With expm1 and log1p. As written, `1 - exp(-beta*I)` is exactly 0 once I is under 1e-16."""

    def is_fixed(node: Expression) -> bool:
        return node.names.isdisjoint(states)

    def rewrite(node: Expression, args: list[Expression]) -> Expression:
        if is_fixed(node) or not args:
            return node
        if node.op == "log" and (excess := _over_one(args[0])):
            return Expression("log1p", excess)
        if node.op == "-" and _ONE in args:
            other = args[args[0] is _ONE]
            power = other.args[0] if other.op == "exp" else None
            if other.op == "^":
                base, exponent = other.args
                if excess := _over_one(base):
                    power = Expression("*", exponent, Expression("log1p", excess))
                elif is_fixed(base):
                    power = Expression("*", exponent, Expression("log", base))
            if power:
                change = Expression("expm1", power)
                if other.op == "^":
                    # A base of 0 or less has no logarithm, and loses no digits.
                    change = Expression("ifnan", change, Expression("-", other, _ONE))
                return Expression("neg", change) if args[0] is _ONE else change
        return Expression(node.op, *args, value=node.value)

    return fold([expression], rewrite, is_fixed)[0]


def _over_one(node: Expression) -> Expression | None:
    """x, if `node` is written as 1 + x."""
    if node.op == "+" and _ONE in node.args:
        return node.args[node.args[0] is _ONE]
    return Expression("neg", node.args[1]) if node.op == "-" and node.args[0] is _ONE else None
