"""The moves of one iteration: the proposals', then those of the blocks that they leave alone."""

from collections.abc import Sequence
from typing import Any

from priorkit._capabilities import has
from priorkit._chain import Chain
from priorkit._components import label
from priorkit._fields import UNITS
from priorkit._start import check_start
from priorkit_ext.intercept import InterceptMove
from priorkit_ext.move import Move
from priorkit_ext.rescale import RescaleMove


def build_moves(chain: Chain, proposals: Sequence[Any]) -> list[Move]:
    """Return the moves for a chain that has been started."""
    moves = [
        move if isinstance(move, Move) else chain.move(move, label=label("proposal", proposal))
        for proposal in proposals
        for move in proposal.moves(chain)
    ]
    needs = {need for proposal in proposals for need in getattr(proposal, "needs", ())}
    check_start(chain, {role for role in ("prior", "likelihood") if f"{role}.gradient" in needs})
    covered = {block for move in moves for block in move.updates}
    if hasattr(chain.model.prior, "block_moves"):  # blocks that the prior adds to the state
        own = chain.model.prior.block_moves(chain)
        moves += [move for move in own if not covered.issuperset(move.updates)]
    if chain.model.intercept and "centred_intercept" not in covered:
        moves.append(InterceptMove(chain.posterior, chain.model.y_scale))
    moves += [move for name, move in chain.parameters.items() if name not in covered]
    # Stretching x alone would be wrong if another block of the moves depended on it.
    if covered == {"x"} and has(chain.model.prior, "continuous"):
        moves += _rescale(chain)
    return moves


def _rescale(chain: Chain) -> list[Move]:
    for name, inferred in chain.model.inferred.items():
        quantity, power = UNITS[inferred.declaration.units]
        if (inferred.role, quantity, inferred.declaration.support) == ("prior", "x", "positive"):
            return [RescaleMove(chain.posterior, chain.parameters[name], power)]
    return []
