"""What the l1 ball and the group ball share: x has a density, given the threshold."""

from typing import Any, ClassVar, Self

import attrs

from priorkit.plugin import Chain
from priorkit_ext.l1ball.latent.groups import GroupTerm, RedrawLatent
from priorkit_ext.move import Move
from priorkit_l1ball._ball import Ball


@attrs.frozen(eq=False)
class BlockBall(Ball):
    unitless_columns: ClassVar[bool] = True
    #: The latent entries behind the zeros are redrawn exactly, so no path need cross them.
    path_depth: ClassVar[int] = 7

    def _sparse_by_default(self, blocks: int) -> Self:
        sparse: dict[str, Any] = {"zero_fraction": {"name": "beta", "a": blocks, "b": 1}}
        return self if self._given() else attrs.evolve(self, **sparse)

    @property
    def redraws_latent(self) -> bool:
        return self._given() != "radius"

    def latent_moves(self, chain: Chain) -> list[Move]:
        """Draw the parameters given x, and then the latent vector. A radius cannot leave x."""
        term = chain.latent_term
        if not isinstance(term, GroupTerm):  # a subclass has replaced the projection
            return []
        moves: list[Move] = [
            parameter
            for name, parameter in chain.parameters.items()
            if name.startswith("prior.") and name != "prior.radius"
        ]
        return [*moves, RedrawLatent(chain.posterior, term)]
