"""The values that a sweep or a map goes through."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hpvsens.analyses import Mistakes, Model, Place
from hpvsens.errors import InputError
from hpvsens.findings import listed
from hpvsens.parameters.designs import OPEN_TAIL
from hpvsens.parameters.discrete import Discrete

Span = tuple[float, float]
_OWN_COLUMNS = {"parameter", "value", "outcome", "output", "time", "branch"}
_OWN_COLUMNS |= {"median", "probability", "low", "high"}


def checked_span(model: Model, name: str, given: Span | None) -> Span:
    """The range given, or else the parameter's own."""
    parameter = model.parameters[name]
    if given is None:
        if parameter.distribution is None:
            raise InputError(f"{name} has no range of its own", "Give one here: [low, high].")
        low, high = parameter.distribution.support
        if math.isinf(high - low):
            low, high = parameter.distribution.quantile([OPEN_TAIL, 1 - OPEN_TAIL]).tolist()
        return low, high
    if given[0] >= given[1]:
        raise InputError(f"{given[0]:g} is not under {given[1]:g}", "Write [low, high].")
    for end in given:
        parameter.check_value(end)
    return given


def spaced(model: Model, name: str, span: Span | None, points: int) -> np.ndarray:
    low, high = checked_span(model, name, span)
    logarithmic = model.parameters[name].kind == "loguniform" and low > 0
    return np.geomspace(low, high, points) if logarithmic else np.linspace(low, high, points)


def swept_values(model: Model, name: str, span: Span | None, points: int) -> np.ndarray:
    """Like `spaced`, but a discrete parameter goes through its own values."""
    if isinstance(distribution := model.parameters[name].distribution, Discrete):
        return distribution.grid(*checked_span(model, name, span), points)
    return spaced(model, name, span, points)


def checked_by(
    model: Model,
    by: Mapping[str, Sequence[float]],
    axes: Sequence[str],
    place: Place,
    mistakes: Mistakes,
) -> dict[str, list[float]]:
    for name in _OWN_COLUMNS & {*axes, *by}:
        cause = f"this analysis's tables have a column of their own called '{name}'"
        mistakes.add(place(), cause, "Give the parameter another name.")
    checked = {}
    for text, values in by.items():
        with mistakes.at(place("by", text)):
            name = model.parameters.find(text)
            if name in axes or name in checked:
                raise InputError(f"{name} is already varied here", "Choose another parameter.")
            if not values:
                raise InputError("it has no values", "List some, such as [0.7, 0.8].")
            for value in values:
                model.parameters[name].check_value(value)
            checked[name] = list(dict.fromkeys(values))
    return checked


def combinations(by: Mapping[str, Sequence[float]]) -> list[dict[str, float]]:
    """Each combination of the `by` values; one empty combination if there are none."""
    return [dict(zip(by, values, strict=True)) for values in itertools.product(*by.values())]


def product_frame(axes: Mapping[str, Sequence[float] | np.ndarray]) -> pd.DataFrame:
    """A row for each combination, the last axis changing fastest."""
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)


def values_of(setting: Mapping[str, float]) -> str:
    return listed(f"{name} = {value:g}" for name, value in setting.items())


def setting_words(setting: Mapping[str, float]) -> str:
    """The start of a sentence about one combination of the `by` values."""
    return f"With {values_of(setting)}, " if setting else ""
