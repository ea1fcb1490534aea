"""The proximal Metropolis-adjusted Langevin algorithm."""

from typing import ClassVar

import attrs

from priorkit.contracts import Score
from priorkit.plugin import Chain, Model, at_most_one, integer, number
from priorkit_ext.adaptation import StepSize
from priorkit_ext.move import Move
from priorkit_ext.proximal.native import ProximalMalaMove


@attrs.frozen(kw_only=True)
class ProximalMala:
    """Langevin proposals that take the prior by its proximal map, with an accept step.

    It proposes N(prox(x + (d / 2) gradient of the log likelihood, d / 2), d I) (Pereyra 2016).
    It needs only products with H and its adjoint.
    """

    moves_per_iteration: int = integer(1, most=10**6, doc="Proposals in each iteration.")
    step_size: float | None = number(
        None, above=0, doc="Fixes d, in units of x^2. By default it is tuned in warm-up."
    )
    target_acceptance: float = number(
        0.5, above=0, below=1, doc="The acceptance rate that warm-up aims for."
    )

    needs: ClassVar = ("prior.continuous", "prior.prox", "likelihood.gradient")
    follows_data: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "step_size", "target_acceptance")

    def score(self, model: Model) -> float:
        return Score.PROXIMAL_STEP

    def moves(self, chain: Chain) -> list[Move]:
        model, posterior = chain.model, chain.posterior
        first, data_gain, prior_precision = self.step_size, 0.0, (1.0, 0, 0.0)
        if first is None:
            first, prior_precision = model.size ** (-1 / 3), _prior_precision(model)
            if posterior.gaussian_noise and model.y is not None:
                data_gain = model.operator.mean_column_square()
        step_size = StepSize(chain.state, first, self.target_acceptance, self.step_size is None)
        count = self.moves_per_iteration
        return [ProximalMalaMove(posterior, step_size, count, data_gain, *prior_precision)]


def _prior_precision(model: Model) -> tuple[float, int, float]:
    """Return (factor, index, power): factor * parameter[index]^power is in units of 1 / x^2."""
    for inferred in model.inferred.values():
        declared = inferred.declaration
        if (inferred.role, declared.support) == ("prior", "positive") and "x" in (
            declared.units or ""
        ):
            return 1.0, inferred.index, -2 / model.typical(declared.units)[1]
    return model.x_scale**-2, 0, 0.0
