"""One parameter, and how it is read from the user's description of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from hpvsens.errors import InputError, located, suggest
from hpvsens.expressions import parse, parse_number
from hpvsens.names import RECIPROCAL, latex_symbol
from hpvsens.parameters import units
from hpvsens.parameters.discrete import DISCRETE_KINDS, Discrete, number_list
from hpvsens.parameters.distributions import (
    KEY_SETS,
    KEYS,
    LIST_KEYS,
    Distribution,
    distribution_kind,
    is_distribution,
)

TEXT_KEYS = ("description", "unit", "source", "symbol", "meaning", "written_as")
SPEC_KEYS = ("distribution", "baseline", "value", "expression", "domain", *KEYS, *TEXT_KEYS)
CHANGED_SOURCE = "set for this analysis"  # the source of a parameter that an experiment changes
_ANY_VALUE = (-math.inf, math.inf)
_DOMAINS = {"share": (0.0, 1.0), "nonnegative": (0.0, math.inf), "any": _ANY_VALUE}


class DottedKeys(dict[str, Any]):
    """Keys that a TOML file wrote as `birth.rate = 2`, which may be a key of birth or a name."""


@dataclass(frozen=True)
class Parameter:
    """One parameter. It is sampled, derived from others, or fixed.

    Attributes
    ----------
    name : str
        Its name in expressions and tables, with Greek letters spelt out.
    distribution : Distribution or None
        What it is drawn from, if it is sampled.
    expression : str or None
        Its formula, if it is derived.
    given_baseline : float or None
        The baseline or fixed value that the user stated. See also `baseline`.
    domain : tuple of float
        The least and greatest values that make sense. The sampled range lies within them.
    description, unit, source : str
        Text for the report. A unit is only a label: no number is ever converted.
    symbol : str
        LaTeX for figures, without dollars. See also `latex`.
    meaning : str
        When models are compared, parameters with the same meaning share a row.
    written_as : str
        What its table calls it, if that cannot stand in an expression, as "contact rate" cannot.

    Examples
    --------
    >>> beta = hpvsens.ParameterSet.from_specs({"beta": [1, 3]})["beta"]
    >>> beta.kind, beta.baseline, beta.distribution.support
    ('uniform', 2.0, (1.0, 3.0))
    """

    name: str
    distribution: Distribution | None = None
    expression: str | None = None
    given_baseline: float | None = None
    domain: tuple[float, float] = _ANY_VALUE
    description: str = ""
    unit: str = ""
    source: str = ""
    symbol: str = ""
    meaning: str = ""
    written_as: str = ""

    @property
    def kind(self) -> str:
        """The name of its distribution, or else "derived" or "fixed"."""
        if self.distribution:
            return self.distribution.kind
        return "derived" if self.expression else "fixed"

    @property
    def baseline(self) -> float:
        """The given baseline, or else the median. NaN if derived: see `ParameterSet.baselines`."""
        if self.given_baseline is not None:
            return self.given_baseline
        return float(self.distribution.quantile(0.5)) if self.distribution else math.nan

    @property
    def latex(self) -> str:
        """Its `symbol`, or else LaTeX made from its name."""
        return self.symbol or latex_symbol(self.name)

    def check_value(self, value: float) -> None:
        """Refuse a value outside the domain.

        Parameters
        ----------
        value : float
            The value to check.

        Raises
        ------
        InputError
            If it lies outside `domain`.

        Examples
        --------
        >>> p = hpvsens.ParameterSet.from_specs({"p": {"value": 0.5, "domain": "share"}})["p"]
        >>> p.check_value(80)
        Traceback (most recent call last):
        hpvsens.errors.InputError: 80 lies outside the domain of p, 0 to 1. Did you mean 0.8 ...
        """
        low, high = self.domain
        if low <= value <= high:
            return
        mend = "Correct the value, or widen the parameter's domain."
        if math.isinf(value):
            mend = "Give the distribution a min and a max inside the domain."
        elif high == 1 and 1 < value <= 100:
            mend = f'Did you mean {value / 100:g} or "{value:g}%"?'
        raise InputError(
            f"{value:g} lies outside the domain of {self.name}, {low:g} to {high:g}", mend
        )


def make_parameter(name: str, spec: Any, base: Parameter | None = None) -> Parameter:
    """The parameter that `spec` describes, keeping from `base` whatever `spec` leaves out.

    `spec` is a number (fixed), a pair (uniform), an expression (derived), a Parameter, or a
    mapping with keys from `SPEC_KEYS`. Numbers may be text, such as "1/12" or "95%".
    """
    keys = as_keys(spec)
    for key in keys:
        if key not in SPEC_KEYS:
            mend = suggest(key, SPEC_KEYS)
            if key in ("mu", "sigma", "range", "bounds", "args", "parameters", "params"):
                mend = "Name each number: min and max, mean and sd, or meanlog and sdlog."
            raise InputError(f"'{key}' is not a key of a parameter", mend)
    texts: dict[str, Any] = {key: str(keys.pop(key)) for key in TEXT_KEYS if key in keys}
    if "unit" in texts:
        texts["unit"] = _checked_unit(texts["unit"], keys, base)
    if "domain" in keys:
        texts["domain"] = _domain(keys.pop("domain"))
    parameter = replace(base or Parameter(name), **texts)
    if keys or base is None:
        parameter = _with_values(parameter, keys)
        if base is not None and "source" not in texts:
            parameter = replace(parameter, source=CHANGED_SOURCE)
    ends = parameter.distribution.support if parameter.distribution else ()
    for value in [*ends, parameter.given_baseline]:
        if value is not None:
            parameter.check_value(value)
    return parameter


def to_spec(parameter: Parameter) -> dict[str, Any]:
    """The keys from which `make_parameter` makes this parameter again."""
    spec: dict[str, Any] = {"distribution": parameter.kind}
    spec |= parameter.distribution.arguments if parameter.distribution else {}
    spec |= {"baseline": parameter.given_baseline, "expression": parameter.expression}
    if parameter.domain != _ANY_VALUE:
        spec["domain"] = "{!r} to {!r}".format(*parameter.domain)
    spec |= {key: getattr(parameter, key) for key in TEXT_KEYS}
    return {key: value for key, value in spec.items() if value not in (None, "")}


def _checked_unit(unit: str, keys: Mapping[str, Any], base: Parameter | None) -> str:
    numbers = [value for key, value in keys.items() if key in ("baseline", "value", *KEYS)]
    if (rest := units.without_percent(unit)) is not None:
        if not all("%" in str(value) or value == 0 for value in numbers):
            raise InputError(
                f"the unit '{unit}' may or may not divide the numbers by 100",
                'Remove it, and write each number as 0.95 or "95%".',
            )
        unit = rest
    is_reciprocal = str(keys.get("expression")).startswith(f"1/{RECIPROCAL}")
    if (numbers or is_reciprocal) and base and units.clash(unit, base.unit):
        raise InputError(
            f"it is given in '{unit}', but the model takes it in '{base.unit}'",
            "Units are never converted: give the number in the model's unit.",
        )
    return unit


def as_keys(spec: Any) -> dict[str, Any]:
    """A spec in any of its forms, as a mapping."""
    spec = spec.tolist() if hasattr(spec, "tolist") else spec
    if isinstance(spec, Parameter):
        return to_spec(spec)
    if isinstance(spec, Mapping):
        return {str(key): value for key, value in spec.items()}
    if isinstance(spec, list | tuple):
        if len(spec) != 2:
            raise InputError(
                f"a range has two numbers, and this has {len(spec)}",
                "Write [min, max] with decimal points, or name the keys: "
                '{ distribution = "triangular", min = 0, mode = 1, max = 3 }. '
                "For a list to choose from, write { values = [1, 2, 3] }.",
            )
        return {"distribution": "uniform", "min": spec[0], "max": spec[1]}
    if isinstance(spec, str):
        if "," in spec and is_distribution(spec.partition("(")[0]):
            raise InputError(
                f'"{spec}" does not say what each number is',
                'Name them: { distribution = "lognormal", meanlog = 2, sdlog = 0.5 }, or min and '
                "max, or mean and sd.",
            )
        if parse(spec).names:
            return {"expression": spec}
        if pair := re.fullmatch(r"\s*([\d./]+%?)\s*[-–]\s*([\d./]+%?)\s*", spec):
            raise InputError(
                f'"{spec}" could be a range or a subtraction',
                f'For a range write [min, max]; to subtract, write "({pair[1]}) - {pair[2]}".',
            )
    return {"value": float(spec) if isinstance(spec, bool) else spec}


def _with_values(parameter: Parameter, keys: dict[str, Any]) -> Parameter:
    kind = distribution_kind(str(keys.pop("distribution"))) if "distribution" in keys else None
    if "expression" in keys or kind == "derived":
        if set(keys) != {"expression"} or kind not in (None, "derived"):
            raise InputError(
                "a derived parameter has an expression and no numbers",
                'Write, for example, expression = "alpha_1 / 3".',
            )
        text = str(keys["expression"])
        parse(text)
        return replace(parameter, distribution=None, expression=text, given_baseline=None)
    numbers = {key: _number(key, value) for key, value in keys.items()}
    value, baseline = numbers.pop("value", None), numbers.pop("baseline", None)
    if value is not None:
        if numbers or kind not in (None, "fixed") or baseline not in (None, value):
            raise InputError(
                "'value' fixes the parameter, but more is given",
                "Beside a range, call it 'baseline'.",
            )
        return fixed_at(parameter, value)
    if "min" in numbers and numbers["min"] == numbers.get("max"):
        if baseline not in (None, numbers["min"]):
            raise InputError(
                f"min and max fix it at {numbers['min']:g}, but its baseline is {baseline:g}",
                "Make them agree, or give a range.",
            )
        return fixed_at(parameter, numbers["min"])
    old = parameter.distribution
    if kind is None and "values" in numbers:
        kind = "discrete"
    if kind is None and old and old.kind == "discrete" and numbers.keys() == {"weights"}:
        kind, numbers = old.kind, {**old.arguments, **numbers}
    if kind is None and old and old.kind == "integer" and numbers.keys() == {"min", "max"}:
        kind = old.kind
    if kind is None and old and len(numbers) < 2 and numbers.keys() <= old.arguments.keys():
        kind, numbers = old.kind, {**old.arguments, **numbers}
    if kind == "fixed" or (kind is None and not numbers):
        if baseline is None:
            raise InputError("it has no value", "Give a number, or a range as min and max.")
        return fixed_at(parameter, baseline)
    if kind is None and numbers.keys() - {"min", "max"}:
        raise InputError(
            f"{' and '.join(numbers)} are given without a distribution",
            f"Name one of {', '.join(KEY_SETS)}.",
        )
    if kind in ("triangular", "pert") and baseline is not None:
        numbers.setdefault("mode", baseline)
    kind = kind or "uniform"
    distribution = DISCRETE_KINDS.get(kind, Distribution)(kind, numbers)
    if baseline is not None and _lies_between(baseline, distribution):
        raise InputError(
            f"the baseline, {baseline:g}, is not a value of its distribution ({distribution})",
            "Give one of its values, or leave the baseline out to use the median.",
        )
    if baseline is None and parameter.given_baseline is not None:
        low, high = distribution.support
        # A stated baseline outlives a new range; a fixed value does so only if it lies inside.
        if old or low <= parameter.given_baseline <= high:
            baseline = parameter.given_baseline
            baseline = None if _lies_between(baseline, distribution) else baseline
    return replace(parameter, distribution=distribution, expression=None, given_baseline=baseline)


def _lies_between(value: float, distribution: Distribution) -> bool:
    """Whether a value falls in a gap of a discrete distribution."""
    low, high = distribution.support
    is_inside = low < value < high or distribution.kind == "integer"
    return isinstance(distribution, Discrete) and is_inside and not distribution.takes(value)


def fixed_at(parameter: Parameter, value: float) -> Parameter:
    """A copy of the parameter with no range or expression."""
    return replace(parameter, distribution=None, expression=None, given_baseline=value)


def _number(key: str, value: Any) -> Any:
    with located("" if key == "value" else key):
        return number_list(value) if key in LIST_KEYS else parse_number(value)


def _domain(spec: Any) -> tuple[float, float]:
    if isinstance(spec, str) and spec.strip().lower() in _DOMAINS:
        return _DOMAINS[spec.strip().lower()]
    ends = re.split(" to |;|, ", spec.strip("[] ")) if isinstance(spec, str) else spec
    if isinstance(ends, list | tuple) and len(ends) == 2:
        low, high = (
            float(end) if str(end).strip() in ("inf", "-inf") else _number("domain", end)
            for end in ends
        )
        if low < high:
            return low, high
    raise InputError(
        f"{spec!r} is not a domain", 'Write "share", "nonnegative", or two ends: "0 to 1".'
    )
