"""The likelihood of a mixture of normals."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.contracts import Prior
from priorkit.plugin import Array, Chain, Model, Problem, number
from priorkit_ext.l1ball.mixture.native import MixtureTerm
from priorkit_l1ball._mixture import _ties
from priorkit_l1ball._mixture._prior import L1BallSimplex


def _varied(problem: Problem) -> Array:
    if problem.y is None or np.ptp(problem.y) == 0:
        raise InputError("y needs at least two different values to set the default priors")
    return problem.y


def _middle(problem: Problem) -> float:
    return float(_varied(problem).min()) + _range(problem) / 2


def _range(problem: Problem) -> float:
    return float(np.ptp(_varied(problem)))


def _variance_scale(problem: Problem) -> dict[str, object]:
    return {"name": "gamma", "shape": 0.5, "rate": 2 / float(_varied(problem).var())}


@attrs.frozen
class GaussianMixture:
    """Each value of y comes from one of several normals, whose weights are x.

    A component's mean is normal and its variance inverse gamma. draws["means"] and draws["sds"]
    are in the order of x; where a weight is 0 they are draws from the prior. The defaults follow
    Richardson and Green (1997). It goes with the prior `l1-ball-simplex` and takes no operator.
    """

    location: float = parameter(
        units="y", default=_middle, doc="The prior mean of the means. By default the midrange of y."
    )
    spread: float = parameter(
        support="positive",
        units="y",
        default=_range,
        doc="The prior standard deviation of the means. By default the range of y.",
    )
    variance_shape: float = parameter(
        support="positive", default=2.0, doc="The shape of the prior of the variances."
    )
    variance_scale: float = parameter(
        support="positive",
        units="y^2",
        default=_variance_scale,
        doc="Its scale. By default inferred, under a gamma of shape 1/2 and mean var(y) / 4.",
    )
    resolution: float | None = number(
        None,
        doc="The step to which y was rounded; without it, components collapse on tied values. "
        "By default the typical gap between different values if y has ties, and else 0.",
    )

    uses_fit: ClassVar[bool] = False
    hidden_blocks: ClassVar[bool] = True

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        prior = {"name": "l1-ball-simplex", "components": 3}
        # Most components are narrower than the coarser step.
        return [
            {"prior": prior, "likelihood": {"resolution": step}, "y": np.arange(5.0), "infer": True}
            for step in (1, 3)
        ]

    def __attrs_post_init__(self) -> None:
        if self.resolution is not None and self.resolution < 0:
            raise InputError(f"resolution must not be negative, but it is {self.resolution}")

    def prepare(self, problem: Problem) -> "GaussianMixture":
        y = problem.y
        if y is not None and y.size != max(y.shape):
            raise InputError(f"y must be one column of values, but it has shape {y.shape}")
        if y is None or self.resolution is not None:
            return self
        return attrs.evolve(self, resolution=_ties.rounding_step(y))

    def caution(self, model: Model) -> str | None:
        return None if model.y is None else _ties.doubt(model.y, self.resolution or 0.0)

    def refusal(self, model: Model) -> str | None:
        return self.partner_refusal(model.prior)

    def partner_refusal(self, prior: Prior) -> str | None:
        if isinstance(prior, L1BallSimplex):
            return None
        return "x holds the weights of the mixture, so the prior must be 'l1-ball-simplex'"

    def native(self) -> MixtureTerm:
        return MixtureTerm(self.resolution or 0.0)

    def log_density(self, y: Array, fit: Array) -> float:
        raise InputError("the density of a mixture depends on its components, not on a fit")

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Put the components on randomly chosen data."""
        assert chain.model.y is not None
        y, shape = chain.model.y.ravel(), chain.x.shape
        chain.block("means", shape)[...] = chain.rng.choice(y, shape)
        chain.block("sds", shape)[...] = y.std() / 3 or self.spread

    def draw_state(self, chain: Chain) -> None:
        now, rng, shape = chain.likelihood, chain.rng, chain.x.shape
        assert isinstance(now, GaussianMixture)
        chain.block("means", shape)[...] = rng.normal(now.location, now.spread, shape)
        variances = now.variance_scale / rng.gamma(now.variance_shape, size=shape)
        chain.block("sds", shape)[...] = np.sqrt(variances)

    def simulate_state(self, chain: Chain) -> Array:
        assert chain.model.y is not None
        arrays, step = chain.state.arrays, self.resolution
        sources = chain.rng.choice(chain.x.size, chain.model.y.shape, p=chain.x)
        values = chain.rng.normal(arrays["means"][sources], arrays["sds"][sources])
        return np.asarray(step * np.round(values / step) if step else values)
