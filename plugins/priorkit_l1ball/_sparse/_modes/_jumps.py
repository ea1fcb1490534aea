"""Turns a list of modes into the jumps between them."""

import itertools
from collections.abc import Sequence

import numpy as np

from priorkit.plugin import Array, Chain
from priorkit_ext.l1ball.sparse.native import Columns, ModeJumps, ParameterShifts
from priorkit_ext.move import Move
from priorkit_l1ball._sparse._modes._find import Mode, Modes

_MOST_MODES = 24
# A mode with a poor score is still tried now and then, in case the score is wrong.
_SCORE_ERROR, _LEAST_SHARE, _WIDEST_GAP = 1.0, 0.02, 40.0
# The most jumps that get the full effort.
_MOST_JUMPS = 30


def _shifts(chain: Chain, pairs: Sequence[tuple[Mode, Mode]]) -> ParameterShifts | None:
    """Return how the parameters change from the first mode of each pair to the second."""
    logs = np.log([[(m.noise_sd, m.scale, len(m.subset) + 1) for m in pair] for pair in pairs])
    noise, scale, odds = np.round(logs[:, 1] - logs[:, 0], 2).T
    steps = {"prior.zero_fraction": -odds}
    if "prior.scale" in chain.parameters:
        steps |= {"prior.scale": scale, "prior.threshold": scale}
    shifts = None
    for name, inferred in chain.model.inferred.items():
        units = inferred.declaration.units
        if inferred.role == "likelihood" and inferred.declaration.support == "positive" and units:
            steps[name] = chain.model.typical(units)[1] * noise
        if name in steps:
            shifts = ParameterShifts(chain.parameters[name], steps[name], shifts)
    return shifts


def _rates(chain: Chain, pairs: Sequence[tuple[Mode, Mode]]) -> Array:
    """Return how often each jump is tried in an iteration, downhill and uphill."""
    better, poorer = np.round([[mode.gap for mode in pair] for pair in pairs]).T
    # The dearer an iteration, the more tries go unnoticed beside it.
    least = 0.2 if chain.posterior.gaussian_noise else 1
    effort = np.clip((chain.model.size / 1000) ** 2, least, 16)
    uphill = effort * np.exp(-np.maximum(better - _SCORE_ERROR, 0) / 2)
    uphill *= min(1, _MOST_JUMPS * effort / uphill.sum())
    # Tries downhill would mostly fail, so they are made as much rarer.
    shares = np.clip(np.exp(_SCORE_ERROR + better - poorer), _LEAST_SHARE, 1)
    shares[poorer - better > _WIDEST_GAP] = _LEAST_SHARE**2
    return np.column_stack([shares * uphill, uphill]).ravel()


def _weighted_columns(chain: Chain, weights: Array) -> Columns:
    model = chain.model
    matrix, y = model.operator.dense(), model.centred_y.ravel()
    if model.intercept:
        y = y - np.average(y, weights=weights)
    squares = np.einsum("i,ij,ij->j", weights, matrix, matrix)
    columns = Columns(chain.posterior, squares, (weights * y) @ matrix, weights)
    # Under weights, flat parts change them too. Under a link, y holds draws that depend on x.
    columns.products_change = model.data_change and model.sketch is None
    return columns


def mode_jumps(
    chain: Chain, found: Modes, columns: Columns | None = None, stands_in: bool = False
) -> list[Move]:
    """Return the move, if there are several modes.

    `columns` may be shared under Gaussian noise, or if the chain's stand-in loads them.
    """
    near = [mode for mode in found.modes if mode.gap < _WIDEST_GAP][:_MOST_MODES]
    # A chain that `init` starts at 0 must be able to leave where it first gets to.
    near += [mode for mode in found.modes if mode.greedy and mode not in near]
    # Modes that differ in the same columns share a jump, set up from the best of them.
    jumps: dict[frozenset[frozenset[int]], tuple[Mode, Mode]] = {}
    for poorer, better in itertools.combinations(near[::-1], 2):
        sides = frozenset({better.subset - poorer.subset, poorer.subset - better.subset})
        jumps[sides] = better, poorer
    if not jumps:
        return []
    if columns is None or not (chain.posterior.gaussian_noise or stands_in):
        columns = _weighted_columns(chain, found.weights)
    pairs = list(jumps.values())
    traded = [sorted(a.subset - b.subset) for pair in pairs for a, b in (pair, pair[::-1])]
    noise_sds = np.array([1.0 if stands_in else mode.noise_sd for pair in pairs for mode in pair])
    capacity = min(chain.model.size, 50 + 2 * max(len(mode.subset) for mode in near))
    rates, shifts = _rates(chain, pairs), _shifts(chain, pairs)
    return [ModeJumps(columns, capacity, traded, rates, noise_sds, shifts)]
