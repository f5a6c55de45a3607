"""The results of an experiment, in memory."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hpvsens.errors import suggest
from hpvsens.findings import Finding


@dataclass(eq=False)
class AnalysisResult:
    """One analysis. Its tables are also attributes: `result.prcc`, `result.samples`.

    `options`, `model`, `outputs` and `counts` are plain data; docs/results.md describes them.
    """

    name: str
    kind: str
    tables: Mapping[str, pd.DataFrame]
    findings: list[Finding] = field(default_factory=list)
    title: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)

    def __getattr__(self, table: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})
        if table in tables:
            return tables[table]
        raise AttributeError(f"This analysis has no table '{table}'. {suggest(table, tables)}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<{self.kind} analysis '{self.name}': {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        from hpvsens.report.html import notebook_view

        return notebook_view([self], most_tables=1)


@dataclass(eq=False)
class Results(Mapping[str, AnalysisResult]):
    """The analyses of one experiment, by name."""

    title: str
    seed: int
    analyses: dict[str, AnalysisResult]
    experiment: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    folder: Path | None = None

    def __getitem__(self, name: str) -> AnalysisResult:
        if name not in self.analyses:
            raise KeyError(f"There is no analysis '{name}'. {suggest(name, self.analyses)}")
        return self.analyses[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.analyses)

    def __len__(self) -> int:
        return len(self.analyses)

    def __repr__(self) -> str:
        return f"<Results '{self.title}': {', '.join(self)}>"

    @property
    def findings(self) -> list[Finding]:
        return [finding for analysis in self.values() for finding in analysis.findings]

    def distinct_findings(self) -> list[tuple[Finding, list[str]]]:
        """Each finding once, warnings first, with the names of the analyses that raised it."""
        names: dict[Finding, list[str]] = {}
        for finding in self.findings:
            names.setdefault(replace(finding, analysis=""), []).append(finding.analysis)
        return sorted(names.items(), key=lambda item: item[0].level != "warning")

    def _repr_html_(self) -> str:
        from hpvsens.report.html import notebook_view

        return notebook_view(list(self.values()), most_tables=0)


def plain(value: Any) -> Any:
    """`value` in types that JSON has."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, str | int) else str(value)
