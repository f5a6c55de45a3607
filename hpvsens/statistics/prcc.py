"""Partial rank correlation coefficients, with the checks that say whether to trust them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Seed
from hpvsens.errors import InputError, suggest
from hpvsens.findings import Finding
from hpvsens.names import Column
from hpvsens.statistics.failures import gathering_findings
from hpvsens.statistics.ordering import absolute_interval, adjusted, rank_by, tie_groups
from hpvsens.statistics.partial_ranks import RankedInputs, RankFit
from hpvsens.statistics.prcc_checks import Checker
from hpvsens.statistics.prcc_findings import Doubts, notes
from hpvsens.statistics.repeats import shared_input_findings
from hpvsens.statistics.runs import (
    OutputRuns,
    Outputs,
    is_constant,
    normal_quantile,
    output_columns,
    paired_columns,
    single_runs,
)
from hpvsens.statistics.tables import CONVERGENCE_COLUMNS, Rows, TablesAndFindings, labels, table

_COLUMNS = {
    "prcc": "output time parameter prcc ci_low ci_high p_value p_adjusted rank tie runs note",
    "monotonicity": "output time parameter reversal p_value monotonic",
    "convergence": CONVERGENCE_COLUMNS,
    "concordance": "output time replicates concordance p_value",
}


class _JsonFinding(Finding, dict[str, str]):
    """A finding that is also a dict, because `to_parquet` writes a table's attrs as JSON."""

    def __init__(self, **fields: Any) -> None:
        Finding.__init__(self, **fields)
        self.update(fields)


def fewest_runs(parameter_count: int) -> int:
    """The fewest runs that leave the test of a PRCC one degree of freedom."""
    return parameter_count + 2


def prcc(
    inputs: pd.DataFrame, output: Any, *, confidence: float = 0.95, correction: str = "holm"
) -> pd.DataFrame:
    """Partial rank correlation coefficients of one or more outputs with each input.

    A PRCC is the correlation between the ranks of an input and of the output, once the linear
    effect of the other inputs' ranks is removed from both [1]_. It measures how steady an effect
    is, not how large, and it misses an effect that is not monotonic.

    Parameters
    ----------
    inputs : pandas.DataFrame
        A row for each run and a column for each parameter, with no missing value.
    output : array_like, pandas.Series, pandas.DataFrame or str
        A value for each run, a DataFrame of several outputs, or the name of a column of `inputs`.
        A Series or DataFrame is matched to the inputs by its index, an array by position. A
        heading such as ``"I@10"`` means the output I at time 10. A run whose output is NaN or
        infinite counts as failed, and is left out for that output.
    confidence : float, default 0.95
        The level of the intervals, between 0 and 1.
    correction : {"holm", "bonferroni", "bh", "none"}, default "holm"
        How p-values are adjusted for the parameters tested on one output at one time. "bh" is
        Benjamini-Hochberg.

    Returns
    -------
    pandas.DataFrame
        A row for each output and parameter, with the columns of prcc.csv:

        - ``output``, ``time``, ``parameter``: what the row is about. The time is NaN if the
          output has none.
        - ``prcc``: the coefficient, from -1 to 1, or NaN if it is undefined.
        - ``ci_low``, ``ci_high``: its confidence interval.
        - ``p_value``, ``p_adjusted``: from a two-sided t test, before and after `correction`.
        - ``rank``: 1 for the largest absolute PRCC of the output.
        - ``tie``: the best rank in a group of parameters whose intervals all overlap.
        - ``runs``: the number of runs used.
        - ``note``: why the PRCC is undefined, or "not monotonic", or empty.

        ``.attrs["findings"]`` lists the doubts about the table, each a `Finding`.

    Raises
    ------
    InputError
        If a column is not numeric, an input is missing, the runs cannot be matched, or there are
        fewer runs than the number of varying parameters plus 2.

    References
    ----------
    .. [1] Blower and Dowlatabadi (1994), International Statistical Review 62, 229-243.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> runs = pd.DataFrame(rng.uniform(1, 2, (500, 3)), columns=["beta", "gamma", "unused"])
    >>> table = hpvsens.prcc(runs, runs["beta"] ** 2 / runs["gamma"])
    >>> table[["parameter", "prcc", "rank"]].head(2).round(2)
      parameter  prcc  rank
    0      beta  0.99     1
    1     gamma -0.96     2
    """
    inputs, outputs = _as_frames(inputs, output)
    finite = {
        column: np.where(np.isfinite(values), values, np.nan)
        for column, values in output_columns(outputs, "output").items()
    }
    computed = analyse_prcc(
        inputs, finite, confidence=confidence, correction=correction, seed=0, replicates=0
    )
    failed = np.any([np.isnan(values) for values in finite.values()], axis=0)
    result = computed.tables["prcc"]
    findings = [*computed.findings, *gathering_findings(inputs, failed)]
    findings += shared_input_findings(inputs)
    result.attrs["findings"] = [_JsonFinding(**vars(finding)) for finding in findings]
    return result


