"""Hamiltonian Monte Carlo for many unknowns."""

from typing import Any, ClassVar

import attrs

from priorkit.contracts import Score
from priorkit.plugin import Chain, Model, choice, has, integer, number
from priorkit_ext.adaptation import StepSize
from priorkit_ext.engine.native import HamiltonianMove, SpreadMove
from priorkit_ext.move import Move
from priorkit_standard._whitening import Whitening

# Beyond this many unknowns, the paths of nuts cost more than their choice of length gains.
_MANY = 200
# Each try of a spread costs no product, and moves the scale about as far as a path does.
_SPREADS = 3


@attrs.frozen(kw_only=True)
class Hamiltonian:
    """Hamiltonian Monte Carlo for images and other large problems. It needs only products with H.

    Warm-up learns a scale for each entry, a gain for each spatial frequency, the step size and the
    length of the paths. A further move widens the posterior's scatter with the prior's scale.
    """

    target_acceptance: float = number(
        0.8, above=0, below=1, doc="The acceptance rate that warm-up aims for."
    )
    mass: str = choice(
        "auto",
        ["auto", "diagonal", "spectral"],
        doc="Whether each frequency gets a gain, which costs two Fourier transforms a gradient. "
        "auto does so where that saves more than it costs.",
    )
    max_steps: int = integer(64, doc="Bounds the mean steps of a path. Each takes three gradients.")

    needs: ClassVar = ("prior.continuous", "prior.gradient", "likelihood.gradient")
    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def score(self, model: Model) -> float:
        if model.prior_traits.piecewise_smooth and model.size > _MANY:
            return Score.WHITENED_PATH
        return Score.PRECONDITIONED_STEP - 1

    def moves(self, chain: Chain) -> list[Move]:
        model, target = chain.model, chain.target()
        whitening = Whitening(chain, self.mass, self.max_steps)
        step_size = StepSize(chain.state, model.size**-0.25, self.target_acceptance)
        # A compiled gradient is a number or NaN anywhere. One in Python may raise off its support.
        is_total = has(model.prior, "native") and has(model.likelihood, "native")
        arrays = whitening.tuning, whitening.scales, whitening.colouring
        path = HamiltonianMove(target, step_size, *arrays, whitening.learn, is_total)
        return [path, *_scale_moves(chain)]

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        image = {"prior": "gaussian", "operator": "identity", "shape": (2, 3)}
        return [{}, {**image, "proposal": {"mass": "spectral"}}]


def _scale_moves(chain: Chain) -> list[Move]:
    """Return moves that free the prior's scale from the many entries of x that pin it."""
    model = chain.model
    for name, inferred in model.inferred.items():
        kind = inferred.role, inferred.declaration.units, inferred.declaration.support
        if kind == ("prior", "x", "positive") and model.y is not None:
            scale = chain.parameters[name]
            return [scale, *[SpreadMove(chain.posterior, scale)] * _SPREADS]
    return []
