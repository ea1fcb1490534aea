"""Checks that a sampler survives the operators that users really have."""

from collections.abc import Sequence

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array
from priorkit._model.assembly import build_model
from priorkit._model.refusal import refusal
from priorkit.contracts import Proposal
from priorkit.testing._cases import Case, possible_data
from priorkit.testing._rig import Rig
from priorkit.testing._search import Inapplicable, require, search
from priorkit.testing.strategies import operators

_ITERATIONS = 15


def robustness(case: Case, proposals: Sequence[Proposal]) -> None:
    """On an awkward matrix the model is refused with a reason, or the chain stays finite."""

    def holds(operator: Array) -> None:
        y = possible_data(case.model.likelihood, np.cos(np.arange(len(operator))))
        try:
            model = build_model(**case.keywords(y) | {"operator": operator})
            if any(refusal(proposal, model) for proposal in proposals):
                raise Inapplicable
            rig = Rig(model, proposals, np.random.default_rng(0), warmup=_ITERATIONS)
        except InputError:
            raise Inapplicable from None
        rig.iterate(2 * _ITERATIONS)
        for name in ("x", *model.inferred):
            value = rig.blocks[name]
            require(np.isfinite(value).all(), f"the chain must stay finite, but {name} is {value}")

    matrices = operators(columns=int(np.prod(case.model.signal_shape)))
    search(attrs.evolve(case.budget, effort=case.budget.effort / 2), holds, operator=matrices)
