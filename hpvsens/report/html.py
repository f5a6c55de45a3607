"""report.html: one file that needs nothing else."""

import base64
import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
from markupsafe import Markup, escape

from hpvsens.findings import listed
from hpvsens.paths import safe_name
from hpvsens.report.answers import answers
from hpvsens.report.figures import FigureSpec
from hpvsens.report.methods import methods
from hpvsens.report.tables import ShownTable, parameter_table, shown_tables
from hpvsens.report.wording import heading
from hpvsens.results import AnalysisResult, Results

Pictures = Mapping[str, Sequence[tuple[FigureSpec, bytes]]]
"""For each analysis, its figures with their PNG files."""


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpvsens.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["marked"] = _marked
    environment.filters["shown_width"] = _shown_width
    return environment


def _marked(source: str) -> Markup:
    """A source, with the words highlighted which say that a value is not the paper's own."""
    return Markup(re.sub("(?i)assumed|borrowed", r"<mark>\g<0></mark>", str(escape(source))))


def _shown_width(png: bytes) -> int:
    """In CSS pixels, so that the text of every figure has one size."""
    return round(0.42 * int.from_bytes(png[16:20]))


def report_page(results: Results, pictures: Pictures) -> str:
    paragraph, references = methods(results)
    return (
        _templates()
        .get_template("report.html")
        .render(
            results=results,
            sections=[_section(one, pictures.get(name, [])) for name, one in results.items()],
            findings=_distinct_findings(results),
            parameter_tables=_distinct_parameter_tables(results),
            methods=paragraph,
            references=references,
        )
    )


def notebook_view(analyses: Sequence[AnalysisResult], *, most_tables: int) -> str:
    """The answers, findings and first tables, for a notebook's output."""
    sections = [_section(analysis, []) for analysis in analyses]
    return _templates().get_template("notebook.html").render(sections=sections, most=most_tables)


def _section(
    analysis: AnalysisResult, pictures: Sequence[tuple[FigureSpec, bytes]]
) -> dict[str, Any]:
    return {
        "analysis": analysis,
        "anchor": f"analysis-{safe_name(analysis.name)}",
        "heading": heading(analysis),
        "answers": answers(analysis),
        "warnings": sum(finding.level == "warning" for finding in analysis.findings),
        "main": [picture for picture in pictures if picture[0].main],
        "further": [picture for picture in pictures if not picture[0].main],
        "tables": shown_tables(analysis),
    }


def _distinct_findings(results: Results) -> list[dict[str, Any]]:
    return [
        {"finding": finding, "where": listed(names)}
        for finding, names in results.distinct_findings()
    ]


def _distinct_parameter_tables(results: Results) -> list[tuple[ShownTable, str]]:
    """Each model's first table in full; of its later ones, the rows that differ."""
    firsts: dict[str, ShownTable] = {}
    distinct: dict[str, tuple[ShownTable, list[str]]] = {}
    for analysis in results.values():
        if "parameters" not in analysis.tables or analysis.kind == "rankings":
            continue
        table = parameter_table(analysis)
        first = firsts.setdefault(table.caption, table)
        key = table.caption + table.cells.to_csv()
        if table is not first and list(table.cells) == list(first.cells):
            same = set(first.cells.itertuples(index=False, name=None))
            differs = [row not in same for row in table.cells.itertuples(index=False, name=None)]
            table = ShownTable("", f"{table.caption} that differ", table.cells[differs], {})
        distinct.setdefault(key, (table, []))[1].append(analysis.name)
    return [(table, listed(names)) for table, names in distinct.values()]
