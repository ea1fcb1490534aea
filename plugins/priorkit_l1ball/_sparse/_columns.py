"""Chooses how the sampler finds the products of columns, and so how often it can visit them all."""

import functools

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Model, RunningSums
from priorkit_ext.l1ball.sparse.native import (
    Columns,
    GramColumns,
    Pace,
    SeriesColumns,
    keep_columns,
)
from priorkit_l1ball._latent._probes import lower_bounds
from priorkit_l1ball._sparse._gram import whole_gram

_CACHE_BYTES = 16_000_000
# Where a column takes products, the cache grows up to this size to hold this many.
_LARGEST_CACHE_BYTES, _WANTED_SLOTS = 128_000_000, 400
# Columns this cheap are quicker to use directly than through their products with all others.
_CHEAP_COLUMN = 100
# With fewer entries than this, a matrix can be gone through in every iteration.
CHEAP_PRODUCT = 50_000
# Under running sums, each flat direction costs a product with H' whenever the weights change.
_MOST_DIRECTIONS = 60
_ROWS_ADDED = 1500


@attrs.frozen
class Products:
    columns: Columns
    #: Set if sweeps are to be rare.
    pace: Pace | None = None
    #: Whether the product of two columns costs nothing in the rows, and whether they are a series.
    are_at_hand: bool = False
    in_order: bool = False


def running_sums(model: Model) -> RunningSums | None:
    sums = model.operator.cached("running sums", model.operator.running_sums)
    return sums if sums is not None and len(sums.basis) <= _MOST_DIRECTIONS else None


def _is_large_and_dense(model: Model) -> bool:
    matrix = model.operator.matrix
    return isinstance(matrix, np.ndarray) and matrix.size >= CHEAP_PRODUCT


def square_bounds(model: Model) -> Array:
    """Return the diagonal of H'H, or lower bounds on it if each column would take a product."""
    operator = model.operator
    if operator.is_read_by_column:
        return operator.column_squares()
    return operator.cached("square bounds", lambda: lower_bounds(operator, np.ones(operator.rows)))


def _squares_and_products(model: Model) -> tuple[Array, Array]:
    # With an intercept the columns are centred, so these products do not depend on it.
    y = model.centred_y.reshape(model.operator.output_shape)
    return square_bounds(model), model.operator.adjoint(y)


def _slots(model: Model) -> int:
    """Return how many columns of H'H the cache holds."""
    slots = max(_CACHE_BYTES // (8 * model.size), 64)
    if not model.operator.is_read_by_column:
        slots = max(slots, min(_WANTED_SLOTS, _LARGEST_CACHE_BYTES // (8 * model.size)))
    return min(slots, model.size)


def keep_costly_columns(chain: Chain) -> None:
    """Spare the chain a product each time that it comes back to a column."""
    operator = chain.model.operator
    if not operator.is_read_by_column:
        slots = min(_CACHE_BYTES // (8 * operator.rows), operator.columns)
        cheaper_than_a_product = int(operator.product_cost / operator.rows)
        keep_columns(chain.posterior, slots, min(cheaper_than_a_product, slots // 2))


def kept_products(chain: Chain, unweighted: bool, restless: bool) -> Products:
    """Return products that are kept while the weights stay. `restless`: most columns will enter."""
    model, operator = chain.model, chain.model.operator
    known, stored = _squares_and_products(model), operator.matrix is not None
    if sums := running_sums(model):
        # Single tries mix a series well, so sweeps stay rare even on a short one.
        pace = Pace(chain.state, 12.0 * (operator.rows + _ROWS_ADDED), 0)
        return Products(SeriesColumns(chain.posterior, *known, sums), pace, True, True)
    gram = whole_gram(operator, restless) if unweighted and stored else None
    columns = GramColumns(chain.posterior, *known, gram, _slots(model), stored)
    if not operator.is_read_by_column:
        measured = operator.cached("measured squares", lambda: np.full(model.size, -1.0))
        columns.use_bounds(functools.partial(lower_bounds, operator), measured)
    if gram is not None or not _is_large_and_dense(model):
        return Products(columns, are_at_hand=gram is not None)
    # About every third sweep lets a new column in, which costs a product with H'.
    return Products(columns, Pace(chain.state, 0.15 * operator.rows * model.size, 0.4 * model.size))


def exact_products(chain: Chain, restless: bool) -> Products:
    """Return products that follow the noise's own weights."""
    model, operator = chain.model, chain.model.operator
    fixed_weights = chain.posterior.gaussian_noise
    cheap = operator.column_cost < min(_CHEAP_COLUMN, model.size / 50)
    cheap = cheap and not (restless or _is_large_and_dense(model))
    direct = operator.matrix is not None and (not fixed_weights or cheap)
    is_short = operator.has_cheap_columns and operator.column_cost <= 4
    if direct or (is_short and not running_sums(model)):
        return Products(Columns(chain.posterior, *_squares_and_products(model)))
    return kept_products(chain, fixed_weights, restless)
