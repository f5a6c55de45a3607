"""Every file of a results folder that is drawn from its tables."""

from hpvsens.paths import safe_name
from hpvsens.report.figures import FigureSpec, figures_of
from hpvsens.report.html import report_page
from hpvsens.report.latex import to_latex
from hpvsens.report.rendering import Renderer
from hpvsens.report.tables import parameter_table, shown_tables
from hpvsens.results import Results

REPORT = "report.html"


def drawn_files(results: Results, render: Renderer | None) -> dict[str, bytes]:
    """The LaTeX tables, the report and, with `render`, the figures, by their paths."""
    files: dict[str, bytes] = {}
    specs = [
        (name, spec)
        for name, analysis in results.items()
        if render
        for spec in figures_of(analysis, results.values())
    ]
    rendered = render([spec for _, spec in specs]) if render else []
    pictures: dict[str, list[tuple[FigureSpec, bytes]]] = {}
    for (name, spec), formats in zip(specs, rendered, strict=True):
        pictures.setdefault(name, []).append((spec, formats["png"]))
        for suffix, content in formats.items():
            files[f"{safe_name(name)}/{spec.stem}.{suffix}"] = content
    for name, analysis in results.items():
        own = [parameter_table(analysis)] if "parameters" in analysis.tables else []
        for table in [*shown_tables(analysis), *own]:
            files[f"{safe_name(name)}/{table.stem}.tex"] = to_latex(table).encode()
    files[REPORT] = report_page(results, pictures).encode()
    return files
