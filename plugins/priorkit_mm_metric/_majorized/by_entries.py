"""3MH one entry at a time, for a penalty on V x under an operator with cheap columns."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from priorkit.contracts import expect, offers
from priorkit.plugin import Chain, Model, Operator, Shape, with_cheap_columns
from priorkit_ext.engine.native import SpreadMove
from priorkit_ext.maps import LinearMap
from priorkit_ext.mm_metric.native import SiteSweep, StencilMap
from priorkit_ext.move import Move
from priorkit_mm_metric._priors.analysis import Analysis, by_columns
from priorkit_mm_metric._priors.inheritance import keeps_native_term

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration
# On a blurred photograph the slowest pixels mixed best near this; at 2 nothing would be random.
_RELAXATION = 1.75


class _PenalisesGroups(Protocol):
    """A prior whose native term is the `SmoothLpTerm` that a `SiteSweep` reads."""

    def grouped_analysis(self, shape: Shape, /) -> Analysis: ...


def _convolution(model: Model) -> Operator | None:
    """Return the convolution that H is, but for its unobserved rows, or None."""
    plain = model.report is None and not model.intercept and model.y is not None
    return model.physical if plain and model.physical and model.physical.filter else None


def has_columns(model: Model) -> bool:
    """Tell whether the columns of H are at hand, without a product for each."""
    return model.operator.has_cheap_columns or _convolution(model) is not None


def refusal(model: Model) -> str | None:
    """Say why the entries cannot be accepted one by one."""
    prior = model.prior
    if not (offers(prior, _PenalisesGroups) and keeps_native_term(prior, "grouped_analysis")):
        return "it needs 'smooth-lp' or 'total-variation', with none of its formulas overridden"
    if prior.grouped_analysis(model.shape).operator.matrix is None:
        return "it needs an analysis operator that is a stored matrix"
    if not model.has_gaussian_working_data:
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    convolution = _convolution(model)
    taps = None if convolution is None else convolution.filter
    cost = model.operator.column_cost if taps is None else taps.kernel.size
    if model.size * cost > _LARGEST_SWEEP:
        return f"a sweep over {model.size:,} columns of this operator would take too long"
    return None


def stencil(convolution: Operator, observed: NDArray[np.bool_] | None = None) -> LinearMap:
    """Return the convolution as a map with cheap columns."""
    taps = convolution.filter
    assert taps is not None
    shape, axes = convolution.input_shape, taps.kernel.ndim
    grid = (*(1, *shape[:axes])[-2:], math.prod(shape[axes:]))
    return StencilMap(np.atleast_2d(taps.kernel), grid, taps.transfer is not None, observed)


def entry_moves(chain: Chain) -> list[Move]:
    """Return the moves of one chain."""
    model = chain.model
    analysis = expect(model.prior, _PenalisesGroups).grouped_analysis(model.shape)
    starts, rows, entries = analysis.operator.cached(
        "columns by group", lambda: by_columns(analysis.operator.matrix, analysis.groups)
    )
    convolution = _convolution(model)
    columns = (
        with_cheap_columns(model.operator, for_sweeps=True).native()
        if convolution is None
        else stencil(convolution, model.observed)
    )
    squares = model.operator.cached("entry squares", columns.squared_column_norms)
    sweep = SiteSweep(
        chain.posterior, columns, squares, starts, rows, entries, _RELAXATION, model.positive
    )
    scale = chain.parameters.get("prior.scale")
    return [sweep] if scale is None else [sweep, SpreadMove(chain.posterior, scale), scale]