def analyse_prcc(
    inputs: pd.DataFrame,
    outputs: Outputs,
    *,
    confidence: float = 0.95,
    correction: str = "holm",
    seed: Seed,
    replicates: int = 5,
    checks: bool = True,
    inflation: float = 1.0,
) -> TablesAndFindings:
    """The table `prcc` and, with `checks`, `monotonicity`, `convergence` and `concordance`.

    Rows are matched by position. NaN is a failed run, and an infinity ranks at the end.
    With `replicates=0`, PRCC is not worked out again on parts of the runs. `inflation` is the
    number of runs over the number of independent ones that they are worth.
    """
    z_score = normal_quantile(confidence) * inflation**0.5
    parameters, results = paired_columns(inputs, outputs)
    names, columns = list(parameters), list(parameters.values())
    fewest = _checked_size(columns)
    checked = {column: single_runs(values, fewest) for column, values in results.items()}
    doubts = Doubts(names, checked, confidence)
    rows = {column: _undefined_rows(runs) for column, runs in checked.items() if runs.undefined}
    for ranked, group in _sharing_runs(columns, checked):
        checker = Checker(ranked, seed, replicates, z_score, inflation) if checks else None
        for column in group:
            fit = ranked.fit(checked[column].kept)
            found = _prcc_rows(fit, z_score, correction, inflation)
            rows[column] = checker.rows(fit, found, names) if checker else {"prcc": [found]}
            doubts.add(column, fit, rows[column])
    tables = {}
    for name in _COLUMNS if checks else ["prcc"]:
        parts = (
            {"parameter": names, **labels(column), **part}
            for column in results
            for part in rows[column].get(name, [])
        )
        tables[name] = table(parts, _COLUMNS[name])
    return TablesAndFindings(tables, doubts.findings())


def partial_residuals(inputs: pd.DataFrame, output: Any) -> tuple[Floats, Floats]:
    """The residuals of each input's ranks, and of the output's, regressed on the other inputs'.

    Both arrays are runs by parameters, with ranks scaled from 0 to 1. The correlation of matching
    columns is the PRCC. A failed run is a row of NaN; a parameter with no PRCC, a column of NaN.
    """
    parameters, results = paired_columns(*_as_frames(inputs, output))
    columns, values = list(parameters.values()), next(iter(results.values()))
    runs = single_runs(values, _checked_size(columns))
    of_input, of_output = np.full((2, len(values), len(columns)), np.nan)
    if not runs.undefined:
        ranked = RankedInputs(columns, runs.usable)
        fit, standard = ranked.fit(runs.kept), ranked.standardised(np.arange(ranked.runs))
        own = (ranked.precision @ standard).T / ranked.inflation
        own[:, np.isnan(fit.prcc)] = np.nan
        of_input[runs.usable] = own * ranked.scale / (2 * ranked.runs)
        left = fit.residuals(slice(None), standard)[:, None] + own * fit.slopes
        of_output[runs.usable] = left * fit.scale / (2 * ranked.runs)
    return of_input, of_output


def _as_frames(inputs: Any, output: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not isinstance(inputs, pd.DataFrame):
        raise InputError(
            f"they are a {type(inputs).__name__}",
            "Give a pandas DataFrame with a column for each parameter.",
            place="inputs",
        )
    if isinstance(output, str):
        if output not in inputs:
            mend = suggest(output, map(str, inputs.columns))
            raise InputError(f"'{output}' is not a column of the inputs", mend, place="output")
        return inputs.drop(columns=output), inputs[[output]]
    if isinstance(output, pd.Series):
        output = output.to_frame("output" if output.name is None else output.name)
    if isinstance(output, pd.DataFrame):
        return inputs, _aligned(output, inputs.index)
    values = np.asarray(output)
    if values.ndim == 0 or values.size != len(values):
        raise InputError(
            f"it has the shape {values.shape}",
            "Give one value for each run, or a DataFrame with a column for each output.",
            place="output",
        )
    return inputs, pd.DataFrame({"output": values.ravel()}, copy=False)


def _aligned(outputs: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    if len(outputs) != len(index) or outputs.index.equals(index):
        return outputs
    if outputs.index.is_unique and index.is_unique and index.isin(outputs.index).all():
        return outputs.reindex(index)
    raise InputError(
        "its index differs from that of the inputs, so the runs cannot be matched",
        "Give both the same index, or pass output.to_numpy() to match them by position.",
        place="output",
    )


def _checked_size(columns: list[Floats]) -> int:
    """The fewest successful runs that an output needs. Refuses a sample smaller than that."""
    runs = len(columns[0])
    # The first values nearly always show that a column varies, which spares a pass over it.
    count = sum(runs < 2 or not (is_constant(each[:9]) and is_constant(each)) for each in columns)
    if runs < (fewest := fewest_runs(count)):
        raise InputError(
            f"{runs} runs are too few for the PRCC of {count} parameter{'' if count == 1 else 's'}",
            f"Give at least {fewest}; a ranking to rely on takes hundreds.",
        )
    return fewest


def _sharing_runs(
    columns: list[Floats], outputs: dict[Column, OutputRuns]
) -> Iterator[tuple[RankedInputs, list[Column]]]:
    """Group the outputs that failed in the same runs, and rank the inputs once for each group."""
    groups: dict[bytes, list[Column]] = {}
    for column, runs in outputs.items():
        if not runs.undefined:
            groups.setdefault(np.packbits(runs.usable).tobytes(), []).append(column)
    for group in groups.values():
        usable = outputs[group[0]].usable
        yield RankedInputs(columns, slice(None) if usable.all() else usable), group


def _undefined_rows(runs: OutputRuns) -> dict[str, list[Rows]]:
    numbers = ["prcc", "ci_low", "ci_high", "p_value", "p_adjusted", "rank", "tie"]
    rows = {**dict.fromkeys(numbers, np.nan), "runs": len(runs.kept), "note": runs.undefined}
    return {"prcc": [rows]}


def _prcc_rows(fit: RankFit, z_score: float, correction: str, inflation: float) -> Rows:
    low, high = fit.interval(z_score)
    p_values, sizes = fit.p_values(inflation), np.abs(fit.prcc)
    return {
        "prcc": fit.prcc,
        "ci_low": low,
        "ci_high": high,
        "p_value": p_values,
        "p_adjusted": adjusted(p_values, correction),
        "rank": rank_by(sizes),
        "tie": tie_groups(sizes, *absolute_interval(low, high)),
        "runs": fit.inputs.runs,
        "note": notes(fit),
    }
