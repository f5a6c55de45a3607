"""[sweep]: one parameter across its range, and the point where R0 = 1."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hpvsens.analyses import Kind, Record, View
from hpvsens.analyses.display import TableLayout, format_number, percent
from hpvsens.analyses.families import Family
from hpvsens.analyses.persistence import caption_warning, persistence_sentences, under_1_words
from hpvsens.analyses.sweep import crossings
from hpvsens.analyses.sweep.analysis import SweepOptions
from hpvsens.figures import Figures, FigureSpec, Scale, floats, rows_at, sentences, stem
from hpvsens.figures.labels import critical_parameter
from hpvsens.figures.pictures.curves import Band, Curve, Curves, Panel, on_one_scale, unshown
from hpvsens.figures.selection import Times, evenly_spaced, rows_of_setting, settings
from hpvsens.figures.strata import course_map
from hpvsens.figures.text import R0, capital, number, plain
from hpvsens.findings import listed
from hpvsens.names import Column, split_column
from hpvsens.parameters.discrete import DISCRETE_KINDS

_DOTS = {"marker": "o", "markersize": 3.5, "clip_on": False}


class SweepView(View[SweepOptions]):
    heading = "Sweep"
    shows_families = True

    def __init__(self, record: Record, options: type[SweepOptions]) -> None:
        super().__init__(record, options)
        self.by = list(self.options.by)
        self.parameter = self.options.parameter or self.tables["sweep"].columns[len(self.by)]

    def answers(self) -> Iterator[str]:
        yield from self._along_the_sweep()
        yield from persistence_sentences(self.tables)

    def _along_the_sweep(self) -> Iterator[str]:
        table = self.tables["sweep"]
        span = f"as {self.labels.parameter_words(self.parameter)} goes {self._range_words(4)}"
        if "R0" not in self.outputs or "crossings" not in self.tables:
            for key in [key for key in table if split_column(key).output in self.outputs][:3]:
                finite = table[key][np.isfinite(floats(table[key]))]
                least, most = map(format_number, finite.agg(["min", "max"]))
                words = f"lies between {least} and {most}" if least else "is never finite"
                where = ", where it is finite" if 0 < len(finite) < len(table) else ""
                yield f"{capital(span)}, {self.output_at(*split_column(key))} {words}{where}."
            return
        yield crossings.answer(self.tables["crossings"], self.by, self.labels, span, self._width())
        if "eradication" in self.tables:
            shares = self.tables["eradication"]["probability"]
            yield (
                f"With the other parameters sampled, the probability {under_1_words(self.tables)} "
                f"lies between {percent(shares.min())} and {percent(shares.max())} over this sweep."
            )

    def _width(self) -> float:
        return float(np.ptp(floats(self.tables["sweep"][self.parameter])))

    def method(self) -> str:
        at = f", over {self.tables['sweep'][self.parameter].nunique():,} values"
        roots = "; R0 = 1 was sought by root finding" if "crossings" in self.tables else ""
        return f"the parameter {self.parameter} was varied {self._range_words()}{at}{roots}."

    def _range_words(self, digits: int = 6) -> str:
        ends = self.options.range
        if not ends:
            return "over its range"
        return f"from {ends[0]:.{digits}g} to {ends[1]:.{digits}g}"

    def layouts(self) -> dict[str, TableLayout]:
        headings = {name: name for name in self.options.by}
        headings |= {"parameter": "Parameter", "value": "Value", "outcome": "Outcome"}
        number = partial(format_number, digits=5)
        return {"crossings": TableLayout("Where R0 = 1", headings, number=number)}

    def figures(self) -> Figures:
        for output, times in self.swept_times().items():
            yield self.curves(output, evenly_spaced(times))
        for column in self.last_columns("bands"):
            yield self.bands(*column)
        if self.has_rows("eradication"):
            yield self.eradication()

    def family_figures(self, family: Family) -> Figures:
        yield self.family_map(family, self.swept_times()[next(iter(family.members))][-1])

    def family_map(self, family: Family, time: float | None) -> FigureSpec:
        columns = {Column(member, time).name: member for member in family.members}
        panels = {
            self.labels.setting(setting): rows.set_index(self.parameter).rename(columns=columns)
            for setting, rows in settings(self.tables["sweep"], self.by)
        }
        against = f"against {self.labels.parameter_words(self.parameter)}"
        words = [against, "The other parameters are at their baselines"]
        return course_map(family, panels, self._panel("").x, self.labels, time, words)

    def _panel(self, label: str, output: str = "") -> Panel:
        steps = floats(self.tables["sweep"][self.parameter])
        x = Scale.along(self.labels.parameter_axis(self.parameter), steps)
        shade = None
        if ends := self.options.shade:
            name = plain(self.options.shade_label)
            shade = (ends[0], ends[1], name or f"{number(ends[0])} to {number(ends[1])}")
        return Panel(x, Scale(label, -0.03, 1.03), level=self.labels.threshold(output), shade=shade)

    def _against_words(self) -> str:
        by = listed(map(self.labels.parameter_words, self.by))
        words = f"against {self.labels.parameter_words(self.parameter)}"
        return f"{words}, for each value of {by}" if by else words

    def _shade_words(self) -> str:
        if not (ends := self.options.shade):
            return ""
        name = self.options.shade_label
        return f"The range {ends[0]:g} to {ends[1]:g} is shaded{f': {name}' if name else ''}"

    def swept_times(self) -> Times:
        return self.times_of_runs("sweep", self.parameter, *self.by)

    def curves(self, output: str, times: list[float | None]) -> FigureSpec:
        labels, groups = self.labels, list(settings(self.tables["sweep"], self.by))
        only = times[0] if len(times) == 1 else None
        frame, panels = self._panel(labels.output_axis(output, only), output), []
        for time in times:
            column = Column(output, time).name
            curves = [
                Curve.of(rows, self.parameter, column, index, labels.setting(setting))
                for index, (setting, rows) in enumerate(groups)
            ]
            if labels.parameters.get(self.parameter, {}).get("distribution") in DISCRETE_KINDS:
                curves = [replace(one, style=one.style | _DOTS) for one in curves]
            title = labels.time_title(time) if len(times) > 1 else ""
            panels.append(replace(frame, title=title, curves=curves))
        panels = on_one_scale(panels, self.options.log)
        gaps, marked = unshown(panels), ""
        if output == "R0" and "crossings" in self.tables:
            panels = [crossings.marked(panels[0], self.tables["crossings"])]
            marked = crossings.caption(
                self.tables["crossings"], self.parameter, self.by, self._width()
            )
        caption = sentences(
            f"{labels.output_words(output, *times, opening=True)} {self._against_words()}, "
            "with the other parameters at their baselines",
            marked,
            caption_warning(self.tables) if marked else "",
            "The critical value is where R0 = 1, or an end of its domain if R0 stays under 1"
            if critical_parameter(output)
            else "",
            self._shade_words(),
            gaps,
        )
        picture = Curves(panels, len(groups) > 3, labels.heading(self.by))
        return FigureSpec(stem("sweep", output), caption, picture, at_baseline=True)

    def bands(self, output: str, time: float | None) -> FigureSpec:
        labels = self.labels
        frame, panels = self._panel(labels.output_axis(output, time), output), []
        for setting, rows in settings(rows_at(self.tables["bands"], output, time), self.by):
            at_baseline = rows_of_setting(self.tables["sweep"], setting)
            baseline = Curve.of(at_baseline, self.parameter, Column(output, time).name)
            panel = replace(frame, title=labels.setting(setting))
            panels.append(panel.with_bands(rows, self.parameter, baseline))
        panels = on_one_scale(panels, self.options.log)
        caption = sentences(
            f"{labels.output_words(output, time, opening=True)} {self._against_words()}, with the "
            "other parameters sampled",
            self.bands_words(),
            self._shade_words(),
            unshown(panels),
        )
        return FigureSpec(stem("bands", output, time), caption, Curves(panels))

    def eradication(self) -> FigureSpec:
        curves, bands = [], []
        for index, (setting, rows) in enumerate(settings(self.tables["eradication"], self.by)):
            label = self.labels.setting(setting)
            curve = Curve.of(rows, self.parameter, "probability", index, label)
            curves.append(curve)
            low, high = floats(rows["low"]), floats(rows["high"])
            bands.append(Band(curve.x, low, high, curve.style["color"]))
        panel = replace(self._panel(f"Probability that {R0} < 1"), curves=curves, bands=bands)
        caption = sentences(
            f"Probability {under_1_words(self.tables)} {self._against_words()}: the share of "
            f"{self.samples_words()} of the other parameters in which R0 is under 1",
            caption_warning(self.tables),
            f"Bands are {self.labels.interval}s",
            self._shade_words(),
            unshown([panel]),
        )
        picture = Curves([panel], len(curves) > 3, self.labels.heading(self.by))
        return FigureSpec("eradication", caption, picture)


KIND = Kind("sweep", SweepOptions, SweepView)
