"""Whether rows repeat their inputs by design, or only as discrete inputs do by chance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hpvsens.arrays import subsample
from hpvsens.findings import Finding, short_list

_FALSE_ALARMS = 0.001
_MOST_EXCESS = 5  # correlated or constrained inputs repeat a few times more often than others
_FEWEST_SETS = 10
_REGULAR_SHARE = 0.8
_MOST_TRIED = 50
_MANY_RUNS = 20_000


def set_numbers(inputs: pd.DataFrame) -> pd.Series:
    """For each row, the number of its set of inputs, counted in order of appearance."""
    return inputs.groupby(list(inputs), sort=False, dropna=False).ngroup()


def _may_repeat(inputs: pd.DataFrame) -> bool:
    return not (inputs.empty or any(column.is_unique for _, column in inputs.items()))


def repeats_regularly(inputs: pd.DataFrame) -> bool:
    """Whether most sets of inputs have the same number of rows, above one."""
    if not _may_repeat(inputs):
        return False
    sizes = set_numbers(inputs).value_counts()
    usual = sizes.mode().iloc[0]
    return usual > 1 and len(sizes) > _FEWEST_SETS and (sizes == usual).mean() >= _REGULAR_SHARE


def repeats_beyond_chance(inputs: pd.DataFrame) -> bool:
    """Whether far more pairs of rows are alike than the columns, drawn apart, would make."""
    from scipy.special import pdtrc

    def alike(column: pd.Series) -> float:
        counts = column.value_counts().to_numpy(dtype=float)
        return float(counts @ (counts - 1) / 2)

    if not _may_repeat(inputs):
        return False
    pairs, seen = len(inputs) * (len(inputs) - 1) / 2, alike(set_numbers(inputs))
    expected = pairs * np.prod([alike(column) / pairs for _, column in inputs.items()])
    return bool(seen > _MOST_EXCESS * expected and pdtrc(seen - 1, expected) < _FALSE_ALARMS)


def is_repeated(inputs: pd.DataFrame) -> bool:
    return repeats_regularly(inputs) or repeats_beyond_chance(inputs)


def shared_input_findings(inputs: pd.DataFrame) -> Iterator[Finding]:
    """A warning if rows share some of their inputs, and differ in others."""
    # Counting the values of a long column is slow, and a subsample shows if it cannot repeat.
    if len(inputs) > _MANY_RUNS:
        some = inputs.iloc[subsample(len(inputs), _MANY_RUNS, 0)]
        inputs = inputs[[name for name, column in some.items() if not column.is_unique]]
    counts = inputs.nunique()
    repeating = (
        counts[(counts > 1) & (counts <= len(inputs) / 2)].sort_values().index[-_MOST_TRIED:]
    )
    # A time or a replicate's number repeats too, but not along with the rest.
    for names in [repeating, *map(repeating.drop, repeating)]:
        if repeats_beyond_chance(inputs[names]):
            sets, others = set_numbers(inputs[names]).nunique(), inputs.columns.drop(names)
            yield Finding(
                "runs_not_independent",
                f"The {len(inputs):,} runs have only {sets:,} sets of {short_list(map(str, names))}"
                + (
                    f", within which they differ in {short_list(map(str, others))}."
                    if len(others)
                    else "."
                ),
                "PRCC takes them as independent, so its intervals and p-values claim too much.",
                "Average the replicates, and analyse each time or scenario on its own. `hpvsens "
                "analyze` averages them if --inputs names only the parameters; --time "
                "names a time.",
            )
            return
