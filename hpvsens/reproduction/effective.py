"""R_eff: the next-generation number at the current state.

Each flow is written as a sum of rates, each times an infected state, and F and V hold those rates.
So `beta*S*I/N` gives beta*S/N, and R_eff is 1 at an endemic equilibrium. Derivatives would give
neither, since N and the susceptible may themselves depend on I.
"""

import functools
from collections.abc import Sequence

import numpy as np

from hpvsens.arrays import Floats
from hpvsens.expressions import (
    COMPARISONS,
    ONE,
    OPERATORS,
    ZERO,
    Expression,
    choose,
    fold,
    name,
    number,
    walk,
)
from hpvsens.expressions.derivatives import NUDGE
from hpvsens.expressions.precision import keeping_small
from hpvsens.expressions.structure import multiplied_out
from hpvsens.expressions.sums import without_dots
from hpvsens.expressions.tree import apply
from hpvsens.reproduction.next_generation import next_generation_radius
from hpvsens.reproduction.transmission import Transmission

EFFECTIVE = "#R_eff"
"""Stands for R_eff in a formula. A model may use the name R_eff for something of its own."""

_Rates = dict[str, Expression]
"""The rate that multiplies each infected state. Under _REST is what no such state multiplies."""
_REST = ""


class Effective:
    """`parts` are what it needs at each time. Called with their values, it gives R_eff."""

    def __init__(self, model: Transmission) -> None:
        self._model = model
        columns = {key: column for column, key in enumerate([*model.infected, _REST])}
        rates = {
            (row, columns[key]): rate
            for row, found in enumerate(_rates_of(without_dots(model.flows), model.infected))
            for key, rate in found.items()
        }
        self._places = list(rates)
        parts = [*map(name, model.infected), *rates.values()]
        precise = keeping_small(parts, list(model.equations), model.infected)
        nudged = _above_zero(precise, model.infected)
        self.parts = {f"#part {index}": part for index, part in enumerate(nudged)}
        self.size = len(model.flows) * len(columns)

    def __call__(self, values: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
        model, count = self._model, len(self._model.infected)
        flat = [np.broadcast_to(value, shape).ravel() for value in values]
        sizes = np.column_stack([*flat[:count], np.ones(len(flat[0]))])
        rates = np.zeros((len(sizes), len(model.flows), count + 1))
        for (row, column), rate in zip(self._places, flat[count:], strict=True):
            rates[:, row, column] = rate
        entries = [model.infected.index(state) for state in model.new_infections]
        gains, transitions = rates[:, : len(entries)], -rates[:, len(entries) :]
        with np.errstate(all="ignore"):
            transitions[:, entries] += gains
            # A loss from a state counts against that state, whatever else it is in proportion to.
            own = np.eye(count, count + 1, dtype=bool)
            losses = np.where((transitions > 0) & ~own, transitions, 0)
            transitions -= losses
            transitions[:, own] += (losses * sizes[:, None]).sum(axis=2) / sizes[:, :count]
            radius = next_generation_radius(gains[:, :, :count], transitions[:, :, :count], entries)
        radius[np.abs(radius - 1) < 1e-13] = 1  # as when a switch holds the run
        return np.reshape(radius**model.generation_steps, shape)


def _above_zero(parts: list[Expression], infected: list[str]) -> list[Expression]:
    """With a speck added to each infected state, so that no rate is 0/0.

    A threshold such as `I > cap` is left as the equations have it. The solver then knows it for
    the one that holds a run, and mixes the rates on its two sides.
    """

    @functools.cache
    def is_kept(node: Expression) -> bool:
        if node.names.isdisjoint(infected):
            return True
        if node.op not in COMPARISONS:
            return False
        divisors = [part.args[1] for part in walk(node.args) if part.op == "/"]
        return all(multiplied_out([node.args[0] - node.args[1], *divisors], infected))

    def nudged(node: Expression, args: list[Expression]) -> Expression:
        if args:
            return node.with_args(args)
        return node if is_kept(node) else node + number(NUDGE)

    return fold(parts, nudged, is_kept)


def _rates_of(flows: list[Expression], infected: list[str]) -> list[_Rates]:
    wanted = set(infected)
    nodes = [node for node in walk(flows) if not wanted.isdisjoint(node.names)]
    without_infection = multiplied_out(nodes, wanted)
    vanishing = {node for node, terms in zip(nodes, without_infection, strict=True) if not terms}
    found: dict[Expression, _Rates] = {}

    def split(node: Expression, args: list[_Rates]) -> _Rates:
        if not args:
            rates = {node.value: ONE} if node in vanishing else {_REST: node}
        else:
            rates = _combined(node, args)
        # Such as 1 - exp(-x) or x^p: it is shared among the infected as its x is.
        if _REST in rates and (node in vanishing or (node.op == "^" and _REST not in args[0])):
            inner = next(
                part
                for part in walk(node.args, lambda part: _REST not in found.get(part, rates))
                if _REST not in found.get(part, rates)
            )
            rates = {key: rate * (node / inner) for key, rate in found[inner].items()}
        found[node] = {key: rate for key, rate in rates.items() if rate is not ZERO}
        return found[node]

    return fold(flows, split, lambda node: wanted.isdisjoint(node.names))


def _combined(node: Expression, args: list[_Rates]) -> _Rates:
    keys = dict.fromkeys(key for arg in args for key in arg)
    if node.op in ("+", "-", "neg"):
        return {key: apply(node.op, *(arg.get(key, ZERO) for arg in args)) for key in keys}
    if node.op == "/":
        return {key: rate / node.args[1] for key, rate in args[0].items()}
    if node.op == "*":
        # In force*L, both factors vanish with the infection. It is a flow from L, the plainer one.
        sides = [side for side in (1, 0) if _REST not in args[side]]
        sides = sides or [side for side in (0, 1) if args[1 - side].keys() == {_REST}]
        if sides:
            side = min(sides, key=lambda side: len(node.args[side].names))
            return {key: rate * node.args[1 - side] for key, rate in args[side].items()}
    elif node.op in ("if", "min", "max") and (branches := OPERATORS[node.op].branches):
        test, (first, second) = branches(*node.args)[0], args[-2:]
        return {key: choose(test, first.get(key, ZERO), second.get(key, ZERO)) for key in keys}
    return {_REST: node}
