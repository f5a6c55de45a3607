"""Methods that take any sample of runs: PAWN, delta and Monte Carlo filtering."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Seed, subsample
from hpvsens.errors import InputError
from hpvsens.findings import Finding, names_where
from hpvsens.statistics.ordering import adjusted, rank_by
from hpvsens.statistics.runs import (
    OutputRuns,
    Outputs,
    constant_findings,
    is_constant,
    paired_columns,
    unusable_findings,
    why_undefined,
)
from hpvsens.statistics.salib_calls import raw_delta, unit_problem
from hpvsens.statistics.tables import Rows, TablesAndFindings, labels, table

_FEWEST_RUNS = 50
MOST_RUNS = {"PAWN": 20_000, "Delta": 5_000}
DELTA_RESAMPLES = 10
_FEWEST_ON_A_SIDE = 20


def analyse_pawn(inputs: pd.DataFrame, outputs: Outputs, *, seed: Seed) -> TablesAndFindings:
    """The table `pawn`: the median Kolmogorov-Smirnov distance over ten slices of each range."""
    from SALib.analyze import pawn

    def estimate(ranks: Floats, values: Floats) -> list[Floats]:
        problem = unit_problem([str(index) for index in range(len(ranks))])
        return [pawn.analyze(problem, ranks.T, values, S=10)["median"]]

    return _analyse("PAWN", "pawn", estimate, inputs, outputs, seed)


def analyse_delta(
    inputs: pd.DataFrame, outputs: Outputs, *, confidence: float = 0.95, seed: Seed
) -> TablesAndFindings:
    """The table `delta`: Borgonovo's index, with the bias correction of Plischke et al. (2013)."""
    from scipy.special import ndtri, stdtrit

    def estimate(ranks: Floats, values: Floats) -> list[Floats]:
        rng, size = np.random.default_rng(seed), len(values)
        # Delta is the same on any monotonic scale, and on this one a density is easy to estimate.
        # Its ties are broken in an order of their own, or they would follow a parameter's.
        order, scores = np.random.default_rng([1, size]).permutation(size), np.empty(size)
        scores[order] = ndtri(_unit_ranks(values[order]))
        grid = np.linspace(scores.min() - 0.5, scores.max() + 0.5, 100)
        classes = min(np.ceil(size ** (2 / (7 + np.tanh((1500 - size) / 500)))), 48)
        edges = np.linspace(0, size, int(classes) + 1)
        whole, *resampled = (
            np.array([raw_delta(scores[rows], grid, column[rows], edges) for column in ranks])
            for rows in [np.arange(size), *rng.integers(size, size=(DELTA_RESAMPLES, size))]
        )
        delta = 2 * whole - np.mean(resampled, axis=0)
        error = np.std(resampled, axis=0, ddof=1) * np.sqrt(1 + 1 / DELTA_RESAMPLES)
        half_width = stdtrit(DELTA_RESAMPLES - 1, 0.5 + confidence / 2) * error
        return [delta, delta - half_width, delta + half_width]

    return _analyse("Delta", "delta low high", estimate, inputs, outputs, seed)


def _unit_ranks(values: Floats) -> Floats:
    """Ranks between 0 and 1. The runs are shuffled, so ties are broken at random."""
    return (np.argsort(np.argsort(values, kind="stable")) + 0.5) / len(values)


