"""Checks of the runs that every method is given, and the findings that the methods share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hpvsens.arrays import Floats
from hpvsens.errors import InputError, Mistakes
from hpvsens.findings import Finding, by_output, short_list
from hpvsens.names import Column, split_column

_ROUNDING = 1e-13

Outputs: TypeAlias = Mapping[Column, Floats] | pd.DataFrame
"""The value of each output in each run. A DataFrame has headings such as `prevalence@10`."""


class Undefined(StrEnum):
    """Why an output has no index. Each value is what the table's `note` says."""

    CONSTANT_OUTPUT = "the output is the same in every run"
    INFINITE_OUTPUT = "the output is infinite in some runs"
    TOO_FEW_RUNS = "too few runs succeeded"
    RARE_CHANGES = "the output changes in too few runs"


_REMEDIES = {
    Undefined.CONSTANT_OUTPUT: "Choose an output or a time that the sampled parameters affect.",
    Undefined.INFINITE_OUTPUT: "Use a method that works on ranks, such as PRCC or PAWN.",
    Undefined.TOO_FEW_RUNS: "Mend the failed runs, or use more samples.",
    Undefined.RARE_CHANGES: "Narrow the ranges to where it changes, or use more samples.",
}


@dataclass(frozen=True)
class OutputRuns:
    """One output's values. Each row is a run, or a block of runs that a design keeps together."""

    values: Floats
    usable: NDArray[np.bool_]
    """For each row, whether no run in it failed."""
    undefined: Undefined | None = None

    @property
    def kept(self) -> Floats:
        """The usable rows."""
        return self.values if self.usable.all() else self.values[self.usable]


def numeric_columns(frame: pd.DataFrame, place: str) -> dict[str, Floats]:
    """Each column as an array of floats. Columns that are floats already are not copied."""
    mistakes = Mistakes()
    columns: dict[str, Floats] = {}
    for label, series in frame.items():
        name = str(label)
        if name in columns:
            mistakes.add(place, f"two columns are called '{name}'", "Rename or drop one.")
        if series.dtype == object:
            series = series.infer_objects()
        if series.dtype.kind in "biuf":
            columns[name] = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            mistakes.add(
                place,
                f"the column '{name}' does not hold numbers",
                "Leave it out, or convert it with pandas.to_numeric.",
            )
    if frame.shape[1] == 0:
        mistakes.add(place, "there are no columns", "Give at least one.")
    mistakes.raise_any()
    return columns


def output_columns(outputs: Outputs, place: str = "outputs") -> dict[Column, Floats]:
    """Each output as floats, under its column. A DataFrame's headings are parsed here."""
    if isinstance(outputs, pd.DataFrame):
        named = numeric_columns(outputs, place)
        return {split_column(heading): values for heading, values in named.items()}
    return {column: np.asarray(values, dtype=float) for column, values in outputs.items()}


def run_count(outputs: Outputs) -> int:
    return len(outputs if isinstance(outputs, pd.DataFrame) else next(iter(outputs.values())))


def run_numbers(outputs: Outputs) -> np.ndarray:
    """What each run is called in a finding: a DataFrame's index, or else its place from 0."""
    if isinstance(outputs, pd.DataFrame):
        return outputs.index.to_numpy()
    return np.arange(run_count(outputs))


def paired_columns(
    inputs: pd.DataFrame, outputs: Outputs
) -> tuple[dict[str, Floats], dict[Column, Floats]]:
    """The columns of the inputs and of the outputs. Refuses unequal lengths and missing inputs."""
    mistakes = Mistakes()
    if len(inputs) != run_count(outputs):
        mistakes.add(
            "output",
            f"it has {run_count(outputs):,} rows, and the inputs have {len(inputs):,}",
            "Give one value for each run, with NaN for a run that failed.",
        )
    with mistakes.at():
        results = output_columns(outputs, "output")
    with mistakes.at():
        parameters = numeric_columns(inputs, "inputs")
        for name, values in parameters.items():
            if (gaps := np.isnan(values)).any():
                mistakes.add(
                    "inputs",
                    f"'{name}' is missing in {gaps.sum():,} of the rows, first in row "
                    f"{inputs.index[gaps.argmax()]}",
                    "Fill in the values, or drop those rows from the inputs and the output.",
                )
    mistakes.raise_any()
    return parameters, results


