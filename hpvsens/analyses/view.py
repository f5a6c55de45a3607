"""A finished analysis, as it is stored and as it is shown, and the kind that it is of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from hpvsens.analyses.audit import accuracy_sentence
from hpvsens.analyses.display import TableLayout, is_by_output
from hpvsens.analyses.families import Family, families_of
from hpvsens.analyses.options import Options, values_words
from hpvsens.analyses.sampling import SamplingOptions
from hpvsens.figures import Figures, rows_at
from hpvsens.figures.labels import Labels
from hpvsens.figures.selection import Times, few_columns, last_columns, times_in_rows
from hpvsens.figures.text import capital, counted
from hpvsens.findings import Finding, listed
from hpvsens.models.core import Output
from hpvsens.names import Column, split_column

KindOptions = TypeVar("KindOptions", bound=Options, covariant=True)
_Fields = TypeVar("_Fields", "ModelInfo", "Counts", "Ran", Output)
_MOST_PLAIN_ROWS = 200
_COMMON_TABLES = ("parameters", "samples", "accuracy")


@dataclass(eq=False)
class Record:
    """The fields of `AnalysisResult`, which describes them. Read them through a `View`."""

    name: str
    kind: str
    tables: Mapping[str, pd.DataFrame]
    findings: list[Finding] = field(default_factory=list)
    title: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    ran: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ModelInfo:
    name: str = ""
    title: str = ""
    citation: str = ""
    time_unit: str = ""
    method: str = ""
    references: list[str] | None = None
    """Those that `method` cites. Results of release 1.0.0 do not list them."""
    strata: dict[str, list[str]] | None = None
    """The labels of each stratum."""
    equations: dict[str, list[str]] | None = None
    """Under each heading, the model's lines as they were written."""
    latex: dict[str, list[str]] | None = None
    """The same lines, as LaTeX."""


@dataclass(frozen=True)
class Counts:
    samples: int = 0
    runs: int = 0
    failed: int = 0


@dataclass(frozen=True)
class Ran:
    """What was done, where the options do not tell. Release 1.0.0 did not record it."""

    design: str = ""
    """The `Scheme` by which a sample was drawn, if one was."""
    techniques: list[str] | None = None
    """Each `Technique` that some run took."""
    averaged: int = 0
    """The number of runs made elsewhere, if those with the same inputs were averaged."""
    fitted: list[str] | None = None
    """The parameters that came from the fit that it was given."""
    effective: int = 0
    """The number of independent samples that its draws from that fit were worth."""
    # The defaults are what release 1.0.0 did.
    most_for_pawn: int = 20_000
    most_for_delta: int = 5_000
    delta_resamples: int = 10


def _typed(cls: type[_Fields], data: Mapping[str, Any]) -> _Fields:
    """From those keys of `data` that the class knows. Spaces around text are dropped."""
    known = {
        one.name: data[one.name] for one in fields(cls) if pd.isna(data.get(one.name)) is not True
    }
    texts: dict[str, Any] = {key: one.strip() for key, one in known.items() if isinstance(one, str)}
    return cls(**known | texts)


