"""Names for the array types that the stages pass to one another, and a choice of rows."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | Sequence[int]
Values: TypeAlias = Mapping[str, Floats]
"""For each name, one value a run."""


def subsample(size: int, most: int, seed: Seed) -> NDArray[np.intp]:
    """At most `most` of `size` rows, in random order, so that sorted runs mislead no check."""
    return np.random.default_rng(seed).choice(size, min(size, most), replace=False)
