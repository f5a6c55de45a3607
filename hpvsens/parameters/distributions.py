"""Sampling distributions, each given by named keys."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hpvsens.arrays import Floats
from hpvsens.errors import InputError, suggest

_BOUNDS = ("min", "max")
KEY_SETS: dict[str, list[tuple[str, ...]]] = {
    "uniform": [_BOUNDS],
    "loguniform": [_BOUNDS],
    "triangular": [("min", "mode", "max")],
    "pert": [("min", "mode", "max")],
    "normal": [("mean", "sd")],
    "lognormal": [("meanlog", "sdlog"), ("mean", "sd"), ("median", "sdlog")],
    "beta": [("alpha", "beta"), ("mean", "sd")],
    "gamma": [("shape", "scale"), ("shape", "rate"), ("mean", "sd")],
    "integer": [_BOUNDS],
    "discrete": [("values", "weights")],
}
"""The ways to give each distribution. Any but a list may have min and max, which stretch a beta and
truncate a normal, lognormal or gamma."""
KEYS = tuple(dict.fromkeys(key for sets in KEY_SETS.values() for keys in sets for key in keys))
LIST_KEYS = ("values", "weights")
"""The keys that hold several numbers, as text."""
_POSITIVE_KEYS = ("sd", "sdlog", "median", "alpha", "beta", "shape", "scale", "rate")
_OTHER_NAMES = {
    "uniform": ("u", "unif", "flat"),
    "loguniform": ("lu", "logunif", "logu"),
    "triangular": ("t", "tri", "triang", "triangle"),
    "pert": ("betapert",),
    "normal": ("n", "norm", "gaussian", "truncnorm", "truncatednormal"),
    "lognormal": ("ln", "lognorm", "lnorm"),
    "integer": ("integers", "int", "wholenumber", "wholenumbers", "discreteuniform", "du"),
    "discrete": ("categorical", "choice"),
    "fixed": ("constant", "const", "point"),
}
_KINDS = (*KEY_SETS, "fixed", "derived")
_SPELLINGS = {word: kind for kind in _KINDS for word in (kind, *_OTHER_NAMES.get(kind, ()))}


def _spelling(text: str) -> str:
    return re.sub(r"[\s_.–-]", "", text.lower()).removesuffix("distribution")


def is_distribution(text: str) -> bool:
    return _spelling(text) in _SPELLINGS


def distribution_kind(text: str) -> str:
    """The standard name of a distribution, "fixed" or "derived", however it is spelt."""
    if not is_distribution(text):
        raise InputError(f"'{text}' is not a distribution", suggest(_spelling(text), _KINDS))
    return _SPELLINGS[_spelling(text)]


def describe(kind: str, arguments: Mapping[str, Any]) -> str:
    """A distribution in a few words: "uniform, 0 to 1"."""
    if kind == "discrete":
        lists = {
            key: ", ".join(f"{float(item):.6g}" for item in str(arguments[key]).split(";"))
            for key in LIST_KEYS
            if arguments.get(key)
        }
        weights = f" with weights {lists['weights']}" if "weights" in lists else ""
        return f"one of {lists['values']}{weights}"
    if kind in ("uniform", "loguniform", "integer"):
        return f"{kind}, {arguments['min']:.6g} to {arguments['max']:.6g}"
    order = sorted(arguments, key=lambda key: (key in _BOUNDS, key == "max"))
    return ", ".join([kind, *(f"{key} {arguments[key]:.6g}" for key in order)])


@dataclass(frozen=True)
class Distribution:
    """A distribution of `KEY_SETS`, checked when it is made."""

    kind: str
    arguments: Mapping[str, Any]

    def __post_init__(self) -> None:
        self._check_keys()
        self._check_values()

    def __str__(self) -> str:
        return describe(self.kind, self.arguments)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that can be drawn."""
        low = -math.inf if self.kind == "normal" else 0.0
        high = 1.0 if self.kind == "beta" else math.inf
        return self.arguments.get("min", low), self.arguments.get("max", high)

    @property
    def log_scale(self) -> tuple[float, float]:
        """meanlog and sdlog of a lognormal, however it was given."""
        given = self.arguments
        if "mean" in given:
            variance = math.log1p((given["sd"] / given["mean"]) ** 2)
            return math.log(given["mean"]) - variance / 2, math.sqrt(variance)
        return math.log(given["median"]) if "median" in given else given["meanlog"], given["sdlog"]

    def quantile(self, probabilities: Any) -> Floats:
        """The quantile function: the inverse of the cumulative distribution function."""
        share = np.asarray(probabilities, dtype=float)
        low, high = self.support
        if self.kind == "uniform":
            values = low + (high - low) * share
        elif self.kind == "loguniform":
            values = low * np.exp(share * (math.log(high) - math.log(low)))
        else:
            first, last = self._scipy.cdf([low, high])
            values = self._scipy.ppf(first + (last - first) * share)
        return np.clip(values, low, high)

    def log_height(self, values: Floats) -> Floats:
        """The log density but for a constant, to choose a best fit by. A range counts as flat.

        A density that is infinite at an end is capped, or the best fit would always lie there.
        """
        if self.kind in ("uniform", "loguniform", "integer"):
            return np.zeros(len(values))
        return np.minimum(self._scipy.logpdf(values), self._highest)

    def __getstate__(self) -> dict[str, Any]:
        # A worker's SciPy may be another version, so it builds its own.
        return {key: value for key, value in vars(self).items() if key != "_scipy"}

    @cached_property
    def _highest(self) -> float:
        ends = [end for end in self.support if math.isfinite(end)]
        if not np.isposinf(self._scipy.logpdf(ends)).any():
            return math.inf
        return float(self._scipy.logpdf(self.quantile([0.05, 0.95])).max())

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats

        given = self.arguments
        low, high = self.support
        width = high - low
        if self.kind in ("triangular", "pert"):
            peak = (given["mode"] - low) / width
            if self.kind == "triangular":
                return stats.triang(peak, low, width)
            return stats.beta(1 + 4 * peak, 5 - 4 * peak, low, width)
        if self.kind == "normal":
            mean, sd = given["mean"], given["sd"]
            return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        if self.kind == "lognormal":
            meanlog, sdlog = self.log_scale
            return stats.lognorm(sdlog, 0, given.get("median") or math.exp(meanlog))
        if self.kind == "beta":
            if "mean" in given:
                mean = (given["mean"] - low) / width
                size = mean * (1 - mean) / (given["sd"] / width) ** 2 - 1
                return stats.beta(mean * size, (1 - mean) * size, low, width)
            return stats.beta(given["alpha"], given["beta"], low, width)
        if "mean" in given:
            scale = given["sd"] ** 2 / given["mean"]
            return stats.gamma(given["mean"] / scale, 0, scale)
        return stats.gamma(given["shape"], 0, given.get("scale") or 1 / given["rate"])

    def _check_keys(self) -> None:
        key_sets = KEY_SETS[self.kind]
        if any(set(keys) <= self.arguments.keys() <= {*keys, *_BOUNDS} for keys in key_sets):
            return
        mend = f"Give {'; or '.join(' and '.join(keys) for keys in key_sets)}."
        if self.kind == "lognormal":
            mend += " meanlog and sdlog are on the log scale; mean, sd and median are not."
        given = " and ".join(self.arguments) or "no keys"
        article = "an" if self.kind == "integer" else "a"
        raise InputError(f"{article} {self.kind} distribution cannot be made from {given}", mend)

    def _check_values(self) -> None:
        given = self.arguments
        low, high = self.support
        if low >= high:
            raise InputError(f"min ({low:g}) is not under max ({high:g})", "Swap or correct them.")
        is_positive = self.kind in ("lognormal", "gamma")
        positive = [*_POSITIVE_KEYS, "mean"] if is_positive else _POSITIVE_KEYS
        for key in positive:
            if given.get(key, 1) <= 0:
                raise InputError(f"{key} is {given[key]:g}", f"Give a {key} above 0.")
        if is_positive and low < 0:
            raise InputError(f"a {self.kind} value cannot be {low:g}", "Give a min of 0 or more.")
        if self.kind == "loguniform" and low <= 0:
            raise InputError(
                f"a log-uniform range cannot start at {low:g}",
                "Give a min above 0, or use a uniform distribution.",
            )
        if not low <= given.get("mode", low) <= high:
            raise InputError(
                f"the mode ({given['mode']:g}) lies outside {low:g} to {high:g}",
                "Put it between min and max.",
            )
        if self.kind == "beta" and "mean" in given:
            room = (given["mean"] - low) * (high - given["mean"])
            if given["sd"] ** 2 >= room:
                raise InputError(
                    f"no beta distribution on {low:g} to {high:g} has this mean and sd",
                    "Put the mean inside the range, and make sd smaller.",
                )
        try:
            with np.errstate(all="ignore"):
                first, last = self.quantile([0.01, 0.99])
        except ArithmeticError:
            first = last = math.inf
        if not (math.isfinite(last - first) and first < last):
            raise InputError(
                f"no values can be drawn from ({self})",
                "Check the scale of its numbers, and that min and max leave it some room.",
            )
