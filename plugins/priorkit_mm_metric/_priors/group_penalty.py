"""What smooth-lp and total-variation share: a smoothed power of the lengths of groups of V x."""

from typing import TYPE_CHECKING

import numpy as np

from priorkit.plugin import Array, Chain, Model, Operator, Shape
from priorkit_ext.mm_metric.native import SmoothLpTerm
from priorkit_ext.move import Move
from priorkit_mm_metric._priors.analysis import Analysis, leaves_a_direction_free
from priorkit_mm_metric._priors.inheritance import keeps_native_term
from priorkit_mm_metric._priors.quadratic_start import start_from_quadratic_fit
from priorkit_mm_metric._priors.trade import trade_moves


class GroupPenalty:
    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def p(self) -> float: ...
        @property
        def scale(self) -> float: ...
        @property
        def smoothing(self) -> float: ...
        def grouped_analysis(self, shape: Shape) -> Analysis: ...
        def native(self) -> SmoothLpTerm: ...

    def exchange_moves(self, chain: Chain, rival: Chain) -> list[Move]:
        if not keeps_native_term(self, "grouped_analysis"):
            return []
        return trade_moves(chain, rival, self.grouped_analysis(chain.model.shape))

    def refusal(self, model: Model) -> str | None:
        if leaves_a_direction_free(self.grouped_analysis(model.shape), model.operator):
            return (
                "some direction of x changes neither V x nor the fit, so the posterior is "
                "improper; use an analysis operator of higher rank, or no intercept"
            )
        return None

    def start(self, chain: Chain, x_is_given: bool) -> None:
        if x_is_given:
            return
        if chain.model.y is None or not chain.model.likelihood_traits.uses_fit:
            scale = chain.state.arrays.get("prior.scale", self.scale)
            x = scale * chain.rng.standard_normal(chain.model.shape)
            chain.x[...] = np.abs(x) if chain.model.positive else x
        else:
            start_from_quadratic_fit(chain, self.grouped_analysis(chain.model.shape), self.scale)

    def analysis_operator(self, shape: Shape) -> Operator:
        return self.grouped_analysis(shape).operator

    def analysis_curvature(self, x: Array) -> Array:
        term = self.native()
        term.bind("the prior", np.shape(x), [self.scale])
        return term.call_analysis_curvature(x)

    def curvature_bound(self, shape: Shape) -> float:
        return float(self.p * self.smoothing ** (self.p - 2) / self.scale**2)
