"""The parameters' distributions, correlations and constraints, as a map from normal points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpvsens.arrays import Floats, Values
from hpvsens.expressions import parse
from hpvsens.parameters.dependence import (
    Constraints,
    Correlations,
    correlation_matrix,
    normal_mixing,
)
from hpvsens.parameters.distributions import Distribution
from hpvsens.parameters.parameter_set import ParameterSet

_FARTHEST = 8.0  # standard deviations; beyond them a probability rounds to 1


class Prior:
    """A point has a coordinate for each sampled parameter. Correlations are a Gaussian copula."""

    def __init__(
        self,
        parameters: ParameterSet,
        correlations: Correlations = (),
        constraints: Sequence[str] = (),
    ) -> None:
        self.parameters, self.names = parameters, parameters.sampled
        self.distributions: dict[str, Distribution] = {
            name: one.distribution for name, one in parameters.items() if one.distribution
        }
        self._constraints = Constraints(parameters, constraints) if constraints else None
        self._mixing = np.eye(len(self.names))
        correlated, matrix = correlation_matrix(parameters, correlations)
        self._correlated = list(correlated)
        if places := [self.names.index(name) for name in correlated]:
            self._mixing[np.ix_(places, places)] = normal_mixing(matrix)
        constrained = parameters.sources_of(key for one in constraints for key in parse(one).names)
        self.tied = [name for name in self.names if name in {*correlated, *constrained}]

    def shares(self, points: Floats) -> Floats:
        """For each value, the probability under it in its parameter's own distribution."""
        from scipy.special import ndtr

        return np.asarray(ndtr(np.clip(points @ self._mixing.T, -_FARTHEST, _FARTHEST)))

    def values(self, points: Floats) -> dict[str, Floats]:
        pairs = zip(self.distributions.items(), self.shares(points).T, strict=True)
        return {name: distribution.quantile(shares) for (name, distribution), shares in pairs}

    def allows(self, points: Floats, values: Values) -> Any:
        near = (np.abs(points @ self._mixing.T) < _FARTHEST).all(axis=1)
        return near & self._constraints.met(values, len(points)) if self._constraints else near

    def draw(self, size: int, rng: np.random.Generator, *, evenly: bool = False) -> Floats:
        """Independent points, or `evenly` those of a Latin hypercube."""
        from scipy.special import ndtri

        shape = max(size, 4096) if self._constraints else size, len(self.names)
        found = np.empty((0, len(self.names)))
        while len(found) < size:
            points = rng.standard_normal(shape)
            if evenly:
                points = ndtri((points.argsort(axis=0) + 0.5) / len(points))
            found = np.concatenate([found, points[self.allows(points, self.values(points))]])
        return found[:size]

    def log_density(self, points: Floats) -> Floats:
        """In the parameters' own units, but for a constant. A log-uniform range counts as flat.

        Correlated ones are taken as normal scores: a copula's density is infinite at its corners.
        """
        logs = -0.5 * (points[:, np.isin(self.names, self._correlated)] ** 2).sum(axis=1)
        for name, values in self.values(points).items():
            if name not in self._correlated:
                logs += self.distributions[name].log_height(values)
        return np.asarray(logs)
