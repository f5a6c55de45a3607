import io
import pickle
import subprocess
import sys
from itertools import combinations, product

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from PIL import Image
from scipy import stats

import hpvsens
from hpvsens import AnalysisResult, InputError, plots
from hpvsens.analyses.registry import views_of
from hpvsens.figures import typesetting
from hpvsens.figures.canvas import show
from hpvsens.figures.rendering import render
from hpvsens.figures.text import fitted, number, plain, symbol
from hpvsens.report import files as report_files
from hpvsens.statistics.prcc import analyse_prcc

matplotlib.use("agg")

LONG = "A very long name that goes on and on about the vaccination programme in " * 3
AWKWARD = [
    "$5 or $10 a dose",
    "_hidden",
    "=1+1 <script>",
    r"50% \frac{ ../x\$",
    LONG + "A",
    LONG + "B",
]
NAMES = ["mu_A", "psi", "beta_N", "dummy"]
PARAMETERS = pd.DataFrame(
    {
        "name": NAMES[:3],
        "description": [LONG, "Efficacy in $ and $", np.nan],
        "unit": ["per year", "$/dose", np.nan],
        "symbol": [np.nan, "", r"\nosuchcommand{x"],
    }
)
OUTPUTS = {"R0": {}, "cost": {"description": f"Cost in $, not $$. {LONG}", "unit": "$"}}
QUANTILES = {"q2.5": 0.5, "q25": 0.8, "median": 1.05, "q75": 1.3, "q97.5": 1.9}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def analysis(kind, options=None, outputs=OUTPUTS, **tables):
    tables = {"parameters": PARAMETERS} | tables
    model = {"time_unit": "years"}
    return AnalysisResult("a", kind, tables, options=options or {}, model=model, outputs=outputs)


def figures_of(result, beside=()):
    return report_files.figures_of(views_of([result, *beside])[0])


def grid(**axes):
    return pd.DataFrame(product(*axes.values()), columns=list(axes))


def with_interval(table, column, low, high, reach=0.03):
    return table.assign(**{low: table[column] - reach, high: table[column] + reach})


def with_quantiles(table, centre):
    return table.assign(**{name: centre * factor for name, factor in QUANTILES.items()})


def prcc_analysis(runs=400):
    inputs = pd.DataFrame(np.random.default_rng(1).random((runs, 4)), columns=NAMES)
    outputs = pd.DataFrame({"R0": 2 * inputs.beta_N * 10 ** (-6 * inputs.mu_A)})
    for time in range(5):
        outputs[f"cost@{time}"] = time * ((inputs.psi - 0.5) ** 2 + 0.01 * time * inputs.mu_A)
    outputs.loc[:5, "R0"] = [0, 0, 0, np.inf, np.inf, np.nan]
    tables = analyse_prcc(inputs, outputs, seed=0).tables
    samples = inputs.join(outputs).assign(status="ok", **{"R0 < 1": outputs.R0 < 1})
    filtering = grid(condition=["R0 < 1"], parameter=NAMES).assign(
        ks=[0.9, 0.1, 0.5, 0], p_adjusted=0.2
    )
    options = {"inputs": NAMES, "scatter": ["psi"]}
    return analysis("prcc", options, **tables, samples=samples, filtering=filtering)


def sobol_analysis():
    names = [*AWKWARD, "dummy"]
    table = grid(output=["cost"], time=range(5), parameter=names)
    table["ST"] = np.tile([0.5, 0.3, 0.1, 0.05, 0.02, np.nan, 0], 5)
    table = with_interval(table.assign(S1=table.ST / 2 - 0.02), "S1", "S1_low", "S1_high")
    pairs = pd.DataFrame(combinations(names, 2), columns=["parameter", "other"])
    pairs = pairs.assign(output="cost", time=4, S2=np.linspace(0.1, -0.01, len(pairs)))
    pairs.loc[3, "S2"] = np.nan
    return analysis(
        "sobol",
        sobol=with_interval(table, "ST", "ST_low", "ST_high"),
        interactions=with_interval(pairs, "S2", "S2_low", "S2_high"),
    )


