"""The checks of a PRCC: whether effects are monotonic, it has converged, and replicates agree."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Seed, subsample
from hpvsens.findings import names_where
from hpvsens.statistics.ordering import rank_by
from hpvsens.statistics.partial_ranks import RankedInputs, RankFit
from hpvsens.statistics.runs import is_constant
from hpvsens.statistics.tables import Rows

_MOST_STEPS = 5
_RUNS_FOR_PARTS = 65_536
_RUNS_FOR_SHAPE = 8_192
_LEAST_REVERSAL = 0.05
_FALSE_ALARMS = 0.01
_MOST_BINS = 10
_SWEEPS = 3


class Checker:
    """Checks the PRCCs of outputs that share their runs, on a subsample of bounded size.

    Nested parts of the subsample show convergence, and disjoint parts show concordance. Each part
    is ranked as a sample of its own. With `replicates=0`, only monotonicity is checked.
    `inflation` is the number of runs over the number of independent ones that they are worth.
    """

    def __init__(
        self, inputs: RankedInputs, seed: Seed, replicates: int, z_score: float, inflation: float
    ) -> None:
        self._replicates, self._z_score, self._inflation = replicates, z_score, inflation
        rows = subsample(inputs.runs, _RUNS_FOR_PARTS if replicates else _RUNS_FOR_SHAPE, seed)
        self._binned = _BinnedInputs(inputs, np.sort(rows[: len(rows) // 2 + _RUNS_FOR_SHAPE]))
        count = len(inputs.ranks)
        sizes = [min(inputs.runs // 2, len(rows)) >> step for step in reversed(range(_MOST_STEPS))]
        nested = [rows[:size] for size in sizes if replicates and size >= max(2 * count, 16)]
        replicates = min(replicates, len(rows) // (count + 3))
        disjoint = np.array_split(rows, replicates) if replicates > 1 and count > 1 else []
        self._nested, self._disjoint = (
            [(part, RankedInputs(list(inputs.ranks), part)) for part in map(np.sort, parts)]
            for parts in (nested, disjoint)
        )

    def rows(self, fit: RankFit, whole: Rows, names: list[str]) -> dict[str, list[Rows]]:
        """The rows of each table for one output. `whole` holds its PRCCs from all the runs."""
        rows = {"prcc": [whole]}
        known = ~np.isnan(fit.prcc)
        if self._binned.enough_runs and known.any():
            shape = self._binned.check(fit, self._inflation)
            note = np.where(known & ~shape["monotonic"], "not monotonic", whole["note"])
            rows["prcc"] = [{**whole, "note": note}]
            shape = {key: values[known] for key, values in shape.items()}
            rows["monotonicity"] = [{"parameter": names_where(names, known), **shape}]
        if self._replicates:
            steps = [(part, *part.interval(self._z_score)) for part in _fits(self._nested, fit)]
            rows["convergence"] = [
                {"samples": part.inputs.runs, "index": part.prcc, "low": low, "high": high}
                for part, low, high in [*steps, (fit, whole["ci_low"], whole["ci_high"])]
            ]
            rows["concordance"] = list(_concordance(_fits(self._disjoint, fit), self._inflation))
        return rows


def _fits(parts: list[tuple[np.ndarray, RankedInputs]], whole: RankFit) -> list[RankFit]:
    outputs = ((inputs, whole.ranks[rows]) for rows, inputs in parts)
    return [inputs.fit(output) for inputs, output in outputs if not is_constant(output)]


def _concordance(replicates: list[RankFit], inflation: float) -> Iterator[Rows]:
    """A row on how well the replicates' rankings agree, unless there is too little to compare."""
    indices = np.array([part.prcc for part in replicates], ndmin=2)
    indices = indices[:, ~np.isnan(indices).any(axis=0)]
    if min(indices.shape) >= 2:
        concordance, p_value = top_down_concordance(np.abs(indices), inflation)
        yield {
            "replicates": len(indices),
            "concordance": concordance,
            "p_value": p_value,
            "scatter": np.sqrt(indices.var(axis=0, ddof=1).mean()),  # the SD of a PRCC among them
        }


