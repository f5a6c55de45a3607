"""What an input with few values does to the methods that rank or slice it."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hpvsens.arrays import subsample
from hpvsens.findings import Finding, short_list

_RUNS_LOOKED_AT = 10_000
_MOST_VALUES = 10
_EFFECTS = {
    "PRCC": "Tied runs share a rank, so the PRCC tends to be smaller than for a continuous "
    "parameter with the same effect, and it means something only if the values have an order.",
    "PAWN": "PAWN breaks ties at random, and its median over the slices can miss a rare value.",
    "delta": "Delta breaks ties at random, which blurs the slices that hold two values.",
    "filtering": "Filtering's p-values are too large, so it may miss an effect.",
    "Morris": "A step of Morris's that leaves the value as it was counts as no effect, and a "
    "rare value may never be tried.",
}


def tied_input_findings(inputs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Finding]:
    """A note on the inputs that have few values, each in several runs."""
    some = inputs.iloc[subsample(len(inputs), _RUNS_LOOKED_AT, 0)]
    counts = some.nunique()
    few = counts[(counts > 1) & (counts <= min(_MOST_VALUES, len(some) / 2))]
    if len(few):
        names = short_list(f"{name} ({count})" for name, count in few.items())
        yield Finding(
            "tied_inputs",
            f"The runs have only a few values of {names}, so many of them tie.",
            " ".join(_EFFECTS[method] for method in methods),
            "Compare with Sobol indices, which ties do not weaken.",
            "note",
        )
