"""A sparse least-squares fit that does not miss columns which help only together."""

import math

import attrs
import numpy as np

from priorkit.plugin import Array
from priorkit_standard._collinear_sets import RIDGE, Indices, Sets, UnitColumns

_ROUNDS = 5
# Limits on a fit of all columns at once, and on the columns that a round adds.
_MOST_COLUMNS, _MOST_ENTRIES, _MOST_ADDED = 1500, 20_000_000, 60


@attrs.frozen(eq=False)
class PrunedFit:
    support: Indices
    #: The coefficients of those unit columns.
    values: Array
    residual: Array


def pruned_fit(
    columns: UnitColumns, sets: Sets, data: Array, intercept: bool, robust: bool
) -> PrunedFit:
    """Add whole sets of columns and prune backwards, in turn. `robust` discounts outliers."""
    rows, count = columns.rows, columns.count
    fit = PrunedFit(np.zeros(0, np.intp), np.zeros(0), data - intercept * np.median(data))
    all_at_once = count <= min(0.9 * rows - 2, _MOST_COLUMNS, _MOST_ENTRIES / rows)
    for turn in range(_ROUNDS):
        weights = _discounts(fit.residual) if robust else np.ones(rows)
        if all_at_once and turn == 0:
            candidates = np.flatnonzero(columns.gains)
        else:
            room = min((rows - len(fit.support)) // 3, _MOST_ADDED, _MOST_ENTRIES // rows)
            added = _promising(columns, sets, weights * fit.residual, room)
            candidates = np.union1d(fit.support, added)
        last, fit = fit, _prune(columns, candidates, data, weights, intercept)
        if len(candidates) == count and not robust:
            break
        if turn > robust and np.array_equal(last.support, fit.support):
            break
    return fit


def _discounts(residual: Array) -> Array:
    """Return the weights of Cauchy's loss, at its usual 2.4 robust standard deviations."""
    spread = 3.5 * np.median(np.abs(residual))
    return 1 / (1 + (residual / spread) ** 2) if spread > 0 else np.ones_like(residual)


def _promising(columns: UnitColumns, sets: Sets, residual: Array, room: int) -> Indices:
    """Return the columns of the sets that explain most, and the best single ones."""
    products = columns.products(residual[None])[0]
    by_chance = 2 * np.mean(residual**2) * np.sum(sets.members >= 0, axis=1)
    ranked = sets.members[np.argsort(by_chance - sets.gains(products))[:room]].ravel()
    singles = np.argsort(-np.abs(products))[: room // 4]
    ranked = np.concatenate([singles, ranked[ranked >= 0]])
    ranked = ranked[columns.gains[ranked] > 0]
    return ranked[np.sort(np.unique(ranked, return_index=True)[1])][:room]


def _prune(
    columns: UnitColumns, candidates: Indices, data: Array, weights: Array, intercept: bool
) -> PrunedFit:
    """Drop the least useful columns in turn, and keep the best fit on the way.

    A column costs 2 log(count), as in the risk inflation criterion (Foster and George 1994).
    """
    taken = columns.take(candidates)
    if intercept:
        taken -= (taken @ weights / weights.sum())[:, None]
        data = data - data @ weights / weights.sum()
    weighted = taken * np.sqrt(weights)
    gram = weighted @ weighted.T + RIDGE * np.eye(len(candidates))
    pulls, energy = taken @ (weights * data), data @ (weights * data)
    price = 2 * math.log(columns.count) + 2
    kept = np.arange(len(candidates))
    best = columns.rows * math.log(energy or 1), kept[:0], np.zeros(0)
    while kept.size and energy > 0:
        inverse = np.linalg.inv(gram[kept][:, kept])
        values = inverse @ pulls[kept]
        left = max(energy - values @ pulls[kept], RIDGE * energy)
        # The last term is the small-sample correction of Hurvich and Tsai (1989).
        cost = columns.rows * math.log(left) + price * kept.size
        cost += 2 * kept.size**2 / max(columns.rows - kept.size - 1, 1)
        if cost < best[0]:
            best = cost, kept, values
        usefulness = values**2 / inverse.diagonal()
        kept = kept[np.sort(np.argsort(usefulness)[max(kept.size // 12, 1) :])]
    _, kept, values = best
    return PrunedFit(candidates[kept], values, data - values @ taken[kept])
