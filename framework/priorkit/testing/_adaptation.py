"""Checks that tuning stops with the warm-up."""

from collections.abc import Sequence

import numpy as np

from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._check import CheckFailure
from priorkit.testing._features import rows_of
from priorkit.testing._rig import Rig

_WARMUP, _APART, _TOGETHER, _COMPARED = 30, 25, 40, 15


def adaptation(case: Case, proposals: Sequence[Proposal]) -> None:
    """After warm-up, where a chain goes does not depend on where it has been.

    Twin chains warm up alike, and then wander apart. From then on both are put in the same states
    and given the same random numbers. Whatever they remember may take a while to fade, but tuning
    that has gone on keeps them apart.
    """
    pilot = case.starts.pilot
    y, states = rows_of(pilot, 0).get("y"), {name: pilot[name] for name in pilot if name != "y"}
    twins = [Rig(case.model, proposals, case.budget.rng("twins"), y, _WARMUP) for _ in range(2)]
    for number, twin in enumerate(twins):
        twin.iterate(_WARMUP)
        twin.reseed(case.budget.rng(f"apart {number}"))
        twin.iterate(_APART)
    first, second = twins
    apart = 0
    for turn in range(_TOGETHER):
        first.put(rows_of(states, turn))
        second.put({name: first.blocks[name] for name in first.state_names})
        for twin in twins:
            twin.reseed(case.budget.rng(f"together {turn}"))
            twin.iterate(2)
        same = np.allclose(first.blocks["x"], second.blocks["x"], rtol=1e-6, atol=1e-9)
        apart += turn >= _TOGETHER - _COMPARED and not same
    if apart > 1:
        differing = [
            name.removeprefix("memory.")
            for name, array in first.blocks.items()
            if name.startswith("memory.") and not name.startswith("memory.fit")
            if not np.allclose(array, second.blocks[name], equal_nan=True)
        ]
        where = f"Their memory differs in {', '.join(differing)}." if differing else ""
        raise CheckFailure(
            "tuning must stop with the warm-up, but two chains with different pasts go on "
            f"differently from the same state and the same random numbers. {where}\n"
            "Usual causes: adapting without asking `chain.warming_up`; a generator other than "
            "`chain.rng`; an auxiliary variable that is not kept in a `chain.block`."
        )
