"""The democratic distribution on its own, in the manner of scipy.stats.

Equation numbers are those of Elvira, Chainais and Dobigeon (2017). scipy.stats takes long to
import, so it is loaded by the methods that return one of its distributions.
"""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from priorkit import InputError
from priorkit.plugin import Array, Shape, integer, number, real_array
from priorkit_democratic._prior import Democratic, draw_vectors


def log_upper_gamma(shape: ArrayLike, u: ArrayLike) -> Array:
    """Return log Q(shape, u), the regularised upper gamma function, for whole shapes."""
    shapes, points = np.broadcast_arrays(shape, u)
    direct = special.gammaincc(shapes, points)
    with np.errstate(divide="ignore"):
        logs = np.array(np.log(direct))
    # Where Q underflows, sum it in logs as the first terms of a Poisson distribution.
    for index in map(tuple, np.argwhere((direct < 1e-290) & np.isfinite(points))):
        counts, point = np.arange(shapes[index]), points[index]
        logs[index] = (
            special.logsumexp(counts * np.log(point) - special.gammaln(counts + 1)) - point
        )
    return logs


def _peaks(x: ArrayLike, length: int) -> Array:
    values = np.asarray(x)
    if values.shape[-1:] != (length,):
        raise InputError(f"the last axis must have length {length}; the shape is {values.shape}")
    peaks: Array = np.abs(real_array(x, "x") if values.size else values).max(axis=-1, initial=0)
    return peaks


@attrs.frozen
class _DoubleGamma:
    shape: float = number(above=0)
    rate: float = number(above=0)


def double_gamma(shape: float, rate: float = 1.0) -> Any:
    """Return the distribution of a Gamma(shape, rate) variate with a random sign."""
    from scipy import stats

    checked = _DoubleGamma(shape, rate)
    return stats.dgamma(checked.shape, scale=1 / checked.rate)


@attrs.frozen
class democratic:
    """The distribution on `dim` entries of density rate^dim exp(-rate max|x|) / (dim! 2^dim).

    Vectors lie along the last axis of every argument and draw.
    """

    dim: int = integer()
    rate: float = number(1.0, above=0)

    def logpdf(self, x: ArrayLike) -> Array:
        return -self._log_normaliser(self.dim) - self.rate * _peaks(x, self.dim)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def rvs(self, size: int | Shape = (), random_state: Any = None) -> Array:
        """Return independent draws, of shape (*size, dim)."""
        leading = tuple(np.atleast_1d(size).tolist())
        if not all(isinstance(length, int) and length >= 0 for length in leading):
            raise InputError(f"size must be a whole number or several, not {size!r}")
        return draw_vectors(leading, self.dim, self.rate, np.random.default_rng(random_state))

    def mean(self) -> Array:
        return np.zeros(self.dim)

    def var(self) -> Array:
        return np.full(self.dim, (self.dim + 1) * (self.dim + 2) / (3 * self.rate**2))

    def std(self) -> Array:
        return np.sqrt(self.var())

    def cov(self) -> Array:
        """Return the covariance matrix. The entries are uncorrelated, though not independent."""
        return np.diag(self.var())

    def entropy(self) -> float:
        return self._log_normaliser(self.dim) + self.dim

    def prox(self, x: ArrayLike, step: float = 1.0) -> Array:
        """Return the z that minimises rate max|z| + |z - x|^2 / (2 step)."""
        _peaks(x, self.dim)
        if not 0 <= step < math.inf:
            raise InputError(f"step must be finite and not negative, not {step!r}")
        return np.apply_along_axis(Democratic(self.rate).prox, -1, np.asarray(x, float), step)

    def marginal(self) -> Any:
        """Return the distribution of one entry (9), an even mixture of double gammas."""
        from priorkit_democratic._univariate import marginal

        return marginal(self.dim, scale=1 / self.rate)

    def marginal_logpdf(self, part: ArrayLike) -> Array:
        """Return the log density of any 1 to `dim` of the entries (8, 10)."""
        kept = np.shape(part)[-1] if np.ndim(part) else 0
        if not 1 <= kept <= self.dim:
            raise InputError(f"the last axis must hold 1 to {self.dim} entries, not {kept}")
        removed = self.dim - kept
        tail = log_upper_gamma(removed + 1, self.rate * _peaks(part, kept))
        return tail + self._log_normaliser(removed) - self._log_normaliser(self.dim)

    def marginal_pdf(self, part: ArrayLike) -> Array:
        return np.exp(self.marginal_logpdf(part))

    def conditional(self, others: ArrayLike) -> Any:
        """Return the distribution of one entry given the others (18): flat, with two tails."""
        from priorkit_democratic._univariate import conditional

        return conditional(self.rate * _peaks(others, self.dim - 1), scale=1 / self.rate)

    def dominant(self) -> Any:
        """Return the distribution of the entry of largest magnitude (13)."""
        return double_gamma(self.dim, self.rate)

    def dominance_probability(self, others: ArrayLike | None = None) -> Array | float:
        """Return the chance that an entry is dominant (12), given the others if any (16)."""
        return (
            1 / self.dim if others is None else 1 / (1 + self.rate * _peaks(others, self.dim - 1))
        )

    def non_dominant(self) -> "democratic":
        """Return the joint distribution of the entries but the dominant one (14)."""
        if self.dim < 2:
            raise InputError("with dim = 1 there is no entry but the dominant one")
        return democratic(self.dim - 1, self.rate)

    def given_dominant(self, value: float) -> Any:
        """Return the distribution of each other entry given the dominant one's value (15)."""
        from scipy import stats

        peak = _peaks([value], 1)
        if peak == 0:
            raise InputError("the dominant entry must not be 0")
        return stats.uniform(-peak, 2 * peak)

    def logpdf_given_not_dominant(self, others: ArrayLike) -> Array:
        """Return the log density of the other entries, given that one is not dominant (17)."""
        rest = self.non_dominant()
        with np.errstate(divide="ignore"):
            return rest.logpdf(others) + np.log(self.rate * _peaks(others, rest.dim) / rest.dim)

    def _log_normaliser(self, dim: int) -> float:
        return math.lgamma(dim + 1) + dim * math.log(2 / self.rate)
