"""report.html: one file that needs nothing else."""

import base64
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import jinja2
from markupsafe import Markup, escape

from hpvsens.analyses import Options, View
from hpvsens.analyses.overview import all_answers
from hpvsens.analyses.view import ModelInfo
from hpvsens.figures import FigureSpec
from hpvsens.figures.text import counted
from hpvsens.findings import Finding, distinct_findings, listed
from hpvsens.paths import safe_name
from hpvsens.report.mathml import equation_html
from hpvsens.report.methods import methods
from hpvsens.report.tables import ShownTable, parameter_table, shown_tables
from hpvsens.report.typesetter import Typesetter


class Image(NamedTuple):
    spec: FigureSpec
    files: Callable[[], dict[str, bytes]]
    """Waits until it has been drawn."""


Images = Mapping[str, list[Image]]
"""The figures of each view, under its name."""

_MOST_IN_THE_OPENING = 4


@dataclass(eq=False)
class _Section:
    """All that a page shows of one analysis."""

    view: View[Options]
    images: list[Image] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return f"analysis-{safe_name(self.view.name)}"

    @cached_property
    def typeset(self) -> Typesetter:
        return Typesetter(self.view)

    @cached_property
    def answers(self) -> list[str]:
        return list(all_answers(self.view))

    @property
    def warnings(self) -> list[Finding]:
        return [one for one in self.view.findings if one.level == "warning"]

    @property
    def notes(self) -> list[Finding]:
        return [one for one in self.view.findings if one.level != "warning"]


def _marked(source: str) -> Markup:
    """A source, with the words highlighted which say that a value is not the paper's own."""
    return Markup(re.sub("(?i)assumed|borrowed", r"<mark>\g<0></mark>", str(escape(source))))


def _shown_width(png: bytes) -> int:
    """In CSS pixels, so that the text of every figure has one size."""
    return round(0.42 * int.from_bytes(png[16:20]))


def _typeset_equations(model: ModelInfo) -> dict[str, list[tuple[str, Markup | None]]]:
    """Under each heading, each line as it was written and, if it can be, typeset."""
    return {
        heading: [
            (text, equation_html(latex))
            for text, latex in zip(lines, (model.latex or {})[heading], strict=True)
        ]
        for heading, lines in (model.equations or {}).items()
    }


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hpvsens.report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters["base64"] = lambda data: base64.b64encode(data).decode()
_TEMPLATES.filters |= {"marked": _marked, "shown_width": _shown_width, "counted": counted}
_TEMPLATES.globals |= {
    "safe_name": safe_name,
    "shown_tables": shown_tables,
    "typeset_equations": _typeset_equations,
}


def report_page(
    title: str, views: Sequence[View[Options]], versions: Mapping[str, str], pictures: Images
) -> str:
    sections = {view.name: _Section(view, pictures[view.name]) for view in views}
    paragraph, references = methods(views, versions)
    warnings = distinct_findings(one for section in sections.values() for one in section.warnings)
    mains = [(one, image) for one in sections.values() for image in one.images if image.spec.main]
    return _TEMPLATES.get_template("report.html").render(
        title=title,
        sections=list(sections.values()),
        opening=[one for one in sections.values() if one.answers][:_MOST_IN_THE_OPENING],
        lead=mains[0] if mains else None,
        warnings=[(one, [sections[name] for name in names]) for one, names in warnings],
        parameter_tables=_distinct_parameter_tables(sections.values()),
        models=_distinct_models(views),
        methods=paragraph,
        references=references,
    )


def _distinct_models(views: Sequence[View[Options]]) -> list[ModelInfo]:
    """Each model whose equations were stored, once."""
    models = (view.model for view in views if view.model.latex)
    return list({repr([model.name, model.equations]): model for model in models}.values())


def notebook_page(views: Iterable[View[Options]], *, most_tables: int) -> str:
    """The answers, findings and first tables, for a notebook's output."""
    sections = map(_Section, views)
    return _TEMPLATES.get_template("notebook.html").render(sections=sections, most=most_tables)


def _distinct_parameter_tables(
    sections: Iterable[_Section],
) -> list[tuple[ShownTable, Typesetter, str]]:
    """Each model's first table in full; of its later ones, the rows that differ."""
    firsts: dict[str, ShownTable] = {}
    distinct: dict[str, tuple[ShownTable, Typesetter, list[str]]] = {}
    for section in sections:
        view = section.view
        if "parameters" not in view.tables or not view.has_own_parameters:
            continue
        table = parameter_table(view)
        first = firsts.setdefault(table.caption, table)
        key = table.caption + table.cells.to_csv()
        if table is not first and list(table.cells) == list(first.cells):
            same = set(first.cells.itertuples(index=False, name=None))
            differs = [row not in same for row in table.cells.itertuples(index=False, name=None)]
            table = ShownTable("", f"{table.caption} that differ", table.cells[differs], {})
        distinct.setdefault(key, (table, section.typeset, []))[2].append(view.name)
    return [(table, typeset, listed(names)) for table, typeset, names in distinct.values()]
