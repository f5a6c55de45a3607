"""PRCCs that come from the dependence between parameters, and not from the model.

PRCC removes only the part of the others' effects that is linear in their ranks. A parameter that
is tied to those others picks up some of the rest, and can get a clear PRCC with no effect at all.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hpvsens.analyses import Runner
from hpvsens.findings import Finding, names_by_output
from hpvsens.names import Column

_TRIES = 100
_LEAST_SHIFT = 1e-4  # of the output's rank, as a share of the runs; less is the solver's error


def spurious_prccs(
    runner: Runner,
    inputs: pd.DataFrame,
    runs: pd.DataFrame,
    clear: pd.DataFrame,
    dependent: Collection[str],
) -> pd.Index:
    """Those of the `clear` rows of PRCCs whose parameter, moved alone, never has that effect."""
    clear = clear[clear["parameter"].isin(dependent)]
    good = np.flatnonzero(runs["status"] == "ok")
    tried = good[np.linspace(0, len(good) - 1, min(_TRIES, len(good))).astype(int)]
    spurious = []
    for name, rows in clear.groupby("parameter", sort=False):
        before = inputs[name].to_numpy()[tried]
        after = np.roll(before, len(tried) // 2)
        moved = inputs.iloc[tried].assign(**{str(name): after})
        # These values may break a constraint, so a run that fails is no fault of the model's.
        batch = runner.executor.batch(runner.request, moved, f"{runner.name} {name} alone")
        outputs = runner.request.to_frame(batch)
        for row, column in zip(rows.index, _columns(rows), strict=True):
            values = runs[column.name].to_numpy(float)
            old, new = values[tried], outputs[column.name].to_numpy(float)
            shift = (_rank(new, values) - _rank(old, values)) * np.sign(after - before)
            shift = shift[~np.isnan(shift)] * np.sign(rows["prcc"][row])
            if len(shift) > len(tried) / 2 and not (shift > _LEAST_SHIFT).any():
                spurious.append(row)
    return pd.Index(spurious)


def spurious_findings(rows: pd.DataFrame) -> list[Finding]:
    names: dict[Column, list[str]] = {}
    for column, name in zip(_columns(rows), rows["parameter"], strict=True):
        names.setdefault(column, []).append(name)
    return [
        Finding(
            "spurious_prcc",
            f"The PRCC of {phrase} with {where} is not borne out: changed alone, such a parameter "
            "never moved the output that way in the runs tried.",
            "Where parameters are dependent, one can pick up a PRCC from the effects of others.",
            "Do not report it as an effect.",
        )
        for where, phrase in names_by_output(names)
    ]


def _columns(rows: pd.DataFrame) -> list[Column]:
    times = (None if pd.isna(time) else time for time in rows["time"])
    return list(map(Column, rows["output"], times))


def _rank(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """From 0 to 1, and smooth between the runs. A value beyond them all is -1 or 2."""
    levels = np.unique(np.nan_to_num(among, posinf=0, neginf=0))
    return np.interp(values, levels, np.linspace(0, 1, len(levels)), left=-1, right=2)
