"""Geweke's (2004) successive-conditional test."""

from collections.abc import Sequence

from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._features import States
from priorkit.testing._invariance import compare_ends, kernel_of
from priorkit.testing._joint_draw import JointDraw

_CHAINS, _ROUNDS = 300, 8


def geweke(case: Case, proposals: Sequence[Proposal]) -> str:
    """Iterating and redrawing the data in turn keeps the joint law of the state and the data.

    Without fixed data to hold it, an error compounds. Many short chains from exact starts take the
    place of one long one, so autocorrelation cannot raise a false alarm.
    """
    joint = JointDraw(case.model, case.budget.rng("data" + case.label))
    kernel = kernel_of(case, proposals, "geweke")

    def advance(states: States) -> States:
        ends = {name: states[name].copy() for name in kernel.names}
        for row in range(len(ends["x"])):
            views = {name: end[row, ...] for name, end in ends.items()}
            for _ in range(_ROUNDS):
                views["y"][...] = joint.data_given(views)
                blocks = kernel.advance(views, 1)
                for name, view in views.items():
                    view[...] = blocks[name]
        return ends

    claim = f"{_ROUNDS} rounds of new data and one iteration must keep the prior"
    return compare_ends(case, kernel, claim, advance, _CHAINS)
