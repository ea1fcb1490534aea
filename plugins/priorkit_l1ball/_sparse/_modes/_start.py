"""Which mode a chain starts in."""

from collections.abc import Sequence

import numpy as np

from priorkit.plugin import Chain
from priorkit_l1ball._sparse._modes._find import Mode
from priorkit_l1ball._sparse._modes._search import PLAUSIBLE


def starting_mode(chain: Chain, modes: Sequence[Mode]) -> Mode | None:
    """Give the chains the plausible modes in turn, so that they disagree if no jump is accepted.

    It returns None if a chain finds the only one by itself, or if the mode is empty.
    """
    plausible = [mode for mode in modes if mode.gap < PLAUSIBLE]
    if len(plausible) < 2 and all(mode.greedy for mode in plausible):
        return None
    # Each mode is the furthest from those before it, since a run has few chains.
    ordered = [plausible.pop(0)]
    for _ in range(chain.index % (len(plausible) + 1)):
        distances = [min(len(new.subset ^ old.subset) for old in ordered) for new in plausible]
        ordered.append(plausible.pop(int(np.argmax(distances))))
    return ordered[-1] if ordered[-1].subset else None
