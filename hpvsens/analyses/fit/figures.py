"""The figures of a fit: the data over the fitted bands, prior against posterior, and pairs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analyses import View
from hpvsens.analyses.families import Family
from hpvsens.figures import Figures, FigureSpec, Scale, floats, line_style, points, sentences, stem
from hpvsens.figures.pictures.curves import Band, Curve, Curves, Panel, on_one_scale
from hpvsens.figures.pictures.densities import Marginal, Marginals, Pairs
from hpvsens.figures.pictures.frame import strokes
from hpvsens.figures.pictures.predictions import Predictions
from hpvsens.figures.style import BLUE, INK
from hpvsens.figures.text import capital, plain

_MOST_PANELS, _MOST_PAIRED = 16, 6


def data_figures(view: View[Any]) -> Figures:
    """One for each observation."""
    outputs = [one["output"] for one in view.record.ran["fit"]["observed"]]
    table, level = view.tables["fitted"], f"{100 * view.options.confidence:g}%"
    for (number, rows), written in zip(table.groupby("observation"), outputs, strict=True):
        is_over_time = rows["time"].nunique() > 1
        family = _family(view, rows)
        output = family.name if family and family.output.description else written
        label = _axis(view, output, rows)
        draw = _over_time if is_over_time else _in_rows
        caption = sentences(
            f"What was observed of {view.labels.output_words(output)}, and the fit",
            f"The darker {'band' if is_over_time else 'bar'} holds the model's value in {level} "
            "of the posterior",
            f"The paler one adds the scatter of the data, and should hold about {level} of them"
            if rows["observed"].notna().any()
            else "",
        )
        name = stem("fit", number if len(outputs) > 1 else None, written)
        yield FigureSpec(name, caption, draw(view, rows, label, level))


def _family(view: View[Any], rows: pd.DataFrame) -> Family | None:
    """The output with strata of which several were observed, if there is one."""
    outputs = set(rows["output"])
    own = (one for one in view.families if len(outputs) > 1 and outputs <= one.members.keys())
    return next(own, None)


def _axis(view: View[Any], output: str, rows: pd.DataFrame) -> str:
    if rows["since"].notna().any():
        return f"{view.labels.output(output, opening=True)}, gain in each interval"
    times = rows["time"].dropna().unique()
    own = output if rows["output"].nunique() > 1 else rows["output"].iloc[0]
    return view.labels.output_axis(own, times[0] if len(times) == 1 else None)


def _over_time(view: View[Any], table: pd.DataFrame, label: str, level: str) -> Curves:
    courses = view.tables.get("course", table[:0])
    courses = courses[courses["observation"] == table["observation"].iloc[0]]
    x, panels = Scale.over(view.labels.time_axis(), [floats(table["time"])], margin=0.02), []
    for output, rows in list(table.groupby("output", sort=False))[:_MOST_PANELS]:
        rows = rows.sort_values("time")
        fine = courses[courses["output"] == output] if len(courses) else rows
        times, ends = floats(rows["time"]), floats(rows[["observed_low", "observed_high"]]).T
        curves = [Curve.of(fine, "time", "best", 0, "Best fit")]
        edges = floats(fine["time"]), floats(fine["low"]), floats(fine["high"])
        bands = [Band(*edges, BLUE, 0.4, f"Model, {level}")]
        if rows["observed"].notna().any():
            edges = times, floats(rows["predicted_low"]), floats(rows["predicted_high"])
            bands.append(Band(*edges, BLUE, 0.14, f"New data, {level}"))
            style = points(INK, size=2.2 if len(rows) > 30 else 3.5)
            curves.append(Curve(times, floats(rows["observed"]), style, "Observed"))
        else:
            ends = np.where(np.isfinite(ends), ends, floats(rows[["low", "high"]]).T)
            style = line_style(0) | {"color": INK, "marker": "_", "linewidth": 0.8}
            curves.append(Curve(*strokes((times, times), list(ends)), style, "Observed range"))
        panels.append(Panel(x, Scale(label, 0, 1), curves, bands, plain(rows["label"].iloc[0])))
    return Curves(on_one_scale(panels, False), wide=True)


def _in_rows(view: View[Any], rows: pd.DataFrame, label: str, level: str) -> Predictions:
    rows = rows.head(60)
    columns = {key: floats(rows[key]) for key in rows.loc[:, "observed":]}
    scale = Scale.over(label, columns.values())
    down = capital(plain(family.strata_words())) if (family := _family(view, rows)) else ""
    return Predictions([plain(text) for text in rows["label"]], scale, columns, level, down)


def _marginals(view: View[Any]) -> list[Marginal]:
    table, prior, found = view.tables["posterior"], view.tables["prior"], []
    for row in table[table["role"] == "fitted"].itertuples():
        name = str(row.parameter)
        before = floats(prior.loc[prior["parameter"] == name, "value"])
        draws = floats(view.tables["samples"][name])
        is_flat_in_logs = view.labels.parameters[name]["distribution"] == "loguniform"
        log = (is_flat_in_logs and draws.max() > 10 * draws.min()) or None
        scale = Scale.over(view.labels.parameter(name), [draws], log=log, margin=0)
        found.append(Marginal(scale, draws, before, row.best))
    return found


def marginal_figures(view: View[Any]) -> Figures:
    found = [one.with_prior_shown() for one in _marginals(view)]
    caption = sentences(
        "The prior and the posterior of each fitted parameter",
        "Where the posterior is far narrower than the prior, the axis shows only that part",
    )
    for first in range(0, len(found), _MOST_PANELS):
        name = stem("posterior", first // _MOST_PANELS + 1 if first else None)
        yield FigureSpec(name, caption, Marginals(found[first : first + _MOST_PANELS]))


def pair_figures(view: View[Any]) -> Figures:
    found = _marginals(view)
    if len(found) < 2:
        return
    ties = pd.DataFrame([one.draws for one in found]).T.rank().corr().abs().fillna(0).to_numpy()
    strongest = (ties - np.eye(len(found))).max(axis=0)
    kept = sorted(np.argsort(-strongest, kind="stable")[:_MOST_PAIRED])
    which = (
        "fitted parameters"
        if len(kept) == len(found)
        else f"{len(kept)} most correlated parameters"
    )
    caption = sentences(
        f"The posterior draws of the {which}, in pairs, with the best fit marked",
        "A narrow ridge means that the data tell of a combination of the two",
    )
    shown = [replace(found[index], prior=np.empty(0)) for index in kept]
    yield FigureSpec("pairs", caption, Pairs(shown))
