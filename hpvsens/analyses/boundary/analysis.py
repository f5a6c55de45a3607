"""The options of [boundary], and its run."""

import numpy as np
import pandas as pd
from pydantic import Field

from hpvsens.analyses import Mistakes, Model, Options, Place, Runner, TablesAndFindings, axes
from hpvsens.analyses.options import found_names, with_R0
from hpvsens.analyses.persistence import Persistence
from hpvsens.findings import Finding
from hpvsens.models.core import has_R0
from hpvsens.reproduction import thresholds
from hpvsens.schema import Count, Number, Numbers


class BoundaryOptions(Options):
    x: str
    """The parameter along the horizontal axis."""
    y: str
    """The parameter along the vertical axis."""
    x_range: tuple[Number, Number] | None = None
    """The lowest and highest value of `x`. By default, its own range."""
    y_range: tuple[Number, Number] | None = None
    """The lowest and highest value of `y`. By default, its own range."""
    points: Count = Field(default=51, ge=3, le=2000)
    """The number of values along each axis."""
    by: dict[str, Numbers] = Field(default={})
    """Values of other parameters: `{ psi = [0.9, 0.97] }`. Every combination gets its own map."""

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        for axis in ("x", "y"):
            for name in found_names(model, [getattr(self, axis)], place(axis), mistakes):
                setattr(self, axis, name)
                key = f"{axis}_range"
                with mistakes.at(place(key)):
                    setattr(self, key, axes.checked_span(model, name, getattr(self, key)))
        if self.x == self.y:
            mistakes.add(place("y"), f"x and y are both {self.x}", "Choose two parameters.")
        self.by = axes.checked_by(model, self.by, [self.x, self.y], place, mistakes)
        return len(axes.combinations(self.by)) * self.points**2

    def varied(self) -> list[str]:
        return [self.x, self.y, *self.by]

    def run(self, runner: Runner) -> TablesAndFindings:
        model = runner.model
        grids = {
            self.x: axes.spaced(model, self.x, self.x_range, self.points),
            self.y: axes.spaced(model, self.y, self.y_range, self.points),
        }
        points = axes.product_frame({**self.by, **grids})
        runs = runner.run(points, with_R0(runner.request))
        computed = TablesAndFindings({"map": points.join(runs)})
        if has_R0(model):
            maps = runs["R0"].to_numpy().reshape(-1, self.points, self.points)
            rows = [
                {**panel, **dict(zip(grids, point, strict=True)), "branch": branch}
                for panel, R0 in zip(axes.combinations(self.by), maps, strict=True)
                for branch, line in enumerate(
                    thresholds.boundary(runner.searched, panel, grids, R0)
                )
                for point in line
            ]
            line = pd.DataFrame(rows, columns=[*points, "branch"], dtype=float)
            computed.tables["boundary"] = line.astype({"branch": int})
            if line.empty:
                computed.findings.append(_no_boundary(maps))
            persistence = Persistence()
            persistence.look(model, points, runs["R0"], "on the map")
            persistence.added_to(computed)
        return computed


def _no_boundary(R0: np.ndarray) -> Finding:
    values = pd.Series(R0.ravel())
    seen = f"R0 runs from {values.min():.3g} to {values.max():.3g} at the points of this map."
    meaning = "No line R0 = 1 was found in these ranges."
    remedy = "Widen x_range or y_range to look for one."
    return Finding("no_boundary", seen, meaning, remedy, "note")
