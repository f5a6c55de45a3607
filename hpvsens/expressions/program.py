"""Expressions evaluated over NumPy arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hpvsens.expressions.tree import Expression, flatten


def _comparison(compare: np.ufunc) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        left, right = np.real(left), np.real(right)
        return np.where(np.isnan(left) | np.isnan(right), np.nan, compare(left, right))

    return apply


def _choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


# Every operation also takes complex numbers, which is how Jacobians are worked out.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "exp": np.exp,
    "log": np.log,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "ifnan": lambda value, other: np.where(np.isnan(value), other, value),
    "ifsmall": lambda value, if_small, other: np.where(np.abs(value) < 0.5, if_small, other),
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": lambda value: np.where(np.real(value) < 0, -value, value),
    "min": np.minimum,
    "max": np.maximum,
    "if": _choose,
}


class Program:
    """Several expressions, ready to be evaluated together. A division by zero gives inf or NaN."""

    def __init__(self, expressions: Iterable[Expression]) -> None:
        self._rows, self._results = flatten(list(expressions))
        last_use = {arg: row for row, (_, args, _) in enumerate(self._rows) for arg in args}
        # Dropping each intermediate array after its last use keeps the work in the CPU's cache.
        self._spent: list[list[int]] = [[] for _ in self._rows]
        for arg in last_use.keys() - set(self._results):
            self._spent[last_use[arg]].append(arg)

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        """One result for each expression; its shape is that of the values which it uses."""
        slots: list[Any] = []
        with np.errstate(all="ignore"):
            for (op, args, value), spent in zip(self._rows, self._spent, strict=True):
                if op == "name":
                    slots.append(values[value])
                elif op == "number":
                    slots.append(np.float64(value))
                else:
                    slots.append(OPERATIONS[op](*[slots[arg] for arg in args]))
                for arg in spent:
                    slots[arg] = None
        return [slots[row] for row in self._results]


def trial_points(names: Iterable[str], count: int) -> dict[str, Any]:
    """Arbitrary values, the same each time, at which to learn an expression's form by trial."""
    generator = np.random.default_rng(0)
    return {key: generator.uniform(0.1, 0.9, count) for key in sorted(set(names))}
