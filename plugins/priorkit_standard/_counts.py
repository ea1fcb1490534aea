"""Likelihoods of binary data and counts."""

from typing import Any, ClassVar, Self

import attrs
import numpy as np
from scipy import special

from priorkit import InputError, parameter
from priorkit.plugin import Array, Model, NativeLikelihood, Problem, choice, default_hyperprior
from priorkit_ext.standard.native import (
    BinomialCounts,
    IdentityPoissonCounts,
    NegativeBinomialCounts,
    PoissonCounts,
)

# NumPy draws no larger Poisson variates. Long before, they are normal to within rounding.
_LARGEST_MEAN = 1e18


def _are_counts(values: Array) -> Any:
    return (values >= 0) & (values % 1 == 0)


def _poisson(mean: Array, rng: np.random.Generator) -> Array:
    drawn = rng.poisson(np.clip(mean, 0, _LARGEST_MEAN))
    return np.where(mean < _LARGEST_MEAN, drawn, mean).astype(float)


@attrs.frozen(kw_only=True)
class _Counts:
    _weights: Array | None = attrs.field(default=None, repr=False, eq=False)

    takes_weights: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> Self:
        assert problem.y is not None
        problem.require(_are_counts(problem.y), problem.y, "y must hold whole numbers from 0 up")
        return attrs.evolve(self, weights=problem.weights)

    def _weighted(self, logs: Array) -> Array:
        return logs if self._weights is None else self._weights * logs

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient

    def inverse_link(self, fit: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(fit)

    def apply_link(self, mean: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(mean)


@attrs.frozen
class Bernoulli(_Counts):
    """Yes or no, as in logistic regression: the fit is the log odds of a 1.

    y may hold booleans or any two labels, of which the later counts as 1.
    """

    two_valued: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> Self:
        assert problem.y is not None
        problem.require(np.isin(problem.y, (0, 1)), problem.y, "y must hold 0 and 1, or two labels")
        return _Counts.prepare(self, problem)

    def native(self) -> BinomialCounts:
        return BinomialCounts(self._weights, 1)

    draw_working_data = NativeLikelihood.draw_working_data

    def inverse_link(self, fit: Array) -> Array:
        return np.asarray(special.expit(fit))

    def apply_link(self, mean: Array) -> Array:
        return np.asarray(special.logit(mean))

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        return self._weighted(special.log_expit((2 * y - 1) * fit))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.random(np.shape(fit)) < special.expit(fit), float)


@attrs.frozen
class Binomial(_Counts):
    """The number of successes in `trials` tries: the fit is the log odds of each."""

    trials: Any = attrs.field(
        eq=False, metadata={"doc": "One number, or one for each datum.", "integers": (1, np.inf)}
    )
    _seen_trials: Array | None = attrs.field(default=None, repr=False, eq=False, kw_only=True)

    def prepare(self, problem: Problem) -> Self:
        assert problem.y is not None
        trials, y = problem.for_each_datum(self.trials, "trials"), problem.y
        seen = trials[problem.observed] if trials.ndim and problem.observed is not None else trials
        each = np.broadcast_to(seen, y.shape)
        problem.require(_are_counts(each), each, "trials must hold whole numbers from 0 up")
        counted = _Counts.prepare(self, problem)
        problem.require(y <= each, y, "y must not exceed trials")
        return attrs.evolve(counted, trials=trials, seen_trials=seen)

    def _trials_for(self, values: Array) -> Any:
        """Return the trials of the observed data, or of all, whichever these values go with."""
        seen = self._seen_trials
        return seen if seen is not None and seen.shape == np.shape(values) else self.trials

    def native(self) -> BinomialCounts:
        seen = self.trials if self._seen_trials is None else self._seen_trials
        return BinomialCounts(self._weights, seen)

    draw_working_data = NativeLikelihood.draw_working_data

    def inverse_link(self, fit: Array) -> Array:
        return np.asarray(self._trials_for(fit) * special.expit(fit))

    def apply_link(self, mean: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(special.logit(mean / self._trials_for(mean)))

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        trials = self._trials_for(fit)
        ways = -np.log1p(trials) - special.betaln(y + 1, trials - y + 1)
        return self._weighted(ways + y * fit - trials * np.logaddexp(0, fit))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        trials = np.asarray(self._trials_for(fit), float)
        drawn = rng.binomial(np.nan_to_num(trials).astype(np.int64), special.expit(fit))
        return np.where(np.isnan(trials), np.nan, drawn)


@attrs.frozen
class Poisson(_Counts):
    """Counts whose variance is their mean.

    Under the log link an `offset` is the log of an exposure. The identity link suits photon
    counts: it needs `positive`, and a background goes in `offset`.
    """

    link: str = choice("log", ["log", "identity"], doc="The function of the mean that the fit is.")

    def refusal(self, model: Model) -> str | None:
        if self.link == "log":
            return None
        assert model.sketch is not None
        if model.settings["intercept"]:
            return (
                "under the identity link an intercept could make a mean negative: give a known "
                "background as `offset`, or an unknown one as a part that is positive"
            )
        if model.bounds[0] < 0:
            return "under the identity link the means must not be negative: set positive=True"
        if model.sketch.offset.min() < 0:
            return "under the identity link the offset is a background, and must not be negative"
        return None

    def native(self) -> PoissonCounts:
        return (PoissonCounts if self.link == "log" else IdentityPoissonCounts)(self._weights)

    def inverse_link(self, fit: Array) -> Array:
        return _Counts.inverse_link(self, fit) if self.link == "log" else fit

    def apply_link(self, mean: Array) -> Array:
        return _Counts.apply_link(self, mean) if self.link == "log" else mean

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        mean = self.inverse_link(fit)
        return self._weighted(special.xlogy(y, mean) - mean - special.gammaln(y + 1))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        return _poisson(self.inverse_link(fit), rng)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        blur = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2], [1, 0, 1.0]])
        photons = {"operator": blur, "positive": True, "offset": 0.3}
        return [{"infer": True}, {"likelihood": {"link": "identity"}, **photons}]


@attrs.frozen
class NegativeBinomial(_Counts):
    """Counts whose variance is mean + dispersion mean^2. The fit is the log of the mean."""

    dispersion: float = parameter(
        support="positive",
        default=lambda problem: default_hyperprior("positive", 1, 2),
        doc="The squared coefficient of variation of the rates behind the counts.",
    )

    def native(self) -> NegativeBinomialCounts:
        return NegativeBinomialCounts(self._weights)

    draw_working_data = NativeLikelihood.draw_working_data

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        size, log_odds = 1 / self.dispersion, fit + np.log(self.dispersion)
        ways = -np.log(y + size) - special.betaln(y + 1, size)
        return self._weighted(ways + y * log_odds - (y + size) * np.logaddexp(0, log_odds))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        if not isinstance(self.dispersion, float):
            raise InputError("dispersion must be a number here")
        factors = rng.gamma(1 / self.dispersion, self.dispersion, np.shape(fit))
        return _poisson(self.inverse_link(fit) * factors, rng)
