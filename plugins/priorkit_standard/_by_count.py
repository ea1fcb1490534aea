"""Leaves a chain with many non-zeros to the sampler whose cost does not grow with them."""

from collections.abc import Sequence

import numpy as np

from priorkit.contracts import Step
from priorkit.plugin import Chain
from priorkit_ext.move import Move

# A sampler that reads columns keeps a few hundred, and takes several products for each beyond.
_MOST_NONZEROS = 350


def by_count(chain: Chain, if_few: Sequence[Step], if_many: Sequence[Step]) -> list[Step]:
    """Return moves that make one list of steps or the other.

    The first half of the warm-up chooses, so the choice is fixed when draws are kept.
    """
    has_many = chain.memory("has_many_nonzeros")

    def choose() -> None:
        if 2 * chain.state.iteration < chain.state.warmup:
            has_many[...] = np.count_nonzero(chain.x) > _MOST_NONZEROS

    def only_if(many: bool, step: Step) -> Move:
        move = step if isinstance(step, Move) else chain.move(step, label="gibbs")

        def gated() -> None:
            if has_many == many:
                move.call_step()

        return chain.move(gated, move.updates, "gibbs")

    steps = [only_if(False, step) for step in if_few] + [only_if(True, step) for step in if_many]
    return [chain.move(choose, (), "gibbs"), *steps]
