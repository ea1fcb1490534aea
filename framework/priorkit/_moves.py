"""The moves of one iteration: the proposals', then those of the blocks that they leave alone."""

from collections.abc import Sequence
from typing import Any

from priorkit._capabilities import has
from priorkit._chain import Chain
from priorkit._components import label
from priorkit._errors import InputError
from priorkit._fields import UNITS
from priorkit._start import check_start, start_latent
from priorkit_ext.engine.native import BeginPath, InterceptMove, LatentParameter, RescaleMove
from priorkit_ext.latent import LatentTerm
from priorkit_ext.move import Move


def build_moves(chain: Chain, proposals: Sequence[Any]) -> list[Move]:
    """Return the moves for a chain that has been started."""
    moves: list[Move] = []
    on_latent: list[Any] = []
    on_x: list[Any] = []
    for proposal in proposals:
        chain.latent_target = None
        steps = _native(chain, proposal.moves(chain), label("proposal", proposal))
        if chain.latent_target is not None:
            on_latent.append(proposal)
            steps = _around_latent(chain, steps)
        elif any(name == "x" or name.startswith("prior.") for name in _blocks(steps)):
            on_x.append(proposal)
        moves += steps
    _check_mix(chain, on_latent, on_x)
    if on_latent:
        start_latent(chain)
    check_start(
        chain, {role for proposal in proposals for role in _differentiated(chain, proposal)}
    )
    covered = _blocks(moves)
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


def _native(chain: Chain, steps: Sequence[Any], name: str) -> list[Move]:
    return [step if isinstance(step, Move) else chain.move(step, label=name) for step in steps]


def _differentiated(chain: Chain, proposal: Any) -> list[str]:
    """Return the roles whose gradients the proposal uses."""
    # Of several options, the first that the component has is the one in use.
    firsts = [need if isinstance(need, str) else need[0] for need in getattr(proposal, "needs", ())]
    return [
        role
        for role in ("prior", "likelihood")
        if f"{role}.gradient" in firsts and has(getattr(chain.model, role), "gradient")
    ]


def _blocks(moves: Sequence[Move]) -> set[str]:
    return {block for move in moves for block in move.updates}


def _around_latent(chain: Chain, steps: list[Move]) -> list[Move]:
    """Add to moves on the latent vector the prior's own, and those of its parameters."""
    prior, target = chain.model.prior, chain.latent_target
    assert target is not None
    own = prior.latent_moves(chain) if hasattr(prior, "latent_moves") else []
    own = _native(chain, own, label("prior", prior))
    parameters = [
        LatentParameter(target, parameter)
        for name, parameter in chain.parameters.items()
        if name.startswith("prior.") and name not in _blocks(own + steps)
    ]
    return [*own, BeginPath(target), *steps, *parameters]


def _check_mix(chain: Chain, on_latent: Sequence[Any], on_x: Sequence[Any]) -> None:
    """Refuse a move on x that would leave the latent vector behind."""
    prior = chain.model.prior
    latent_in_use = on_latent or isinstance(chain.posterior.prior, LatentTerm)
    if on_x and latent_in_use and not (on_latent and getattr(prior, "redraws_latent", False)):
        raise InputError(
            f"{label('proposal', on_x[0])} changes x directly, but under {label('prior', prior)} "
            "x follows a latent vector that cannot be drawn again from x: leave that proposal out"
        )


def _rescale(chain: Chain) -> list[Move]:
    for name, inferred in chain.model.inferred.items():
        quantity, power = UNITS[inferred.declaration.units]
        if (inferred.role, quantity, inferred.declaration.support) == ("prior", "x", "positive"):
            return [RescaleMove(chain.posterior, chain.parameters[name], power)]
    return []