def top_down_concordance(sizes: Floats, inflation: float = 1.0) -> tuple[float, float]:
    """Iman and Conover's (1987) coefficient for replicates by parameters, and its p-value.

    Savage scores make the top ranks count most. A small p-value means agreement.
    """
    from scipy.special import chdtrc

    replicates, count = sizes.shape
    savage = np.cumsum(1 / np.arange(count, 0, -1))[::-1]
    totals = sum(savage[rank_by(row).astype(int) - 1] for row in sizes)
    coefficient = np.sum((totals - replicates) ** 2) / (replicates**2 * (count - savage[0]))
    # Parts that share related draws agree somewhat by that alone, so they count as fewer.
    independent = 1 + (replicates - 1) / inflation
    return float(coefficient), float(chdtrc(count - 1, independent * (count - 1) * coefficient))


class _BinnedInputs:
    """Some of the runs, with each input cut into bins of equal count."""

    def __init__(self, inputs: RankedInputs, rows: Any) -> None:
        self._rows, self._values = rows, inputs.standardised(rows)
        count, runs = self._values.shape
        self._bin_count = bin_count = min(runs // max(2 * count, 10), _MOST_BINS)
        self.enough_runs = bin_count >= 3
        from_zero = inputs.ranks[:, rows].astype(np.intp) + inputs.runs
        self._bins = from_zero * bin_count // (2 * inputs.runs)
        self._counts = np.array([np.bincount(bins, minlength=bin_count) for bins in self._bins])
        self._residual_df = runs - count * (bin_count - 1) - 1
        self._centres = self._means(self._values) if self.enough_runs else self._values

    def _mean(self, index: int, values: Floats) -> Floats:
        sums = np.bincount(self._bins[index], values, minlength=self._bin_count)
        return sums / np.maximum(self._counts[index], 1)

    def _means(self, values: Any) -> Floats:
        return np.array([self._mean(index, row) for index, row in enumerate(values)])

    def check(self, fit: RankFit, inflation: float) -> dict[str, Any]:
        """The columns `reversal`, `p_value` and `monotonic`.

        The reversal is the smaller of the largest rise and the largest fall along a parameter,
        as a share of the range of the output's ranks. Both must be more than noise.
        """
        from scipy.special import stdtr

        effects, variances = self._effects(fit)
        earlier, later = np.triu_indices(self._bin_count, 1)
        is_filled = (self._counts[:, earlier] > 0) & (self._counts[:, later] > 0)
        steps = (effects[:, later] - effects[:, earlier]) * is_filled
        scores = steps / np.sqrt(inflation * (variances[:, later] + variances[:, earlier]))
        size, score = (
            np.maximum(np.minimum(both.max(axis=1), -both.min(axis=1)), 0)
            for both in (steps, scores)
        )
        reversal = size * fit.scale / (2 * fit.inputs.runs)
        p_values = np.minimum(len(earlier) * stdtr(self._residual_df, -score), 1)
        reverses = (reversal > _LEAST_REVERSAL) & (p_values < _FALSE_ALARMS / len(effects))
        return {"reversal": reversal, "p_value": p_values, "monotonic": ~reverses}

    def _effects(self, fit: RankFit) -> tuple[Floats, Floats]:
        """The mean partial residual in each bin, and its variance."""
        residuals = fit.residuals(self._rows, self._values)
        effects = fit.slopes[:, None] * self._centres
        # Backfitting keeps the curve of one input from showing in another that is correlated.
        for _ in range(_SWEEPS):
            for index, bins in enumerate(self._bins):
                step = self._mean(index, residuals)
                effects[index] += step
                residuals -= step[bins]
        squares = residuals**2
        noise = np.maximum(self._means([squares] * len(effects)), max(squares.mean(), 1e-20))
        factors = np.nan_to_num(fit.inputs.inflation, nan=1)
        factors *= (len(squares) / self._residual_df) ** 2
        return effects, noise * factors[:, None] / np.maximum(self._counts, 1)
