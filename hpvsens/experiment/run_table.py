"""A table of runs made elsewhere: joined to its design, and split into inputs and outputs."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from hpvsens.errors import InputError, Mistakes, located, suggest
from hpvsens.experiment.numbering import check_numbering
from hpvsens.experiment.repeated_rows import Rows, by_time, is_long
from hpvsens.expressions import Program, parse
from hpvsens.findings import Finding, short_list
from hpvsens.formats.tables.run_columns import read_runs
from hpvsens.names import canonical_name, is_name, split_column, usable_name
from hpvsens.parameters.parameter import Parameter
from hpvsens.parameters.written_names import parse_beside
from hpvsens.statistics.repeats import is_repeated

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
_LEAST_STEADY = 0.8
_BOOKKEEPING = ("run", "status")
_TIME = re.compile(r"t|(?:time|day|week|month|year|date|(?:time.?)?step)s?|time[_. (].*", re.I)
_COUNTER = re.compile(
    r"x(?:\.\d)?|\.\.\.1|v1|i|#|no\.?|id|index|unnamed: [\d.]+"
    r"|(?:row|run|sample|set|draw|sim|simulation|iter|iteration).?(?:id|no|number|index)?",
    re.I,
)
_REPLICATE = re.compile(
    r"(?:rep|replicate|replication|repeat|repetition|reali[sz]ation|(?:random.?)?seed|sim"
    r"|simulation|iter|iteration|trial)(?:.?(?:id|no|number))?",
    re.I,
)


class RunTable:
    """`frame` has the runs in the order of their numbers."""

    def __init__(
        self, runs: Table, design: "Table | None", sheet: str | None, time: str | None = None
    ) -> None:
        self.name, self.frame = _read(runs, sheet, "runs")
        if time is not None and time not in self.frame:
            cause = f"there is no column '{time}'"
            raise InputError(cause, suggest(time, self.frame), place=f"{self.name}, time")
        self._named_time = time
        self._times = [time] if time else list(filter(_TIME.fullmatch, self.frame))
        self._replicates = list(filter(_REPLICATE.fullmatch, self.frame))
        self._design_columns: list[str] | None = None
        self._used: set[str] = set()
        if design is not None:
            self._join(*_read(design, None, "design"))
        elif "run" in self.frame:
            self.frame = self._by_run().sort_index(kind="stable").reset_index()
        else:
            self.frame = self.frame.assign(run=np.arange(len(self.frame)))

    def _by_run(self) -> pd.DataFrame:
        return _by_run(self.frame, self.name, [*self._times, *self._replicates])

    def _join(self, design_name: str, design: pd.DataFrame) -> None:
        design, returned = _by_run(design, design_name).sort_index(), self._by_run()
        with located(self.name):
            check_numbering(design, returned, design_name)
        for column in design.columns.intersection(returned.columns):
            theirs = pd.to_numeric(returned[column], errors="coerce")
            differs = ~np.isclose(theirs, design[column][returned.index], rtol=1e-3, atol=0)
            if differs.any():
                raise InputError(
                    f"in run {returned.index[differs][0]}, {column} is not what {design_name} has",
                    "Give the design from which these runs were made, or drop that column.",
                    place=self.name,
                )
        self._design_columns = list(design)
        self.frame = design.join(returned.drop(columns=list(design), errors="ignore")).reset_index()

    def rows(
        self, outputs: Sequence[str], inputs: Sequence[str] | None
    ) -> tuple[Rows, list[Finding]]:
        """A row for each run, with a column for each time if the table has a row for each."""
        results, status = self.outputs(outputs)
        given, findings = self.inputs(inputs)
        taken = {*given, *self._used, *_BOOKKEEPING}
        replicates = [name for name in self._replicates if name not in taken]
        others = self.frame.drop(columns=[*taken, *replicates], errors="ignore")
        rows = Rows(self.frame["run"], given, results, status, others)
        with located(self.name):
            if self._named_time in taken:
                cause = f"{self._named_time} is the time, and also an input or an output"
                raise InputError(cause, "Name it only once.")
            for time in self._times:
                if time not in taken and self._is_long(given, time):
                    if not pd.api.types.is_numeric_dtype(self.frame[time]):
                        cause = f"each run has a row for each {time}, but that column holds text"
                        raise InputError(
                            cause, "Write it as a number, such as days from the start."
                        )
                    labels = ["run"] if self.frame["run"].duplicated().any() else []
                    rows = by_time(rows, self._numbers(time), self.frame[labels + replicates])
                    break
        return rows, findings

    def _is_long(self, inputs: pd.DataFrame, time: str) -> bool:
        times = self.frame[time]
        within_runs = times.groupby(self.frame["run"]).nunique().max() > 1
        return time == self._named_time or within_runs or is_long(inputs, times)

    def _without_labels(self, names: list[str]) -> list[str]:
        """Of the columns that may be inputs, leave out what only tells the rows of a set apart."""
        frame, names = self.frame, [name for name in names if name != self._named_time]
        unlabelled = [name for name in names if name not in self._replicates]
        for time in self._times:
            steady = [name for name in unlabelled if name != time and self._is_steady(name, time)]
            if time not in self._used and steady and self._is_long(frame[steady], time):
                return steady
        return unlabelled if is_repeated(frame[unlabelled]) else names

    def _is_steady(self, name: str, time: str) -> bool:
        """Whether a column keeps its values through time, as an input does."""
        column, runs, times = self.frame[name], self.frame["run"], self.frame[time]
        if runs.duplicated().any():
            return bool(column.groupby(runs).nunique().max() <= 1)
        # Some runs may lack a time, so most values, not all, must be found at the fullest one.
        fullest = column[times.isin(times.mode().head(1))]
        return bool(column.isin(fullest).mean() > _LEAST_STEADY)

    def outputs(self, texts: Sequence[str]) -> tuple[pd.DataFrame, pd.Series]:
        """The columns, NaN where a run failed, and each run's status.

        A text is a column, an output that has a column for each time, or an expression.
        """
        mistakes = Mistakes()
        columns: dict[str, pd.Series] = {}
        for text in texts:
            with mistakes.at(f"{self.name}, outputs"):
                own = [key for key in self.frame if text in (key, split_column(key)[0])]
                self._used |= set(own)
                columns |= {key: self._numbers(key) for key in own} or {text: self.expression(text)}
        if not texts:
            mistakes.add("outputs", "none is named", suggest("", self.frame))
        mistakes.raise_any()
        outputs = pd.DataFrame(columns).where(np.isfinite)
        status = pd.Series("ok", outputs.index)
        status[outputs.isna().any(axis=1)] = "an output is missing or not finite"
        theirs = self.frame.get("status", pd.Series("", status.index)).fillna("").astype(str)
        if (theirs.str.lower() == "ok").any():
            failed = ~theirs.str.lower().isin(["ok", ""])
            # A failed run with every output present may hold a placeholder, such as 0.
            outputs[failed & (status == "ok")] = np.nan
            status = status.mask(failed, theirs)
        elif theirs.nunique() > 1:
            cause = f"the column status holds {short_list(theirs, 4)}, and never ok"
            mend = "Write ok for each good run, or drop the column."
            raise InputError(cause, mend, place=self.name)
        return outputs, status

    def inputs(self, names: Sequence[str] | None) -> tuple[pd.DataFrame, list[Finding]]:
        """The named columns, or the design's, or else all that look like inputs."""
        findings = []
        names = names or self._design_columns
        if names is None:
            free = [key for key in self.frame if key not in (*self._used, *_BOOKKEEPING)]
            texts = [key for key in free if not pd.api.types.is_numeric_dtype(self.frame[key])]
            counters = [key for key in free if key not in texts and _counts_rows(self.frame[key])]
            names = self._without_labels(
                [
                    key
                    for key in free
                    if key not in texts + counters and split_column(key)[1] is None
                ]
            )
            seen = f"With no --inputs, these columns were taken as inputs: {short_list(names, 40)}."
            for left_out, reason in ((texts, "holding text"), (counters, "numbering the rows")):
                seen += f" Left out for {reason}: {short_list(left_out, 40)}." if left_out else ""
            meaning = "An output or a derived quantity among them would distort every index."
            remedy = "Name them with --inputs."
            findings.append(Finding("inputs_guessed", seen, meaning, remedy, "note"))
        mistakes, columns = Mistakes(), {}
        for name in names:
            with mistakes.at(f"{self.name}, inputs"):
                if name not in self.frame:
                    raise InputError(f"there is no column '{name}'", suggest(name, self.frame))
                columns[name] = self._numbers(name)
                if len(missing := self.frame["run"][~np.isfinite(columns[name])]):
                    cause = f"{name} is missing or not finite in run {missing.iloc[0]}"
                    raise InputError(cause, "Fill it in, or remove the run.")
        if not names:
            mistakes.add(self.name, "it has no column of inputs", "Give the design with --design.")
        mistakes.raise_any()
        return pd.DataFrame(columns), findings

    def expression(
        self, text: str, reduced: Callable[[pd.Series], pd.Series] = pd.Series
    ) -> pd.Series:
        columns = {spelt(key): key for spelt in (usable_name, canonical_name) for key in self.frame}
        try:
            expression = parse(text, columns)
        except InputError:
            # Say what to call a column such as "peak size", if the text has one.
            odd = (key for key in self.frame if not is_name(canonical_name(key)))
            renamed = [Parameter(usable_name(key), written_as=key) for key in odd]
            expression = parse_beside(renamed, text, columns)
        if not expression.names:
            raise InputError(f"'{text}' names no column", suggest(text, self.frame))
        self._used |= {columns[name] for name in expression.names}
        values = {
            name: reduced(self._numbers(columns[name])).to_numpy() for name in expression.names
        }
        return pd.Series(Program([expression])(values)[0])

    def _numbers(self, column: str) -> pd.Series:
        if not pd.api.types.is_numeric_dtype(self.frame[column]):
            raise InputError(f"the column '{column}' holds text", "Choose a column of numbers.")
        return self.frame[column].astype(float)