def morris_analysis():
    table = grid(output=["R0"], time=[np.nan], parameter=[f"p_{n}" for n in range(14)])
    table["mu_star"] = np.array([900, 300, 301, 299, 302, 9, 8, 7, 6, 5, 4, 3, 2, 1]) * 1e-9
    table = with_interval(table, "mu_star", "mu_star_low", "mu_star_high", 1e-9)
    return analysis("morris", morris=table.assign(sigma=table.mu_star * 1.5))


def sweep_analysis():
    table = grid(mu_A=[1.9, 1.905, 1.91, 3.0], psi=np.linspace(0.9, 0.99, 10))
    table["R0"] = table.mu_A - table.psi + 0.05
    crossings = pd.DataFrame({"mu_A": table.mu_A.unique(), "value": [0.95, 0.955, 0.96, np.nan]})
    crossings["outcome"] = ["falls under 1"] * 3 + ["never in this range: always above 1"]
    options = {
        "parameter": "psi",
        "by": {"mu_A": []},
        "shade": [0.945, 0.965],
        "shade_label": "_$a$",
    }
    return analysis(
        "sweep",
        options,
        sweep=table,
        crossings=crossings,
        bands=with_quantiles(table.assign(output="R0", time=np.nan), table.R0),
        eradication=with_interval(
            table.assign(probability=0.5 / table.R0), "probability", "low", "high"
        ),
    )


def threshold_analysis():
    table = pd.DataFrame({"parameter": NAMES[:3], "baseline": [0.1, 0.95, 5e-4]})
    table["critical"] = [0.3, np.inf, 0]
    table["outcome"] = ["crosses 1", "cannot be reached", "already under 1"]
    table = with_quantiles(table, table.baseline * 2).assign(share_unreachable=[0, 0.2, 0])
    table.loc[1, "q97.5"] = np.inf
    return analysis("threshold", thresholds=table)


def boundary_analysis():
    steps = np.linspace(0, 1, 11)
    table = grid(beta_N=[2.0, 9.0], psi=steps, mu_A=steps)
    line = pd.DataFrame({"beta_N": 2.0, "psi": steps, "mu_A": 1 - steps, "branch": 0})
    table["R0"] = table.beta_N - table.psi - table.mu_A
    return analysis("boundary", {"x": "psi", "y": "mu_A"}, map=table, boundary=line)


