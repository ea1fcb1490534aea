"""The prior of a mixture's weights."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.contracts import Draws, Likelihood, Native, expect, offers
from priorkit.plugin import Array, Chain, Model, NativePrior, Shape, integer
from priorkit_ext.l1_projection import project
from priorkit_ext.l1ball.mixture.native import Allocation, MixtureTerm, SimplexTerm, SplitMerge
from priorkit_ext.move import Move

# Few data leave the number of components free to wander far, but a sweep over them is cheap.
_DATA_PER_ITERATION, _MOST_SWEEPS = 200, 5
# The rounds of splits and merges in a sweep without ties, and their fixed cost, in values.
_ROUNDS, _MOST_ROUNDS, _OVERHEAD = 4, 30, 30


@attrs.frozen
class L1BallSimplex:
    """The weights of a mixture whose number of components is unknown.

    Xu and Duan (2022), section 6.2: a standard Laplace vector is projected on an l1 ball, and its
    magnitudes are scaled to sum to 1. So 1 + Poisson(radius) weights are not zero, `components`
    at most, and those are Dirichlet(1). x holds them largest first, which no relabelling of the
    components changes; draws["components"] counts them. It goes with `gaussian-mixture`.
    """

    components: int = integer(10, most=1000, doc="The most components that the mixture may have.")
    radius: float = parameter(
        support="positive",
        default={"name": "exponential", "mean": 1},
        doc="The radius of the ball. Under the default, an exponential of mean 1, each further "
        "component halves the prior probability.",
    )

    lacks: ClassVar = ("continuous",)
    exact_zeros: ClassVar[bool] = True
    may_rest: ClassVar[bool] = True

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        prior = {"components": 4}
        return [{"prior": prior, "y": np.arange(6.0)}, {"prior": prior, "y": None, "shape": (4,)}]

    def unknown_shape(self) -> Shape:
        return (self.components,)

    def partner_refusal(self, likelihood: Likelihood | None) -> str | None:
        # Another kind of likelihood may have no term until its defaults are filled in.
        fitless = not getattr(likelihood, "uses_fit", True)
        term = likelihood.native() if fitless and offers(likelihood, Native) else None
        if likelihood is None or isinstance(term, MixtureTerm):
            return None
        return "x holds the weights of a mixture, so the likelihood must be 'gaussian-mixture'"

    def refusal(self, model: Model) -> str | None:
        if model.report is not None:
            return "x holds the weights of a mixture, so it takes no basis"
        if model.shape != self.unknown_shape():
            return f"x has shape {model.shape}, but `components` is {self.components}"
        return None

    def native(self) -> SimplexTerm:
        return SimplexTerm()

    log_density = NativePrior.log_density

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        sizes = np.abs(project(rng.laplace(size=shape).ravel(), self.radius)[0])
        if not sizes.any():  # the radius is lost in rounding
            sizes[0] = 1
        return np.asarray(np.sort(sizes)[::-1] / sizes.sum()).reshape(shape)

    def draw_state(self, chain: Chain) -> None:
        chain.x[...] = expect(chain.prior, Draws).draw(chain.x.shape, chain.rng)
        chain.block("components", recorded=True)[...] = np.count_nonzero(chain.x)

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Start from equal weights, more of them in some chains than in others."""
        x = chain.x
        if not x_is_given:
            most = min(x.size, 30)
            count = chain.rng.integers(-(-most // 3), most + 1)
            x[:count] = 1 / count
        elif x.min() < 0 or abs(x.sum() - 1) > 1e-6:
            raise InputError("init must hold weights: none negative, and with a sum of 1")
        x[...] = np.sort(x)[::-1] / x.sum()
        chain.block("components", recorded=True)[...] = np.count_nonzero(x)

    def gibbs_refusal(self, model: Model) -> str | None:
        return None

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        if chain.model.y is None:
            return [chain.move(lambda: self.draw_state(chain), ("x", "components"))]
        # Parameters are drawn with the unused components integrated out, so those come after.
        # The others cost as much as there are distinct values, and allocation as all of them.
        size, distinct = chain.model.y.size, np.unique(chain.model.y).size
        rounds = min(_MOST_ROUNDS, round(_ROUNDS * (size + _OVERHEAD) / (distinct + _OVERHEAD)))
        sweep = [
            *chain.parameters.values(),
            SplitMerge(chain.posterior, rounds),
            Allocation(chain.posterior),
        ]
        return sweep * min(_MOST_SWEEPS, -(-_DATA_PER_ITERATION // size))
