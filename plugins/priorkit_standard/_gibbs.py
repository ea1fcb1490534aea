"""Gibbs sampling by coordinate, or by the prior's own sampler."""

from collections.abc import Sequence
from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import HasOwnSampler, Score, Step, offers
from priorkit.plugin import Chain, Model, has
from priorkit_ext.standard.native import CoordinateSweep
from priorkit_standard._heavy_tails import heavy_tail_moves
from priorkit_standard._stored_columns import cheap_columns

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration


@attrs.frozen
class Gibbs:
    """Draws one coordinate at a time from its exact conditional. It needs no tuning.

    A prior that brings a Gibbs sampler of its own is sampled by that. Otherwise the noise must
    be Gaussian or a scale mixture.
    """

    needs: ClassVar = (("prior.gibbs_moves", "prior.draw_coordinate", "prior.draw_precisions"),)
    follows_data: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if offers(model.prior, HasOwnSampler):
            if not has(model.prior, "gibbs_refusal"):
                return "the prior has gibbs_moves, but no method gibbs_refusal(model) beside it"
            return model.prior.gibbs_refusal(model)
        if not model.has_conditionally_gaussian_noise:
            return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
        if model.size * model.operator.column_cost > _LARGEST_SWEEP:
            return f"a sweep over {model.size:,} columns of this operator would take too long"
        return None

    def score(self, model: Model) -> float:
        if has(model.prior, "gibbs_moves"):
            return Score.OWN_SAMPLER
        if model.operator.orthogonal_columns and model.operator.matrix is not None:
            return Score.INDEPENDENT_SWEEP
        if model.operator.matrix is None:
            # Beside another part no sampler takes long strides, so the cheapest iteration wins.
            if model.data_change and cheap_columns(model).matrix is not None:
                return Score.EXACT_BLOCK
            return Score.MATRIX_FREE_SWEEP
        # A smooth mixture may have heavy tails, and a gradient path cannot cross their valleys.
        is_regression = isinstance(model.operator.matrix, np.ndarray) and not model.operator_name
        by_mixture = not has(model.prior, "draw_coordinate")
        if is_regression and by_mixture and model.prior_traits.unitless_columns:
            return Score.KINKED_SWEEP
        # Correlated columns slow a sweep far more than they slow a gradient method.
        return Score.SMOOTH_SWEEP if has(model.prior, "curvature") else Score.KINKED_SWEEP

    def moves(self, chain: Chain) -> Sequence[Step]:
        prior = chain.model.prior
        if offers(prior, HasOwnSampler):
            return list(prior.gibbs_moves(chain))
        columns, by_mixture = cheap_columns(chain.model), not has(prior, "draw_coordinate")
        native = chain.posterior.operator if columns is chain.model.operator else columns.native()
        sweep = CoordinateSweep(chain.posterior, native, columns.column_squares(), by_mixture)
        return [sweep, *heavy_tail_moves(chain, columns)]