def timecourse_analysis(scenarios, outputs=("cost",), sampled=False, **options):
    table = grid(scenario=scenarios, output=outputs, time=np.linspace(0, 50, 11))
    table["baseline"] = np.exp(-table.time / (10 + table.index // 11))
    table = with_quantiles(table, table.baseline) if sampled else table
    return analysis("timecourse", options, timecourse=table)


def scenarios_analysis():
    table = grid(scenario=AWKWARD, output=["R0"], time=[np.nan])
    table = with_quantiles(table, 1 + table.index / 5).assign(baseline=np.arange(6) / 3)
    table.loc[2, "q97.5"] = np.inf
    chance = with_interval(table.assign(probability=np.arange(6) / 5), "probability", "low", "high")
    changes = grid(scenario=AWKWARD[1:], output=["R0", "R0 < 1"], time=[np.nan])
    changes = changes.assign(reference=AWKWARD[0], difference=np.linspace(-0.3, 0.4, 10))
    changes = with_quantiles(
        with_interval(changes, "difference", "low", "high"), changes.difference
    )
    return analysis("scenarios", scenarios=table, eradication=chance, differences=changes)


def profile_analysis(times):
    table = grid(time=range(times), age=np.linspace(13, 100, 20))
    return analysis("profile", profile=table.assign(cost=table.time * np.exp(-table.age / 30)))


def rankings_analysis():
    table = grid(output=["R0"], time=[np.nan], method=AWKWARD[3:], parameter=NAMES)
    table["index"] = [0.9, -0.5, 0.2, 0, 0.1, 0.6, 0.2, 0, 0.5, 0.4, np.nan, 0]
    table["rank"] = table["index"].abs().groupby(table.method).rank(ascending=False)
    return analysis("rankings", rankings=table.assign(disagrees=table.parameter == "psi"))


def across_analysis():
    table = grid(
        output=["R0"], time=[np.nan], model=AWKWARD[2:5], meaning=["_coverage", LONG, LONG]
    )
    table = table.assign(parameter=NAMES[:3] * 3, symbol=np.nan, prcc=np.linspace(-0.95, 0.95, 9))
    table = with_interval(table, "prcc", "ci_low", "ci_high").assign(p_adjusted=[0, 0.5, 0] * 3)
    return analysis("across_models", across_models=table.iloc[1:])


PROVINCES = AWKWARD + [f"Province {n}" for n in range(7)]
EVERY_KIND = {
    "prcc": (
        prcc_analysis,
        "tornado_R0 prcc_over_time_cost tornado_cost_4 scatter_R0_psi distribution_R0 "
        "distribution_cost filtering_R0_1 residuals_R0 residuals_cost_4 convergence",
    ),
    "sobol": (sobol_analysis, "sobol_over_time_cost sobol_cost_4 interactions_cost_4"),
    "morris": (morris_analysis, "morris_R0"),
    "sweep": (sweep_analysis, "sweep_R0 bands_R0 eradication"),
    "threshold": (threshold_analysis, "thresholds"),
    "boundary": (boundary_analysis, "map_R0 boundaries"),
    "provinces": (lambda: timecourse_analysis(PROVINCES), "timecourse_cost"),
    "bands": (lambda: timecourse_analysis(["a"], sampled=True, log=True), "bands_cost"),
    "overlay": (
        lambda: timecourse_analysis(AWKWARD[3:5], ["cost", "_S"], overlay=True),
        "timecourse",
    ),
    "scenarios": (scenarios_analysis, "scenarios_R0 eradication differences"),
    "profile": (lambda: profile_analysis(3), "profile_cost"),
    "profile map": (lambda: profile_analysis(12), "profile_cost"),
    "rankings": (rankings_analysis, "rankings_R0"),
    "across_models": (across_analysis, "across_models_R0"),
}


def drawn_texts(figure):
    """Each text that is drawn, with its box."""
    unused = {
        label
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        for low, high in [np.sort(axis.get_view_interval())]
        for index, tick in enumerate(
            [*axis.get_major_ticks(), *axis.majorTicks[len(axis.get_majorticklocs()) :]]
        )
        for label in (tick.label1, tick.label2)
        if index >= len(axis.get_majorticklocs())
        or not low <= axis.get_majorticklocs()[index] <= high
    }
    figure.draw_without_rendering()
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent()) for text in texts if text not in unused]


def layout_faults(figure):
    texts, page = drawn_texts(figure), figure.bbox.padded(0.5)
    faults = [f"clipped: {text}" for text, box in texts if page.count_contains(box.corners()) < 4]
    faults += [
        f"overlap: {first} | {second}"
        for (first, one), (second, other) in combinations(texts, 2)
        if one.padded(-0.5).overlaps(other)
    ]
    legends = [legend.get_window_extent() for legend in figure.legends]
    return faults + [
        "legend over data" for box in legends for ax in figure.axes if box.overlaps(ax.bbox)
    ]


