"""[bifurcation]: the equilibria along one parameter, and the value at which the infection ends."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analyses import Kind, View
from hpvsens.analyses.bifurcation.analysis import BifurcationOptions, stretches
from hpvsens.analyses.display import TableLayout, format_number
from hpvsens.figures import Figures, FigureSpec, Scale, floats, points, sentences, stem
from hpvsens.figures.pictures.curves import Curve, Curves, Panel
from hpvsens.figures.pictures.frame import Note
from hpvsens.figures.style import BLUE, DASHES, INK, RED
from hpvsens.figures.text import R0, number
from hpvsens.findings import listed
from hpvsens.reproduction.continuation import Special

_STYLES: dict[bool, tuple[str, dict[str, Any]]] = {
    True: ("Stable", {"color": BLUE, "linestyle": "-"}),
    False: ("Unstable", {"color": RED, "linestyle": DASHES[1]}),
}
_MARKS = {Special.FOLD: ("Fold", "o"), Special.HOPF: ("Hopf point", "s")}


class BifurcationView(View[BifurcationOptions]):
    heading = "Bifurcation"

    def answers(self) -> Iterator[str]:
        table, ends = self.tables["branches"], self.tables["ends"]
        name = self.labels.parameter_words(self.options.parameter)
        endemic = table[table["endemic"]]
        if endemic.empty:
            yield f"No endemic equilibrium was found for {name} {self._range_words()}."
        elif ends.empty and self._spans_the_range(endemic):
            yield f"There is an endemic equilibrium at every {name} {self._range_words()}."
        if len(endemic) and not endemic["stable"].any():
            yield "No endemic equilibrium that was found is stable. Cycles were not followed."
        for _, same in ends.groupby(["value", "none"]):
            yield self._end_words(same.iloc[0], set(same["of"]))

    def _spans_the_range(self, rows: pd.DataFrame) -> bool:
        ends, reached = self.options.range or (), rows[self.options.parameter].agg(["min", "max"])
        return bool(np.allclose(reached, ends, rtol=0, atol=1e-3 * np.ptp(ends)))

    def _end_words(self, end: pd.Series, kinds: set[str]) -> str:
        name = self.labels.parameter_words(end["parameter"])
        where = f"{name} = {format_number(end['value'], 4)}"
        if pd.notna(end["R0"]):
            where += f", where R0 = {format_number(end['R0'], 4)}"
        if end["point"] == Special.LOST:
            return f"The endemic equilibria could not be followed {end['none']} {where}."
        how = {Special.FOLD: "at a fold, ", Special.HOPF: "at a Hopf point, "}.get(end["point"], "")
        if kinds == {"stable"}:
            return (
                f"The endemic equilibrium stops being stable {how}at {where}. Just {end['none']} "
                "that the infection may cycle or die out; cycles were not followed."
            )
        if kinds == {"all"}:
            return f"The endemic equilibria, which are unstable there, end {how}at {where}."
        return (
            f"The infection ends {how}at {where}: no endemic equilibrium was found just "
            f"{end['none']} that."
        )

    def _range_words(self) -> str:
        return "from {:g} to {:g}".format(*self.options.range or (np.nan, np.nan))

    def method(self) -> str:
        by_slope = any(finding.kind == "stability_from_slope" for finding in self.findings)
        test = (
            "the slope of the steady-state equation" if by_slope else "the Jacobian's eigenvalues"
        )
        return (
            f"the equilibria were followed for {self.options.parameter} {self._range_words()} by "
            f"pseudo-arclength continuation, and their stability was judged from {test}."
        )

    def layouts(self) -> dict[str, TableLayout]:
        headings = {"parameter": "Parameter", "value": "Value", "R0": "R0"}
        headings |= {output: output for output in self.outputs}
        folds = TableLayout("Folds", headings, number=partial(format_number, digits=6))
        return {"folds": folds} if self.has_rows("folds") else {}

    def figures(self) -> Figures:
        left_out = {name for others in self._stands_for().values() for name in others}
        for output in (output for output in self.outputs if output not in left_out):
            yield self.diagram(output, self.options.parameter)
            if self.has_R0_axis():
                yield self.diagram(output, "R0")

    def _stands_for(self) -> dict[str, list[str]]:
        """Of each output with many strata, the one that rises highest, and the others."""
        found = {}
        for members in (list(one.members) for one in self.families if one.is_large):
            highest = self.tables["branches"][members].max().fillna(-np.inf).idxmax()
            found[str(highest)] = [name for name in members if name != highest]
        return found

    def has_R0_axis(self) -> bool:
        """Whether R0 only rises or only falls with the parameter, so that it can stand for it."""
        rows = self.tables["branches"].sort_values(self.options.parameter)
        values = floats(rows["R0"].dropna())
        if len(values) < 2 or np.ptp(values) <= 1e-9 * values.max():
            return False
        steps, noise = np.diff(values), 1e-9 * values.max()
        return bool((steps > -noise).all() or (steps < noise).all())

    def diagram(self, output: str, against: str) -> FigureSpec:
        """`against` is the parameter, or R0."""
        labels, table, name = self.labels, self.tables["branches"], self.options.parameter
        curves = [
            Curve(floats(rows[against]), floats(rows[output]), style, label)
            for stable, (label, style) in _STYLES.items()
            for rows in stretches(table, stable)
        ]
        notes, marked = [], []
        for special, (label, marker) in _MARKS.items():
            if len(rows := table[table["point"] == special]):
                x, y = floats(rows[against]), floats(rows[output])
                style = points(INK, marker, markerfacecolor="white", zorder=3, gid=special.value)
                curves.append(Curve(x, y, style, label))
                notes += [Note(at, up, number(at, 4)) for at, up in zip(x, y, strict=True)]
                marked.append(f"{label}: {against} = {listed(f'{at:.5g}' for at in x)}")
        is_R0, along = against != name, floats(table[against])
        axis = labels.output_axis("R0") if is_R0 else labels.parameter_axis(name)
        is_wide = 0 < 100 * np.nanmin(along) < np.nanmax(along)
        x_scale = Scale.over(axis, [along], log=bool(is_wide), margin=0)
        y_scale = Scale.over(labels.output_axis(output), [0, floats(table[output])], margin=0.06)
        at_1 = table.loc[(table["R0"] - 1).abs() < 1e-6, against].round(9).unique()
        mark = (float(at_1[0]), f"{R0} = 1") if len(at_1) == 1 else None
        varied = labels.parameter_words(name)
        if others := self._stands_for().get(output):
            marked.append(f"Of {len(others) + 1} strata, this is the one that rises highest")
        caption = sentences(
            f"{labels.output_words(output, opening=True)}: its equilibria against "
            f"{f'R0, as {varied} varies' if is_R0 else varied}, with the other parameters at "
            "their baselines",
            "Solid lines are stable, and dashed lines unstable",
            *marked,
        )
        panel = Panel(x_scale, y_scale, curves, mark=mark, notes=notes)
        file = stem("bifurcation_R0" if is_R0 else "bifurcation", output)
        return FigureSpec(file, caption, Curves([panel]), at_baseline=True)


KIND = Kind("bifurcation", BifurcationOptions, BifurcationView)
