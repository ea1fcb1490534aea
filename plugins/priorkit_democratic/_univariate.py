"""One entry of a democratic vector of rate 1, as scipy.stats distributions."""

from typing import Any

import numpy as np
from scipy import special, stats

from priorkit.plugin import Array
from priorkit_democratic._distribution import log_upper_gamma


class _Symmetric(stats.rv_continuous):  # type: ignore[misc]
    """A subclass gives `_logpdf` and `_tail`, the mass above a point that is not negative."""

    def _pdf(self, x: Array, shape: Array) -> Any:
        return np.exp(self._logpdf(x, shape))

    def _sf(self, x: Array, shape: Array) -> Any:
        tail = self._tail(np.abs(x), shape)
        return np.where(x > 0, tail, 1 - tail)

    def _cdf(self, x: Array, shape: Array) -> Any:
        return self._sf(-x, shape)


class _Marginal(_Symmetric):
    """Density Q(dim, |x|) / (2 dim), with Q the regularised upper gamma function."""

    def _logpdf(self, x: Array, dim: Array) -> Any:
        return log_upper_gamma(dim, np.abs(x)) - np.log(2 * dim)

    def _tail(self, x: Array, dim: Array) -> Any:
        return (
            np.maximum(special.gammaincc(dim + 1, x) - x / dim * special.gammaincc(dim, x), 0) / 2
        )

    def _stats(self, dim: Array) -> Any:
        kurtosis = 1.8 * (dim + 3) * (dim + 4) / ((dim + 1) * (dim + 2))
        return 0, (dim + 1) * (dim + 2) / 3, 0, kurtosis - 3

    def _rvs(self, dim: Array, size: Any = None, random_state: Any = None) -> Any:
        return random_state.gamma(dim + 1, size=size) * random_state.uniform(-1, 1, size)


class _Conditional(_Symmetric):
    """Density exp(edge - max(|x|, edge)) / (2 + 2 edge)."""

    def _argcheck(self, edge: Array) -> Any:
        return edge >= 0

    def _logpdf(self, x: Array, edge: Array) -> Any:
        return np.minimum(edge - np.abs(x), 0) - np.log(2 + 2 * edge)

    def _tail(self, x: Array, edge: Array) -> Any:
        return (np.maximum(edge - x, 0) + np.exp(np.minimum(edge - x, 0))) / (2 + 2 * edge)

    def _ppf(self, q: Array, edge: Array) -> Any:
        mass = np.minimum(q, 1 - q) * (2 + 2 * edge)
        return np.sign(q - 0.5) * (edge - np.where(mass < 1, np.log(mass), mass - 1))

    def _stats(self, edge: Array) -> Any:
        return 0, (edge**3 / 3 + edge**2 + 2 * edge + 2) / (1 + edge), 0, None


marginal = _Marginal(name="democratic marginal", shapes="dim")
conditional = _Conditional(name="democratic conditional", shapes="edge")
