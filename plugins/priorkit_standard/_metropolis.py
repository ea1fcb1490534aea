"""Proposals that need only a density, or its gradient too."""

from typing import Any, ClassVar

import attrs

from priorkit.plugin import Chain, Model, choice, covariance_factor, integer, number
from priorkit_ext.adaptation import StepSize
from priorkit_ext.metric import Metric
from priorkit_ext.move import Move
from priorkit_ext.standard.mala import MalaMove
from priorkit_ext.standard.nuts import NutsMove
from priorkit_ext.standard.random_walk import RandomWalkMove

# A dense mass matrix costs n^2 a step, and a warm-up cannot learn a much larger one.
_LARGEST_AUTO_DENSE, _LARGEST_DENSE = 100, 3000
_GRADIENTS = ("prior.continuous", "prior.gradient", "likelihood.gradient")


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

    def refusal(self, model: Model) -> str | None:
        if self.mass == "dense" and model.size > _LARGEST_DENSE:
            return (
                f"a dense mass matrix is limited to {_LARGEST_DENSE:,} unknowns, and there are "
                f'{model.size:,}; use mass = "diagonal"'
            )
        return None

    def _tuning(self, chain: Chain, step: float, efficiency: float) -> tuple[Metric, StepSize]:
        small = chain.model.size <= _LARGEST_AUTO_DENSE
        dense = self.mass == "dense" or (self.mass == "auto" and small)
        return (
            Metric(chain.state, covariance_factor(chain.model, dense), efficiency),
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
        return 10

    def moves(self, chain: Chain) -> list[Move]:
        size = chain.model.size
        return [RandomWalkMove(chain.target(), *self._tuning(chain, 2 / size**0.5, 0.3 / size))]


@attrs.frozen(kw_only=True)
class Mala(_Tuned):
    """The Metropolis-adjusted Langevin algorithm: one gradient step with noise."""

    target_acceptance: float = _target_acceptance(0.574)

    needs: ClassVar = _GRADIENTS

    def score(self, model: Model) -> float:
        return 20

    def moves(self, chain: Chain) -> list[Move]:
        root = chain.model.size ** (1 / 6)
        return [MalaMove(chain.target(), *self._tuning(chain, 1 / root, 0.3 / root**2))]


@attrs.frozen(kw_only=True)
class Nuts(_Tuned):
    """The No-U-Turn sampler: Hamiltonian Monte Carlo that chooses its own path length.

    Hoffman and Gelman (2014), with the multinomial selection of Betancourt (2017).
    """

    target_acceptance: float = _target_acceptance(0.85)
    max_depth: int = integer(10, most=20, doc="A path has at most 2^max_depth - 1 steps.")

    needs: ClassVar = _GRADIENTS

    def score(self, model: Model) -> float:
        return 50

    def moves(self, chain: Chain) -> list[Move]:
        tuning = self._tuning(chain, 0.5 / chain.model.size**0.25, 0.7)
        return [NutsMove(chain.target(), *tuning, self.max_depth)]
