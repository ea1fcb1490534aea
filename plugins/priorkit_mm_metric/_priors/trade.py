"""Finds whether a penalty on V x can trade with another part, as a cartoon does with a texture."""

from typing import Any

import numpy as np
from scipy import sparse

from priorkit.plugin import Array, Chain, Model, Operator, has, resolve_operator
from priorkit_ext.engine.native import ProjectedMap
from priorkit_ext.maps import LinearMap
from priorkit_ext.mm_metric.native import SparseTrade, Trade
from priorkit_ext.move import Move
from priorkit_mm_metric._priors.analysis import Analysis, by_columns, null_space

# Each atom is found by one synthesis, which takes a few seconds for this many.
_MOST_ATOMS = 128 * 128
_MOST_ENTRIES_AN_ATOM, _MOST_FLAT_DIRECTIONS = 400, 16
_RELAXATION = 1.5
_ROUNDING = 1e-10


def _stored(basis: Operator) -> Any:
    """Return the basis as a sparse matrix, or None if its atoms are too wide."""
    native, rows, entries, count = basis.native(), [], [], 0
    for k in range(basis.columns):
        atom = native.apply(np.eye(1, basis.columns, k))
        rows.append(np.flatnonzero(atom))
        entries.append(atom[rows[-1]])
        if (count := count + len(rows[-1])) > _MOST_ENTRIES_AN_ATOM * basis.columns:
            return None
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csc_array(
        (np.concatenate(entries), np.concatenate(rows), starts), (basis.rows, basis.columns)
    )


def _atoms(model: Model) -> Any:
    """Return the matrix from a part's x to its signal, or None if it would cost too much."""
    basis = model.basis
    if basis is None:
        return sparse.eye_array(model.size)
    return basis.cached("atoms", lambda: _stored(basis)) if model.size <= _MOST_ATOMS else None


def _matching(own: LinearMap, rival: LinearMap, atoms: LinearMap, flat: Array) -> LinearMap | None:
    """Return the T with own T = rival that differs from the atoms only along `flat`, if any."""
    if len(flat):  # the rival's operator may have been cleared of these directions
        duals = np.linalg.pinv(np.array([own.apply(row) for row in flat])).T
        excess = [atoms.apply_adjoint(own.apply_adjoint(d)) - rival.apply_adjoint(d) for d in duals]
        atoms = ProjectedMap(atoms, flat, np.array(excess))
    probe = np.random.default_rng(0).standard_normal(rival.columns)
    fit = rival.apply(probe)
    error = np.linalg.norm(own.apply(atoms.apply(probe)) - fit)
    return atoms if error <= _ROUNDING * np.linalg.norm(fit) else None


def trade_moves(chain: Chain, rival: Chain, analysis: Analysis) -> list[Move]:
    """Return the trade, if the rival is a scale mixture or sparse, and reaches y as this does."""
    own, other = chain.model, rival.model
    is_mixture = has(other.prior, "draw_precisions") and has(other.prior, "continuous")
    is_free = np.isinf(other.bounds).all() and not (
        own.positive or other.prior_traits.hidden_blocks
    )
    if not (is_free and own.size == other.size and (is_mixture or rival.is_sparse_by_entry)):
        return []
    if analysis.operator.matrix is None or (matrix := _atoms(other)) is None:
        return []
    flat = sparse.csr_array(null_space(analysis))[:_MOST_FLAT_DIRECTIONS].toarray()
    stored = resolve_operator(matrix, (other.size,)).native()
    atoms = _matching(chain.posterior.operator, rival.posterior.operator, stored, flat)
    if atoms is None:
        return []
    columns = by_columns(sparse.csr_array(analysis.operator.matrix) @ matrix, analysis.groups)
    trade = Trade if is_mixture else SparseTrade
    return [trade(chain.posterior, rival.posterior, atoms, *columns, _RELAXATION)]
