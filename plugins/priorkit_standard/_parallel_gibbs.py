"""Gibbs sampling of many entries at once, for operators that have no cheap columns."""

from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit.contracts import HasSlabs, Score, Step, offers
from priorkit.plugin import Array, Chain, Model, has
from priorkit_ext.adaptation import StepSize
from priorkit_ext.engine.native import GivenPrecisions, HamiltonianMove
from priorkit_ext.maps import DiagonalMap
from priorkit_ext.standard.native import ParallelSweep

_ACCEPTANCE = 0.75


class _Path:
    """A Hamiltonian move of the non-zeros, and the arrays that the sweep fills for it."""

    def __init__(self, chain: Chain, precisions: Array) -> None:
        model = chain.model
        self.precisions, self.tuning = precisions, np.zeros(2)
        self.means, self.spreads = np.zeros((2, model.size))
        self.weights = np.full(model.operator.rows, model.y_scale**-2)
        if model.sketch is not None:
            self.weights[:] = model.sketch.usual_weights.ravel()
        drawn = self.weights if model.has_gaussian_working_data else None
        target = GivenPrecisions(chain.posterior, precisions, self.means, drawn, model.positive)
        step_size = StepSize(chain.state, 0.5, _ACCEPTANCE)
        identity = DiagonalMap(np.ones(model.size))
        self.move = HamiltonianMove(
            target, step_size, self.tuning, self.spreads, identity, lambda *_: False, False
        )


@attrs.frozen
class ParallelGibbs:
    """Redraws a random share of the entries at once, for two products with the operator.

    Each is drawn from about its conditional, and one Metropolis test corrects them all. It never
    reads a column. Warm-up sets the share, and an iteration makes up to 32 such proposals.
    Where columns overlap, a Hamiltonian path of the non-zeros follows.
    """

    needs: ClassVar = (("prior.slabs", "prior.draw_precisions"),)
    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if offers(model.prior, HasSlabs) and (reason := model.prior.slabs_refusal(model)):
            return reason
        if model.has_gaussian_working_data or has(model.likelihood, "gradient"):
            return None
        return "it needs a Gaussian scale mixture, or a likelihood with a gradient"

    def score(self, model: Model) -> float:
        # Gradient paths cross neither a spike at zero nor the gap to another part.
        needs_sweeps = model.prior_traits.exact_zeros or (model.data_change and model.basis)
        has_no_path = model.prior_traits.exact_zeros and model.positive
        if has_no_path or (needs_sweeps and not model.operator.is_read_by_column):
            return Score.KINKED_SWEEP
        # Without a gradient path, it still beats forming and factoring a large matrix.
        return Score.PROXIMAL_STEP if model.operator.is_read_by_column else Score.SMOOTH_SWEEP

    def moves(self, chain: Chain) -> Sequence[Step]:
        model, operator = chain.model, chain.model.operator
        slabs = model.prior.slabs(chain) if offers(model.prior, HasSlabs) else None
        is_known = operator.has_cheap_columns or operator.orthonormal_columns
        is_white = has(model.likelihood, "noise_precision")
        sweep = ParallelSweep(
            chain.posterior,
            slabs,
            _Path(chain, np.zeros(model.size) if slabs is None else slabs.precisions),
            model.positive,
            model.has_gaussian_working_data,
            operator.column_squares() if is_known and is_white else None,
        )
        return [sweep] if slabs is None else [slabs.draw, sweep, *slabs.afterwards]

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        small = {"shape": 4, "rows": 6}
        radius = {"name": "l1-ball", "radius": {"name": "exponential", "mean": 2}}
        groups = {"name": "group-l1-ball", "groups": [0, 1, 0, 2]}
        return [
            {"prior": "laplace", "likelihood": "huber", **small},
            {"prior": "horseshoe", "positive": True, **small},
            {"prior": "l1-ball", "likelihood": "student-t", "positive": True, **small},
            {"prior": "l1-ball", "likelihood": "poisson", **small},
            {"prior": radius, **small},
            {"prior": groups, "positive": True, **small},
        ]
