"""Every file of a results folder that is drawn from its tables."""

import joblib

from hpvsens.paths import safe_name
from hpvsens.report.figures import FigureSpec, figures_of
from hpvsens.report.html import report_page
from hpvsens.report.latex import to_latex
from hpvsens.report.tables import parameter_table, shown_tables
from hpvsens.results import Results

REPORT = "report.html"
_FIGURES_PER_PROCESS = 5  # starting one costs about as much as drawing this many


def drawn_files(results: Results, *, plots: bool, jobs: int | None = None) -> dict[str, bytes]:
    """The figures, the LaTeX tables and the report, by their paths within the folder."""
    files: dict[str, bytes] = {}
    specs = [(name, spec) for name in results if plots for spec in figures_of(results[name])]
    processes = min(jobs or joblib.cpu_count(), max(len(specs) // _FIGURES_PER_PROCESS, 1))
    rendered = joblib.Parallel(processes, backend="loky", max_nbytes=None)(
        joblib.delayed(FigureSpec.render)(spec) for _, spec in specs
    )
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
