"""Gibbs sampling by coordinate, or by the prior's own sampler."""

from collections.abc import Sequence
from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import HasOwnSampler, Score, Step, offers
from priorkit.plugin import Chain, Model, has, with_cheap_columns
from priorkit_ext.move import Move
from priorkit_ext.standard.native import CoordinateSweep, CorrectedSweep, StandInSweep
from priorkit_standard._by_count import by_count
from priorkit_standard._heavy_tails import heavy_tail_moves
from priorkit_standard._parallel_gibbs import ParallelGibbs
from priorkit_standard._stand_in import EXACT_SHARE

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration
_COSTLIEST_CORRECTED_DRAW = 50_000  # operations: a sweep then costs as much as the longest path
_PYTHON_CALLS = 20_000  # operations that take as long as a density and a gradient in Python


def _sweeps_in_stretches(model: Model) -> bool:
    """Tell whether columns are long enough to pay for a pass over all data after a few draws."""
    return model.has_stand_in and model.operator.column_cost >= model.operator.rows / 10


def _correction_cost(model: Model) -> float:
    """Return about how many operations it takes to judge one draw by the true likelihood."""
    if model.has_gaussian_working_data or _sweeps_in_stretches(model):
        return 0
    return 4 * model.operator.rows + (0 if has(model.likelihood, "native") else _PYTHON_CALLS)


def _own_refusal(model: Model) -> str | None:
    if not offers(model.prior, HasOwnSampler):
        return "the prior has no sampler of its own"
    if not has(model.prior, "gibbs_refusal"):
        return "the prior has gibbs_moves, but no method gibbs_refusal(model) beside it"
    return model.prior.gibbs_refusal(model)


def _has_costly_slabs(model: Model) -> bool:
    """Tell whether each non-zero's column takes a product, which `parallel-gibbs` can avoid."""
    is_costly = has(model.prior, "slabs") and not model.operator.is_read_by_column
    return is_costly and not ParallelGibbs().refusal(model)


def _goes_parallel(model: Model) -> bool:
    """Tell whether a sweep would take a product for each column, which `parallel-gibbs` avoids."""
    prior = model.prior
    if has(prior, "slabs"):
        return _has_costly_slabs(model) and _own_refusal(model) is not None
    is_mixture = has(prior, "draw_precisions") and not has(prior, "gibbs_moves")
    is_costly = is_mixture and not with_cheap_columns(model.operator).has_cheap_columns
    return is_costly and not ParallelGibbs().refusal(model)


@attrs.frozen
class Gibbs:
    """Draws one coordinate at a time from its exact conditional. It needs no tuning.

    A prior that brings a Gibbs sampler of its own is sampled by that. Otherwise the draws are
    exact if the noise is Gaussian or a scale mixture. Under any other likelihood with a gradient
    and a curvature, such as huber, each is proposed from that curvature and accepted or rejected.
    Under a link, stretches of them are proposed from a Gaussian stand-in for the likelihood.
    A large matrix-free operator is left to the moves of `parallel-gibbs` if they suit the prior,
    unless few of its columns are in use and they are much alike.
    """

    needs: ClassVar = (("prior.gibbs_moves", "prior.draw_coordinate", "prior.draw_precisions"),)
    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if offers(model.prior, HasOwnSampler):
            return None if _goes_parallel(model) else _own_refusal(model)
        if not (
            model.has_gaussian_working_data or model.has_curved_likelihood or model.has_stand_in
        ):
            return (
                "it needs Gaussian noise, a Gaussian scale mixture (`draw_precisions`), or a "
                "likelihood with a gradient and a curvature"
            )
        if model.positive and not has(model.prior, "draw_precisions"):
            return "it can keep x positive only under a Gaussian scale mixture (`draw_precisions`)"
        if model.size * (model.operator.column_cost + _correction_cost(model)) > _LARGEST_SWEEP:
            return f"a sweep over {model.size:,} columns of this operator would take too long"
        return None

    def score(self, model: Model) -> float:
        if has(model.prior, "slabs") and _goes_parallel(model):
            return Score.MATRIX_FREE_SWEEP
        if has(model.prior, "gibbs_moves"):
            return Score.OWN_SAMPLER
        if correction := _correction_cost(model):
            if correction + 3 * model.operator.column_cost > _COSTLIEST_CORRECTED_DRAW:
                return Score.MATRIX_FREE_SWEEP
            # A prox marks a log-concave prior. Gradient paths then beat draws at this price.
            return Score.SMOOTH_SWEEP if has(model.prior, "prox") else Score.KINKED_SWEEP
        if model.operator.orthogonal_columns and model.operator.matrix is not None:
            # Working data hold rare events and large counts back.
            return Score.KINKED_SWEEP if model.sketch else Score.INDEPENDENT_SWEEP
        if model.operator.matrix is None:
            # Beside another part no sampler takes long strides, so the cheapest iteration wins.
            is_beside = model.data_change and model.basis is not None
            if is_beside and with_cheap_columns(model.operator).matrix is not None:
                return Score.EXACT_BLOCK
            return Score.MATRIX_FREE_SWEEP
        # A smooth mixture may have heavy tails, and a gradient path cannot cross their valleys.
        is_regression = isinstance(model.operator.matrix, np.ndarray) and not model.operator_name
        by_mixture = not has(model.prior, "draw_coordinate")
        if is_regression and by_mixture and model.prior_traits.unitless_columns:
            return Score.KINKED_SWEEP
        # Correlated columns slow a sweep far more than they slow a gradient method. The wall at 0
        # hinders that method as a kink does.
        is_smooth = has(model.prior, "curvature") and not model.positive
        return Score.SMOOTH_SWEEP if is_smooth else Score.KINKED_SWEEP

    def moves(self, chain: Chain) -> Sequence[Step]:
        prior = chain.model.prior
        if _goes_parallel(chain.model):
            return ParallelGibbs().moves(chain)
        if offers(prior, HasOwnSampler):
            own = list(prior.gibbs_moves(chain))
            if _has_costly_slabs(chain.model):
                return by_count(chain, own, ParallelGibbs().moves(chain))
            return own
        columns = with_cheap_columns(chain.model.operator, for_sweeps=True)
        by_mixture = not has(prior, "draw_coordinate")
        native = chain.posterior.operator if columns is chain.model.operator else columns.native()
        model = chain.model
        arguments = chain.posterior, native, columns.column_squares(), by_mixture, model.positive
        moves: list[Move] = [chain.stand_in] if model.has_stand_in else []
        if model.has_gaussian_working_data:
            sweep = CoordinateSweep(*arguments)
        else:
            sweep = CorrectedSweep(*arguments, chain.stand_in.weights if moves else None)
        if _sweeps_in_stretches(model):
            moves.append(StandInSweep(*arguments, chain.stand_in))
            sweep.share = EXACT_SHARE
        return [*moves, sweep, *heavy_tail_moves(chain, columns)]
