"""Doubts about a model file, which show only when it is run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hpvsens.arrays import Values
from hpvsens.expressions import Program
from hpvsens.findings import Finding, listed
from hpvsens.models.base import rows_of
from hpvsens.models.file import NEXT_GENERATION

if TYPE_CHECKING:
    from hpvsens.models.equation_model import EquationModel

_RUNS_COMPARED = 50


def R0_findings(model: "EquationModel", values: Values) -> list[Finding]:
    file, found = model.file, []
    moved = {
        name: value
        for name, value in file.R0_at.items()
        if name != "t" and (values[name] != value).any()
    }
    if moved:
        at = listed(f"{name} = {value:g}" for name, value in moved.items())
        found.append(
            Finding(
                "R0_at_other_values",
                f"R0 is worked out at {at}, but these runs have other values.",
                "Those leave no disease-free state, so R0 under 1 does not mean eradication.",
                "Judge these runs by their prevalence.",
            )
        )
    if any("t" in slope.names for slope in file.equations.values()):
        found.append(
            Finding(
                "R0_frozen_in_time",
                f"The equations change with time; R0 holds them at t = {file.R0_at.get('t', 0):g}.",
                "It ignores later changes, and is no threshold under seasonal forcing.",
                "Set t under [R0_at] in the model file to take R0 at another time.",
                level="note" if "t" in file.R0_at else "warning",
            )
        )
    some = rows_of(values, slice(_RUNS_COMPARED))
    assert model.next_generation is not None
    if moving := model.next_generation.disease_free.moving_states(model.values_for_R0(some)):
        found.append(
            Finding(
                "disease_free_not_at_rest",
                f"At the state given in [disease_free], {listed(moving)} would still change.",
                "R0 then describes that moment, and need not be the long-run threshold.",
                "Check [disease_free] against the equations.",
            )
        )
    if "R0" in file.written["outputs"] and not model.outputs["R0"].over_time:
        both = model.static_outputs(some, ["R0", NEXT_GENERATION]).values
        closed, matrix = both["R0"], both[NEXT_GENERATION]
        differs = np.flatnonzero(np.abs(closed - matrix) > 1e-6 * np.abs(matrix) + 1e-30)
        if len(differs):
            found.append(
                Finding(
                    "R0_forms_differ",
                    f"The closed form of R0 gives {closed[differs[0]]:.6g} where the "
                    f"next-generation matrix gives {matrix[differs[0]]:.6g}.",
                    "The closed form is the one used, and one of the two holds a slip.",
                    "Check both; if one is the square of the other, set generation_steps.",
                )
            )
    return found


def state_findings(model: "EquationModel", values: Values, names: Sequence[str]) -> list[Finding]:
    if not any(model.outputs[name].over_time for name in names):
        return []
    starts = Program(model.file.initial.values())(values)
    negative = [
        state
        for state, start in zip(model.states, starts, strict=True)
        if np.any(start < 0) and model.file.infected
    ]
    problem = ""
    if negative:
        problem = f"In some runs {listed(negative)} starts below 0."
    elif model.file.infected and not any(
        np.any(starts[model.states.index(state)]) for state in model.file.infected
    ):
        problem = "Nobody is infected at the start."
    meaning = "Outputs over time may then mean nothing."
    return [Finding("initial_state", problem, meaning, "Check [initial].")] if problem else []
