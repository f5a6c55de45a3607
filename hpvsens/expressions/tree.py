"""The expression tree."""

import graphlib
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from hpvsens.errors import InputError

Result = TypeVar("Result")

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_interned: "weakref.WeakValueDictionary[Any, Expression]" = weakref.WeakValueDictionary()
_interning = threading.Lock()


class Expression:
    """An operator or function with its arguments, or a leaf: a `number` or a `name`.

    Equal expressions are one object, so a common subexpression is worked out once.
    """

    __slots__ = ("__weakref__", "args", "names", "op", "value")
    op: str
    args: tuple["Expression", ...]
    value: Any
    names: frozenset[str]

    def __new__(cls, op: str, *args: "Expression", value: Any = None) -> "Expression":
        with _interning:
            node = _interned.get((op, args, value))
            if node is None:
                node = _interned[op, args, value] = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
                own = frozenset([value] if op == "name" else [])
                node.names = own.union(*(arg.names for arg in args))
            return node

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle would recurse once for every term of a long sum.
        return _from_rows, (flatten([self])[0],)

    def substitute(self, replacements: Mapping[str, "Expression"]) -> "Expression":
        """This expression with names replaced."""

        def replace(node: Expression, args: list[Expression]) -> Expression:
            if node.op == "name":
                return replacements.get(node.value, node)
            return Expression(node.op, *args, value=node.value)

        return fold([self], replace)[0]

    def at_time(self, stand_in: str) -> "Expression":
        """This expression with `t` held still, as the name `stand_in`."""
        return self.substitute({"t": name(stand_in)})


def number(value: float) -> Expression:
    return Expression("number", value=float(value) + 0.0)


def name(text: str) -> Expression:
    return Expression("name", value=text)


def walk(
    roots: Iterable[Expression], stop: Callable[[Expression], bool] | None = None
) -> list[Expression]:
    """Each distinct node once, arguments first, without going below a node where `stop` holds."""
    done: dict[Expression, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if node in done:
            continue
        if expanded or (stop is not None and stop(node)):
            done[node] = None
        else:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def fold(
    roots: Iterable[Expression],
    combine: Callable[[Expression, list[Result]], Result],
    stop: Callable[[Expression], bool] | None = None,
) -> list[Result]:
    """Work out `combine(node, its arguments' results)` from the leaves up, for each root.

    A node where `stop` holds counts as a leaf.
    """
    roots = list(roots)
    results: dict[Expression, Result] = {}
    for node in walk(roots, stop):
        args = () if stop is not None and stop(node) else node.args
        results[node] = combine(node, [results[arg] for arg in args])
    return [results[root] for root in roots]


Row = tuple[str, tuple[int, ...], Any]


def flatten(roots: list[Expression]) -> tuple[list[Row], list[int]]:
    """The trees as rows (operator, rows of its arguments, value), and the row of each root."""
    position = {node: index for index, node in enumerate(walk(roots))}
    rows = [(node.op, tuple(position[arg] for arg in node.args), node.value) for node in position]
    return rows, [position[root] for root in roots]


def _from_rows(rows: list[Row]) -> Expression:
    nodes: list[Expression] = []
    for op, args, value in rows:
        nodes.append(Expression(op, *(nodes[index] for index in args), value=value))
    return nodes[-1]


def in_dependency_order(definitions: Mapping[str, Expression]) -> list[str]:
    """The defined names, each after those that it uses. A cycle is refused, by name."""
    graph = {key: sorted(value.names & definitions.keys()) for key, value in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(reversed(error.args[1]))
        raise InputError(
            f"these are defined in a cycle: {cycle}", "Write one of them without the others."
        ) from None
