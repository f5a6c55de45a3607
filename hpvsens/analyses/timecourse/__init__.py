"""[timecourse]: outputs over time, at the baseline and under uncertainty."""

from collections.abc import Iterator, Sequence, Sized
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind
from hpvsens.analyses.display import QUANTILES, TableLayout
from hpvsens.analyses.families import Family
from hpvsens.analyses.overrides import extremes_words
from hpvsens.analyses.scenario_view import ScenarioView
from hpvsens.analyses.timecourse.analysis import TimecourseOptions
from hpvsens.figures import Figures, FigureSpec, Scale, floats, sentences, stem
from hpvsens.figures.pictures.curves import Band, Curve, Curves, Panel, on_one_scale, unshown
from hpvsens.figures.strata import course_map
from hpvsens.figures.text import plain
from hpvsens.findings import listed


class TimecourseView(ScenarioView[TimecourseOptions]):
    heading = "Time course"

    def answers(self) -> Iterator[str]:
        for output, rows in list(self.latest("timecourse"))[:3]:
            yield f"At the baseline, {output} {extremes_words(rows, 'baseline')}."

    def method(self) -> str:
        return f"the outputs were followed to time {self.tables['timecourse']['time'].max():g}."

    def layouts(self) -> dict[str, TableLayout]:
        headings = {"scenario": "Scenario", "baseline": "Baseline", **QUANTILES}
        return {"timecourse": TableLayout("End of the time course", headings, last_time_only=True)}

    def figures(self) -> Figures:
        if self.options.overlay:
            yield overlay(self)
            return
        sampled = is_sampled(self)
        for output in self.times("timecourse"):
            if not sampled or self.tables["timecourse"]["scenario"].nunique() > 1:
                yield baseline_curves(self, output)
            if sampled:
                yield sampled_bands(self, output)

    def family_figures(self, family: Family) -> Figures:
        if family.output.over_time:
            yield self.family_map(family, None)
        yield from super().family_figures(family)

    def family_map(self, family: Family, time: float | None) -> FigureSpec:
        panels = {
            name: rows.pivot(index="time", columns="output", values="baseline")
            for name, rows in _scenarios(family.rows_in(self.tables["timecourse"]))
        }
        words = [f"over time{_panels_words(panels)}", "The parameters are at their baselines"]
        return course_map(family, panels, _panel(self, "").x, self.labels, None, words)


def is_sampled(view: TimecourseView) -> bool:
    table = view.tables["timecourse"]
    return "median" in table and bool(table["median"].notna().any())


def _scenarios(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each scenario; one that stands alone needs no name."""
    groups = list(rows.groupby("scenario", sort=False, dropna=False))
    return [(plain(name) if len(groups) > 1 else "", own) for name, own in groups]


def _panel(view: TimecourseView, label: str, output: str = "") -> Panel:
    labels = view.labels
    x = Scale.over(labels.time_axis(), [floats(view.tables["timecourse"]["time"])], margin=0)
    return Panel(x, Scale(label, 0, 1), level=labels.threshold(output))


def _figure(view: TimecourseView, name: str, panels: Sequence[Panel], *words: str) -> FigureSpec:
    panels = on_one_scale(panels, bool(view.options.log), 0)
    named = len(panels[0].curves) > 4
    return FigureSpec(name, sentences(*words, unshown(panels)), Curves(panels, wide=named))


def baseline_curves(view: TimecourseView, output: str) -> FigureSpec:
    labels, table = view.labels, view.tables["timecourse"]
    groups = _scenarios(table[table["output"] == output])
    curves = [
        Curve.of(rows, "time", "baseline", index, name) for index, (name, rows) in enumerate(groups)
    ]
    panel = replace(_panel(view, labels.output_axis(output), output), curves=curves)
    words = (
        f"{labels.output_words(output, opening=True)} over time"
        f"{' in each scenario' if len(groups) > 1 else ''}, with the parameters at their baselines"
    )
    figure = _figure(view, stem("timecourse", output), [panel], words, _coincide_words([panel]))
    return replace(figure, at_baseline=True)


def _coincide_words(panels: Sequence[Panel]) -> str:
    """A reader who counts fewer curves than names should be told why."""
    for panel in panels:
        points = len(panel.curves[0].y)
        heights = np.array([curve.y for curve in panel.curves if len(curve.y) == points])
        known = heights[:, np.isfinite(heights).all(axis=0)]
        for one, other in combinations(known, 2):
            if known.size and np.abs(one - other).max() <= 0.002 * np.ptp(known):
                return "Some curves lie on top of one another"
    return ""


def sampled_bands(view: TimecourseView, output: str) -> FigureSpec:
    labels, table = view.labels, view.tables["timecourse"]
    frame = _panel(view, labels.output_axis(output), output)
    panels = [
        replace(frame, title=name).with_bands(rows, "time", Curve.of(rows, "time", "baseline"))
        for name, rows in _scenarios(table[table["output"] == output])
    ]
    words = f"{labels.output_words(output, opening=True)} over time{_panels_words(panels)}"
    return _figure(view, stem("bands", output), panels, words, view.bands_words())


def _panels_words(panels: Sized) -> str:
    return ", with a panel for each scenario" if len(panels) > 1 else ""


def _overlay_groups(view: TimecourseView) -> dict[str, list[tuple[str, str]]]:
    """Under the title of each group, the label and the output of each of its curves."""
    if isinstance(view.options.overlay, dict):
        return {
            plain(title): [(plain(label), output) for label, output in group.items()]
            for title, group in view.options.overlay.items()
        }
    outputs = view.tables["timecourse"]["output"].unique()
    return {"": [(view.labels.output(output, opening=True), output) for output in outputs]}


def overlay(view: TimecourseView) -> FigureSpec:
    labels, table, sampled = view.labels, view.tables["timecourse"], is_sampled(view)
    groups = _overlay_groups(view)
    outputs = list(dict.fromkeys(output for group in groups.values() for _, output in group))
    # Curves of one label have one style in every group.
    styles = list(dict.fromkeys(label for group in groups.values() for label, _ in group))
    frame, panels = _panel(view, labels.shared_axis(outputs)), []
    for (title, group), (name, rows) in product(groups.items(), _scenarios(table)):
        curves, bands = [], []
        for position, (label, output) in enumerate(group):
            own, index = rows[rows["output"] == output], styles.index(label) if title else position
            curve = Curve.of(own, "time", "median" if sampled else "baseline", index, label)
            curves.append(curve)
            if sampled:
                edges = floats(own["q2.5"]), floats(own["q97.5"])
                bands.append(Band(curve.x, *edges, curve.style["color"], 0.14))
        heading = ": ".join(filter(None, [title, name]))
        panels.append(replace(frame, title=heading, curves=curves, bands=bands))
    figure = _figure(
        view,
        "timecourse",
        panels,
        f"Time courses of {listed(map(labels.output_words, outputs))}"
        f"{_panels_words(panels) if len(groups) == 1 else ''}",
        f"Lines are medians of {view.samples_words()}, and bands hold the middle 95%"
        if sampled
        else "The parameters are at their baselines",
        _coincide_words(panels),
    )
    return replace(figure, at_baseline=not sampled)


KIND = Kind("timecourse", TimecourseOptions, TimecourseView)
