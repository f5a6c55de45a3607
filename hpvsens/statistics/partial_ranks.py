"""Ranks, and the regression of an output's on the inputs', which gives every PRCC at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpvsens.arrays import Floats, subsample
from hpvsens.statistics.runs import is_constant

Ranks = NDArray[np.int32]
"""2 × (rank - mean rank), which is a whole number even where ties are averaged."""
_EXACT = 1e-12
"""A share of variance under which nothing is left but rounding error."""
_LEAST_TRUE_RESIDUAL = 0.01
_LEAST_LEAD = 0.01
_CHUNK = 4_096
_FEWEST_FOR_ERRORS, _MOST_FOR_ERRORS = 8_192, 65_536


def centred_ranks(values: Floats) -> Ranks:
    """The `Ranks` of values that hold no NaN. Infinities rank at the ends."""
    size = len(values)
    row_bits = np.uint64(size.bit_length())
    # Sorting keys that end in their row number is several times faster than argsort.
    keys = _sortable(values)
    keys >>= row_bits
    keys <<= row_bits
    keys |= np.arange(size, dtype=np.uint64)
    keys.sort()
    is_close = (keys[1:] ^ keys[:-1]) < (np.uint64(1) << row_bits)
    keys &= (np.uint64(1) << row_bits) - np.uint64(1)
    order = keys.view(np.int64)
    in_order = np.arange(1 - size, size, 2, dtype=np.int32)
    if is_close.any():
        _settle(values, order, in_order, is_close)
    ranks = np.empty(size, dtype=np.int32)
    ranks[order] = in_order
    return ranks


def _sortable(values: Floats) -> NDArray[np.uint64]:
    """Integers in the order of the values, stretched so that they differ in their first bits."""
    bits = np.add(values, 0.0, dtype=float).view(np.int64)  # Adding 0 turns -0.0 into 0.0.
    least = bits.min()
    if least < 0:
        bits ^= (bits >> 63) & np.iinfo(np.int64).max
        least = bits.min()
    bits -= least
    keys = bits.view(np.uint64)
    keys <<= np.uint64(64 - max(int(keys.max()).bit_length(), 1))
    return keys


def _settle(
    values: Floats, order: NDArray[np.int64], in_order: Ranks, is_close: NDArray[np.bool_]
) -> None:
    """Sort the neighbours that their shortened keys could not tell apart, and average ties."""
    places = np.flatnonzero(np.append(is_close, False) | np.append(False, is_close))
    rows = order[places]
    order[places] = rows = rows[np.argsort(values[rows], kind="stable")]
    close = values[rows]
    starts = np.flatnonzero(np.append(True, close[1:] != close[:-1]))
    counts = np.diff(starts, append=len(close))
    in_order[places] = np.repeat(in_order[places[starts]] + counts - 1, counts)


class RankedInputs:
    """The inputs' ranks and their correlations, shared by all outputs with the same runs.

    For each input, `separable` says that its ranks are not a linear function of the others', and
    `inflation` is its variance inflation factor. `precision` is the inverse correlation matrix,
    and `residual_df` the regression's residual degrees of freedom.
    """

    def __init__(self, columns: Sequence[Any], rows: Any = slice(None)) -> None:
        self.runs = len(columns[0][rows])
        self.ranks: Ranks = np.zeros((len(columns), self.runs), dtype=np.int32)
        self.constant = np.ones(len(columns), dtype=bool)
        for index, column in enumerate(columns):
            values = column[rows]
            if not is_constant(values):
                self.ranks[index], self.constant[index] = centred_ranks(values), False
        covariance = sum(part @ part.T for _, part in self._chunks()) / np.float64(self.runs)
        self.scale = np.sqrt(np.where(self.constant, 1, np.diag(covariance)))
        eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(self.scale, self.scale))
        is_nonzero = eigenvalues > _EXACT * len(columns)
        spanning = eigenvectors[:, is_nonzero]
        self.precision = (spanning / eigenvalues[is_nonzero]) @ spanning.T
        self.separable = np.sum(eigenvectors[:, ~is_nonzero] ** 2, axis=1) < 1e-6
        self.inflation = np.where(self.separable, np.diag(self.precision), np.nan)
        self.residual_df = self.runs - int(is_nonzero.sum()) - 1

    def _chunks(self) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, self.runs, _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield rows, self.ranks[:, rows].astype(float)

    def standardised(self, rows: Any) -> Floats:
        """The ranks of some runs, standardised by the mean and variance of all runs."""
        return self.ranks.take(rows, axis=1) / self.scale[:, None]

    def fit(self, output: Any) -> "RankFit":
        """The regression for an output that is not constant."""
        ranks = centred_ranks(output)
        floats = ranks.astype(float)
        scale = float(np.sqrt(np.einsum("i,i", floats, floats) / self.runs))
        products = sum(part @ floats[rows] for rows, part in self._chunks())
        correlations = products / (self.runs * self.scale * scale)
        slopes = self.precision @ correlations
        unexplained = float(1 - correlations @ slopes)
        return RankFit(self, ranks, scale, slopes, unexplained if unexplained > _EXACT else 0.0)

    @cached_property
    def error_sample(self) -> "_ErrorSample":
        return _ErrorSample(self)


class _ErrorSample:
    """The runs from which standard errors are estimated; each array is parameters by runs."""

    def __init__(self, inputs: RankedInputs) -> None:
        size = int(np.clip(inputs.runs // 16, _FEWEST_FOR_ERRORS, _MOST_FOR_ERRORS))
        self.rows = subsample(inputs.runs, size, 0)
        self.values = inputs.standardised(self.rows)
        ranks = inputs.ranks.take(self.rows, axis=1)
        self.bins = _rank_bins(ranks, inputs.runs)
        self.rank_errors = _rank_errors(ranks, inputs.runs)
        self.weights = inputs.precision / np.sqrt(inputs.inflation)[:, None]
        self.own = self.weights @ self.values  # what the other inputs leave unexplained of each


@dataclass(frozen=True)
class RankFit:
    """The regression of one output's ranks: standardised slopes, and `unexplained` = 1 - R²."""

    inputs: RankedInputs
    ranks: Ranks
    scale: float
    slopes: Floats
    unexplained: float

    @cached_property
    def _left_by_others(self) -> Floats:
        left = self.slopes**2 / self.inputs.inflation + self.unexplained
        return np.where(left > _EXACT, left, np.nan)

    @cached_property
    def prcc(self) -> Floats:
        """NaN for an input that is not separable, or where the others explain everything."""
        values = self.slopes / np.sqrt(self.inputs.inflation * self._left_by_others)
        return values if self.unexplained else np.sign(values)

    def residuals(self, rows: Any, values: Floats) -> Floats:
        """The residuals of some runs. `values` holds their standardised inputs."""
        return self.ranks[rows] / self.scale - self.slopes @ values

    def p_values(self, inflation: float = 1.0) -> Floats:
        """The p-value of each PRCC, by a two-sided t test."""
        from scipy.special import betainc

        freedom = self.inputs.residual_df / inflation
        return betainc(freedom / 2, 0.5, self.unexplained / self._left_by_others)

    def interval(self, z_score: float) -> tuple[Floats, Floats]:
        """The confidence interval of each PRCC, built on the scale of arctanh(PRCC).

        The standard error is Fisher's or the one estimated from the runs, whichever is larger.
        """
        fisher_df = self.inputs.residual_df - 1
        if not self.unexplained:
            return self.prcc, self.prcc
        if fisher_df < 1:
            high = np.where(np.isnan(self.prcc), np.nan, 1.0)
            return -high, high
        half_width = z_score * np.sqrt(np.maximum(self._influence_variance(), 1) / fisher_df)
        centre, sign = np.arctanh(np.abs(self.prcc)), np.where(self.prcc < 0, -1, 1)
        # Noise in the ranks draws a real effect towards 0, so the outer end allows for its loss.
        gain = max(1 - self.rank_noise, _LEAST_TRUE_RESIDUAL) ** -0.5 - 1
        outer = np.arcsinh(
            np.sinh(centre + half_width) + gain * np.sinh(np.maximum(centre - half_width, 0))
        )
        ends = sign * np.tanh([centre - half_width, outer])
        return ends.min(axis=0), ends.max(axis=0)

    @cached_property
    def rank_noise(self) -> float:
        """About what share of `unexplained` comes from ranking among so few runs."""
        if not self.unexplained:
            return 0.0
        sample, runs = self.inputs.error_sample, self.inputs.runs
        of_inputs = (self.slopes / self.inputs.scale) @ sample.rank_errors
        errors = _rank_errors(self.ranks[sample.rows], runs) / self.scale - of_inputs
        return float(runs * np.mean(errors**2) / self.unexplained)

    def _influence_variance(self) -> Floats:
        """The variance of one run's influence on arctanh(PRCC); Fisher's formula takes it as 1.

        A run acts through its own residuals, and by shifting the ranks of the runs above it.
        A shift in one input's ranks hardly acts through another's own part, so that term is
        worked out only for the leading inputs, where it cancels noise in the output's term.
        """
        inputs, sample = self.inputs, self.inputs.error_sample
        r, left = self.prcc, self._left_by_others
        s = np.sqrt(self.unexplained / left)
        residual = self.residuals(sample.rows, sample.values) / np.sqrt(self.unexplained)
        influence = sample.own * ((r / 2)[:, None] * sample.own + s[:, None] * residual)
        influence -= (r / 2)[:, None] * residual**2

        # Row j: the weights of the inputs in what the other inputs leave of the output.
        rest = r[:, None] * sample.weights - self.slopes / np.sqrt(left)[:, None]
        to_ranks = 2 * inputs.runs
        mixing = (sample.weights - r[:, None] * rest) / np.outer(s, inputs.scale) * to_ranks
        influence += mixing @ np.array([_sum_above(bins, residual) for bins in sample.bins])
        bins = _rank_bins(self.ranks[sample.rows], inputs.runs)
        through_output = to_ranks / (self.scale * np.sqrt(left))
        for row, own, weight, ratio in zip(
            influence, sample.own, through_output, r / s, strict=True
        ):
            row += _sum_above(bins, weight * (own - ratio * residual))
        leading = self.slopes**2 > _LEAST_LEAD * len(residual) * self.unexplained
        for lead in np.flatnonzero(leading):
            shifts = np.array([_sum_above(sample.bins[lead], own) for own in sample.own])
            influence += shifts * (rest[:, lead] * to_ranks / inputs.scale[lead])[:, None]
        return influence.var(axis=1)


def _rank_bins(ranks: Ranks, runs: int) -> NDArray[np.intp]:
    """Put ranks among all `runs` into equal bins, as many bins as there are ranks given."""
    return ((ranks + runs) * (ranks.shape[-1] / (2 * runs))).astype(np.intp)


def _rank_errors(ranks: Ranks, runs: int) -> Floats:
    """Noise in ranking: each run's comparison with one random other, less its expected value."""
    return np.sign(ranks - np.roll(ranks, 1, axis=-1)) - ranks / runs


def _sum_above(bins: NDArray[np.intp], values: Floats) -> Floats:
    """For each run, the sum of values over the runs in higher bins, plus half of its own bin.

    It is divided by the number of runs, and is right up to a constant.
    """
    sums = np.bincount(bins, values) / len(values)
    return (sums / 2 - np.cumsum(sums))[bins]
