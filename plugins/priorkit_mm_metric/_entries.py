"""3MH one entry at a time, for smooth-lp under an operator with cheap columns."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from priorkit.plugin import Chain, Model
from priorkit_ext.maps import LinearMap
from priorkit_ext.mm_metric.native import SiteSweep, SpreadMove, StencilMap
from priorkit_ext.move import Move
from priorkit_mm_metric._auxiliary import is_convolution
from priorkit_mm_metric._smooth_lp import SmoothLp

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration
# On a blurred photograph the slowest pixels mixed best near this; at 2 nothing would be random.
_RELAXATION = 1.75


def _convolution(model: Model) -> Any:
    """Return the convolution that H is, but for its unobserved rows, or None."""
    plain = model.report is None and not model.intercept and model.y is not None
    return model.physical if plain and is_convolution(model.physical) else None


def refusal(model: Model) -> str | None:
    """Say why the entries cannot be accepted one by one."""
    if not isinstance(model.prior, SmoothLp):
        return "it needs the prior 'smooth-lp'"
    if model.prior.describe(model.shape).operator.matrix is None:
        return "it needs an analysis operator that is a stored matrix"
    if not model.has_conditionally_gaussian_noise:
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    convolution = _convolution(model)
    cost = model.operator.column_cost if convolution is None else convolution.kernel.size
    if model.size * cost > _LARGEST_SWEEP:
        return f"a sweep over {model.size:,} columns of this operator would take too long"
    return None


def stencil(convolution: Any, observed: Any = None) -> LinearMap:
    """Return the convolution as a map with cheap columns."""
    shape, axes = convolution.input_shape, convolution.kernel.ndim
    grid = (*(1, *shape[:axes])[-2:], math.prod(shape[axes:]))
    circular = convolution.transfer is not None
    return StencilMap(np.atleast_2d(convolution.kernel), grid, circular, observed)


def entry_moves(chain: Chain) -> list[Move]:
    """Return the moves of one chain."""
    model = chain.model
    analysis = model.prior.describe(model.shape)

    def by_columns() -> tuple[Any, ...]:
        entries = sparse.coo_array(analysis.operator.matrix)
        order = np.lexsort((analysis.groups[entries.row], entries.col))
        starts = np.searchsorted(entries.col[order], np.arange(model.size + 1))
        return starts, entries.row[order].astype(np.intp), entries.data[order]

    starts, rows, entries = analysis.operator.cached("columns by group", by_columns)
    convolution = _convolution(model)
    columns = (
        model.operator.native() if convolution is None else stencil(convolution, model.observed)
    )
    squares = model.operator.cached("entry squares", columns.squared_column_norms)
    sweep = SiteSweep(chain.posterior, columns, squares, starts, rows, entries, _RELAXATION)
    scale = chain.parameters.get("prior.scale")
    return [sweep] if scale is None else [sweep, SpreadMove(chain.posterior, scale), scale]
