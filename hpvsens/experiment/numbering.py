"""Checks that outputs number their runs as their design does: from 0, or from 1."""

import numpy as np
import pandas as pd

from hpvsens.errors import InputError
from hpvsens.findings import short_list

_CLEAR = 5  # standard errors of a rank correlation
_MOST_ROWS = 20_000
_MOST_OUTPUTS = 50


def check_numbering(design: pd.DataFrame, returned: pd.DataFrame, design_name: str) -> None:
    """Both are indexed by run. Joined one row off, they would give indices of pure noise."""
    ours, theirs = design.index, returned.index
    are_counted = len(ours) and len(theirs) and ours.dtype.kind == theirs.dtype.kind == "i"
    if len(strays := theirs.difference(ours)):
        mend = "Hand back the column run as it was exported."
        if are_counted:
            mend += f" There it counts from {ours.min()}; here it starts at {theirs.min()}."
        raise InputError(f"run {short_list(map(str, strays), 3)} is not in {design_name}", mend)
    # A column that both have is compared row by row, which settles the matter.
    if (
        not are_counted
        or ours.min() in theirs
        or len(design.columns.intersection(returned.columns))
    ):
        return
    as_given, shifted = (_agreement(design, returned, shift) for shift in (0, 1))
    is_confirmed = as_given > max(_CLEAR, 2 * shifted)
    if shifted > max(_CLEAR, 2 * as_given) or (ours.min() + 1 in theirs and not is_confirmed):
        first = ours.min()
        raise InputError(
            f"its runs seem to be numbered from {first + 1}, and those of {design_name} are "
            f"numbered from {first}",
            f"Subtract 1 from the column run. If run {first} is only missing, add a row for it "
            "with no outputs.",
        )


def _agreement(design: pd.DataFrame, returned: pd.DataFrame, shift: int) -> float:
    """The strongest rank correlation of an input with an output, in standard errors."""
    outputs = returned.select_dtypes("number").groupby(level=0).mean()
    outputs = outputs.iloc[:_MOST_ROWS, -_MOST_OUTPUTS:]
    inputs = design.select_dtypes("number").reindex(outputs.index - shift)
    x, y = (frame.rank().apply(_standardised).to_numpy() for frame in (inputs, outputs))
    return float(np.abs(x.T @ y).max(initial=0) / np.sqrt(len(x)))


def _standardised(column: pd.Series) -> pd.Series:
    return ((column - column.mean()) / column.std()).fillna(0)
