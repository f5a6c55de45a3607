"""Morris's elementary effects and the extended Fourier amplitude sensitivity test, by SALib."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analysis.analysed import Analysed, Rows, by_output, chosen, labels, some, table
from hpvsens.analysis.ordering import rank_by
from hpvsens.analysis.runs import (
    left_out_findings,
    normal_quantile,
    numeric_columns,
    undefined_findings,
    whole_blocks,
)
from hpvsens.analysis.uncertainty import variance_findings
from hpvsens.arrays import Floats
from hpvsens.errors import InputError, Mistakes
from hpvsens.findings import Finding
from hpvsens.parameters.designs import Seed

_HARMONICS = 4
_PER_FREQUENCY = 4 * _HARMONICS**2
_MORRIS = "mu mu_star mu_star_low mu_star_high sigma rank"
_WIDEST_MORRIS_REACH = 0.5
_MOST_VARIANCE_RATIO = 1.5


def unit_problem(names: Sequence[str]) -> dict[str, Any]:
    """SALib's description of the unit cube."""
    return {"num_vars": len(names), "names": list(names), "bounds": [[0.0, 1.0]] * len(names)}


def check_morris_size(trajectories: int, levels: int = 4) -> None:
    mistakes = Mistakes()
    if trajectories < 4:
        mistakes.add("", f"{trajectories} trajectories are too few", "Give 4 or more; 50 is usual.")
    if levels < 2 or levels % 2:
        mistakes.add("levels", f"it is {levels}", "Give an even number, such as 4.")
    mistakes.raise_any()


def morris_design(
    names: Sequence[str], trajectories: int, *, levels: int = 4, seed: Seed
) -> Floats:
    """Points of the unit cube, `len(names) + 1` to a trajectory.

    Levels sit in the middle of equal slices, not on the ends of the ranges, where a rate of 0
    or an unbounded tail would decide the result.
    """
    from SALib.sample import morris

    check_morris_size(trajectories, levels)
    grid = morris.sample(unit_problem(names), trajectories, num_levels=levels, seed=seed)
    return (np.round(grid * (levels - 1)) + 0.5) / levels


def analyse_morris(
    unit: Floats,
    names: Sequence[str],
    outputs: pd.DataFrame,
    *,
    levels: int = 4,
    confidence: float = 0.95,
    seed: Seed,
) -> Analysed:
    """The table `morris`. An effect is the output's change over a parameter's whole range."""
    normal_quantile(confidence)
    paths = np.reshape(unit, (-1, len(names) + 1, len(names)))
    parts, lost, undefined, wide = [], {}, {}, {}
    for column, values in numeric_columns(outputs, "outputs").items():
        blocks, usable, reason = whole_blocks(values, len(names) + 1)
        lost[column] = int(np.count_nonzero(~usable))
        rows: Rows = dict.fromkeys(_MORRIS.split(), np.nan)
        if reason:
            undefined[column] = reason
        else:
            rows = _morris_rows(paths[usable], names, blocks[usable], levels, confidence, seed)
            reach, largest = (rows["mu_star_high"] - rows["mu_star"]).max(), rows["mu_star"].max()
            if reach > _WIDEST_MORRIS_REACH * largest:
                wide[column] = reach / largest
        parts.append({**labels(column), "parameter": list(names), **rows})
    findings = [
        *left_out_findings("Morris screening", lost, len(paths), "trajectories"),
        *undefined_findings("Morris screening", undefined),
        *(
            Finding(
                "not_converged",
                f"Morris's mu* for {where} is uncertain by {max(shares):.0%} of its largest value.",
                "A few large effects decide it, so another seed may give another ranking.",
                "Use more trajectories, or the log10 of a skewed output.",
            )
            for where, shares in by_output(wide)
        ),
    ]
    return Analysed({"morris": table(parts, f"output time parameter {_MORRIS}")}, findings)


