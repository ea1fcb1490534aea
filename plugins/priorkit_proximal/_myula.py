"""The Moreau-Yosida unadjusted Langevin algorithm."""

from typing import ClassVar

import attrs

from priorkit.plugin import Chain, integer, number
from priorkit_ext.move import Move
from priorkit_ext.proximal.native import MyulaMove


@attrs.frozen(kw_only=True)
class Myula:
    """Biased: Langevin steps on a smoothed prior, with no accept step. `auto` never picks it.

    The prior is replaced by its Moreau envelope (Durmus, Moulines and Pereyra 2018). The bias falls
    with the smoothing and the step; at the defaults, variances come out up to about 15% too large.
    Steps are reflected at the edge of a bounded support.
    Below, L is the largest curvature of the log likelihood.
    """

    moves_per_iteration: int = integer(1, most=10**6, doc="Steps in each iteration.")
    step_size: float | None = number(
        None, above=0, doc="In units of x^2. By default 1 / (2 L + 2 / smoothing)."
    )
    smoothing: float | None = number(
        None,
        above=0,
        doc="The step of the prox, in units of x^2. By default 1 / L, or less where warm-up finds "
        "that this would blur the prior.",
    )

    follows_data: ClassVar[bool] = True
    biased: ClassVar[bool] = True
    bias_bound: ClassVar[float] = 0.1
    needs: ClassVar = (
        "prior.continuous",
        "prior.prox",
        "likelihood.gradient",
        ("likelihood.noise_precision", "likelihood.curvature"),
    )

    def moves(self, chain: Chain) -> list[Move]:
        move = MyulaMove(
            chain.posterior,
            self.moves_per_iteration,
            chain.model.operator.squared_norm(),
            chain.model.x_scale**-2,
            self.step_size or 0,
            self.smoothing or 0,
        )
        return [move]
