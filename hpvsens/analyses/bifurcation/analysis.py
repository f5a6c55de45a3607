"""The options of [bifurcation], and its run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hpvsens.analyses import Mistakes, Model, Options, Place, Runner, TablesAndFindings, axes
from hpvsens.analyses.options import found_names
from hpvsens.analyses.persistence import persistence_finding
from hpvsens.arrays import Floats, Values
from hpvsens.errors import InputError, RunError, suggest
from hpvsens.execution.progress import say
from hpvsens.expressions import Expression, Program, walk
from hpvsens.findings import Finding, listed
from hpvsens.models.core import ModelCore, Output, has_R0
from hpvsens.models.evaluation import SUMMARIES, Summary
from hpvsens.models.protocols import Endemic, offered
from hpvsens.models.request import Request
from hpvsens.reproduction.branches import Branch, branches
from hpvsens.reproduction.continuation import Special
from hpvsens.reproduction.equilibria import Equilibria
from hpvsens.schema import Number

_CHECKED_POINTS = 21
_OWN_COLUMNS = ("branch", "endemic", "stable", "point", "parameter", "value")


class BifurcationOptions(Options):
    parameter: str
    """The parameter along which the equilibria are followed."""
    range: tuple[Number, Number] | None = None
    """Its lowest and highest value: `[1, 5]`. By default, its own range."""

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        for name in found_names(model, [self.parameter], place("parameter"), mistakes):
            self.parameter = name
            with mistakes.at(place("range")):
                self.range = axes.checked_span(model, name, self.range)
            if not mistakes:
                with mistakes.at(place()):
                    self._equilibria(model, [])
                    self._check_outputs(model)
        return _CHECKED_POINTS

    def _check_outputs(self, model: Model) -> None:
        request = self.request(model)
        self._equilibria(model, request.model_outputs)
        if taken := [key for key in (self.parameter, *request.outputs) if key in _OWN_COLUMNS]:
            cause = f"this analysis's tables have a column of their own called '{taken[0]}'"
            raise InputError(cause, "Rename it in the model.")

    def varied(self) -> list[str]:
        return [self.parameter]

    def request(self, model: Model) -> Request:
        """The outputs that have a value at an equilibrium, and R0."""
        # Outputs may be inherited from the top of the file, with summaries among them.
        asked = Request(model, self.outputs, [0])
        texts = [text for text, one in asked.expressions.items() if _is_of_the_state(model, one)]
        moving = [name for name, output in model.outputs.items() if output.over_time]
        if not texts and (self.outputs or not moving):
            raise InputError("none of the outputs has an equilibrium", suggest("", moving))
        texts = texts or offered(model, Endemic).infected_states()[:1] or moving[:1]
        return Request(model, [*texts, "R0"] if has_R0(model) else texts, [0])

    def described_outputs(self, request: Request) -> dict[str, Output]:
        return {text: one for text, one in request.outputs.items() if text != "R0"}

    def _values(self, model: ModelCore, along: Floats) -> Values:
        return model.parameters.complete({self.parameter: along}, len(along))

    def _equilibria(self, model: Model, outputs: list[str]) -> Equilibria:
        moving = [name for name in outputs if model.outputs[name].over_time]
        span = axes.checked_span(model, self.parameter, self.range)
        return offered(model, Endemic).equilibria(
            lambda along: self._values(model, along), span, moving
        )

    def run(self, runner: Runner) -> TablesAndFindings:
        model, request, name = runner.model, runner.request, self.parameter
        low, high = axes.checked_span(model, name, self.range)
        is_log = low > 0 and (model.parameters[name].kind == "loguniform" or high > 100 * low)

        def parameter(places: Floats) -> Floats:
            values = low * (high / low) ** places if is_log else low + (high - low) * places
            return np.where(places == 1, high, values)

        if has_R0(model):  # for the model's own doubts about it
            points = pd.DataFrame({name: parameter(np.linspace(0, 1, _CHECKED_POINTS))})
            runner.run(points, Request(model, ["R0"]))
        if runner.executor.scheduler:
            say(f"{runner.name} follows its branches step by step on this machine.")
        system = self._equilibria(model, request.model_outputs)
        if not (found := branches(system, parameter)):
            raise RunError(
                f"In {runner.name}, no equilibrium was found for {name} from {low:g} to {high:g}. "
                "A population that grows for ever, or that can rest anywhere, has none to follow."
            )
        table = pd.concat(
            [self._rows(request, system, one).assign(branch=k) for k, one in enumerate(found)],
            ignore_index=True,
        )
        shown = ["R0", *self.described_outputs(request)]
        table = table[["branch", "endemic", name, *shown, "stable", "point"]]
        folds = table[table["point"] == Special.FOLD].rename(columns={name: "value"})
        folds = folds.assign(parameter=name)[["parameter", "value", *shown]]
        tables = {"branches": table, "folds": folds.reset_index(drop=True)}
        tables["ends"] = _ends(table, name, (low, high))
        return TablesAndFindings(tables, list(_findings(table, name, system)))

    def _rows(self, request: Request, system: Equilibria, branch: Branch) -> pd.DataFrame:
        model, count = request.model, len(branch.along)
        values = self._values(model, branch.along)
        static = [key for key in request.model_outputs if not model.outputs[key].over_time]
        known = {**values, **system.outputs(branch.states, branch.along)}
        known |= model.static_outputs(values, static).values if static else {}
        columns = Program(map(_at_rest, request.expressions.values())).columns(known, count)
        outputs = {"R0": np.nan} | dict(zip(request.expressions, columns.T, strict=True))
        labels = {"stable": branch.is_stable, "point": [one.value for one in branch.special]}
        where = {"endemic": branch.is_endemic, self.parameter: branch.along}
        return pd.DataFrame(where | outputs | labels)


def _at_rest(expression: Expression) -> Expression:
    return expression.args[0] if expression.op == Summary.EQUILIBRIUM else expression


def _is_of_the_state(model: Model, expression: Expression) -> bool:
    inner = _at_rest(expression)
    if "t" in inner.names or any(node.op in (*SUMMARIES, "at") for node in walk([inner])):
        return False
    return any(model.outputs[key].over_time for key in inner.names & model.outputs.keys())


def _ends(table: pd.DataFrame, name: str, span: tuple[float, float]) -> pd.DataFrame:
    """The values beyond which there is no endemic equilibrium, and no stable one."""
    endemic = table[table["endemic"]]
    records = [
        {"parameter": name, "value": row[name], "R0": row["R0"], "point": row["point"]}
        | {"of": which, "none": side}
        for which, pieces in (("all", _whole(endemic)), ("stable", stretches(endemic, True)))
        for row, side in _edges(list(pieces), name, span)
    ]
    ends = pd.DataFrame(records, columns=["parameter", "value", "R0", "point", "of", "none"])
    # If a small infection grows beyond the last endemic equilibrium, that is not its end.
    free = table[~table["endemic"] & (table["point"] == Special.NOTHING)]
    for end in ends[ends["of"] == "all"].to_dict("records"):
        distances = (free[name] - end["value"]) * (1 if end["none"] == "above" else -1)
        beyond = distances[distances > 1e-9 * abs(end["value"])]
        if beyond.empty or not free["stable"][beyond.idxmin()]:
            ends.loc[ends["value"] == end["value"], "point"] = Special.LOST.value
    return ends


def _whole(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (rows for _, rows in table.groupby("branch"))


def stretches(table: pd.DataFrame, stable: bool) -> Iterator[pd.DataFrame]:
    """The unbroken stretches that are stable, or unstable, each with the points that end it."""
    for rows in _whole(table):
        flags = rows["stable"].to_numpy(bool)
        steps = np.pad((flags[:-1] | flags[1:]) == stable, 1).astype(int)
        for first, last in np.flatnonzero(np.diff(steps)).reshape(-1, 2):
            yield rows.iloc[first : last + 1]


def _edges(
    pieces: list[pd.DataFrame], name: str, span: tuple[float, float]
) -> Iterator[tuple[Any, str]]:
    """The outermost points of the pieces, within the range, with the side on which none goes on."""
    covered = [(rows[name].min(), rows[name].max()) for rows in pieces]
    seen: list[float] = []
    for rows in sorted(pieces, key=lambda rows: rows[name].min()):
        for sign, side in ((-1, "below"), (1, "above")):
            row = rows.iloc[(sign * rows[name]).argmax()]
            beyond = row[name] + sign * 1e-5 * (abs(row[name]) or span[1] - span[0])
            is_bare = not any(low <= beyond <= high for low, high in covered)
            is_new = not np.isclose(seen, beyond, rtol=1e-7, atol=0).any()
            if is_bare and is_new and row["point"] and span[0] < beyond < span[1]:
                seen.append(beyond)
                yield row, side


def _findings(table: pd.DataFrame, name: str, system: Equilibria) -> Iterator[Finding]:
    lasting = [rows["R0"].min() for rows in stretches(table[table["endemic"]], True)]
    if (lowest := pd.Series(lasting, dtype=float).min()) < 1 - 1e-4 and not table["endemic"].all():
        seen = f"A stable endemic state exists with R0 as low as {lowest:.4g}."
        yield persistence_finding(seen, "Report the value at which it ends, and not R0 = 1.")
    if len(lost := table.loc[table["point"] == Special.LOST, name]):
        yield Finding(
            "branch_lost",
            f"A branch could not be followed past {name} = {listed(f'{one:.5g}' for one in lost)}.",
            "The diagram is not complete there. The equations may jump, or be undefined.",
            "Smooth any switch in the equations, as with tanh, or narrow the range.",
        )
    if not system.proves_stability:
        yield Finding(
            "stability_from_slope",
            "In this model, stability is judged from the slope of the steady-state equation.",
            "A state that is drawn as stable could still give way to oscillations.",
            "Confirm it with a time course.",
            "note",
        )
