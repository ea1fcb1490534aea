"""Searches the data for the sets of columns that may make modes under a heavy-tailed prior.

Collinear columns that help only together, or that can stand in for each other, make modes between
which no single entry can lead. The search decides only which jumps are tried, never their outcome.
"""

import hashlib
import math

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Model, Operator
from priorkit_ext.standard.native import LARGEST_SET
from priorkit_standard._collinear_sets import RIDGE, Indices, Sets, UnitColumns, collinear_sets
from priorkit_standard._mixture_shape import prior_mean
from priorkit_standard._pruned_fit import PrunedFit, pruned_fit

# A set makes a valley only if its other columns explain most of one.
_MOST_UNEXPLAINED = 0.5
_MOST_SETS, _MOST_FILLED, _SPARE_SETS = 32, 2, 4
# Pursuing more columns than these would take over a tenth of a default run.
_MOST_DENSE_SEEDS, _MOST_SEEDS = 8000, 1000


@attrs.frozen(eq=False)
class Findings:
    #: A row for each set, padded with -1, and how often to try each.
    sets: Indices
    chances: Array
    #: Of the data less the fit of the prior's mean, in units of y_scale.
    fit: PrunedFit


def search_modes(chain: Chain, stored: Operator) -> Findings:
    """Return the findings, which all chains share. `stored` is H with cheap columns."""
    model = chain.model
    # Fitting the moves to the data is tuning, so without a warm-up the operator alone picks them.
    data = model.centred_y.ravel() - model.operator.forward(prior_mean(chain)).ravel()
    data = data / model.y_scale if chain.warming_up else np.zeros_like(data)
    robust = not chain.posterior.gaussian_noise
    key = "mode search", hashlib.sha256(data.tobytes()).digest(), model.intercept, robust
    return model.operator.cached(key, lambda: _search(model, stored, data, robust))


def _search(model: Model, stored: Operator, data: Array, robust: bool) -> Findings:
    columns = UnitColumns(stored)
    seeds = np.flatnonzero(columns.gains)
    most = _MOST_DENSE_SEEDS if isinstance(columns.matrix, np.ndarray) else _MOST_SEEDS
    if len(seeds) <= most:
        table = model.operator.cached("collinear sets", lambda: collinear_sets(columns, seeds))
    else:
        table = collinear_sets(columns, np.argsort(-np.abs(_least_squares(columns, data)))[:most])
    fit = pruned_fit(columns, table, data, model.intercept, robust)
    merits = _merits(columns, table, fit)
    chosen = sorted(merits, key=merits.__getitem__, reverse=True)[:_MOST_SETS]
    sets = np.full((len(chosen), LARGEST_SET), -1, np.intp)
    for row, members in zip(sets, chosen, strict=True):
        row[: len(members)] = sorted(members)
    chances = np.array([merits[members] for members in chosen])
    return Findings(sets, chances / (chances.sum() or 1), fit)


def _merits(columns: UnitColumns, table: Sets, fit: PrunedFit) -> dict[frozenset[int], float]:
    """Weigh sets by how collinear they are, and by how much they have to do with the fit."""
    merits: dict[frozenset[int], float] = {}

    def offer(sets: Sets, rows: Indices, weight: float) -> None:
        for row in rows[sets.unexplained[rows] < _MOST_UNEXPLAINED]:
            members = frozenset(sets.members[row].tolist()) - {-1}
            depth = min(-math.log(sets.unexplained[row] + RIDGE), 8)
            merits[members] = max(merits.get(members, 0), weight * depth)

    within = collinear_sets(columns, fit.support, among_seeds=True)
    offer(within, np.arange(len(fit.support)), 4)
    # While a set is missing, its effect passes for noise and hides those of other columns.
    largest = fit.support[np.argsort(-np.abs(fit.values))].tolist()
    for members in sorted(merits, key=merits.__getitem__, reverse=True)[:_MOST_FILLED]:
        others = [column for column in largest if column not in members]
        merits.setdefault(members.union(others[: LARGEST_SET - len(members)]), merits[members] / 2)
    # Sets that can replace a part of the fit, and those that can replace a part of these.
    reached = fit.support
    tight = np.flatnonzero(table.unexplained < _MOST_UNEXPLAINED)
    for weight in (2, 0.5):
        rows = tight[np.isin(table.members[tight], reached).any(axis=1)]
        offer(table, rows, weight)
        reached = np.setdiff1d(table.members[rows], [-1])
    # Sets that the fit may have just left out.
    gains = table.gains(columns.products(fit.residual[None])[0])[tight]
    offer(table, tight[np.lexsort((table.unexplained[tight], -gains))[:_SPARE_SETS]], 1)
    return merits


def _least_squares(columns: UnitColumns, data: Array) -> Array:
    """Return a rough fit without shrinkage, which is large where columns help only together."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    def adjoint(residual: Array) -> Array:
        return np.asarray(columns.products(residual.reshape(1, -1))[0])

    system = LinearOperator((columns.rows, columns.count), columns.combine, adjoint, dtype=float)
    return np.asarray(lsqr(system, data, iter_lim=200)[0])