def _morris_rows(
    paths: Floats, names: Sequence[str], values: Floats, levels: int, confidence: float, seed: Seed
) -> Rows:
    from SALib.analyze import morris

    # SALib divides by the step of a grid that runs from 0 to 1, whatever the points are.
    to_step = levels / (2 * (levels - 1)) / np.abs(paths[0, 1] - paths[0, 0]).max()
    size = np.abs(values).max()
    found = morris.analyze(
        unit_problem(names),
        paths.reshape(-1, len(names)),
        values.ravel() / size,
        num_resamples=200,
        conf_level=confidence,
        num_levels=levels,
        seed=seed,
    )
    mu, mu_star, sigma, reach = (
        np.asarray(found[key]) * size * to_step
        for key in ("mu", "mu_star", "sigma", "mu_star_conf")
    )
    columns = [
        mu,
        mu_star,
        np.maximum(mu_star - reach, 0),
        mu_star + reach,
        sigma,
        rank_by(mu_star),
    ]
    return dict(zip(_MORRIS.split(), columns, strict=True))


def check_efast_size(samples: int) -> None:
    """Refuse too few runs on each parameter's search curve."""
    if samples <= _PER_FREQUENCY:
        raise InputError(
            f"{samples} samples for each parameter are too few for eFAST",
            f"Give at least {_PER_FREQUENCY + 1}, and better {_PER_FREQUENCY} for each parameter.",
        )


def efast_design(names: Sequence[str], samples: int, *, seed: Seed) -> Floats:
    """Points of the unit cube: a search curve of `samples` runs for each name in turn."""
    from SALib.sample import fast_sampler

    check_efast_size(samples)
    return fast_sampler.sample(unit_problem(names), samples, M=_HARMONICS, seed=seed)


def analyse_efast(names: Sequence[str], outputs: pd.DataFrame) -> Analysed:
    """The table `efast`."""
    # SALib's `analyze` adds a bootstrap that it warns against, from the global random state.
    from SALib.analyze.fast import compute_orders

    samples = len(outputs) // len(names)
    check_efast_size(samples)
    frequency = (samples - 1) // (2 * _HARMONICS)
    parts, broken, undefined, used = [], {}, {}, {}
    for column, values in numeric_columns(outputs, "outputs").items():
        curves, usable, reason = whole_blocks(values, samples, fewest=1)
        indices = np.full((len(names), 2), np.nan)
        if reason:
            undefined[column] = reason
        else:
            used[column] = curves[usable]
            usable &= np.ptp(curves, axis=1) > 0
            for index in np.flatnonzero(usable):
                curve = (curves[index] - curves[index].mean()) / np.ptp(curves[index])
                indices[index] = compute_orders(curve, samples, _HARMONICS, frequency)
            if not usable.all():
                broken[column] = chosen(names, ~usable)
        first, total = indices.T
        rows = {"parameter": list(names), "S1": first, "ST": total, "rank": rank_by(total)}
        parts.append(labels(column) | rows)
    findings = [
        *undefined_findings("eFAST", undefined),
        *variance_findings("eFAST indices", used),
        *_broken_curve_findings(broken),
        *_efast_precision_findings(used, len(names), samples),
    ]
    return Analysed({"efast": table(parts, "output time parameter S1 ST rank")}, findings)


def _broken_curve_findings(broken: Mapping[str, list[str]]) -> Iterable[Finding]:
    for where, cases in by_output(broken):
        yield Finding(
            "undefined",
            f"For {where}, eFAST is undefined for {some(chain(*cases))}: along the search curve "
            "a run failed, or the output never changed.",
            "A Fourier transform needs every run of its curve.",
            "Use Sobol indices, which can leave failed runs out.",
        )


def _efast_precision_findings(
    curves: Mapping[str, Floats], count: int, samples: int
) -> Iterable[Finding]:
    variances = {column: (each / np.ptp(each)).var(axis=1) for column, each in curves.items()}
    uneven = {
        column: each.min() / each.max()
        for column, each in variances.items()
        if each.max() > _MOST_VARIANCE_RATIO * each.min()
    }
    for where, shares in by_output(uneven):
        yield Finding(
            "not_converged",
            f"One eFAST search curve finds only {min(shares):.0%} of the variance of {where} "
            "that another does.",
            "All should find the same, so the indices may be off by a like factor.",
            "Use more samples, or Sobol indices, which have intervals.",
        )
    if samples < (needed := _PER_FREQUENCY * (count - 1) + 1):
        yield Finding(
            "not_converged",
            f"With {samples:,} samples for each of {count} parameters, eFAST has to give "
            "several parameters the same frequency.",
            "Those move in step, which can bias every index.",
            f"Use {needed:,} samples or more.",
        )
