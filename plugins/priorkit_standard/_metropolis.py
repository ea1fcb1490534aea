"""Proposals that need only a density, or its gradient too."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit.contracts import Score
from priorkit.plugin import (
    Chain,
    Model,
    at_most_one,
    choice,
    covariance_factor,
    has,
    integer,
    number,
)
from priorkit_ext.adaptation import StepSize
from priorkit_ext.metric import Metric
from priorkit_ext.move import Move
from priorkit_ext.standard.native import MalaMove, NutsMove, RandomWalkMove

# A dense mass matrix costs n^2 a step, and a warm-up cannot learn a much larger one.
_LARGEST_AUTO_DENSE, _LARGEST_DENSE = 100, 3000


def _target_acceptance(default: float) -> Any:
    return number(default, above=0, below=1, doc="The acceptance rate that warm-up aims for.")


@attrs.frozen(kw_only=True)
class _Tuned:
    """A proposal with a step size and a mass matrix, both learnt in warm-up."""

    step_size: float | None = number(
        None,
        above=0,
        doc="Fixes the step, in units of the posterior spread that the mass matrix holds.",
    )
    target_acceptance: float = _target_acceptance(0.5)
    mass: str = choice(
        "auto",
        ["auto", "diagonal", "dense"],
        doc=f"The form of the mass matrix; auto is dense up to {_LARGEST_AUTO_DENSE} unknowns.",
    )

    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "step_size", "target_acceptance")

    def refusal(self, model: Model) -> str | None:
        if self.mass == "dense" and model.size > _LARGEST_DENSE:
            return (
                f"a dense mass matrix is limited to {_LARGEST_DENSE:,} unknowns, and there are "
                f'{model.size:,}; use mass = "diagonal"'
            )
        return None

    def _tuning(self, chain: Chain, step: float, efficiency: float) -> tuple[Metric, StepSize]:
        size = chain.model.size
        if has(chain.model.prior, "pull_back"):
            # The latent target is scaled by its curvature. Its variances would mislead, because
            # an entry that the projection ignores roams far before it meets the likelihood.
            factor = np.eye(size) if self.mass == "dense" else np.ones(size)
            efficiency *= self.mass != "auto"
        else:
            dense = self.mass == "dense" or (self.mass == "auto" and size <= _LARGEST_AUTO_DENSE)
            factor = covariance_factor(chain.model, dense)
        return (
            Metric(chain.state, factor, efficiency),
            StepSize(
                chain.state, self.step_size or step, self.target_acceptance, not self.step_size
            ),
        )


@attrs.frozen(kw_only=True)
class RandomWalk(_Tuned):
    """Random-walk Metropolis. It needs only a density, and is slow beyond a few unknowns."""

    target_acceptance: float = _target_acceptance(0.3)

    needs: ClassVar = ("prior.continuous",)

    def score(self, model: Model) -> float:
        return Score.BLIND_STEP

    def moves(self, chain: Chain) -> list[Move]:
        size = chain.model.size
        return [RandomWalkMove(chain.target(), *self._tuning(chain, 2 / size**0.5, 0.3 / size))]


@attrs.frozen(kw_only=True)
class Mala(_Tuned):
    """The Metropolis-adjusted Langevin algorithm: one gradient step with noise."""

    target_acceptance: float = _target_acceptance(0.574)

    needs: ClassVar = ("prior.continuous", "prior.gradient", "likelihood.gradient")

    def score(self, model: Model) -> float:
        return Score.GRADIENT_STEP

    def moves(self, chain: Chain) -> list[Move]:
        root = chain.model.size ** (1 / 6)
        return [MalaMove(chain.target(), *self._tuning(chain, 1 / root, 0.3 / root**2))]

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{}, {"proposal": {"mass": "diagonal"}}]


@attrs.frozen(kw_only=True)
class Nuts(_Tuned):
    """The No-U-Turn sampler: Hamiltonian Monte Carlo that chooses its own path length.

    Hoffman and Gelman (2014), with the multinomial selection of Betancourt (2017). Under a
    prior that projects a latent vector it runs on that vector, so draws have exact zeros; the
    automatic mass matrix then comes from the curvature of the model and is not learnt.
    """

    target_acceptance: float = _target_acceptance(0.85)
    max_depth: int | None = integer(
        None,
        most=20,
        doc="A path has at most 2^max_depth - 1 steps. By default 10, or the prior's path_depth.",
    )

    needs: ClassVar = (
        ("prior.continuous", "prior.pull_back"),
        ("prior.gradient", "prior.pull_back"),
        "likelihood.gradient",
    )

    def score(self, model: Model) -> float:
        return Score.GRADIENT_PATH

    def moves(self, chain: Chain) -> list[Move]:
        tuning = self._tuning(chain, 0.5 / chain.model.size**0.25, 0.7)
        depth = self.max_depth or int(chain.model.prior_traits.path_depth)
        return [NutsMove(chain.target(), *tuning, depth)]

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"proposal": {"max_depth": 4}}]
