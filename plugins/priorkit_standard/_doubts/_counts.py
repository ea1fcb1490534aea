"""Doubts about a likelihood with a link, from its scores beside those of simulated data."""

import math
from collections.abc import Callable

import numpy as np

from priorkit.contracts import HasFitGradient, Simulates, expect
from priorkit.plugin import Array, Chain, Model, has
from priorkit_standard._counts import Binomial, Poisson
from priorkit_standard._doubts._residuals import Z, self_normalised

_REPLICATES, _FEWEST = 40, 10
_LEAST_EXCESS, _LEAST_CORRELATION = 1.25, 0.15
# A single datum with a tiny mean must not decide a test.
_LARGEST_SQUARE = 25


class Scores:
    """The gradient of the log likelihood at one draw. Given the truth, each entry has mean 0."""

    @staticmethod
    def exist(model: Model) -> bool:
        needed = has(model.likelihood, "gradient") and has(model.likelihood, "simulate")
        return needed and model.sketch is not None and model.operator.rows >= _FEWEST

    def __init__(self, chain: Chain) -> None:
        self.model, term = chain.model, chain.posterior.likelihood
        assert chain.added is not None
        own = chain.posterior.call_fit(chain.x).reshape(chain.added.shape)
        self.values, self.variances = term.call_gradient(own), term.call_curvature(own)
        self._likelihood, self._fit = chain.likelihood, own + chain.added

    def standardized(self, values: Array) -> Array:
        return np.ravel(values / np.sqrt(np.maximum(self.variances, 1e-300)))

    def of_replicates(self, statistic: Callable[[Array], float]) -> Array:
        rng = np.random.default_rng(0)
        draw = expect(self._likelihood, Simulates).simulate
        score = expect(self._likelihood, HasFitGradient).gradient
        fit = self._fit
        return np.array([statistic(score(draw(fit, rng), fit)) for _ in range(_REPLICATES)])


def forgotten_intercept(draw: Scores) -> str | None:
    model, spread = draw.model, math.sqrt(draw.variances.sum())
    # Under an identity link the fit cannot do without a level, and an intercept is no remedy.
    if model.settings["intercept"] or model.positive:
        return None
    if abs(draw.values.sum()) <= max(Z + 1, 0.1 * math.sqrt(draw.values.size)) * spread:
        return None
    return "The data have a level that x cannot explain, and that distorts it. Set intercept=True."


def overdispersion(draw: Scores) -> str | None:
    likelihood = draw.model.likelihood
    if draw.model.likelihood_traits.two_valued:
        return None

    def size(values: Array) -> float:
        return float(np.minimum(draw.standardized(values) ** 2, _LARGEST_SQUARE).sum())

    found, usual = size(draw.values), draw.of_replicates(size)
    # The root of a sum of squares is nearly normal, and its spread is estimated.
    is_far = math.sqrt(found) > np.sqrt(usual).mean() + (Z + 0.5) * np.sqrt(usual).std(ddof=1)
    if not (is_far and found > _LEAST_EXCESS * usual.mean()):
        return None
    advice = "Add what is missing to the operator or to `parts`."
    if isinstance(likelihood, Poisson) and likelihood.link == "log":
        advice = 'Set likelihood="negative-binomial".'
    elif isinstance(likelihood, Binomial):
        advice = "Add a part with a normal effect for each datum to `parts`."
    ratio = np.sum(draw.standardized(draw.values) ** 2) / usual.mean()
    return (
        f"The data are overdispersed: they vary {ratio:.3g} times as much as the likelihood "
        f"allows, so the intervals are too narrow and x takes up noise. {advice}"
    )


def correlation(draw: Scores) -> str | None:
    if not draw.model.operator_name or np.squeeze(draw.values).ndim != 1:
        return None  # the rows of a table have no order
    values = draw.standardized(draw.values)
    products = values[1:] * values[:-1]
    found = float(products.sum() / (values @ values or 1))
    if found <= _LEAST_CORRELATION or self_normalised(products) <= Z:
        return None
    return (
        f"Neighbouring residuals are correlated ({found:.2f}), so the intervals are too narrow. "
        "Add what is missing, such as a trend or a season, to `parts`."
    )


CHECKS = (forgotten_intercept, overdispersion, correlation)