def _read(source: Table, sheet: str | None, unnamed: str) -> tuple[str, pd.DataFrame]:
    if isinstance(source, pd.DataFrame):
        name, frame = unnamed, source.reset_index(drop=source.index.name != "run")
    else:
        name, frame = Path(source).name, read_runs(Path(source), sheet=sheet)
    frame = frame.rename(columns=str)
    truths = [key for key, own in frame.items() if pd.api.types.infer_dtype(own) == "boolean"]
    frame = frame.assign(**{str(key): frame[key].astype("boolean").astype(float) for key in truths})
    lower = {key: key.lower() for key in frame if key.lower() in _BOOKKEEPING}
    return name, frame.rename(columns=lower)


def _counts_rows(column: pd.Series) -> bool:
    """Such as the column X, which R makes of row names when it reads its own file back."""
    is_named_so = _COUNTER.fullmatch(str(column.name)) is not None
    return is_named_so and column.iloc[0] in (0, 1) and bool((column.diff()[1:] == 1).all())


def _by_run(frame: pd.DataFrame, name: str, labels: Sequence[str] = ()) -> pd.DataFrame:
    """A run may have several rows only if these differ in the columns `labels`."""
    if "run" not in frame:
        mend = "Copy it from the design, so that the rows can be matched."
        raise InputError("there is no column 'run'", mend, place=name)
    runs = frame["run"]
    if runs.isna().any():
        cause = f"row {np.argmax(runs.isna()) + 1} under the header has no number in the column run"
        raise InputError(cause, "Give it one. If it is no run, remove it.", place=name)
    if len(wrong := runs[frame.duplicated(["run", *labels])]):
        mend = "Give each row a run of its own, or tell its rows apart by a column time or rep."
        raise InputError(f"run {wrong.iloc[0]} is repeated", mend, place=name)
    if runs.dtype.kind == "f" and (runs % 1 == 0).all():
        frame = frame.astype({"run": int})
    return frame.set_index("run")