def is_constant(values: Floats) -> bool:
    """Whether the values are all equal, up to rounding error. They must hold no NaN."""
    low, high = float(values.min()), float(values.max())
    return low == high or high - low < _ROUNDING * min(abs(low), abs(high))


def why_undefined(values: Floats, fewest: int) -> Undefined | None:
    """Why the values of the successful runs give no index; None if they give one."""
    if len(values) < fewest:
        return Undefined.TOO_FEW_RUNS
    return Undefined.CONSTANT_OUTPUT if is_constant(values) else None


def single_runs(values: Floats, fewest: int) -> OutputRuns:
    """An output of a sample in which each run stands alone."""
    runs = OutputRuns(values, ~np.isnan(values))
    return replace(runs, undefined=why_undefined(runs.kept, fewest))


def whole_blocks(
    outputs: Outputs, length: int, *, fewest: int = 4, varying: slice | list[int] = slice(None)
) -> dict[Column, OutputRuns]:
    """The outputs of a design that is made of blocks of `length` runs.

    `varying` picks the runs of each block that are looked at to tell whether an output is constant.
    """
    checked = {}
    for column, values in output_columns(outputs).items():
        if len(values) % length or not len(values):
            raise InputError(
                f"{len(values):,} runs do not make whole blocks of {length}, as this design does",
                "Give every run of the design, in order, with NaN for one that failed.",
            )
        blocks = values.reshape(-1, length)
        usable = np.asarray(~np.isnan(blocks).any(axis=1))
        if np.isinf(values).any():
            checked[column] = OutputRuns(blocks, usable, Undefined.INFINITE_OUTPUT)
        else:
            reason = why_undefined(blocks[:, varying][usable], fewest)
            if reason is Undefined.CONSTANT_OUTPUT and not is_constant(blocks[usable]):
                reason = Undefined.RARE_CHANGES
            checked[column] = OutputRuns(blocks, usable, reason)
    return checked


def normal_quantile(confidence: float) -> float:
    """The z-score of a two-sided interval: 1.96 for a confidence of 0.95."""
    from scipy.special import ndtri

    if not 0 < confidence < 1:
        raise InputError(
            f"it is {confidence:g}",
            "Give a share between 0 and 1, such as 0.95.",
            place="confidence",
        )
    return float(ndtri(0.5 + confidence / 2))


def undefined_findings(method: str, outputs: Mapping[Column, OutputRuns]) -> Iterator[Finding]:
    """A finding for each output that has no index."""
    for reason, remedy in _REMEDIES.items():
        cases = {column: runs for column, runs in outputs.items() if runs.undefined is reason}
        for where, _ in by_output(cases):
            yield Finding(
                "undefined",
                f"{method} is undefined for {where}: {reason}.",
                "Those rows are left empty, which does not mean an effect of zero.",
                remedy,
                "note" if reason is Undefined.CONSTANT_OUTPUT else "warning",
            )


def unusable_findings(
    method: str, outputs: Mapping[Column, OutputRuns], lost_rows: str = "runs that failed"
) -> Iterator[Finding]:
    """A finding for each output that lost rows to failed runs, then `undefined_findings`."""
    losing = {column: runs for column, runs in outputs.items() if not runs.usable.all()}
    for where, cases in by_output(losing):
        lost = {np.count_nonzero(~runs.usable) for runs in cases}
        yield Finding(
            "runs_left_out",
            f"{method} of {where} leaves out {'up to ' if len(lost) > 1 else ''}{max(lost):,} of "
            f"{len(cases[0].usable):,} {lost_rows}.",
            "It describes only the part of the ranges where the model gives an answer.",
            "See where the runs fail, and mend the model or narrow the ranges.",
        )
    yield from undefined_findings(method, outputs)


def constant_findings(names: Sequence[str]) -> Iterator[Finding]:
    if names:
        yield Finding(
            "constant_parameter",
            f"The runs have only one value of {short_list(names)}.",
            "A constant has no index. It is left out, and the others are as they would be "
            "without it.",
            "Give it a range to learn its effect.",
            "note",
        )
