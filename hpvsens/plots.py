"""The figures of the results folder, on Matplotlib Axes. docs/figures.md lists them.

Each function takes one analysis, such as `results["table2"]`. It raises an InputError if that
does not have the table, the output or the time that the figure needs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from hpvsens.analyses import View
from hpvsens.analyses import scenarios as scenario_figures
from hpvsens.analyses import sobol as sobol_figures
from hpvsens.analyses import timecourse as timecourse_figures
from hpvsens.analyses.across_models import tornadoes
from hpvsens.analyses.efast import bars as efast_bars
from hpvsens.analyses.elasticity import bars as elasticity_bars
from hpvsens.analyses.families import Family
from hpvsens.analyses.fit import figures as fit_figures
from hpvsens.analyses.morris import screening
from hpvsens.analyses.prcc import figures as prcc_figures
from hpvsens.analyses.prcc import run_figures
from hpvsens.analyses.prcc.first_order import bars as first_order_bars
from hpvsens.analyses.profile import by_age, profile_outputs
from hpvsens.analyses.rankings import rank_cells
from hpvsens.analyses.registry import view_of, views_of
from hpvsens.analyses.scenarios import best as best_figures
from hpvsens.analyses.threshold import gauges
from hpvsens.errors import InputError, suggest
from hpvsens.figures import FigureSpec
from hpvsens.figures.selection import FEW_TIMES, Times, evenly_spaced
from hpvsens.names import Column, canonical_name, split_column, without_labels
from hpvsens.results import AnalysisResult, Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


__all__ = [
    "across_models",
    "across_strata",
    "bands",
    "best",
    "bifurcation",
    "boundary",
    "boundary_map",
    "convergence",
    "delta",
    "differences",
    "distribution",
    "efast",
    "elasticity",
    "eradication",
    "filtering",
    "first_order",
    "fit",
    "interactions",
    "morris",
    "over_time",
    "pairs",
    "pawn",
    "posterior",
    "profile",
    "rankings",
    "residuals",
    "scatter",
    "scenarios",
    "sobol",
    "strata_map",
    "sweep",
    "thresholds",
    "timecourse",
    "tornado",
]  # fmt: skip


class IndexTable(Protocol):
    """A DataFrame. Where pandas has no stubs, a type checker would take any value for one."""

    @property
    def columns(self) -> Any: ...

    def assign(self, **columns: Any) -> Any: ...


Indices: TypeAlias = AnalysisResult | IndexTable
Name: TypeAlias = str | None
Time: TypeAlias = float | None
Panels: TypeAlias = "Axes | NDArray[np.object_]"
Ax: TypeAlias = "Axes | None"
Axs: TypeAlias = "Panels | Sequence[Axes] | None"


def tornado(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw PRCCs as bars, in order of size.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        A PRCC analysis, or the table that `hpvsens.prcc` returns.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=100, jobs=1)
    >>> hpvsens.plots.tornado(result).get_xlabel()
    'PRCC with $R_0$'
    """
    return _show(prcc_figures.tornado(*_bars_of(analysis, "prcc", output, time)), ax)


