"""3MH one entry at a time, for smooth-lp under an operator with cheap columns."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from priorkit.plugin import Chain, Model
from priorkit_ext.maps import LinearMap
from priorkit_ext.mm_metric.site_sweep import SiteSweep
from priorkit_ext.mm_metric.spread import SpreadMove
from priorkit_ext.mm_metric.stencil import StencilMap
from priorkit_ext.move import Move
from priorkit_mm_metric._smooth_lp import SmoothLp

_LARGEST_SWEEP = 1e10  # operations: several seconds an iteration
# On a blurred photograph the slowest pixels mixed best near this; at 2 nothing would be random.
_RELAXATION = 1.75


def column_cost(model: Model) -> float:
    """Return about how many operations it takes to use a column of H."""
    operator: Any = model.operator
    return float(operator.kernel.size if _is_stencil(operator) else operator.column_cost)


def _is_stencil(operator: Any) -> bool:
    return hasattr(operator, "kernel") and hasattr(operator, "transfer")


def refusal(model: Model) -> str | None:
    """Say why the entries cannot be accepted one by one."""
    if not isinstance(model.prior, SmoothLp):
        return "it needs the prior 'smooth-lp'"
    if model.prior.describe(model.shape).operator.matrix is None:
        return "it needs an analysis operator that is a stored matrix"
    if not model.has_conditionally_gaussian_noise:
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    if model.size * column_cost(model) > _LARGEST_SWEEP:
        return f"a sweep over {model.size:,} columns of this operator would take too long"
    return None


def _columns(operator: Any) -> LinearMap:
    if not _is_stencil(operator):
        native: LinearMap = operator.native()
        return native
    shape, axes = operator.input_shape, operator.kernel.ndim
    grid = (*(1, *shape[:axes])[-2:], math.prod(shape[axes:]))
    return StencilMap(np.atleast_2d(operator.kernel), grid, operator.transfer is not None)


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
    squares = model.operator.column_squares()
    columns = _columns(model.operator)
    sweep = SiteSweep(chain.posterior, columns, squares, starts, rows, entries, _RELAXATION)
    scale = chain.parameters.get("prior.scale")
    return [sweep] if scale is None else [sweep, SpreadMove(chain.posterior, scale), scale]
