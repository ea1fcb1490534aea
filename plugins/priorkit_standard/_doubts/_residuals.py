"""The residuals of one draw."""

import functools

import numpy as np

from priorkit.plugin import Array, Chain, Model
from priorkit_standard._likelihoods import HuberLikelihood

#: The level of each test, and its two-sided normal quantile.
LEVEL, Z = 2e-4, 3.72
_SHORTEST_SERIES = 24


def clipped(values: Array) -> Array:
    """Return the values cut at three robust standard deviations, so that outliers count little."""
    limit = 3 * 1.4826 * np.median(np.abs(values[values != 0])) if values.any() else 0
    return np.asarray(np.clip(values, -limit, limit))


def self_normalised(terms: Array) -> float:
    """Return sum / sqrt(sum of squares). For symmetric terms its tails are below a normal's."""
    return float(terms.sum() / (np.linalg.norm(terms) or 1))


class Residuals:
    @staticmethod
    def exist(model: Model) -> bool:
        """Tell whether y is the fit plus symmetric, independent noise."""
        additive = model.has_conditionally_gaussian_noise or isinstance(
            model.likelihood, HuberLikelihood
        )
        traits = model.likelihood_traits
        return additive and traits.uses_fit and not traits.with_differences

    def __init__(self, chain: Chain) -> None:
        assert chain.model.y is not None
        self.chain, self.model, self.y = chain, chain.model, chain.model.y.ravel()
        self.fit = chain.posterior.call_fit(chain.x)
        self.values = self.y - self.fit
        self.is_normal = chain.posterior.gaussian_noise

    def in_place(self, values: Array) -> Array:
        """Return values for the observed data in the shape of y, with zeros in its gaps."""
        assert self.model.y is not None
        if self.model.observed is None:
            return values.reshape(self.model.y.shape)
        whole = np.zeros(self.model.observed.shape)
        whole[self.model.observed] = values
        return whole

    @functools.cached_property
    def series(self) -> Array | None:
        """Return the centred residuals, if their order means something."""
        if self.values.size < _SHORTEST_SERIES:
            return None
        values = np.squeeze(self.in_place(clipped(self.values - np.median(self.values))))
        # A table that is sorted by y sorts the residuals too.
        steps = np.diff(self.y)
        is_sorted = min(np.mean(steps > 0), np.mean(steps < 0)) < 0.02
        return None if values.ndim != 1 or (is_sorted and not self.model.operator_name) else values

    @property
    def increments(self) -> Array | None:
        """Return the steps of a piecewise constant fit, which can take up what the noise cannot."""
        if self.model.operator_name == "cumulative-sum" and self.model.prior_traits.exact_zeros:
            return self.chain.x.ravel()[1:] if self.model.basis is None else None
        return None