class View(Generic[KindOptions]):
    """A kind subclasses this, and overrides what it has to say. The defaults suit any kind."""

    heading: ClassVar[str] = ""
    """The heading of its section of the report. By default, the name of the kind."""
    shows_families: ClassVar[bool] = False
    """True if it overrides the `family_` methods. If not, each stratum is shown as an output."""
    has_own_parameters: ClassVar[bool] = True
    """False if its table of parameters only repeats that of other analyses."""

    def __init__(self, record: Record, options: type[KindOptions]) -> None:
        self.record, self.tables, self.findings = record, record.tables, record.findings
        self.name, self.kind, self.title = record.name, record.kind, record.title
        self.options = options.from_record(record.options)
        self.sampling = SamplingOptions.from_record(record.options)
        self.inputs: list[str] = record.options.get("inputs") or []
        self.beside: Sequence[View[Any]] = ()  # all the analyses of its experiment
        self.has_dummy = bool(record.options.get("dummy"))
        self.model, self.counts = _typed(ModelInfo, record.model), _typed(Counts, record.counts)
        self.ran = _typed(Ran, record.ran)
        self.outputs = {
            name: _typed(Output, {"name": name, "over_time": False} | about)
            for name, about in record.outputs.items()
        }

    # What a kind overrides.

    def answers(self) -> Iterator[str]:
        """What the analysis found, in plain sentences. The first also opens the report.

        A parameter goes by `labels.parameter_words`, and the report typesets the name in that.
        """
        if names := [name for name in self.tables if name not in ("parameters", "accuracy")]:
            yield f"Its results are in {listed(names)}."

    def method(self) -> str:
        """Its first sentence for the methods paragraph, to follow "In NAME, ". May be empty.

        Here and in `further_methods`, a sentence that cites a work is made by `references.cited`.
        """
        return f"the analysis was of the kind {self.kind}."

    def further_methods(self) -> Iterator[str]:
        """Sentences to follow those on how the sample was drawn."""
        return iter(())

    def dummy_words(self) -> str:
        """What its dummy parameter showed, as a sentence. Empty if it had none."""
        return ""

    def failure_words(self) -> str:
        """What became of the runs that failed, as a sentence. Empty if none did."""
        runs, failed = self.counts.runs, self.counts.failed
        return f"Of {runs:,} runs, {failed:,} failed." if failed else ""

    def layouts(self) -> dict[str, TableLayout]:
        """For each table that the report and LaTeX show, how. By default, the short ones whole."""
        layouts = {}
        for name, table in self.tables.items():
            if name not in _COMMON_TABLES and len(table) <= _MOST_PLAIN_ROWS:
                columns = table.columns.drop(["output", "time"]) if is_by_output(table) else table
                layouts[name] = TableLayout(capital(name), {key: key for key in columns})
        return layouts

    def figures(self) -> Figures:
        """Its figures, not yet drawn."""
        return iter(())

    def family_answers(self, family: Family) -> Iterator[str]:
        """What it found about an output with many strata, in place of a sentence for each."""
        yield f"The results for the {len(family.members)} strata of {family.name} are in tables."

    def family_figures(self, family: Family) -> Figures:
        """The figures of an output across its strata."""
        return iter(())

    def family_tables(self, family: Family) -> dict[str, pd.DataFrame]:
        """Tables of text, each under its caption, with a row for each stratum."""
        return {}

    def index_tables(self) -> dict[str, pd.DataFrame]:
        """What it offers to `rankings`: under each method's name, a table from `index_table`."""
        return {}

    def thresholds(self) -> Mapping[str, float]:
        """For some outputs, a value that figures mark with a line."""
        return {}

    # What those are written with.

    @cached_property
    def labels(self) -> Labels:
        table, confidence = self.tables.get("parameters", pd.DataFrame()), self.options.confidence
        outputs = {family.name: family.output for family in self.families} | self.outputs
        return Labels(table, outputs, self.model.time_unit, confidence, self.thresholds())

    @cached_property
    def families(self) -> list[Family]:
        return families_of(self.outputs.values(), self.model.strata or {})

    def shown_families(self) -> list[Family]:
        return self.families if self.shows_families else []

    def times_of(self, family: Family, table: str) -> list[float | None]:
        """Its times in a table, as `columns` chooses them. There are none if it has no rows."""
        first = next(iter(family.members))
        return [column.time for column in self.columns(table) if column.output == first]

    def full_heading(self) -> str:
        heading = self.heading or capital(self.kind)
        return self.title or (heading if self.name == self.kind else f"{heading}: {self.name}")

    def comparator_words(self) -> str:
        """What the comparator is, as a sentence. Empty if no output used one."""
        values = values_words(self.options.comparator)
        return f"The comparator of each run is the same run with {values}." if values else ""

    def accuracy_words(self) -> str:
        """The solver's measured error, as a sentence. Empty if no output needed a solver."""
        return accuracy_sentence(self.tables["accuracy"]) if self.has_rows("accuracy") else ""

    def has_rows(self, table: str) -> bool:
        return table in self.tables and len(self.tables[table]) > 0

    def times(self, table: str) -> Times:
        """The outputs in a table, with their times. There are none if the table is missing."""
        return times_in_rows(self.tables[table]) if self.has_rows(table) else {}

    def times_of_runs(self, table: str, *inputs: str) -> Times:
        """The same for a table of runs, which has a column for each output at each time."""
        found: dict[str, list[Any]] = {}
        for column in self.tables[table].columns.drop(["run", "status", *inputs], errors="ignore"):
            output, time = split_column(column)
            if output in self.outputs or not self.outputs:
                found.setdefault(output, []).append(time)
        return {output: sorted(times) for output, times in found.items()}

    def columns(self, table: str) -> list[Column]:
        """Each output in a table at all its times, or just at the last where there are many."""
        return few_columns(self.times(table))

    def last_columns(self, table: str) -> list[Column]:
        return last_columns(self.times(table))

    def latest(self, table: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each output in words, with its rows at its last time."""
        for column in self.last_columns(table):
            yield self.output_at(*column), rows_at(self.tables[table], *column)

    def output_at(self, output: str, time: float | None, *, opening: bool = False) -> str:
        """An output at a time, in words. Those that are `opening` a sentence get a capital."""
        return self.labels.output_words(output, time, opening=opening)

    def samples_words(self) -> str:
        return counted(self.counts.samples, "sample") if self.counts.samples else "the samples"

    def bands_words(self) -> str:
        return (
            f"At each point, the solid line is the median of {self.samples_words()} of the "
            "parameters, and the bands hold the middle 50% and 95%. The dashed line is the baseline"
        )

    def intervals_words(self) -> str:
        return f"{100 * self.options.confidence:g}% intervals"


@dataclass(frozen=True)
class Kind:
    """All that the rest of the package knows about a kind of analysis."""

    name: str
    """Its section in an experiment file, and the `kind` of its results."""
    options: type[Options] = Options
    view: type[View[Any]] = View
    compare: Callable[[list[View[Options]]], Record | None] | None = None
    """Makes a comparison from the finished analyses. Such a kind has no section of its own."""
    compares_alike: bool = False
    """True if `compare` is called for each group of analyses of one model and the same ranges."""
