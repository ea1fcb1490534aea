"""Pairs and triples of columns that may help together, though none of them does alone."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit.plugin import Array
from priorkit_l1ball._sparse._modes._regression import RESOLVED, Fit, Subset

# Among three columns that are nearly dependent, two have a correlation of about 0.5 or more.
_LEAST_CORRELATION = 0.4
# Above these operations the rows are folded into fewer, and columns are compared in stretches.
_COSTLIEST, _FOLDED_ROWS, _STRETCH = 2e10, 256, 20_000
_BLOCK = 250_000
_PAIRS_KEPT = 4


@attrs.frozen(eq=False)
class Dependence:
    """How the columns of a matrix depend on each other."""

    #: The largest correlation of each column with another, in magnitude.
    closeness: Array
    #: Three rows: columns, the nearest to each, and the third that then explains most of it.
    triples: NDArray[np.intp]
    #: Their products: first with second, first with third, and second with third.
    products: Array


def _unit_columns(matrix: Array) -> NDArray[np.float32]:
    """Return the columns as rows of length 1."""
    rows, size = matrix.shape
    if rows > _FOLDED_ROWS and rows * size * size > _COSTLIEST:
        rng = np.random.default_rng(0)  # a count sketch keeps correlations to about 0.06
        places = (rng.permutation(rows) % _FOLDED_ROWS, np.arange(rows))
        folding = sparse.csr_array((rng.choice([-1.0, 1.0], rows), places))
        # By blocks, because SciPy copies what it multiplies.
        blocks = np.array_split(matrix, 1 + min(matrix.size // _BLOCK, size - 1), axis=1)
        matrix = np.hstack([folding @ block for block in blocks])
    norms = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    return np.ascontiguousarray((matrix / np.where(norms > 0, norms, 1)).T, np.float32)


def dependence(matrix: Array, gram: Array | None) -> Dependence:
    size = matrix.shape[1]
    if gram is None:
        units = _unit_columns(matrix)
    else:
        norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
        whole = (gram / norms / norms[:, None]).astype(np.float32)

    def correlations(columns: NDArray[np.intp], among: NDArray[np.intp]) -> NDArray[np.float32]:
        if gram is not None:
            return whole[columns]
        return units[columns] @ units[among[0] : among[-1] + 1].T

    # About the largest correlation that chance gives a column.
    least = max(_LEAST_CORRELATION, math.sqrt(1 - size ** (-2 / len(matrix))))
    closeness, found = np.zeros(size), []
    for among in np.array_split(np.arange(size), -(-size // _STRETCH)):
        for first in np.array_split(among, -(-(len(among) ** 2) // max(_BLOCK, 128 * len(among)))):
            own, places = correlations(first, among), np.arange(len(first))
            own[places, first - among[0]] = 0
            second = np.abs(own).argmax(axis=1)
            closeness[first] = np.abs(shared := own[places, second])
            close = closeness[first] >= least
            first, second, own = first[close], among[second[close]], own[close]
            other = correlations(second, among)
            own -= shared[close, None] * other
            own *= own
            other *= other
            own /= np.subtract(1 + 1e-5, other, out=other)
            for taken in (first, second):
                own[places[: len(first)], taken - among[0]] = -1
            found.append([first, second, among[own.argmax(axis=1)]])
    triples = np.concatenate(found, axis=1)
    return Dependence(np.minimum(closeness, 1), triples, products_of(triples, matrix, gram))


def products_of(triples: NDArray[np.intp], matrix: Array, gram: Array | None) -> Array:
    left, right = triples[[0, 0, 1]], triples[[1, 2, 2]]
    if gram is not None:
        return gram[left, right]
    products = np.empty(left.shape)
    for part in np.array_split(np.arange(left.shape[1]), 1 + left.size * len(matrix) // _BLOCK):
        products[:, part] = np.einsum(
            "ijk,ijk->jk", matrix[:, left[:, part]], matrix[:, right[:, part]]
        )
    return products


def _resolved(left: Array, whole: Array) -> Array:
    return np.where(left > RESOLVED * whole, left, np.inf)


def _best_dependent(fit: Fit, known: Dependence, squares: Array) -> dict[Subset, float]:
    """Return the best pair and the best triple among the columns that are nearly dependent."""
    coefficients, _, products = fit.remainders
    triples, whole = known.triples, fit.regression.squares[known.triples]
    fit.regression.work += 100 * (len(fit.members) + 5) * triples.size
    explained = coefficients[:, triples[[0, 0, 1]]] * fit.rows[:, triples[[1, 2, 2]]]
    ab, ac, bc = known.products - explained.sum(axis=0)
    (aa, bb, cc), (a, b, c) = squares[triples], products[triples]
    # Gaussian elimination, for all triples at once.
    bb, bc = _resolved(bb - ab * ab / aa, whole[1]), bc - ab * ac / aa
    b = b - ab * a / aa
    cc = _resolved(cc - ac * ac / aa - bc * bc / bb, whole[2])
    c = c - ac * a / aa - bc * b / bb
    usable = np.isfinite([aa, bb, cc])
    pair = a * a / aa + b * b / bb
    return {
        frozenset(triples[:size, i][usable[:size, i]].tolist()): gains[i]
        for size, gains in [(2, pair), (3, pair + c * c / cc)]
        for i in [gains.argmax()]
    }


def _partner_gains(fit: Fit, firsts: NDArray[np.intp], squares: Array) -> Array:
    """Return the sum of squares that each column explains once one of `firsts` has entered."""
    regression, (coefficients, _, products) = fit.regression, fit.remainders
    regression.work += (len(fit.members) + 100) * len(firsts) * regression.size
    overlaps = regression.gram_rows(firsts.tolist()) - fit.rows[:, firsts].T @ coefficients
    slopes = overlaps / squares[firsts, None]
    left = _resolved(squares - slopes * overlaps, regression.squares)
    return np.asarray((products - slopes * products[firsts, None]) ** 2 / left)


def random_pair(fit: Fit, rng: np.random.Generator) -> Subset:
    """Draw a column by its odds of entering, somewhat flattened, and add its best partner."""
    _, squares, products = fit.remainders
    log_odds = products**2 / squares / (2 * fit.noise_sd**2)
    summed = np.cumsum(np.exp((log_odds - log_odds.max()) / 1.5))
    first = np.searchsorted(summed, summed[-1] * rng.random(1))
    return frozenset({int(first[0]), int(_partner_gains(fit, first, squares).argmax())})


def _best_pairs(fit: Fit, known: Dependence, squares: Array, least: float) -> dict[Subset, float]:
    """Pair the columns that have most to gain with every other column."""
    regression, products = fit.regression, fit.remainders[2]
    alone = products**2 / squares
    # A pair with correlation r explains at most 2 / (1 - |r|) times as much as its better half.
    bounds = 2 * alone / np.maximum(1 - known.closeness, 1e-4)
    # Sweeps find a weaker pair by themselves.
    hopeful = np.flatnonzero(bounds > max(least, 3 * math.log(regression.size) * fit.noise_sd**2))
    if not hopeful.size:
        return {}
    firsts, most = hopeful, max(16, _BLOCK // regression.size)
    if len(hopeful) > most:
        picks = [np.argsort(-bounds[hopeful])[:most], np.argsort(-alone[hopeful])[:16]]
        firsts = hopeful[np.union1d(*picks)]
    gains = _partner_gains(fit, firsts, squares)
    totals = alone[firsts] + gains.max(axis=1)
    best = np.argsort(-totals)[:_PAIRS_KEPT]
    return {frozenset({int(firsts[i]), int(gains[i].argmax())}): totals[i] for i in best}


def helpful_sets(fit: Fit, known: Dependence, banned: Subset, score: float) -> list[Subset]:
    """Return a few pairs and triples that may raise a fit to this score."""
    squares = fit.remainders[1].copy()
    squares[list(banned)] = np.inf
    gains = _best_dependent(fit, known, squares) if known.triples.size else {}
    gains |= _best_pairs(fit, known, squares, fit.least_gain(2, score))
    return [added for added, gain in gains.items() if gain > fit.least_gain(len(added), score)]
