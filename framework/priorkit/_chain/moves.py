"""The moves of one iteration: the proposals', then those of the blocks that they leave alone."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import attrs

from priorkit._chain.chain import Chain
from priorkit._chain.start import check_start, start_latent
from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import UNITS
from priorkit._registry.components import label
from priorkit._registry.validation import traits_of
from priorkit.contracts import (
    HasBlockMoves,
    HasLatentMoves,
    Need,
    Proposal,
    Role,
    Step,
    has,
    offers,
)
from priorkit_ext.engine.native import (
    BeginPath,
    InterceptMove,
    LatentParameter,
    LevelMove,
    RescaleMove,
    Unfold,
)
from priorkit_ext.latent import LatentTerm
from priorkit_ext.move import Move


def build_moves(chain: Chain, proposals: Sequence[Proposal], with_noise: bool = True) -> list[Move]:
    """Return the moves for a chain that has been started.

    Without `with_noise`, another part's moves see to the likelihood's blocks.
    """
    moves: list[Move] = []
    on_latent: list[Proposal] = []
    on_x: list[Proposal] = []
    for proposal in proposals:
        chain.latent_target = chain.bounded_target = None
        steps = _native(chain, proposal.moves(chain), label("proposal", proposal))
        if chain.bounded_target is not None:
            steps = [Unfold(chain.bounded_target), *steps]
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
    for component in (chain.model.prior, chain.model.likelihood if with_noise else None):
        if offers(component, HasBlockMoves):
            own = component.block_moves(chain)
            moves += [move for move in own if not covered.issuperset(move.updates)]
    if chain.model.intercept and "centred_intercept" not in covered:
        moves.append(
            InterceptMove(chain.posterior, chain.model.y_scale, *chain.model.intercept_prior)
        )
    moves += [
        move
        for name, move in chain.parameters.items()
        if name not in covered and (with_noise or name.startswith("prior."))
    ]
    # Stretching x alone would be wrong if another block of the moves depended on it.
    if covered == {"x"} and has(chain.model.prior, "continuous"):
        moves += _rescale(chain)
    return moves


def _native(chain: Chain, steps: Sequence[Step], name: str) -> list[Move]:
    is_list = isinstance(steps, Iterable) and not callable(steps)
    steps = list(steps) if is_list else steps
    if not (is_list and all(isinstance(step, Move) or callable(step) for step in steps)):
        raise InputError(f"{name}: moves must return a list of functions, not {steps!r:.80}")
    return [step if isinstance(step, Move) else chain.move(step, label=name) for step in steps]


def _differentiated(chain: Chain, proposal: Proposal) -> list[Role]:
    """Return the roles whose gradients the proposal uses."""
    # Of several options, the first that the component has is the one in use.
    needs = traits_of(proposal, "proposal").needs
    firsts = [need if isinstance(need, str) else need[0] for need in needs]
    roles: list[Role] = ["prior", "likelihood"]
    return [
        role
        for role in roles
        if f"{role}.gradient" in firsts and has(chain.model.component(role), "gradient")
    ]


def _blocks(moves: Sequence[Move]) -> set[str]:
    return {block for move in moves for block in move.updates}


def _around_latent(chain: Chain, steps: list[Move]) -> list[Move]:
    """Add to moves on the latent vector the prior's own, and those of its parameters."""
    prior, target = chain.model.prior, chain.latent_target
    assert target is not None
    offered = prior.latent_moves(chain) if offers(prior, HasLatentMoves) else []
    own = _native(chain, offered, label("prior", prior))
    parameters = [
        LatentParameter(target, parameter)
        for name, parameter in chain.parameters.items()
        if name.startswith("prior.") and name not in _blocks(own + steps)
    ]
    return [*own, BeginPath(target), *steps, *parameters]


def _check_mix(chain: Chain, on_latent: Sequence[Proposal], on_x: Sequence[Proposal]) -> None:
    """Refuse a move on x that would leave the latent vector behind."""
    prior = chain.model.prior
    latent_in_use = on_latent or isinstance(chain.posterior.prior, LatentTerm)
    if on_x and latent_in_use and not (on_latent and chain.model.prior_traits.redraws_latent):
        raise InputError(
            f"{label('proposal', on_x[0])} changes x directly, but under {label('prior', prior)} "
            "x follows a latent vector that cannot be drawn again from x: leave that proposal out"
        )


def _rescale(chain: Chain) -> list[Move]:
    for name, inferred in chain.model.inferred.items():
        quantity, power = UNITS[inferred.declaration.units]
        if (inferred.role, quantity, inferred.declaration.support) == ("prior", "x", "positive"):
            level = chain.model.intercept_prior
            return [RescaleMove(chain.posterior, chain.parameters[name], power, *level)]
    return []


@attrs.frozen
class LevelDraw:
    """The proposal of an intercept that is a part."""

    needs: ClassVar[tuple[Need, ...]] = ()

    def moves(self, chain: Chain) -> list[Move]:
        return [LevelMove(chain.posterior, chain.model.x_scale, chain.model.operator.dense())]