def _analyse(
    method: str,
    columns: str,
    estimate: Callable[[Floats, Floats], list[Floats]],
    inputs: pd.DataFrame,
    outputs: Outputs,
    seed: Seed,
) -> TablesAndFindings:
    """Run one method. `estimate` gives the `columns` of one output; the first names the table."""
    parameters, results = paired_columns(inputs, outputs)
    names, keys, most_runs = list(parameters), columns.split(), MOST_RUNS[method]
    parts, checked, constant = [], {}, []
    for column, values in results.items():
        usable = ~np.isnan(values)
        rows = np.flatnonzero(usable)[subsample(int(usable.sum()), most_runs, seed)]
        checked[column] = OutputRuns(values, usable, why_undefined(values[rows], _FEWEST_RUNS))
        found = np.full((len(keys), len(names)), np.nan)
        if not checked[column].undefined:
            varies = np.array([not is_constant(each[rows]) for each in parameters.values()])
            constant += names_where(names, ~varies)
            ranks = [_unit_ranks(parameters[name][rows]) for name in names_where(names, varies)]
            if ranks:
                found[:, varies] = estimate(np.array(ranks), values[rows])
        indices = dict(zip(keys, found, strict=True))
        parts.append({**labels(column), "parameter": names, **indices, "rank": rank_by(found[0])})
    findings = [*unusable_findings(method, checked), *constant_findings(constant)]
    if any(runs.usable.sum() > most_runs for runs in checked.values()):
        seen = f"{method} uses {most_runs:,} of the {len(inputs):,} runs, chosen at random."
        meaning = "It is slow on more, so further samples do not sharpen it."
        remedy = "Take the dummy's value as its noise floor."
        findings.append(Finding("subsampled", seen, meaning, remedy, "note"))
    ranked = table(parts, f"output time parameter {columns} rank")
    return TablesAndFindings({keys[0]: ranked}, findings)


def analyse_filtering(
    inputs: pd.DataFrame, conditions: Outputs, *, correction: str = "holm", inflation: float = 1.0
) -> TablesAndFindings:
    """The table `filtering`: each parameter where a condition holds, against where it does not.

    Each column of `conditions` is 1 where it holds, 0 where it does not, and NaN in a failed run.
    `inflation` is the number of runs over the number of independent ones that they are worth.
    """
    parameters, truths = paired_columns(inputs, conditions)
    parts, checked = [], {}
    for condition, truth in truths.items():
        inside, outside = truth == 1, truth == 0
        checked[condition] = OutputRuns(truth, inside | outside)
        if not np.all(inside | outside | np.isnan(truth)):
            raise InputError(
                f'"{condition.name}" is a number, not a condition', 'Write a comparison: "R0 < 1".'
            )
        rows = _filtering_rows(parameters, inside, outside, correction, inflation)
        parts.append({"condition": condition.name, "parameter": list(parameters), **rows})
    findings = [*unusable_findings("Filtering", checked), *_small_side_findings(parts)]
    columns = "condition parameter ks p_value p_adjusted rank inside outside"
    return TablesAndFindings({"filtering": table(parts, columns)}, findings)


def _filtering_rows(
    parameters: Mapping[str, Floats],
    inside: np.ndarray,
    outside: np.ndarray,
    correction: str,
    inflation: float,
) -> Rows:
    from scipy.stats import ks_2samp, kstwo

    counts = {"inside": int(inside.sum()), "outside": int(outside.sum())}
    distances, p_values = np.full((2, len(parameters)), np.nan)
    if min(counts.values()) > 0 and max(counts.values()) > 1:
        for index, values in enumerate(parameters.values()):
            distances[index] = ks_2samp(values[inside], values[outside], method="asymp").statistic
        # Smirnov's formula, as SciPy has it, but for the runs' effective number.
        size = counts["inside"] * counts["outside"] / sum(counts.values()) / inflation
        p_values = kstwo.sf(distances, max(round(size), 1))
    tests = {"ks": distances, "p_value": p_values, "p_adjusted": adjusted(p_values, correction)}
    return {**tests, "rank": rank_by(distances), **counts}


def _small_side_findings(parts: Iterable[Rows]) -> Iterable[Finding]:
    for rows in parts:
        if (fewer := min(rows["inside"], rows["outside"])) < _FEWEST_ON_A_SIDE:
            yield Finding(
                "small_group",
                f'"{rows["condition"]}" holds in {rows["inside"]:,} of the runs, and not in '
                f"{rows['outside']:,}.",
                "So small a group can show only a very strong effect, and its order is mostly "
                "chance."
                if fewer
                else "With no run on one side there is nothing to compare, so its rows are empty.",
                "Use more samples, or ranges or a condition that split the runs more evenly.",
            )
