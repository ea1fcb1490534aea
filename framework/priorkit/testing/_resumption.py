"""Checks that a chain can be checkpointed and sent to another process."""

import pickle
from collections.abc import Sequence
from typing import TypeVar

import attrs
import numpy as np

from priorkit._registry.registry import registry
from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._rig import Rig
from priorkit.testing._search import require

_WARMUP, _FURTHER = 40, 10


C = TypeVar("C")


def _sent(component: C) -> C:
    """Return a pickled copy. A class that no plugin names may be local, and need not pickle."""
    entry = registry().entry_of(type(component))
    return pickle.loads(pickle.dumps(component)) if entry and entry.distribution else component


def resumption(case: Case, proposals: Sequence[Proposal]) -> None:
    """A new chain given the arrays, the iteration and the generator goes on bit for bit."""
    model = case.model
    copy = attrs.evolve(model, prior=_sent(model.prior), likelihood=_sent(model.likelihood))
    first = Rig(model, proposals, case.budget.rng("resume"), warmup=_WARMUP)
    old = first.chain.state
    for stop in (_WARMUP - _FURTHER - 3, _WARMUP + 3):
        first.iterate(stop - old.iteration)
        second = Rig(copy, [*map(_sent, proposals)], case.budget.rng("resume"), warmup=_WARMUP)
        new = second.chain.state
        for name, array in old.arrays.items():
            require(name in new.arrays, f"{name} must be made with the moves, not during the run")
            new.arrays[name][...] = array
        new.iteration = old.iteration
        second.reseed(first.chain.rng)
        new.touch()
        first.iterate(_FURTHER)
        second.iterate(_FURTHER)
        for name in first.state_names:
            require(
                np.array_equal(old.arrays[name], new.arrays[name], equal_nan=True),
                f"a chain resumed at iteration {stop} must go on bit for bit, but {name} differs. "
                "A move must keep what it remembers in `chain.memory`, and use only `chain.rng`.",
            )
