"""The users' arithmetic: parsed into a checked tree, and never passed to `eval`."""

from hpvsens.expressions.parser import parse, parse_number
from hpvsens.expressions.program import Program
from hpvsens.expressions.tree import Expression, in_dependency_order, name, number, walk

__all__ = [
    "Expression",
    "Program",
    "in_dependency_order",
    "name",
    "number",
    "parse",
    "parse_number",
    "walk",
]
