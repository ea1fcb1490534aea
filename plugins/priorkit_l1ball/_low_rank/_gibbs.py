"""The moves of one iteration."""

from priorkit.contracts import DrawsValue, offers
from priorkit.plugin import Chain
from priorkit_ext.l1ball.low_rank.native import (
    ChangeSweep,
    Factors,
    HiddenSpectrum,
    ImageRedraw,
    RankJump,
    SideRedraw,
)
from priorkit_ext.move import Move
from priorkit_l1ball._low_rank import _prior_draws
from priorkit_l1ball._low_rank._blocks import Blocks
from priorkit_l1ball._low_rank._weights import gains

# The hidden values and the background's parameters hem each other in, and cost next to nothing.
_SPECTRUM_ROUNDS = 8


def moves(chain: Chain, static: bool) -> list[Move]:
    factors = Factors(chain.posterior, gains(chain.model))
    if static:
        return [ChangeSweep(factors, [ImageRedraw(factors)])]
    steps = [RankJump(factors), SideRedraw(factors, long=False), SideRedraw(factors, long=True)]
    spectrum: list[Move] = [HiddenSpectrum(chain.posterior)]
    spectrum += [move for name, move in chain.parameters.items() if ".background_" in name]
    return [ChangeSweep(factors, steps), *spectrum * _SPECTRUM_ROUNDS]


def prior_moves(chain: Chain) -> list[Move]:
    """Without data, every draw is independent, and so are the parameters that allow it."""
    blocks = Blocks(chain)
    hyperpriors = {
        name: inferred.hyperprior
        for name, inferred in chain.model.inferred.items()
        if offers(inferred.hyperprior, DrawsValue)
    }

    def draw() -> None:
        for name, hyperprior in hyperpriors.items():
            chain.state.arrays[name][...] = hyperprior.draw(chain.rng)
        _prior_draws.fill(blocks)

    return [chain.move(draw, ("x", "changes", *hyperpriors))]
