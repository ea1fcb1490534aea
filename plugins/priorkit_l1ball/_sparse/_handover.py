"""Finds the columns of two sparse parts that can stand in for each other."""

import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Array, Chain, Operator
from priorkit_ext.l1ball.sparse.native import Handover
from priorkit_ext.move import Move

# Columns less alike than this are traded well enough by each part's own sweep.
_LEAST_COSINE = 0.7
# In operations: beyond it, no pairs are sought.
_COSTLIEST = 2e9


def _pairs(own: Operator, rival: Operator) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Pair each own column with the rival's most like it, and give the ratio of their effects."""
    own_lengths, lengths = np.sqrt(own.column_squares()), np.sqrt(rival.column_squares())
    forward, backward = own.native(), rival.native()
    nearest, cosines = np.zeros(own.columns, np.intp), np.zeros(own.columns)
    for i in np.flatnonzero(own_lengths).tolist():
        products = backward.apply_adjoint(forward.apply(np.eye(1, own.columns, i)))
        products /= own_lengths[i] * np.where(lengths > 0, lengths, np.inf)
        nearest[i] = np.abs(products).argmax()
        cosines[i] = products[nearest[i]]
    kept = np.flatnonzero(np.abs(cosines) > _LEAST_COSINE)
    return kept, nearest[kept], np.sign(cosines[kept]) * own_lengths[kept] / lengths[nearest[kept]]


def handovers(chain: Chain, rival: Chain) -> list[Move]:
    own, other = chain.model.operator, rival.model.operator
    product = other.product_cost if other.matrix is None else other.columns * other.column_cost
    if own.columns * product > _COSTLIEST or not (
        own.is_read_by_column and other.is_read_by_column
    ):
        return []
    pairs = own.cached(("like columns", other), lambda: _pairs(own, other))
    return [Handover(rival.posterior, chain.posterior, *pairs)] if pairs[0].size else []
