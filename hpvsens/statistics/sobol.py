"""Sobol indices, with the checks that say whether to trust them.

First order is Saltelli et al. (2010), total order Jansen (1999), second order Saltelli (2002).
Each is a ratio of means over the blocks of a Saltelli design, so a bootstrap resample is one row
of counts in a matrix product.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from hpvsens import limits
from hpvsens.arrays import Floats, Seed
from hpvsens.findings import Finding, by_output, names_by_output, names_where
from hpvsens.names import DUMMY, Column
from hpvsens.statistics.ordering import rank_by, tie_findings, tie_groups, tied_names
from hpvsens.statistics.runs import (
    OutputRuns,
    Outputs,
    normal_quantile,
    run_count,
    run_numbers,
    unusable_findings,
    whole_blocks,
)
from hpvsens.statistics.saltelli import block_length
from hpvsens.statistics.tables import CONVERGENCE_COLUMNS, Rows, TablesAndFindings, labels, table
from hpvsens.statistics.tails import Tail, described_tail, fewest_carrying, heavy_tail_findings

_CHUNK = 1_024
_SMALLEST_STEP = 32
_MOST_STEPS = 6
_INDICES = "S1 S1_low S1_high ST ST_low ST_high rank tie"
_PAIRS = "S2 S2_low S2_high"
_A_AND_B = [0, -1]  # The two independent runs of each block.
_MOST_HALF_WIDTH = 0.1
_FEWEST_IN_A_PAIR = 20
_VISIBLE = 0.005
_MATTERS = 0.01


class _Blocks:
    """One output, with a row for each base sample. It is centred and scaled before summing."""

    def __init__(self, runs: OutputRuns, by_pairs: bool) -> None:
        self.by_pairs = by_pairs
        self.values, self.usable, kept = runs.values, runs.usable, runs.kept
        self.centre, self.scale = kept.mean(), np.ptp(kept)

    def terms(self, rows: slice, factor_count: int) -> Floats:
        """A row for each term of the sums, and a column for each block; 0 where a run failed."""
        usable = self.usable[rows]
        runs = np.where(usable, (self.values[rows].T - self.centre) / self.scale, 0).copy()
        a, b, ab, ba = runs[0], runs[-1], runs[1 : factor_count + 1], runs[factor_count + 1 : -1]
        moments = [usable, (a + b) / 2, (a * a + b * b) / 2, a * b]
        # Each product is of two runs that share just the two factors of a pair.
        pairs = [b * ba] if self.by_pairs else [one * ab[at + 1 :] for at, one in enumerate(ba)]
        return np.vstack([*moments, b * (ab - a), (ab - a) ** 2 / 2, *pairs])


class Estimates:
    """Indices from the sums over some blocks. Row 0 is the estimate, and each other a resample.

    `first` and `total` have a column for each of `count` factors. `second` has one for each pair,
    in the order of `numpy.triu_indices`.
    """

    def __init__(self, sums: Floats, count: int) -> None:
        self.samples = int(sums[0, 0])
        with np.errstate(invalid="ignore", divide="ignore"):
            means = sums[:, 1:] / sums[:, :1]
        starts = np.cumsum([1, 1, 1, count, count])
        mean, square, product, first, total, closed = np.hsplit(means, starts)
        variance = square - mean**2
        variance[~(variance > 1e-13 * square)] = np.nan
        self.first, self.total = first / variance, total / variance
        self.second = (closed - product) / variance
        if self.second.size:
            one, other = np.triu_indices(count, 1)
            self.second -= self.first[:, one] + self.first[:, other]


def _growing_estimates(
    outputs: Mapping[Column, OutputRuns],
    factor_count: int,
    resamples: int,
    seed: Seed,
    by_pairs: bool,
) -> dict[Column, list[Estimates]]:
    """Estimates of each output that has indices, at growing sample sizes up to the whole."""
    defined = {key: _Blocks(runs, by_pairs) for key, runs in outputs.items() if not runs.undefined}
    if not defined:
        return {}
    size = len(next(iter(outputs.values())).values)
    steps = {size >> step for step in range(_MOST_STEPS) if size >> step >= _SMALLEST_STEP} | {size}
    sums = dict.fromkeys(defined, np.zeros(1))
    estimates: dict[Column, list[Estimates]] = {column: [] for column in defined}
    for rows, counts in _resampled_chunks(sorted(steps), resamples, seed):
        for column, blocks in defined.items():
            sums[column] = sums[column] + counts @ blocks.terms(rows, factor_count).T
            if rows.stop in steps:
                estimates[column].append(Estimates(sums[column], factor_count))
    return estimates


def _resampled_chunks(
    steps: list[int], resamples: int, seed: Seed
) -> Iterator[tuple[slice, Floats]]:
    """How often each resample draws each block. Going chunk by chunk bounds the memory."""
    rng = np.random.default_rng(seed)
    for first, last in pairwise([0, *steps]):
        edges = np.linspace(first, last, math.ceil((last - first) / _CHUNK) + 1).astype(int)
        for start, stop in pairwise(edges.tolist()):
            size = stop - start
            drawn = rng.integers(size, size=(resamples, size))
            drawn += size * np.arange(1, resamples + 1)[:, None]
            counts = np.bincount(drawn.ravel(), minlength=(resamples + 1) * size).astype(float)
            counts[:size] = 1
            yield slice(start, stop), counts.reshape(-1, size)


def analyse_sobol(
    outputs: Outputs,
    factors: Sequence[str],
    *,
    second_order: bool,
    by_pairs: bool = False,
    resamples: int = 200,
    confidence: float = 0.95,
    inflation: float = 1.0,
    seed: Seed,
) -> TablesAndFindings:
    """The tables `sobol`, `convergence` and, for second order, `interactions`.

    `outputs` has the rows of a Saltelli design, in order. Ranks and ties follow ST. With
    `by_pairs`, a block has A with each pair of factors from B, in the place of each BA.
    """
    z_score = normal_quantile(confidence) * inflation**0.5
    factors, length = list(factors), block_length(len(factors), second_order)
    if by_pairs:
        length = block_length(len(factors), False) + math.comb(len(factors), 2)
    results = whole_blocks(outputs, length, varying=_A_AND_B)
    estimates = _growing_estimates(results, len(factors), resamples, seed, by_pairs)
    indices = {column: _index_rows(steps[-1], z_score) for column, steps in estimates.items()}
    one, other = np.array(factors)[np.array(np.triu_indices(len(factors), 1))]
    sobol, convergence, interactions = [], [], []
    for column, runs in results.items():
        head = labels(column) | {"parameter": factors}
        empty = dict.fromkeys(f"{_INDICES} {_PAIRS}".split(), np.nan) | {"note": runs.undefined}
        sobol.append({**head, **indices.get(column, empty)})
        steps = estimates.get(column, [])
        for step in steps:
            total = _with_interval(step.total, z_score, "index low high")
            convergence.append({**head, "samples": step.samples, **total})
        if second_order:
            pairs = _with_interval(steps[-1].second, z_score, _PAIRS) if steps else empty
            interactions.append({**head, "parameter": one, "other": other, **pairs})
    tables = {
        "sobol": table(sobol, f"output time parameter {_INDICES} note"),
        "convergence": table(convergence, CONVERGENCE_COLUMNS),
    }
    if second_order:
        tables["interactions"] = table(interactions, f"output time parameter other {_PAIRS}")
    tails = _heavy_tails({key: results[key] for key in estimates}, run_numbers(outputs))
    # Under a heavy tail the intervals do not say how many samples would do.
    light = {column: rows for column, rows in indices.items() if column not in tails}
    findings = [
        *unusable_findings("The Sobol analysis", results, "blocks in which a run failed"),
        *heavy_tail_findings("Sobol indices", tails),
        *_precision_findings(light, run_count(outputs) // length),
        *_reading_findings(indices, factors),
    ]
    return TablesAndFindings(tables, findings)


def _heavy_tails(outputs: Mapping[Column, OutputRuns], numbers: np.ndarray) -> dict[Column, Tail]:
    """Each index rests on A and one other run of each block, so each such pair is checked.

    So many looks would find a mild tail by chance, so those beyond A and B must find a severe one.
    """
    tails = {}
    for column, runs in outputs.items():
        blocks = runs.kept
        pairs = (blocks[:, [0, other]].ravel() for other in range(1, blocks.shape[1]))
        severe = fewest_carrying(pairs, _FEWEST_IN_A_PAIR)
        if carrying := severe or fewest_carrying([blocks[:, _A_AND_B].ravel()]):
            kept = numbers.reshape(runs.values.shape)[runs.usable]
            tails[column] = described_tail(blocks.ravel(), kept.ravel(), carrying)
    return tails


def _with_interval(estimates: Floats, z_score: float, columns: str) -> dict[str, Floats]:
    """The estimate and its bootstrap interval. Resamples with a constant output are left out."""
    estimate, resampled = estimates[0], estimates[1:]
    resampled = resampled[~np.isnan(resampled).any(axis=1)]
    half_width = z_score * resampled.std(axis=0, ddof=1) if len(resampled) > 1 else np.nan
    ends = [estimate, estimate - half_width, estimate + half_width]
    return dict(zip(columns.split(), ends, strict=True))


def _index_rows(estimates: Estimates, z_score: float) -> Rows:
    rows = _with_interval(estimates.first, z_score, "S1 S1_low S1_high")
    rows |= _with_interval(estimates.total, z_score, "ST ST_low ST_high")
    note = np.select(
        [rows["S1"] < 0, np.maximum(rows["S1"], rows["ST"]) > 1],
        ["S1 is under 0 by sampling error", "an index is above 1 by sampling error"],
        "",
    )
    ties = tie_groups(rows["ST"], rows["ST_low"], rows["ST_high"])
    return {**rows, "rank": rank_by(rows["ST"]), "tie": ties, "note": note}


def _precision_findings(indices: Mapping[Column, Rows], samples: int) -> Iterable[Finding]:
    wide = {}
    for column, rows in indices.items():
        half_width = max((rows[f"{index}_high"] - rows[index]).max() for index in ("S1", "ST"))
        if half_width > _MOST_HALF_WIDTH:
            wide[column] = half_width
    for where, cases in by_output(wide):
        needed = 2 ** int(np.ceil(np.log2(samples * (max(cases) / _MOST_HALF_WIDTH) ** 2)))
        yield Finding(
            "not_converged",
            f"With {samples:,} base samples, the Sobol indices of {where} are uncertain by up to "
            f"{max(cases):.2f} either way.",
            "They have not converged: another seed may give another ranking.",
            f"Use {needed:,} samples or more."
            if needed <= limits.SAMPLES
            else "No sample that can be run would do. Use PRCC or PAWN.",
        )


def _reading_findings(indices: Mapping[Column, Rows], factors: list[str]) -> Iterable[Finding]:
    negative, noisy, tied = {}, {}, {}
    for column, rows in indices.items():
        negative[column] = names_where(factors, rows["S1"] < -_VISIBLE)
        if DUMMY in factors and (floor := rows["ST"][factors.index(DUMMY)]) > _VISIBLE:
            noisy[column] = floor
        tied[column] = tied_names(factors, rows["tie"], rows["ST_low"] > _MATTERS)
    for where, names in names_by_output(negative):
        yield Finding(
            "negative_index",
            f"For {where}, the estimate of S1 is negative for {names}.",
            "A true index is never under 0; this is sampling error around a small one, and is "
            "shown as it came.",
            "Read it with its interval, as no clear effect alone; ST counts interactions too.",
            "note",
        )
    for where, floors in by_output(noisy):
        yield Finding(
            "dummy_significant",
            f"The dummy, which the model ignores, has a total index of {max(floors):.2g} for "
            f"{where}.",
            "The output changes between runs with the same parameters, or the runs are out of "
            "order. That noise is part of every total index.",
            "Trust no ST near the dummy's, and fix the model's random seed or average over it.",
        )
    yield from tie_findings(tied)
