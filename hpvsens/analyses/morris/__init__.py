"""[morris]: a cheap screening by elementary effects."""

from functools import partial

import numpy as np

from hpvsens.analyses import Kind, Mistakes, Model, Options, Place, Runner, TablesAndFindings, View
from hpvsens.analyses.display import RANKED, TableLayout
from hpvsens.analyses.indices import RankingView
from hpvsens.analyses.sampling import IndependentOptions, Size
from hpvsens.figures import Figures, FigureSpec, Scale, floats, points, rows_at, sentences, stem
from hpvsens.figures.pictures.curves import Curve, Curves, Panel
from hpvsens.figures.pictures.frame import REFERENCE, Note, strokes
from hpvsens.figures.ranked import leading, undefined_words
from hpvsens.figures.style import BLUE, SKY
from hpvsens.figures.text import fitted
from hpvsens.names import Column
from hpvsens.parameters.discrete import Discrete
from hpvsens.references import CAMPOLONGO_2007, MORRIS_1991, SALIB, cited
from hpvsens.schema import Count
from hpvsens.statistics.morris import analyse_morris, morris_design, unmoved_findings
from hpvsens.statistics.ties import tied_input_findings

_NAMED = 10


class MorrisOptions(IndependentOptions):
    method_name = "Morris"
    samples: Size = 200
    """The number of trajectories. Each costs a run for every parameter, and one more."""
    levels: Count = 4
    """The number of slices into which each range is cut. A step crosses half of them."""

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        self.check_inputs(model, place, mistakes)
        if self.samples < 4:
            cause = f"{self.samples} trajectories are too few"
            mistakes.add(place(), cause, "Give 4 or more; 50 is usual.")
        if self.levels < 2 or self.levels % 2:
            cause = f"it is {self.levels}"
            mistakes.add(f"{place()}, levels", cause, "Give an even number, such as 4.")
        return self.samples * (len(self.inputs(model)) + 1)

    def run(self, runner: Runner) -> TablesAndFindings:
        names, levels, seed = self.inputs(runner.model), self.levels, self.seed
        parameters = runner.model.parameters
        discrete = [key for key in parameters if isinstance(parameters[key].distribution, Discrete)]
        unit = morris_design(names, self.samples, levels=levels, seed=seed, discrete=discrete)
        analyse = partial(analyse_morris, confidence=self.confidence)
        computed = self.run_unit(runner, unit, partial(analyse, unit, names))
        inputs = computed.tables["samples"][names]
        computed.findings += [*unmoved_findings(inputs), *tied_input_findings(inputs, ["Morris"])]
        return computed


class MorrisView(RankingView[MorrisOptions]):
    heading = "Morris screening"
    index, name_in_rankings = ("mu_star", "mu_star_low", "mu_star_high"), "Morris"
    index_words, index_format = "mean absolute effect", ".3g"
    left_out_words = "Each took its whole trajectory out, for the outputs that it lacked."

    def method(self) -> str:
        count, levels, seed = self.counts.samples, self.options.levels, self.options.seed
        # Release 1.0.0, which stored no such column, used the middle of each slice.
        is_drawn = "trajectories" in self.tables["morris"]
        return cited(
            "elementary effects",
            MORRIS_1991,
            CAMPOLONGO_2007,
            f"were computed on {count:,} trajectories of {levels} levels (seed {seed}) from",
            SALIB,
            ", with each value drawn at random within its level's slice of the range."
            if is_drawn
            else ".",
        )

    def layouts(self) -> dict[str, TableLayout]:
        headings = {**RANKED, "mu_star": "Mean absolute effect"}
        headings |= {("mu_star_low", "mu_star_high"): "Interval"}
        headings |= {"mu": "Mean effect", "sigma": "Deviation"}
        return {"morris": TableLayout("Elementary effects", headings)}

    def figures(self) -> Figures:
        return (screening(self, column) for column in self.columns("morris"))


def screening(view: View[Options], column: Column) -> FigureSpec:
    labels, every = view.labels, rows_at(view.tables["morris"], *column)
    rows = leading(every.dropna(subset=["mu_star", "sigma"]), "mu_star", len(every))
    size, sigma, low, high = (
        floats(rows[key]) for key in ("mu_star", "sigma", "mu_star_low", "mu_star_high")
    )
    axis = rf"Mean size of effect on {labels.output(*column)}, $\mu$*"
    x = Scale.over(axis, [0, size, low, high], margin=0.09)
    y = Scale.over(r"Standard deviation of effect, $\sigma$", [0, sigma, 0.1 * size], margin=0.1)
    diagonal = np.array([0, min(x.high, y.high)])
    curves = [
        Curve(diagonal, diagonal, REFERENCE, r"$\sigma = \mu$*"),
        Curve(*strokes((low, high), (sigma, sigma)), {"color": SKY, "linewidth": 0.8}),
        Curve(size, sigma, points(BLUE, gid="effects")),
    ]
    notes = [
        Note(across, up, fitted(labels.parameter(name), 12))
        for name, across, up in zip(rows["parameter"][:_NAMED], size, sigma, strict=False)
    ]
    caption = sentences(
        f"Morris screening of {labels.output_words(*column)}: the mean size (μ*) and the "
        "standard deviation (σ) of each parameter's elementary effects",
        "Parameters further right matter more; those near or above the diagonal act "
        f"nonlinearly or through interactions. Horizontal lines are {labels.interval}s",
        f"The leading {_NAMED} of {len(rows)} parameters are named" if len(rows) > _NAMED else "",
        *undefined_words(every, "mu_star"),
    )
    panel = Panel(x, y, curves, title="" if len(rows) else "Undefined", notes=notes)
    return FigureSpec(stem("morris", *column), caption, Curves([panel], wide=len(rows) > 6))


KIND = Kind("morris", MorrisOptions, MorrisView)
