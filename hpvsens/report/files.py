"""Every file of a results folder that is drawn from its tables, and what its captions add."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hpvsens.analyses import Options, View
from hpvsens.analyses.overview import all_figures
from hpvsens.figures import FigureSpec, sentences
from hpvsens.figures.rendering import Renderer
from hpvsens.findings import listed
from hpvsens.names import split_indexed
from hpvsens.parameters.parameter import CHANGED_SOURCE
from hpvsens.paths import safe_name
from hpvsens.report.html import Image, Images, report_page
from hpvsens.report.latex import to_latex
from hpvsens.report.tables import parameter_table, shown_tables

REPORT = "report.html"
_MOST_CHANGED = 12


def drawn_files(
    title: str, views: Sequence[View[Options]], versions: Mapping[str, str], render: Renderer | None
) -> dict[str, bytes]:
    """The LaTeX tables, the report and, with `render`, the figures, by their paths."""
    files: dict[str, bytes] = {}
    # The figures are started first, and drawn while the tables and the report are set.
    pictures: Images = {
        view.name: [Image(spec, render.start(spec)) for spec in figures_of(view)] if render else []
        for view in views
    }
    for view in views:
        own = [parameter_table(view)] if "parameters" in view.tables else []
        for table in [*shown_tables(view), *own]:
            files[f"{safe_name(view.name)}/{table.stem}.tex"] = to_latex(table).encode()
    files[REPORT] = report_page(title, views, versions, pictures).encode()
    for name, images in pictures.items():
        for image in images:
            for suffix, content in image.files().items():
                files[f"{safe_name(name)}/{image.spec.stem}.{suffix}"] = content
    return files


def figures_of(view: View[Options]) -> list[FigureSpec]:
    """The figures of an analysis, not yet drawn, each with a file name of its own."""
    figures: dict[str, FigureSpec] = {}
    for figure in all_figures(view):
        name, copy = figure.stem, 1
        while name.casefold() in figures:
            copy += 1
            name = f"{figure.stem}-{copy}"
        caption = sentences(figure.caption, *_conditions(view, figure.at_baseline))
        figures[name.casefold()] = replace(figure, stem=name, caption=caption)
    return list(figures.values())


def _conditions(view: View[Options], at_baseline: bool) -> Iterator[str]:
    """What a caption must add about the runs behind its figure."""
    yield _changed_words(view)
    if view.options.burn_in:
        values = view.options.burn_in.values_words()
        yield f"Time 0 is the end of a burn-in{f' with {values}' if values else ''}"
    yield view.comparator_words().removesuffix(".")
    if view.options.given and view.ran.fitted:
        drawn = "" if at_baseline or not view.ran.effective else ", and the samples are its draws"
        yield f"The baseline is the best fit of '{view.options.given}'{drawn}"
    if at_baseline:
        return
    if view.options.spread:
        yield f"Ranges of ±{100 * view.options.spread:g}% are assumed where the table says so"
    if view.sampling.hold:
        yield f"Held at the baseline: {listed(view.sampling.hold)}"
    if view.sampling.constraints:
        yield f"Every sample has {listed(view.sampling.constraints)}"
    if pairs := [f"{a} with {b} ({size:g})" for a, b, size in view.sampling.correlations]:
        yield f"Correlated: {listed(pairs)}"


def _changed_words(view: View[Options]) -> str:
    changed = {
        name: row
        for name, row in view.labels.parameters.items()
        if str(row.get("source")).endswith(CHANGED_SOURCE) and name not in view.options.varied()
    }
    if not changed:
        return ""
    if len(changed) > _MOST_CHANGED:
        return f"This analysis sets {len(changed)} parameters, which its table lists"
    families = {split_indexed(name)[0] for name in changed}
    settings = listed(_setting(name, row) for name, row in changed.items())
    if {split_indexed(key)[0] for key in view.options.set_by_scenarios()} & families:
        return f"Set for this analysis, unless a scenario says otherwise: {settings}"
    return f"Set for this analysis: {settings}"


def _setting(name: str, row: Mapping[str, Any]) -> str:
    if row["distribution"] == "derived":
        return f"{name} = {row['expression']}"
    if row["distribution"] == "fixed":
        return f"{name} = {row['baseline']:.6g}"
    return f"the baseline or range of {name}"
