"""Gibbs sampling by coordinate, or by the prior's own sampler."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs

from priorkit.plugin import Chain, Model, has
from priorkit_ext.move import Move
from priorkit_ext.standard.native import CoordinateSweep

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration


@attrs.frozen
class Gibbs:
    """Draws one coordinate at a time from its exact conditional. It needs no tuning.

    A prior that brings a Gibbs sampler of its own is sampled by that. Otherwise the noise must
    be Gaussian or a scale mixture.
    """

    needs: ClassVar = (("prior.gibbs_moves", "prior.draw_coordinate", "prior.draw_precisions"),)

    def refusal(self, model: Model) -> str | None:
        if has(model.prior, "gibbs_moves"):
            reason: str | None = model.prior.gibbs_refusal(model)
            return reason
        if not model.has_conditionally_gaussian_noise:
            return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
        if model.size * model.operator.column_cost > _LARGEST_SWEEP:
            return f"a sweep over {model.size:,} columns of this operator would take too long"
        return None

    def score(self, model: Model) -> float:
        if has(model.prior, "gibbs_moves"):
            return 90
        if model.operator.orthogonal_columns and model.operator.matrix is not None:
            return 70
        if model.operator.matrix is None:
            return 15
        # Correlated columns slow a sweep far more than they slow a gradient method.
        return 40 if has(model.prior, "curvature") else 55

    def moves(self, chain: Chain) -> Sequence[Move | Callable[[], object]]:
        prior = chain.model.prior
        if has(prior, "gibbs_moves"):
            return list(prior.gibbs_moves(chain))
        squares = chain.model.operator.column_squares()
        return [CoordinateSweep(chain.posterior, squares, not has(prior, "draw_coordinate"))]
