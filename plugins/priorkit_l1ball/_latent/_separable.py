"""Balls whose norm is a sum over entries or groups, so that x has a density given the threshold."""

from typing import ClassVar, Self

import attrs

from priorkit import InputError
from priorkit.plugin import Chain, with_fields
from priorkit_ext.l1ball.latent.native import Flips, GroupTerm, RedrawLatent
from priorkit_ext.move import Move
from priorkit_l1ball._latent._ball import Ball

# The births and deaths of one iteration stop at about this many operations.
_FLIP_OPERATIONS = 1e6


@attrs.frozen(eq=False)
class SeparableBall(Ball):
    unitless_columns: ClassVar[bool] = True
    #: The latent entries behind the zeros are redrawn exactly, so no path need cross them.
    path_depth: ClassVar[int] = 6

    def _sparse_by_default(self, blocks: int) -> Self:
        sparse = {"name": "beta", "a": blocks, "b": 1}
        return self if self._zero_parameter() else with_fields(self, zero_fraction=sparse)

    @property
    def redraws_latent(self) -> bool:
        return self._zero_parameter() != "radius"

    def latent_moves(self, chain: Chain) -> list[Move]:
        """Draw the parameters and then the latent vector given x; then try births and deaths."""
        if chain.model.positive:
            raise InputError(
                "under `positive`, a ball prior needs the proposal gibbs or parallel-gibbs"
            )
        term = chain.latent_term
        if not isinstance(term, GroupTerm):  # a subclass has replaced the projection
            return []
        moves: list[Move] = [
            parameter
            for name, parameter in chain.parameters.items()
            if name.startswith("prior.") and name != "prior.radius"
        ]
        moves.append(RedrawLatent(chain.posterior, term))
        radius, operator = chain.parameters.get("prior.radius"), chain.model.operator
        if radius or self._zero_parameter() != "radius":
            tries = max(10, int(_FLIP_OPERATIONS / (1 + operator.rows + operator.column_cost)))
            moves.append(Flips(chain.posterior, term, radius, tries))
        return moves