def by_id(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def bar_ends(ax):
    """The end and the fill of each bar, from the top down."""
    bars = [
        (path.vertices[0, 1], path.vertices[1, 0], tuple(bars.get_facecolor()[0]))
        for bars in by_id(ax, "bars")
        for path in bars.get_paths()
    ]
    return [bar[1] for bar in sorted(bars)], [bar[2] for bar in sorted(bars)]


def stroke_ends(ax, gid):
    return by_id(ax, gid)[0].get_xdata().reshape(-1, 3)[:, :2]


def legend_of(ax):
    return [text.get_text() for text in (ax.get_legend() or ax.figure.legends[0]).get_texts()]


def figure_called(result, stem):
    return next(figure for figure in figures_of(result) if figure.stem == stem)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", EVERY_KIND)
def test_awkward_text_is_never_clipped_or_overlapped(kind):
    make, stems = EVERY_KIND[kind]
    figures = pickle.loads(pickle.dumps(figures_of(make())))
    assert [figure.stem for figure in figures] == stems.split()
    for figure in figures:
        assert layout_faults(np.ravel(show(figure.picture))[0].figure) == [], figure.stem
        assert figure.caption.endswith(".")
        assert "nan" not in figure.caption.split()
        pyplot.close("all")


def test_tornado_equals_its_table():
    rng = np.random.default_rng(2)
    inputs = pd.DataFrame(rng.random((200, 4)), columns=["a", "b", "c", "dummy"]).assign(k=1.0)
    table = hpvsens.prcc(inputs, inputs.a + inputs.b - 3 * inputs.c + rng.normal(0, 0.3, 200))
    ax, ranked = plots.tornado(table), table.sort_values("rank")
    ends, fills = bar_ends(ax)
    assert ends == list(ranked.prcc[:4])
    assert [fill == (1, 1, 1, 1) for fill in fills] == [False, False, False, True]
    np.testing.assert_array_equal(stroke_ends(ax, "intervals"), ranked[["ci_low", "ci_high"]])
    assert [label.get_text().strip("$") for label in ax.get_yticklabels()] == list(ranked.parameter)
    assert by_id(ax, "value")[-1].get_text() == "undefined"
    assert by_id(ax, "ties")[0].get_ydata()[1:3] == pytest.approx([0.7, 2.3])
    reach = ranked[["ci_low", "ci_high"]].iloc[3].abs().max()
    assert by_id(ax, "noise")[0].get_width() == pytest.approx(2 * reach)


def test_tornado_marks_the_parameter_that_is_not_monotonic():
    result = prcc_analysis()
    figure = figure_called(result, "tornado_cost_4")
    assert [row for row in figure.picture.rows if "†" in row] == [
        r"Efficacy in \$ and \$, $\psi$ †"
    ]
    assert "dagger" in figure.caption
    assert "dagger" not in figure_called(result, "tornado_R0").caption
    assert figure_called(result, "prcc_over_time_cost").caption.count("understate it: psi.") == 1


def test_captions_say_what_an_analysis_sets_and_holds():
    result = hpvsens.run_analysis(
        "sweep",
        "brown",
        outputs=["R0"],
        parameter="p_F",
        points=3,
        samples=20,
        parameters={"p_M": "p_F", "z": 1.5, "p_F": [0.2, 0.9]},
        hold=["beta"],
        constraints=["eta_M > eta_F"],
    )
    changed = "Set for this analysis: p_M = p_F and z = 1.5."
    assert figure_called(result, "sweep_R0").caption.endswith(changed)
    assert figure_called(result, "bands_R0").caption.endswith(
        f"{changed} Held at the baseline: beta. Every sample has eta_M > eta_F."
    )


def test_an_elasticity_of_zero_from_a_baseline_of_zero_is_explained():
    table = grid(output=["R0"], time=[np.nan], parameter=NAMES[:3]).assign(elasticity=[-4, 0, 0])
    parameters = PARAMETERS.assign(baseline=[0.1, 0, 0.5])
    (figure,) = figures_of(analysis("elasticity", elasticity=table, parameters=parameters))
    assert figure.caption.endswith("whatever the effect: psi.")
    assert figure.picture.values == ["−4.000", "baseline 0", "0.000"]


def test_a_long_list_is_cut_and_says_so():
    names = [*(f"x{n}" for n in range(99)), "dummy"]
    table = grid(output=["y"], time=[np.nan], parameter=names).assign(prcc=np.linspace(1, 0, 100))
    (figure,) = figures_of(AnalysisResult("a", "prcc", {"prcc": table}))
    assert figure.picture.rows[29:] == ["$x_{29}$", "dummy"]
    assert "Of 100 parameters, 31 are shown" in figure.caption
    assert "31 of 100" in figure.picture.scale.label


def test_sobol_bars_keep_a_negative_estimate():
    result = sobol_analysis()
    rows = result.sobol.query("time == 4").dropna(subset="ST")
    assert bar_ends(plots.sobol(result))[0] == list(rows[["ST", "S1"]].to_numpy().ravel())
    assert rows.S1.min() < 0


def test_band_of_no_significance_is_where_the_p_value_is_five_percent():
    band = figure_called(prcc_analysis(), "prcc_over_time_cost").picture.panels[0].bands[-1]
    freedom, r = 400 - 4 - 1, band.high[-1]
    assert 2 * stats.t.sf(r * np.sqrt(freedom / (1 - r**2)), freedom) == pytest.approx(0.05)
    assert np.isnan(band.high[0])


def test_distribution_accounts_for_every_run():
    result = prcc_analysis()
    figure, r0 = figure_called(result, "distribution_R0"), result.samples.R0
    (panel,) = figure.picture.panels
    under, above = (band.high[:-1].sum() * len(r0) / 100 for band in panel.bands)
    assert (under, above) == pytest.approx((r0.between(1e-99, 1).sum(), r0.between(1, 9).sum()))
    assert panel.x.log
    for text in (panel.title, figure.caption):
        assert "3 runs at 0, 2 runs at +∞, 1 run failed" in text
        assert f"Runs above 1: {(r0 > 1).sum()} of 399" in text


def test_a_million_points_stay_small_and_keep_the_rare_ones():
    rng = np.random.default_rng(3)
    samples = pd.DataFrame({"psi": rng.random(10**6), "R0": 10 ** rng.normal(-4, 1.1, 10**6)})
    table = grid(output=["R0"], time=[np.nan], parameter=["psi"]).assign(prcc=0.0)
    result = analysis("prcc", {"scatter": ["psi"]}, prcc=table, samples=samples)
    figure = figure_called(result, "scatter_R0_psi")
    cloud, rare, median = figure.picture.panels[0].curves
    assert sorted(rare.y) == sorted(samples.R0[samples.R0 > 1])
    assert cloud.y.min() == samples.R0.min()
    assert np.log10(median.y) == pytest.approx(-4, abs=0.06)
    assert "every run above 1" in figure.caption
    assert max(len(pickle.dumps(each)) for each in figures_of(result)) < 300_000
    assert len(render(figure)["pdf"]) < 600_000


def test_residuals_mark_the_parameter_that_is_not_monotonic():
    figure = figure_called(prcc_analysis(), "residuals_cost_4")
    first, *rest = figure.picture.tiles
    assert (first.title, first.is_marked, figure.main) == (r"$\psi$", True, False)
    assert not any(tile.is_marked for tile in rest)
    assert min(first.line[1, [0, -1]]) > 0 > first.line[1, 5]


def test_filtering_curves_are_the_empirical_distributions():
    result = prcc_analysis()
    inside, _ = figure_called(result, "filtering_R0_1").picture.panels[0].curves
    truth = stats.ecdf(result.samples.mu_A[result.samples["R0 < 1"]]).cdf
    assert inside.y[1:] == pytest.approx(truth.evaluate(inside.x[1:]))


def test_sweep_equals_its_tables():
    result = sweep_analysis()
    ax = plots.sweep(result)
    np.testing.assert_array_equal(
        np.hstack([line.get_ydata() for line in ax.lines[:4]]), result.sweep.R0
    )
    assert list(by_id(ax, "crossings")[0].get_xdata()) == [0.95, 0.955, 0.96]
    assert [text.get_text() for text in ax.texts] == ["0.950", "0.955", "0.960"]
    assert list(by_id(ax, "reference")[0].get_ydata()) == [1, 1]
    assert legend_of(ax)[-1] == r"_\$a\$"
    assert "always above 1 (mu_A = 3)" in figures_of(result)[0].caption


def test_points_off_a_log_axis_are_counted():
    result = timecourse_analysis(["a"], log=True)
    result.timecourse.loc[8:, "baseline"] = [0, 0, np.nan]
    assert "1 undefined; 2 zero or less" in figures_of(result)[0].caption


@pytest.mark.filterwarnings("error")
def test_log_scales_span_every_float():
    curves = timecourse_analysis(["a"], log=True)
    curves.timecourse["baseline"] = np.logspace(-300, 300, 11)
    assert "$10^{200}$" in [
        label.get_text() for label in plots.timecourse(curves).get_yticklabels()
    ]
    surface = profile_analysis(12)
    surface.profile["cost"] = 10.0 ** (-20 * surface.profile.time)
    ax = plots.profile(surface)
    assert ax.collections[0].zmin == pytest.approx(-220)
    assert "$10^{-200}$" in [label.get_text() for label in ax.figure.axes[1].get_yticklabels()]


def test_boundary_says_which_side_is_safe_and_where_there_is_no_line():
    result = boundary_analysis()
    with_line, without = plots.boundary_map(result)
    np.testing.assert_array_equal(
        by_id(with_line, "boundary")[0].get_xydata(), result.boundary[["psi", "mu_A"]]
    )
    assert "> 1 throughout" in without.get_title("left").replace("\n", " ")
    assert "R0 is under 1 above the line" in figures_of(result)[0].caption
    assert "under 1 above it" in plots.boundary(result).get_title("left")


@pytest.mark.parametrize(
    ("R0", "side", "shaded"),
    [
        ("2*(1 - p)", "above", [0.5, 1.05]),
        ("4*p", "below", [-0.05, 0.25]),
        ("p/2", "", [-0.05, 1.05]),
        ("2 + p", "", None),
        ("0.5 + 50*(p - 0.5)**2", "above", None),
    ],
)
def test_thresholds_shade_where_R0_is_under_one(R0, side, shaded):
    p = {"min": 0, "max": 1, "baseline": 0.1, "domain": "share"}
    model = {"parameters": {"p": p}, "outputs": {"R0": R0}}
    result = hpvsens.run_analysis("threshold", model, parameter="p")
    assert list(result.thresholds.under_1) == [side]
    ax = plots.thresholds(result)
    spans = [[box.get_x(), box.get_x() + box.get_width()] for box in by_id(ax, "shade")]
    assert spans == ([pytest.approx(shaded)] if shaded else [])
    assert (f"{side} that" in ax.get_title("left").replace("\n", " ")) == bool(side)


def test_thresholds_stored_without_a_side_claim_none():
    crossing = plots.thresholds(threshold_analysis())[0]
    assert not by_id(crossing, "shade")
    assert crossing.get_title("left") == "$R_0$ crosses 1 at 0.3"


def test_maps_of_one_plane_share_their_colours():
    model = {"parameters": dict.fromkeys("abk", (0, 1)), "outputs": {"R0": "k*(a + b)"}}
    maps = [
        {"name": "low", "x": "a", "y": "b", "parameters": {"k": 0.1}},
        {"name": "high", "x": "a", "y": "b", "parameters": {"k": 1}},
        {"name": "elsewhere", "x": "a", "y": "k", "parameters": {"b": 0.2}},
    ]
    results = hpvsens.run_experiment({"model": model, "outputs": "R0", "boundary": maps})
    axes = [plots.boundary_map(each, beside=results) for each in results.values()]
    assert [ax.collections[0].levels[-1] for ax in axes] == pytest.approx([2, 2, 1.2])
    assert plots.boundary_map(results["low"]).collections[0].levels[-1] == pytest.approx(0.2)
    assert "shared with high." in figures_of(results["low"], results.values())[0].caption
    with pytest.raises(InputError, match="whole experiment"):
        plots.boundary_map(results["low"], beside=results["high"])


def test_scenario_boxes_equal_their_table_and_point_to_infinity():
    result = scenarios_analysis()
    ax, table = plots.scenarios(result), result.scenarios
    ends = np.minimum(table[["q2.5", "q97.5"]], ax.get_xlim()[1])
    np.testing.assert_array_equal(stroke_ends(ax, "whiskers"), ends)
    np.testing.assert_array_equal(stroke_ends(ax, "middles")[:, 0], table["median"])
    assert list(by_id(ax, "arrows")[0].get_ydata()) == [2]


def test_a_log_axis_beside_a_linear_one_is_named():
    table = grid(scenario=["a", "b"], output=["cost"], time=[1.0, 2.0])
    table = table.assign(baseline=[1, 1e-9, 2, 1])
    table = with_quantiles(table, np.array([1, 1e-9, 2, 1e-5]))
    axes = plots.scenarios(analysis("scenarios", outputs={}, scenarios=table))
    assert [ax.get_xscale() for ax in axes] == ["linear", "log"]
    assert ["log scale" in ax.get_xlabel() for ax in axes] == [False, True]


def test_eradication_is_drawn_in_the_percentages_that_are_printed():
    ax = plots.eradication(scenarios_analysis())
    assert by_id(ax, "points")[0].get_xdata() == pytest.approx([0, 20, 40, 60, 80, 100])
    assert by_id(ax, "value")[1].get_text() == "20%"


def test_across_models_keeps_every_parameter_in_its_row():
    result = across_analysis()
    picture = figures_of(result)[0].picture
    drawn = np.array([side.series.values for side in picture.sides])
    assert sorted(drawn[~np.isnan(drawn)]) == sorted(result.across_models.prcc)
    assert [side.symbols[picture.rows.index("_coverage")] for side in picture.sides] == [
        "",
        r"$\mu_{A}$",
        r"$\mu_{A}$",
    ]
    marks = [text.get_text() for ax in plots.across_models(result) for text in ax.texts]
    assert marks.count("n.s.") == (result.across_models.p_adjusted > 0.05).sum() == 3


def test_scenario_names_stay_text_and_curves_stay_distinct():
    ax = plots.timecourse(timecourse_analysis(PROVINCES))
    shown = legend_of(ax)
    assert [text.replace(r"\$", "$") for text in shown[:4]] == AWKWARD[:4]
    assert not any(matplotlib.cbook.is_math_text(text) for text in shown)
    assert (
        len(set(shown)) == len({(line.get_color(), n % 5) for n, line in enumerate(ax.lines)}) == 13
    )


def test_text():
    assert symbol("x", r"\bar{p}") == r"$\bar{p}$"
    assert symbol("x", r"\frac{") == "x"
    assert symbol("x", "a$b$c") == "x"
    assert symbol("my group") == "my group"
    assert plain("a\n\x00b") == "a b"
    assert fitted("one two three $a + b$", 7, 2) == "one two\nthree $a + b$"
    assert fitted("Rate of loss (per year)", 8, 2) == "Rate of loss\n(per year)"
    assert [number(-0.5), number(1e-9), number(12345.6)] == ["−0.5", "$10^{-9}$", "12,346"]


def test_file_names_are_safe_and_differ_in_more_than_case():
    table = grid(output=["N", "n", "../a/b", "a*b"], time=[np.nan], parameter=["x"])
    stems = [
        figure.stem for figure in figures_of(analysis("efast", efast=table.assign(S1=1, ST=1)))
    ]
    assert stems == ["efast_N", "efast_n-2", "efast_a_b", "efast_a_b-2"]


def test_files_repeat_whatever_the_style_and_change_no_global_state():
    figure = figures_of(sweep_analysis())[0]
    state, files = pickle.dumps(np.random.get_state()), render(figure)  # noqa: NPY002
    with matplotlib.rc_context({"font.size": 30, "axes.grid": True, "savefig.bbox": "tight"}):
        style = dict(matplotlib.rcParams)
        assert render(figure) == files
        assert pyplot.get_fignums() == []
        plots.sweep(sweep_analysis())
        assert dict(matplotlib.rcParams) == style
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert b"/FontFile2" in files["pdf"]
    assert b"/Type3" not in files["pdf"]
    assert b"Date" not in files["pdf"]
    assert Image.open(io.BytesIO(files["png"])).info["dpi"] == pytest.approx((300, 300), abs=0.1)


@pytest.mark.parametrize(
    ("kind", "functions"),
    [
        ("prcc", "tornado over_time distribution filtering residuals convergence"),
        ("sobol", "over_time sobol interactions"),
        ("morris", "morris"),
        ("sweep", "sweep bands eradication"),
        ("threshold", "thresholds"),
        ("boundary", "boundary_map boundary"),
        ("bands", "bands"),
        ("overlay", "timecourse"),
        ("scenarios", "scenarios eradication differences"),
        ("profile map", "profile"),
        ("rankings", "rankings"),
        ("across_models", "across_models"),
    ],
)
def test_each_function_draws_a_saved_figure(kind, functions, monkeypatch):
    monkeypatch.setattr(plots, "_show", lambda figure, ax: figure)
    result = EVERY_KIND[kind][0]()
    saved = {figure.stem: repr(figure.picture) for figure in figures_of(result)}
    drawn = [getattr(plots, name)(result) for name in functions.split()]
    assert len({figure.stem for figure in drawn}) == len(drawn)
    assert all(repr(figure.picture) == saved[figure.stem] for figure in drawn)


def test_given_axes_take_the_style():
    _, ax = pyplot.subplots()
    assert plots.tornado(prcc_analysis(), "cost@2", ax=ax) is ax
    texts = [ax.xaxis.label, *ax.get_xticklabels(), *ax.get_yticklabels(), *ax.texts]
    assert {(text.get_fontname(), text.get_math_fontfamily()) for text in texts} == {
        ("STIXGeneral", "stix")
    }
    assert "year 2" in ax.get_xlabel().replace("\n", " ")


def test_a_legend_does_not_squeeze_given_axes():
    figure, axes = pyplot.subplots(1, 2, figsize=(10, 5), layout="constrained")
    result = prcc_analysis()
    for ax in axes:
        plots.tornado(result, "R0", ax=ax)
    figure.draw_without_rendering()
    assert min(ax.bbox.width for ax in axes) > figure.dpi
    for ax in axes:
        box = ax.get_legend().get_window_extent()
        assert figure.bbox.count_contains(box.corners()) == 4
        assert not box.overlaps(ax.bbox)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plots.tornado(result, "r0"), "Did you mean 'R0'"),
        (lambda result: plots.tornado(result, "cost", 7), "Choose from 0, 1, 2, 3, 4"),
        (lambda result: plots.scatter(result, "ps"), "Did you mean 'psi'"),
        (lambda result: plots.sobol(result), "the table sobol"),
        (lambda result: plots.tornado(result.samples), "needs the columns parameter and prcc"),
        (lambda result: plots.sweep({"a": result}), "Give one analysis"),
        (lambda result: plots.filtering(result, ax=pyplot.gca()), "needs 4 Matplotlib Axes"),
    ],
)
def test_a_wrong_request_says_what_to_ask_for(call, message):
    with pytest.raises(InputError, match=message):
        call(prcc_analysis())


@pytest.mark.parametrize("private_name", ["_TEXT_TO_PATH", "_PARSER", "_LAYOUT"])
def test_figures_do_not_need_matplotlibs_private_names(private_name, monkeypatch):
    figure = figures_of(sweep_analysis())[0]
    files = render(figure)
    monkeypatch.setattr(typesetting, private_name, "no_longer_there")
    assert render(figure) == files


@pytest.mark.parametrize(
    ("output", "label"),
    [
        ("critical(psi)", r"critical $\psi$ at year 2"),
        ("critical(a) - critical(b)", "critical(a) - critical(b) at year 2"),
        ("peak(I)/N", "peak(I)/N up to year 2"),
        ("peak_cost", "peak_cost at year 2"),
        ("cost (US dollars)", "cost (US dollars) at year 2"),
    ],
)
def test_a_label_follows_from_the_outputs_expression(output, label):
    assert views_of([analysis("prcc")])[0].labels.output(output, 2) == label


def test_importing_loads_no_matplotlib():
    code = "import sys, hpvsens.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
