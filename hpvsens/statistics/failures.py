"""Findings about the runs that failed, and about baselines that the sample cannot reach."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hpvsens.arrays import Floats, subsample
from hpvsens.findings import Finding, short_list
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.statistics.runs import numeric_columns

_FALSE_ALARMS = 0.01
_MOST_ON_A_SIDE = 50_000
_MOST_NAMED = 3


def failure_findings(inputs: pd.DataFrame, status: pd.Series) -> list[Finding]:
    """How many runs have a status other than "ok", why, and where in the ranges they lie."""
    failed = (status != "ok").to_numpy(dtype=bool, na_value=True)
    if not failed.any():
        return []
    counts = status[failed].value_counts(dropna=False)
    reasons = [f"{reason} ({count:,})" for reason, count in counts[counts > 0].items()]
    more = "; and others" if len(reasons) > _MOST_NAMED else ""
    seen = (
        f"{failed.sum():,} of {len(failed):,} runs failed ({100 * failed.mean():.3g}%): "
        f"{'; '.join(reasons[:_MOST_NAMED])}{more}."
    )
    meaning = "Each keeps its row and its status, and is left out of the outputs that it lacks."
    remedy = "Look at those rows of the samples, and mend the model or narrow the ranges."
    gathered = list(gathering_findings(inputs, failed))
    if not (gathered or failed.all()):
        seen += " They show no clear link to any one parameter."
    return [Finding("failed_runs", seen, meaning, remedy), *gathered]


def gathering_findings(inputs: pd.DataFrame, failed: NDArray[np.bool_]) -> Iterator[Finding]:
    """A warning if the failed runs lie mostly in one part of some parameter's range."""
    if failed.all() or not failed.any() or len(failed) <= 2:
        return
    from scipy.stats import ks_2samp

    bad, good = (
        rows[subsample(len(rows), _MOST_ON_A_SIDE, 0)]
        for rows in (np.flatnonzero(failed), np.flatnonzero(~failed))
    )
    columns = numeric_columns(inputs, "inputs")
    tests = {name: ks_2samp(one[bad], one[good], method="asymp") for name, one in columns.items()}
    clear = [name for name, test in tests.items() if test.pvalue < _FALSE_ALARMS / len(tests)]
    clear.sort(key=lambda name: -tests[name].statistic)
    places = [_worst_part(name, columns[name], failed, bad, good) for name in clear[:_MOST_NAMED]]
    if places:
        yield Finding(
            "failures_gather",
            f"The failed runs gather where {'; and where '.join(places)}.",
            "The runs that are left under-represent that part of the ranges, which can bias "
            "every index.",
            "Mend the model there, or narrow the range and say so.",
        )


def _worst_part(
    name: str, values: Floats, failed: NDArray[np.bool_], bad: np.ndarray, good: np.ndarray
) -> str:
    """The part of a range with the largest excess of failures: one end, both, or the middle."""
    cuts = np.unique(values[np.concatenate([bad, good])])
    of_bad, of_good = (
        np.searchsorted(np.sort(values[rows]), cuts, side="right") / len(rows)
        for rows in (bad, good)
    )
    excess = of_bad - of_good
    start, stop = cuts[excess.argmin()], cuts[excess.argmax()]
    if excess.max() < -excess.min() / 3:
        part, words = values > start, f"above {start:.4g}"
    elif -excess.min() < excess.max() / 3:
        part, words = values <= stop, f"at most {stop:.4g}"
    elif start < stop:
        part, words = (values > start) & (values <= stop), f"between {start:.4g} and {stop:.4g}"
    else:
        part, words = (values <= stop) | (values > start), f"outside {stop:.4g} to {start:.4g}"
    there, elsewhere = (100 * failed[side].mean() for side in (part, ~part))
    return f"{name} is {words} ({there:.3g}% fail there, {elsewhere:.3g}% elsewhere)"


def negative_draw_findings(
    parameters: ParameterSet, inputs: pd.DataFrame, status: pd.Series
) -> Iterator[Finding]:
    """A warning for each parameter that is usually positive, and whose negative draws fail."""
    failed = (status != "ok").to_numpy()
    for name in filter(inputs.__contains__, parameters.sampled):
        negative, parameter = inputs[name].to_numpy() < 0, parameters[name]
        if parameter.baseline > 0 and 2 * (count := failed[negative].sum()) > negative.sum():
            yield Finding(
                "negative_draws",
                f"{name} is below 0 in {count:,} of the failed runs. Its distribution is "
                f"{parameter.distribution}.",
                "That distribution reaches below 0, which a rate or a duration cannot.",
                "Give it a `min` of 0, or a lognormal or gamma distribution.",
            )


def baseline_findings(parameters: ParameterSet) -> list[Finding]:
    """A note if any sampled parameter has its baseline outside its range."""
    outside = []
    for name, parameter in parameters.items():
        if parameter.distribution:
            low, high = parameter.distribution.support
            if not low <= parameter.baseline <= high:
                outside.append(f"{name} ({parameter.baseline:g}; range {low:g} to {high:g})")
    if not outside:
        return []
    seen = f"The baseline lies outside the sampled range for {short_list(outside)}."
    meaning = "Sampled results and results at the baseline then describe different situations."
    remedy = "Check the table, and widen the range if the baseline is plausible."
    return [Finding("baseline_outside_range", seen, meaning, remedy, "note")]
