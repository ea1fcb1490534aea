"""3MH on all of x at once: which form each metric takes for a model."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from priorkit import SamplingError
from priorkit.contracts import (
    BoundsCurvature,
    GaussianNoise,
    HasAnalysisCurvature,
    HasCurvature,
    expect,
    offers,
)
from priorkit.plugin import (
    LARGEST_DENSE,
    Array,
    Chain,
    FactorPlan,
    Model,
    Operator,
    factor_plan,
    resolve_operator,
    with_cheap_columns,
)
from priorkit_ext.adaptation import StepSize
from priorkit_ext.mm_metric.native import (
    CholeskyMetric,
    DiagonalBound,
    DiagonalMetric,
    LangevinMove,
    MajorantMetric,
    SymmetricMetric,
    Tuner,
    Weights,
)
from priorkit_ext.move import Move
from priorkit_mm_metric._majorized.fourier import FourierMetric, circulant_symbol
from priorkit_mm_metric._move_helpers import current_prior

# Operations of one factorisation: about a millisecond's worth, and half a minute's.
_CHEAP_FACTOR, _LARGEST_FACTOR = 1e7, 3e11
# A circulant serves if it is exact; or, when no factor is cheap, if only the edges spoil it.
_EXACT, _CLOSE = 1e-9, 0.35
_SMALLEST_FOURIER = 64  # below this a dense solve beats the calls to Python


class _CompilesAnalysisCurvature(Protocol):
    """A native term that gives the weights of `analysis_curvature`."""

    def call_analysis_curvature(self, x: Array, /) -> Array: ...


class Majorant:
    """The operators of Q = H' diag(noise weights) H + V' diag(prior weights) V."""

    def __init__(self, model: Model) -> None:
        self.model, self.operator = model, model.operator
        #: V, or None for the identity.
        self.analysis: Operator | None = None
        if not offers(model.prior, HasCurvature):
            self.analysis = expect(model.prior, HasAnalysisCurvature).analysis_operator(model.shape)
        self.prior_rows = model.size if self.analysis is None else self.analysis.rows
        self.count = self.operator.rows + self.prior_rows
        self.uniform = model.likelihood is None or offers(model.likelihood, GaussianNoise)

    def _stack(self) -> Operator | None:
        parts = [part for part in (self.operator, self.analysis) if part is not None and part.rows]
        if any(part.matrix is None and part.rows * part.columns > LARGEST_DENSE for part in parts):
            return None
        parts = [with_cheap_columns(part) for part in parts]
        blocks = [sparse.csr_array(p.dense() if p.matrix is None else p.matrix) for p in parts]
        return resolve_operator(sparse.vstack(blocks), (self.model.size,))

    def plan(self) -> tuple[FactorPlan | None, float]:
        """Return the plan of a Cholesky factor and its cost, or None if there can be none."""
        stacked = self.analysis is not None
        operator: Operator | None = self.operator
        if stacked:
            operator = self.operator.cached(("stacked on", self.analysis), self._stack)
        if operator is not None:
            plan = factor_plan(operator)
            if plan.fits and (cost := plan.cost(stacked or not self.uniform)) <= _LARGEST_FACTOR:
                return plan, cost
        return None, np.inf

    def circulant(self) -> bool:
        """Tell whether the constant metric is better kept in the Fourier domain."""
        if self.model.size < _SMALLEST_FOURIER or not self.operator.rows:
            return False
        parts = [part for part in (self.operator, self.analysis) if part is not None]
        error = max(circulant_symbol(part)[1] for part in parts)
        return error < _EXACT or (error < _CLOSE and self.plan()[1] > _CHEAP_FACTOR)

    def best_metric(self) -> str:
        if not with_cheap_columns(self.operator).is_read_by_column:
            return "diagonal"
        return "full" if self.plan()[1] <= _CHEAP_FACTOR else "diagonal"

    def refusal(self, metric: str) -> str | None:
        factored = metric == "full" or (metric == "constant" and not self.circulant())
        if factored and self.plan()[0] is None:
            return (
                f"the {metric} metric needs a Cholesky factor of order {self.model.size:,}, which "
                'is too large; use metric = "diagonal"'
            )
        return None

    def build(self, metric: str, ridge: float) -> MajorantMetric:
        if metric == "identity":
            size = self.model.size
            noise = DiagonalBound((self.operator.rows, size), None, 0, False)
            prior = DiagonalBound((self.prior_rows, size), None, 0, False)
            return DiagonalMetric(noise, prior, 1 + ridge)
        if metric == "diagonal":
            bound = None if self.analysis is None else _diagonal_bound(self.analysis, False)
            return DiagonalMetric(_diagonal_bound(self.operator, self.uniform), bound, ridge)
        if metric == "constant" and self.circulant():
            keeper = FourierMetric(self.operator, self.analysis, ridge)
            return SymmetricMetric(keeper, self.model.size, self.count)
        plan = self.plan()[0]
        assert plan is not None
        return CholeskyMetric(plan.factor(), self.analysis is not None, self.uniform, ridge)

    def largest_weights(self, chain: Chain) -> Array:
        """Return the weights of (19) at the chain's present parameters."""
        model, prior = self.model, current_prior(chain)
        if offers(prior, BoundsCurvature):
            bound = prior.curvature_bound(model.shape)
        elif offers(prior, HasCurvature):
            bound = prior.curvature(np.zeros(model.shape))
        else:
            bound = expect(prior, HasAnalysisCurvature).analysis_curvature(np.zeros(model.shape))
        noise = chain.posterior.likelihood.call_curvature(
            np.zeros(0) if model.y is None else model.y
        )
        return np.concatenate([noise.ravel(), np.full(self.prior_rows, np.ravel(bound))])


