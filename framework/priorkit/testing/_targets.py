"""Distributions with known answers, on which to try a sampler."""

import math
from typing import Literal

import attrs
import numpy as np

from priorkit._foundations.types import Array


@attrs.frozen(repr=False)
class Target:
    """x = L z, where L L' has these correlations and scales, and z has independent entries.

    size: the number of entries.
    correlation: that of neighbouring entries; entries k apart have its k-th power.
    scale_ratio: the scale of the last entry, that of the first being 1.
    law: of z's entries. "light-tailed" is normal, "heavy-tailed" is Student-t of 5 degrees of
        freedom, and "bounded" is 2 Beta(2, 3) - 1.
    """

    size: int = 1
    correlation: float = 0.0
    scale_ratio: float = 1.0
    law: Literal["light-tailed", "heavy-tailed", "bounded"] = "light-tailed"
    _factor: Array = attrs.field(init=False, eq=False)
    _inverse: Array = attrs.field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        places = np.arange(self.size)
        root = np.linalg.cholesky(self.correlation ** np.abs(places - places[:, None]))
        factor = np.geomspace(1, self.scale_ratio, self.size)[:, None] * root
        object.__setattr__(self, "_factor", factor)
        object.__setattr__(self, "_inverse", np.linalg.inv(factor))

    def __repr__(self) -> str:
        fields = [field for field in attrs.fields(Target) if field.init]
        return f"Target({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in fields)})"

    @property
    def mean(self) -> Array:
        return np.asarray(self._factor.sum(axis=1) * (-0.2 if self.law == "bounded" else 0.0))

    @property
    def covariance(self) -> Array:
        variance = {"light-tailed": 1, "heavy-tailed": 5 / 3, "bounded": 0.16}[self.law]
        return variance * self._factor @ self._factor.T

    def draw(self, rng: np.random.Generator) -> Array:
        """Return an exact draw."""
        if self.law == "light-tailed":
            return self._factor @ rng.standard_normal(self.size)
        if self.law == "heavy-tailed":
            return self._factor @ rng.standard_t(5, self.size)
        return self._factor @ (2 * rng.beta(2, 3, self.size) - 1)

    def log_density(self, x: Array) -> float:
        """Return the log density up to a constant, and -inf outside the support."""
        z = self._inverse @ x
        if self.law == "light-tailed":
            return -float(z @ z) / 2
        if self.law == "heavy-tailed":
            return -3 * float(np.log1p(z * z / 5).sum())
        return float(np.log((1 + z) * (1 - z) ** 2).sum()) if np.abs(z).max() < 1 else -math.inf

    def gradient(self, x: Array) -> Array:
        """Return the gradient of the log density, and zeros outside the support."""
        z = self._inverse @ x
        if self.law == "light-tailed":
            return -z @ self._inverse
        if self.law == "heavy-tailed":
            return -6 * z / (5 + z * z) @ self._inverse
        return (1 / (1 + z) - 2 / (1 - z)) @ self._inverse if np.abs(z).max() < 1 else 0 * z
