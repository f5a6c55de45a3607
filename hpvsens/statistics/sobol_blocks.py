"""Recognises a Sobol design that is stacked matrix by matrix, as R's packages write it.

The first matrix is A. Each of the others takes some factors from B and the rest from A. R's
`sensitivity` and `sensobol` differ in which of those they make, and in their order.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpvsens.arrays import Floats

_FEWEST_SAMPLES = 8
_MOST_MATRICES = 20_000


class Layout(NamedTuple):
    """Where the runs of a Saltelli design are in a table."""

    factors: list[list[str]]
    """The parameters of each factor."""
    rows: np.ndarray
    """For each base sample, its rows: A; each AB; any that give second order; and B."""
    second_order: bool
    by_pairs: bool = False
    """Whether second order comes from A with each pair of factors from B, and not from each BA."""


def stacked_layout(columns: Mapping[str, Floats]) -> Layout | None:
    runs = len(next(iter(columns.values()), ()))
    for count in range(3, min(runs // _FEWEST_SAMPLES, _MOST_MATRICES) + 1):
        if runs % count == 0 and (factors := _factors_by_source(columns, count)):
            rows = np.arange(runs).reshape(count, -1)
            # With A and B exchanged, a design of BA matrices is one of AB matrices.
            for sources in (np.array(list(factors)), ~np.array(list(factors))):
                if layout := _arranged(list(factors.values()), sources, rows):
                    return layout
    return None


def _factors_by_source(
    columns: Mapping[str, Floats], count: int
) -> dict[tuple[bool, ...], list[str]]:
    """The parameters that are from B in the same matrices. Nothing, if one is from neither."""
    factors: dict[tuple[bool, ...], list[str]] = {}
    for name, values in columns.items():
        matrices = values.reshape(count, -1)
        from_b = (matrices != matrices[0]).any(axis=1)
        b = matrices[from_b]
        # In a factorial design, a parameter keeps one value through each block of rows.
        if not len(b) or (b != b[0]).any() or np.ptp(matrices[0]) == 0:
            return {}
        factors.setdefault(tuple(from_b.tolist()), []).append(name)
    return factors


def _arranged(factors: list[list[str]], from_b: np.ndarray, rows: np.ndarray) -> Layout | None:
    """`from_b` has a row for each factor and a column for each matrix."""
    matrices = {frozenset(np.flatnonzero(own).tolist()): at for at, own in enumerate(from_b.T)}
    every = frozenset(range(len(factors)))
    singles = [frozenset([factor]) for factor in sorted(every)]
    pairs = [one | other for one, other in itertools.combinations(singles, 2)]
    for further, by_pairs in (
        ([every - one for one in singles], False),
        (pairs, True),
        ([], False),
    ):
        wanted = [frozenset(), *singles, *further, every]
        if len(wanted) <= len(rows) and matrices.keys() >= set(wanted):
            chosen = rows[[matrices[own] for own in wanted]].T
            return Layout(factors, chosen, bool(further), by_pairs and bool(further))
    return None
