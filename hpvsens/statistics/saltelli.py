"""Saltelli's design for Sobol indices, in SALib's order of rows: making one and recognising one.

Each base sample is a block of runs: A; A with each factor in turn from B; for second order,
B with each factor in turn from A; and B.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Seed
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.parameters.designs import SobolSequence, power_of_two_below
from hpvsens.statistics.runs import numeric_columns
from hpvsens.statistics.sobol_blocks import Layout, stacked_layout

_FEWEST_SAMPLES = 8
GIVEN_DATA_METHODS = "Use PRCC, PAWN or delta, which take any sample."


def block_length(factor_count: int, second_order: bool) -> int:
    """The runs that each base sample costs."""
    return 2 * factor_count + 2 if second_order else factor_count + 2


def check_sobol_size(samples: int) -> None:
    """Refuse a number of base samples for which Sobol points are not balanced."""
    if samples < _FEWEST_SAMPLES:
        raise InputError(
            f"{samples} base samples are too few",
            f"Give a power of two, at least {_FEWEST_SAMPLES}; 1,024 is a fair start.",
        )
    below = power_of_two_below(samples)
    if samples != below:
        raise InputError(
            f"Sobol points need a power of two, and {samples} is not one",
            f"Use {below} or {2 * below}.",
        )


def factor_members(
    names: Sequence[str], groups: Mapping[str, Sequence[str]] | None = None
) -> dict[str, list[str]]:
    """The parameters of each factor. Factors are in the order of their first parameters."""
    mistakes = Mistakes()
    owners: dict[str, str] = {}
    for group, members in (groups or {}).items():
        place = f"groups, {group}"
        if not members:
            mistakes.add(place, "the group is empty", "List its parameters, or remove it.")
        if group in names and group not in members:
            mistakes.add(place, "a parameter outside the group has this name", "Rename the group.")
        for member in members:
            if member not in names:
                mistakes.add(place, f"'{member}' is not sampled", suggest(member, names))
            elif owners.setdefault(member, group) != group:
                mistakes.add(place, f"'{member}' is also in '{owners[member]}'", "Keep it in one.")
    mistakes.raise_any()
    factors: dict[str, list[str]] = {}
    for name in names:
        factors.setdefault(owners.get(name, name), []).append(name)
    return factors


def sobol_design(
    names: Sequence[str],
    samples: int,
    *,
    seed: Seed,
    second_order: bool = False,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Floats:
    """Points of the unit cube: a column for each name, and a block of runs a base sample.

    A name outside every group is a factor of its own.
    """
    factors = factor_members(names, groups)
    # SALib's sampler fills the same layout one number at a time, which takes minutes at scale.
    a, b = np.split(SobolSequence(2 * len(names), np.random.default_rng(seed)).next(samples), 2)
    columns = np.empty((len(names), samples, block_length(len(factors), second_order)))
    for factor, members in enumerate(factors.values()):
        from_b = _taken_from_b(factor, len(factors), second_order)
        for index in map(list(names).index, members):
            columns[index] = np.where(from_b, b[index, :, None], a[index, :, None])
    return columns.reshape(len(names), -1).T


def _taken_from_b(factor: int, count: int, second_order: bool) -> np.ndarray:
    """For each run of a block, whether this factor has its value from B."""
    is_own = np.arange(count) == factor
    between = [*is_own, *~is_own] if second_order else is_own
    return np.array([False, *between, True])


def recognise_sobol_design(inputs: pd.DataFrame) -> Layout:
    """Read a Saltelli design from its values, in SALib's order of rows or in R's.

    Parameters that move together are one factor. Constant columns are ignored.
    """
    columns = {
        name: values
        for name, values in numeric_columns(inputs, "inputs").items()
        if np.any(values != values[:1])
    }
    if layout := _interleaved_layout(columns, len(inputs)) or stacked_layout(columns):
        _check_uncorrelated(columns, layout)
        return layout
    raise InputError(
        "these runs are not a Saltelli design, which Sobol indices need",
        f"{GIVEN_DATA_METHODS} If they were made as one, restore every row, in its first order.",
    )


def _interleaved_layout(columns: Mapping[str, Floats], runs: int) -> Layout | None:
    for count in range(len(columns), 0, -1):
        for second_order in (False, True):
            if factors := _factors_in_layout(columns, count, second_order):
                rows = np.arange(runs).reshape(-1, block_length(count, second_order))
                return Layout(factors, rows, second_order)
    return None


def _factors_in_layout(
    columns: Mapping[str, Floats], count: int, second_order: bool
) -> list[list[str]]:
    """The members of each of `count` factors, or nothing if the values do not fit that layout."""
    length = block_length(count, second_order)
    factors: list[list[str]] = [[] for _ in range(count)]
    for name, values in columns.items():
        if len(values) % length:
            return []
        blocks = values.reshape(-1, length)
        a, b = blocks[:, :1], blocks[:, -1:]
        example = blocks[np.argmax(a != b)]
        factor = int(np.argmax(example[1 : count + 1] != example[0]))
        expected = np.where(_taken_from_b(factor, count, second_order), b, a)
        if example[0] == example[-1] or not np.array_equal(blocks, expected):
            return []
        factors[factor].append(name)
    return factors if all(factors) else []


def _check_uncorrelated(columns: Mapping[str, Floats], layout: Layout) -> None:
    """Refuse factors that are correlated in both A and B, which chance does not explain."""
    owners = {name: index for index, members in enumerate(layout.factors) for name in members}
    names = list(owners)
    a, b = (
        pd.DataFrame({name: columns[name][layout.rows[:16_384, end]] for name in names})
        for end in (0, -1)
    )
    in_a, in_b = a.rank().corr().to_numpy(), b.rank().corr().to_numpy()
    shared = np.minimum(np.abs(in_a), np.abs(in_b)) * (in_a * in_b > 0)
    for first, second in np.argwhere(shared > max(0.1, 6 / np.sqrt(len(a)))):
        if owners[names[first]] != owners[names[second]]:
            raise InputError(
                f"Sobol indices need independent parameters, and {names[first]} and "
                f"{names[second]} have a rank correlation of {in_a[first, second]:.2f}",
                GIVEN_DATA_METHODS,
            )