def sobol(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw first-order and total Sobol indices as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        A Sobol analysis, or its table ``sobol``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("sobol", model, samples=64, jobs=1)
    >>> hpvsens.plots.sobol(result).get_xlabel()
    'Sobol index of $R_0$'
    """
    return _show(sobol_figures.bars(*_bars_of(analysis, "sobol", output, time)), ax)


def efast(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw first-order and total eFAST indices as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        An eFAST analysis, or its table ``efast``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("efast", model, samples=65, jobs=1)
    >>> hpvsens.plots.efast(result).get_xlabel()
    'eFAST index of $R_0$'
    """
    return _show(efast_bars(*_bars_of(analysis, "efast", output, time)), ax)


def pawn(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw PAWN indices as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        A PRCC analysis with ``pawn=True``, or its table ``pawn``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=200, pawn=True, jobs=1)
    >>> hpvsens.plots.pawn(result).get_xlabel()
    'PAWN index of $R_0$'
    """
    return _show(prcc_figures.given_data(*_bars_of(analysis, "pawn", output, time), "pawn"), ax)


def delta(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw delta indices as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        A PRCC analysis with ``delta=True``, or its table ``delta``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=200, delta=True, jobs=1)
    >>> hpvsens.plots.delta(result).get_xlabel()
    'Delta index of $R_0$'
    """
    return _show(prcc_figures.given_data(*_bars_of(analysis, "delta", output, time), "delta"), ax)


def first_order(
    analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw first-order indices as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        A PRCC analysis with ``first_order=True``, or its table ``first_order``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=200, first_order=True, jobs=1)
    >>> hpvsens.plots.first_order(result).get_xlabel()
    'First-order index of $R_0$'
    """
    return _show(first_order_bars(*_bars_of(analysis, "first_order", output, time)), ax)


def elasticity(analysis: Indices, output: Name = None, time: Time = None, *, ax: Ax = None) -> Axes:
    """Draw the elasticities at the baseline as bars.

    Parameters
    ----------
    analysis : AnalysisResult or DataFrame
        An elasticity analysis, or its table ``elasticity``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("elasticity", model, jobs=1)
    >>> hpvsens.plots.elasticity(result).get_xlabel()
    'Elasticity of $R_0$'
    """
    return _show(elasticity_bars(*_bars_of(analysis, "elasticity", output, time)), ax)


def over_time(analysis: AnalysisResult, output: Name = None, *, ax: Axs = None) -> Panels:
    """Draw PRCCs or Sobol indices as curves over time.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC or Sobol analysis with several times.
    output : str, optional
        By default, the first that has several times.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: two for Sobol indices.

    Examples
    --------
    >>> model = {"parameters": {"k": [1, 2]}, "equations": {"x": "1 - k*x"}}
    >>> result = hpvsens.run_analysis("prcc", model, outputs="x", times=[1, 2], samples=50, jobs=1)
    >>> hpvsens.plots.over_time(result).get_xlabel()
    'Time'
    """
    view = _view(analysis, "prcc", "sobol")
    table, figures = ("prcc", prcc_figures) if view.has_rows("prcc") else ("sobol", sobol_figures)
    changing = {name: times for name, times in view.times(table).items() if len(times) > 1}
    if not changing:
        mend = "Give the analysis more times."
        raise InputError("no output has several times", mend, place=analysis.name)
    return _show(figures.over_time(view, _column(changing, output).output), ax)


def convergence(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw each parameter's index against the sample size.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC or Sobol analysis.
    output : str, optional
        By default, each output has a panel. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each output.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=200, jobs=1)
    >>> hpvsens.plots.convergence(result).get_xlabel()
    'Runs'
    """
    view, columns = _each(analysis, "convergence", output, time)
    figures = sobol_figures if view.kind == "sobol" else prcc_figures
    return _show(figures.convergence(view, columns), ax)


def distribution(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw a histogram of an output over the runs.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC, Sobol, Morris or eFAST analysis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, up to four of the output's times.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each time.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=100, jobs=1)
    >>> hpvsens.plots.distribution(result).get_ylabel()
    'Share of runs (%)'
    """
    view = _view(analysis, "samples")
    return _show(run_figures.distribution(view, *_panels(_sampled(view), output, time)), ax)


def scatter(
    analysis: AnalysisResult,
    parameter: str,
    output: Name = None,
    time: Time = None,
    *,
    ax: Ax = None,
) -> Axes:
    """Draw an output against one parameter, with a point for each run.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC, Sobol, Morris or eFAST analysis.
    parameter : str
        The parameter along the horizontal axis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=100, jobs=1)
    >>> hpvsens.plots.scatter(result, "a").get_xlabel()
    '$a$'
    """
    view = _view(analysis, "samples")
    column = _column(_sampled(view), output, time)
    names = analysis.samples.select_dtypes("number").columns.drop("run", errors="ignore")
    name = parameter if parameter in names else canonical_name(parameter)
    return _show(run_figures.scatter(view, *column, _one_of(names, name, "parameter")), ax)


def residuals(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw the partial residuals of every parameter, as tiles on one Axes.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC analysis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the last at which some effect is not monotonic, or else the last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=100, jobs=1)
    >>> hpvsens.plots.residuals(result).get_xlabel()
    'Residual rank of the parameter'
    """
    view = _view(analysis, "prcc")
    return _show(prcc_figures.residuals(view, *_panels(_sampled(view), output, time, None)), ax)


def filtering(analysis: AnalysisResult, condition: Name = None, *, ax: Axs = None) -> Panels:
    """Draw the leading parameters in the runs that meet a condition, and in the rest.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC analysis with ``filter``.
    condition : str, optional
        One of the conditions of ``filter``. By default, the first.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each parameter.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("prcc", model, samples=100, filter="R0 < 1", jobs=1)
    >>> len(hpvsens.plots.filtering(result))
    3
    """
    view = _view(analysis, "filtering")
    condition = _one_of(analysis.filtering["condition"], condition, "condition")
    return _show(run_figures.filtering(view, condition), ax)


def interactions(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw a map of the second-order Sobol indices.

    Parameters
    ----------
    analysis : AnalysisResult
        A Sobol analysis with ``second_order=True``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("sobol", model, samples=64, second_order=True, jobs=1)
    >>> len(hpvsens.plots.interactions(result).get_yticklabels())
    2
    """
    return _show(sobol_figures.interactions(*_chosen(analysis, "interactions", output, time)), ax)


def morris(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw the standard deviation of each parameter's elementary effects against their mean size.

    Parameters
    ----------
    analysis : AnalysisResult
        A Morris analysis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("morris", model, samples=20, jobs=1)
    >>> sorted(text.get_text() for text in hpvsens.plots.morris(result).texts)
    ['$a$', '$b$', 'dummy']
    """
    return _show(screening(*_chosen(analysis, "morris", output, time)), ax)


def sweep(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw the curves of a sweep, and mark where R0 = 1.

    Parameters
    ----------
    analysis : AnalysisResult
        A sweep.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, up to four of the output's times.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each time.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("sweep", model, parameter="a", jobs=1)
    >>> [text.get_text() for text in hpvsens.plots.sweep(result).texts]
    ['0.500']
    """
    view = _view(analysis, "sweep")
    return _show(view.curves(*_panels(view.swept_times(), output, time)), ax)


def bands(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw the median and the bands of sampled runs, beside the baseline.

    Parameters
    ----------
    analysis : AnalysisResult
        A sweep or a time course, with ``samples``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each `by` value or scenario.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("sweep", model, parameter="a", samples=20, jobs=1)
    >>> hpvsens.plots.bands(result).get_xlabel()
    '$a$'
    """
    view = _view(analysis, "bands", "timecourse")
    if view.has_rows("bands"):
        return _show(view.bands(*_column(view.times("bands"), output, time)), ax)
    name, _ = _column(view.times("timecourse"), output, time)
    if not timecourse_figures.is_sampled(view):
        raise InputError("it has no bands", "Give the analysis some samples.", place=analysis.name)
    return _show(timecourse_figures.sampled_bands(view, name), ax)


def eradication(analysis: AnalysisResult, *, ax: Ax = None) -> Axes:
    """Draw the probability that R0 is under 1, along a sweep or in each scenario.

    Parameters
    ----------
    analysis : AnalysisResult
        A sweep with ``samples``, or scenarios.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("sweep", model, parameter="a", samples=20, jobs=1)
    >>> hpvsens.plots.eradication(result).get_ylabel()
    'Probability that $R_0$ < 1'
    """
    view = _view(analysis, "eradication")
    if analysis.kind == "sweep":
        return _show(view.eradication(), ax)
    return _show(scenario_figures.eradication(view), ax)


def best(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw the chance that each scenario is best.

    Parameters
    ----------
    analysis : AnalysisResult
        Scenarios.
    output : str, optional
        By default, the first.
    time : float, optional
        By default, the last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": 0}, "outputs": {"y": "(a - b)^2"}}
    >>> choices = {"Less": {"b": 0.2}, "More": {"b": 0.6}}
    >>> result = hpvsens.run_analysis("scenarios", model, scenarios=choices, best="low", jobs=1)
    >>> hpvsens.plots.best(result).get_xlabel()
    'Chance of being best for $y$ (%)'
    """
    view = _view(analysis, "best")
    if not view.options.best:
        raise InputError(
            "this analysis does not say what is good", 'Run it with best = "low" or "high".'
        )
    return _show(best_figures.figure(view, _column(view.times("best"), output, time)), ax)


def bifurcation(
    analysis: AnalysisResult, output: Name = None, against: Name = None, *, ax: Ax = None
) -> Axes:
    """Draw the branches of equilibria: solid where they are stable, and dashed where not.

    Parameters
    ----------
    analysis : AnalysisResult
        A bifurcation analysis.
    output : str, optional
        By default, the first.
    against : str, optional
        "R0", to put that along the horizontal axis. By default, the parameter.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> result = hpvsens.run_analysis("bifurcation", "brown", parameter="z", range=[0.1, 3], jobs=1)
    >>> hpvsens.plots.bifurcation(result, against="R0").get_xlabel()
    '$R_{0}$'
    """
    view = _view(analysis, "branches")
    axes = [view.options.parameter, *(["R0"] if view.has_R0_axis() else [])]
    chosen = _one_of(view.outputs, output, "output"), _one_of(axes, against, "against")
    return _show(view.diagram(*chosen), ax)


def thresholds(analysis: AnalysisResult, *, ax: Axs = None) -> Panels:
    """Draw each critical value beside its baseline.

    Parameters
    ----------
    analysis : AnalysisResult
        A threshold analysis.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each parameter.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("threshold", model, parameter=["a", "b"], jobs=1)
    >>> len(hpvsens.plots.thresholds(result))
    2
    """
    return _show(gauges(_view(analysis, "thresholds")), ax)


def boundary_map(
    analysis: AnalysisResult,
    output: Name = None,
    time: Time = None,
    *,
    beside: Results | None = None,
    ax: Axs = None,
) -> Panels:
    """Draw a map of an output over two parameters, under the line R0 = 1.

    Parameters
    ----------
    analysis : AnalysisResult
        A boundary analysis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    beside : Results, optional
        The whole experiment. The map then shares its colour scale with comparable maps, as the
        saved figure does.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each `by` value.

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("boundary", model, x="a", y="b", points=11, jobs=1)
    >>> hpvsens.plots.boundary_map(result).get_ylabel()
    '$b$'
    """
    if not isinstance(beside, Results | None):
        mend = "Give the results of the whole experiment."
        raise InputError(f"it is a {type(beside).__name__}", mend, place="beside")
    view = _view(analysis, "map")
    view.beside = views_of(beside.values()) if beside else ()
    return _show(view.map(_column(view.mapped_times(), output, time)), ax)


def boundary(analysis: AnalysisResult, *, ax: Ax = None) -> Axes:
    """Draw the lines R0 = 1 of all the `by` values together.

    Parameters
    ----------
    analysis : AnalysisResult
        A boundary analysis.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("boundary", model, x="a", y="b", points=11, jobs=1)
    >>> hpvsens.plots.boundary(result).get_xlabel()
    '$a$'
    """
    return _show(_view(analysis, "map").lines(), ax)


def timecourse(analysis: AnalysisResult, output: Name = None, *, ax: Axs = None) -> Panels:
    """Draw an output over time, with a curve for each scenario.

    Parameters
    ----------
    analysis : AnalysisResult
        A time course.
    output : str, optional
        By default the first, or all of them if the analysis has ``overlay``.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: with ``overlay``, one for each scenario and group.

    Examples
    --------
    >>> model = {"parameters": {"k": [1, 2]}, "equations": {"x": "1 - k*x"}}
    >>> result = hpvsens.run_analysis("timecourse", model, outputs="x", until=5, jobs=1)
    >>> hpvsens.plots.timecourse(result).get_xlabel()
    'Time'
    """
    view = _view(analysis, "timecourse")
    name, _ = _column(view.times("timecourse"), output)
    if output is None and view.options.overlay:
        return _show(timecourse_figures.overlay(view), ax)
    return _show(timecourse_figures.baseline_curves(view, name), ax)


def scenarios(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw a box plot of an output for each scenario.

    Parameters
    ----------
    analysis : AnalysisResult
        An analysis of scenarios.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, up to four of the output's times.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each time.

    Examples
    --------
    >>> scenarios = {"low": {"b": 0.1}, "high": {"b": 0.9}}
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("scenarios", model, scenarios=scenarios, samples=20, jobs=1)
    >>> [label.get_text() for label in hpvsens.plots.scenarios(result).get_yticklabels()]
    ['low', 'high']
    """
    view = _view(analysis, "scenarios")
    name, times = _panels(view.times("scenarios"), output, time)
    return _show(scenario_figures.box_plots(view, name, times), ax)


def differences(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw the paired differences from the reference scenario.

    Parameters
    ----------
    analysis : AnalysisResult
        An analysis of two or more scenarios.
    output : str, optional
        By default, each output has a panel. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each output.

    Examples
    --------
    >>> scenarios = {"low": {"b": 0.1}, "high": {"b": 0.9}}
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> result = hpvsens.run_analysis("scenarios", model, scenarios=scenarios, samples=20, jobs=1)
    >>> hpvsens.plots.differences(result, "R0").get_xlabel()
    'Change in $R_0$'
    """
    return _show(scenario_figures.differences(*_each(analysis, "differences", output, time)), ax)


def profile(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw an output against age: a curve for each time, or a map if there are many.

    Parameters
    ----------
    analysis : AnalysisResult
        A profile analysis.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, every time.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> result = hpvsens.run_analysis("profile", "alarydah", times=[0, 1], jobs=1)
    >>> hpvsens.plots.profile(result).get_xlabel()
    'Age (years)'
    """
    view = _view(analysis, "profile")
    times = sorted(set(analysis.profile["time"]))
    name, when = _column(dict.fromkeys(profile_outputs(view), times), output, time)
    return _show(by_age(view, name, None if time is None else when), ax)


def rankings(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Ax = None
) -> Axes:
    """Draw each parameter's rank by each method.

    Parameters
    ----------
    analysis : AnalysisResult
        The comparison ``results["rankings"]``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"R0": "a + 2*a*b"}}
    >>> experiment = {"model": model, "prcc": {"samples": 100}, "elasticity": {}}
    >>> results = hpvsens.run_experiment(experiment, jobs=1)
    >>> hpvsens.plots.rankings(results["rankings"]).get_xlabel()
    'Rank by each method'
    """
    return _show(rank_cells(*_chosen(analysis, "rankings", output, time)), ax)


def across_models(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw the PRCCs of several models side by side.

    Parameters
    ----------
    analysis : AnalysisResult
        The comparison ``results["across_models"]``.
    output : str, optional
        By default, the first. It may carry its time, as "prevalence@10" does.
    time : float, optional
        By default, the output's last.
    ax : Axes or array of Axes, optional
        One for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels: one for each model.

    Examples
    --------
    >>> prcc = [{"name": name, "model": name, "samples": 100} for name in ("rogers", "brown")]
    >>> results = hpvsens.run_experiment({"prcc": prcc}, jobs=1)
    >>> len(hpvsens.plots.across_models(results["across_models"]))
    2
    """
    return _show(tornadoes(*_chosen(analysis, "across_models", output, time)), ax)


def across_strata(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw an output across its strata, with its bands.

    Parameters
    ----------
    analysis : AnalysisResult
        A PRCC analysis, a time course or scenarios, of a model with strata.
    output : str, optional
        An output with strata, such as "I" or "peak(I[age])". By default, the first.
    time : float, optional
        By default, the output's last.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes

    Examples
    --------
    >>> model = {
    ...     "strata": {"age": ["young", "old"]},
    ...     "parameters": {"k[age]": [1, 2]},
    ...     "outputs": {"y[age]": "k[age]^2"},
    ... }
    >>> result = hpvsens.run_analysis("prcc", model, outputs="y", samples=100, jobs=1)
    >>> hpvsens.plots.across_strata(result).get_xlabel()
    'Age'
    """
    view, family, time = _family(analysis, output, time, "prcc", "timecourse", "scenarios")
    return _show(view.family_bands(family, time), ax)


def strata_map(
    analysis: AnalysisResult, output: Name = None, time: Time = None, *, ax: Axs = None
) -> Panels:
    """Draw a map of an output's strata: against the parameters' indices, time, or a sweep.

    Parameters
    ----------
    analysis : AnalysisResult
        One that ranks the parameters, a time course or a sweep, of a model with strata.
    output : str, optional
        An output with strata, such as "I" or "peak(I[age])". By default, the first.
    time : float, optional
        By default, the output's last.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes

    Examples
    --------
    >>> model = {
    ...     "strata": {"age": ["young", "old"]},
    ...     "parameters": {"k[age]": [1, 2]},
    ...     "outputs": {"y[age]": "k[age]^2"},
    ... }
    >>> result = hpvsens.run_analysis("sobol", model, outputs="y", samples=64, jobs=1)
    >>> hpvsens.plots.strata_map(result).get_xlabel()
    'Age'
    """
    tables = "prcc", "sobol", "morris", "efast", "elasticity", "timecourse", "sweep"
    view, family, time = _family(analysis, output, time, *tables)
    return _show(view.family_map(family, time), ax)


def fit(analysis: AnalysisResult, observation: int = 1, *, ax: Axs = None) -> Any:
    """What was observed, over what the fitted model gives.

    Parameters
    ----------
    analysis : AnalysisResult
        A fit.
    observation : int, default 1
        Which of its observations, counted from 1.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"y": "a + b"}}
    >>> observed = {"output": "y", "between": [0.5, 1]}
    >>> result = hpvsens.run_analysis("fit", model, observed=observed, samples=500, jobs=1)
    >>> hpvsens.plots.fit(result).get_xlabel()
    '$y$'
    """
    found = dict(enumerate(fit_figures.data_figures(_view(analysis, "fitted")), 1))
    return _show(found[int(_one_of(map(str, found), str(observation), "observation"))], ax)


def posterior(analysis: AnalysisResult, *, ax: Axs = None) -> Any:
    """The prior and the posterior of each fitted parameter, up to 16 of them.

    Parameters
    ----------
    analysis : AnalysisResult
        A fit.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"y": "a + b"}}
    >>> observed = {"output": "y", "between": [0.5, 1]}
    >>> result = hpvsens.run_analysis("fit", model, observed=observed, samples=500, jobs=1)
    >>> len(hpvsens.plots.posterior(result))
    2
    """
    return _show(_of_fitted(fit_figures.marginal_figures(_view(analysis, "posterior"))), ax)


def pairs(analysis: AnalysisResult, *, ax: Axs = None) -> Any:
    """The posterior draws in pairs, for up to six parameters.

    Parameters
    ----------
    analysis : AnalysisResult
        A fit.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default, a new pyplot figure is made.

    Returns
    -------
    Axes or ndarray of Axes

    Examples
    --------
    >>> model = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"y": "a + b"}}
    >>> observed = {"output": "y", "between": [0.5, 1]}
    >>> result = hpvsens.run_analysis("fit", model, observed=observed, samples=500, jobs=1)
    >>> len(hpvsens.plots.pairs(result))
    4
    """
    return _show(_of_fitted(fit_figures.pair_figures(_view(analysis, "posterior"))), ax)


def _of_fitted(figures: Iterable[FigureSpec]) -> FigureSpec:
    for figure in figures:
        return figure
    raise InputError("the data touch too few parameters for this figure", place="analysis")


def _family(analysis: object, output: Name, time: Time, *tables: str) -> tuple[Any, Family, Time]:
    view = _view(analysis, *tables)
    families = {family.name: family for family in view.families}
    if not families:
        raise InputError(
            "none of its outputs has strata", "Ask for one, such as I.", place=view.name
        )
    bare = {without_labels(name): name for name in families}
    family = families[_one_of(families, bare.get(output or "", output), "output")]
    table = _first_table(view, *tables)
    times = view.swept_times() if table == "sweep" else view.times(table)
    return view, family, _column(times, next(iter(family.members)), time).time


def _show(figure: FigureSpec, ax: Axs) -> Any:
    from hpvsens.figures.canvas import show

    return show(figure.picture, ax)


def _bars_of(given: Indices, table: str, output: Name, time: Time) -> tuple[Any, Column]:
    """Like `_chosen`, but a bare table of indices may stand for its analysis."""
    if isinstance(given, pd.DataFrame):
        index = "ST" if table in ("sobol", "efast") else table
        if not {"parameter", index} <= set(given.columns):
            mend = f"Give a table with the columns of {table}.csv."
            raise InputError(f"it needs the columns parameter and {index}", mend, place="table")
        filled = {"output": "output", "time": np.nan}
        rows = given.assign(**{key: filled[key] for key in filled if key not in given})
        kind = "prcc" if table in (*prcc_figures.GIVEN_DATA, "first_order") else table
        given = AnalysisResult("table", kind, {table: rows})
    return _chosen(given, table, output, time)


def _view(analysis: object, *tables: str) -> Any:
    """The view of an analysis, which must have one of these tables. Its class is its kind's."""
    if not isinstance(analysis, AnalysisResult):
        example = next(iter(analysis), "prcc") if isinstance(analysis, Results) else "prcc"
        mend = f"Give one analysis, such as results['{example}']."
        raise InputError(f"it is a {type(analysis).__name__}", mend, place="analysis")
    view = view_of(analysis)
    _first_table(view, *tables)
    return view


def _chosen(analysis: object, table: str, output: Name, time: Time) -> tuple[Any, Column]:
    view = _view(analysis, table)
    return view, _column(view.times(table), output, time)


def _first_table(view: View[Any], *tables: str) -> str:
    for table in tables:
        if view.has_rows(table):
            return table
    raise InputError(
        f"this figure is drawn from the table {' or '.join(tables)}, which is missing or empty",
        f"This {view.kind} analysis has {', '.join(view.tables)}.",
        place=view.name,
    )


def _sampled(view: View[Any]) -> Times:
    _first_table(view, "samples")
    return view.times(_first_table(view, "prcc", "sobol", "morris", "efast"))


def _one_of(choices: Iterable[str], choice: str | None, place: str) -> str:
    known = list(choices)
    if choice is not None and choice not in known:
        raise InputError(f"there is no '{choice}' here", suggest(str(choice), known), place=place)
    return known[0] if choice is None else choice


def _panels(
    times: Times, output: Name, time: Time, most: int | None = FEW_TIMES
) -> tuple[str, list[Time]]:
    """The output that is meant, with the time asked for, or else up to `most` of its times."""
    if isinstance(output, str) and output not in times and time is None:
        output, time = split_column(output)
    if output is None and time is not None:
        output = next((name for name in times if times[name] != [None]), None)
    name = _one_of(times, output, "output")
    if time is None:
        return name, evenly_spaced(times[name], most or len(times[name]))
    known = [each for each in times[name] if each is not None]
    if matches := [each for each in known if np.isclose(each, time, rtol=1e-9, atol=0)]:
        return name, [matches[0]]
    mend = f"Choose from {', '.join(f'{each:g}' for each in known)}." if known else "Leave it out."
    raise InputError(f"{name} has no value at {time:g}", mend, place="time")


def _column(times: Times, output: Name, time: Time = None) -> Column:
    name, chosen = _panels(times, output, time)
    return Column(name, chosen[-1])


def _each(analysis: object, table: str, output: Name, time: Time) -> tuple[Any, list[Column]]:
    """The column that is asked for, or else each output at its last time."""
    view, column = _chosen(analysis, table, output, time)
    return view, view.last_columns(table) if output is None and time is None else [column]