def _diagonal_bound(operator: Operator, uniform: bool) -> DiagonalBound:
    shape, absolute = (operator.rows, operator.columns), operator.absolute()
    if absolute is None or operator.orthonormal_columns:
        margin = 1 if operator.orthonormal_columns or operator.orthonormal_rows else 1.05
        return DiagonalBound(shape, None, margin * operator.squared_norm(), uniform)
    return DiagonalBound(shape, absolute.native(), 0, uniform)


def _analysis_weights(chain: Chain, count: int) -> Callable[[Array], Array]:
    term = chain.posterior.prior
    if offers(term, _CompilesAnalysisCurvature):
        return term.call_analysis_curvature

    def weights(x: Array) -> Array:
        values = np.ravel(expect(current_prior(chain), HasAnalysisCurvature).analysis_curvature(x))
        if values.size != count:
            raise SamplingError(f"analysis_curvature gave {values.size} weights for {count} rows")
        return values

    return weights


def joint_moves(
    chain: Chain, metric: str, step: float | None, target: float, max_gradient: float, ridge: float
) -> list[Move]:
    """Return the moves of one chain."""
    model, majorant = chain.model, Majorant(chain.model)
    first = model.size ** (-1 / 6) * (0.1 * model.x_scale if metric == "identity" else 1)
    tuning = StepSize(chain.state, step or first, target, not step), max_gradient
    here = majorant.build(metric, ridge)
    if metric in ("full", "diagonal"):
        through = (
            None if majorant.analysis is None else _analysis_weights(chain, majorant.prior_rows)
        )
        weights = Weights(chain.posterior, majorant.count, through)
        there = majorant.build(metric, ridge)
        return [LangevinMove(chain.posterior, here, there, weights, None, *tuning)]
    fixed = chain.memory("metric_weights", (majorant.count,))
    move = LangevinMove(chain.posterior, here, here, None, fixed, *tuning)
    if metric == "identity":
        return [move]
    fixed[:] = majorant.largest_weights(chain)

    def follow_parameters() -> None:
        # At powers of two, leaving the step size the second half of warm-up to settle.
        iteration = chain.state.iteration
        if iteration.bit_count() == 1 and 2 * iteration <= chain.state.warmup:
            fixed[:] = majorant.largest_weights(chain)
            chain.state.touch()

    varies = model.inferred or chain.state.recorded
    return [Tuner(chain.posterior, follow_parameters), move] if varies else [move]
