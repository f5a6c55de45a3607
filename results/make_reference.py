"""`make results`: what each shipped experiment finds, with the figures that a reader looks for."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image

import hpvsens
from hpvsens.analyses.overview import all_answers
from hpvsens.analyses.registry import views_of
from hpvsens.figures.rendering import render
from hpvsens.models.describe import markdown_text
from hpvsens.report.files import figures_of

REFERENCE = Path(__file__).parent / "reference"
EXPERIMENTS = Path(__file__).parents[1] / "experiments"
WIDEST_FIGURE = 1200
FIGURES = {
    "rogers_prcc": [
        "table2/tornado_R0",
        "table2/tornado_prevalence_10",
        "fixed_transmission/tornado_R0",
        "sweep/sweep_R0",
    ],
    "rogers_given_prevalence": [
        "fit/posterior",
        "all_coverages/tornado_R0",
        "girls_only/tornado_R0",
    ],
    "rogers_sobol": ["sobol/sobol_log10_R0", "rankings/rankings_log10_R0"],
    "rogers_provinces": ["figure4/timecourse_infected_women", "provinces/scenarios_R0"],
    "llamazares_figures": [
        "prcc/tornado_R0",
        "figure2/boundaries",
        "figure4/timecourse_infected_women",
    ],
    "provincial_slides": ["prcc/tornado_R0", "provinces/scenarios_R0"],
    "brown_figures": [
        "females_only/tornado_R0",
        "females_waning/map_R0",
        "both_waning/map_R0",
        "figure7ab/timecourse",
    ],
    "alarydah_figures": ["prcc/tornado_R0", "figure6/profile_infected_women"],
    "all_models": ["across_models/across_models_R0"],
    "hpv_by_age": [
        "fit/fit_positive",
        "whom/scenarios_integral_comparator_incidence_-_incidenc",
        "girls/tornado_integral_comparator_incidence_-_incidenc_50",
    ],
    "malaria": ["prcc/tornado_R0", "sweep/sweep_R0"],
    "seir": ["prcc_over_time/prcc_over_time_prevalence"],
    "seasonal": ["sweep/sweep_R0"],
    "pulses": ["timecourse/timecourse_prevalence"],
    "backward": ["transmission/bifurcation_R0_prevalence"],
}
"""For each experiment, the figures to keep, as their paths in its results folder."""


def save_small(png, path):
    """Fewer pixels and colours than a journal needs, to keep the repository light."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((WIDEST_FIGURE, 3 * WIDEST_FIGURE), Image.Resampling.LANCZOS)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def section_of(name, results):
    """Its figures are saved on the way. An analysis with none of them is left out."""
    lines = [f"## {markdown_text(results.title)}", f"From `experiments/{name}.toml`."]
    views = {view.name: view for view in views_of(results.values())}
    shown = set()
    for path in FIGURES[name]:
        analysis, stem = path.split("/")
        view = views[analysis]
        if analysis not in shown:
            shown.add(analysis)
            lines += [f"### {markdown_text(view.full_heading())}"]
            lines += [markdown_text(" ".join(all_answers(view)))]
            warnings = [one for one in view.findings if one.level == "warning"]
            lines += [f"**Warning.** {markdown_text(finding)}" for finding in warnings]
        spec = {spec.stem: spec for spec in figures_of(view)}[stem]
        save_small(render(spec)["png"], REFERENCE / name / f"{path}.png")
        lines += [f'<img src="{name}/{path}.png" alt="{stem}" width="560">']
        lines += [markdown_text(spec.caption)]
    return lines


if __name__ == "__main__":
    shutil.rmtree(REFERENCE, ignore_errors=True)
    page = [
        "# What the shipped experiments find",
        "The main figures of each experiment in `experiments/`, with the sentences that hpvsens "
        "writes for them.\n`make results` makes this page. Run an experiment yourself to get all "
        "its analyses, tables and figures, at full size and as PDF.",
    ]
    for name in FIGURES:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            results = hpvsens.run_experiment(EXPERIMENTS / f"{name}.toml", scratch, plots=False)
        page += section_of(name, results)
    (REFERENCE / "README.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")
