"""Turns a list of modes into the jumps between them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from priorkit.plugin import Array, Chain, with_fields
from priorkit_ext.l1ball.sparse.native import Columns, ModeJumps, ParameterShifts
from priorkit_ext.move import Move
from priorkit_l1ball._sparse._modes._find import Mode

_MOST_MODES = 24
# A mode with a poor score is still tried now and then, in case the score is wrong.
_LEAST_RATE, _WIDEST_GAP = 0.01, 40.0
_MOST_TRIES = 200.0


def _noise_powers(chain: Chain) -> dict[str, float]:
    """Return the powers of c by which inferred parameters make the noise c times as large.

    It is empty if they cannot, as when the noise level is fixed.
    """
    model, likelihood = chain.model, chain.model.likelihood
    powers, doubled = {}, {}
    for name, inferred in model.inferred.items():
        declaration = inferred.declaration
        if inferred.role == "likelihood" and declaration.support == "positive" and declaration.units:
            powers[name] = model.typical(declaration.units)[1]
            doubled[inferred.field] = getattr(likelihood, inferred.field) * 2 ** powers[name]
    if not powers or likelihood is None:
        return {}
    noise = model.y_scale * np.sinh(np.linspace(-3, 2, model.operator.rows))
    noise, fit = noise.reshape(model.operator.output_shape), np.zeros(model.operator.output_shape)
    before = likelihood.log_density(noise, fit)
    after = with_fields(likelihood, **doubled).log_density(2 * noise, fit)
    return powers if math.isclose(before, after + noise.size * math.log(2)) else {}


def _log_ratios(pairs: Sequence[tuple[Mode, Mode]]) -> Array:
    """Return the changes in the log noise level, the log scale and the log odds of a non-zero."""
    logs = np.log(
        [[(mode.noise_sd, mode.scale, len(mode.subset) + 1) for mode in pair] for pair in pairs]
    )
    # Rounded, so that the last bits of the search do not reach the draws.
    return np.asarray(np.round(logs[:, 1] - logs[:, 0], 2).T)


def mode_jumps(chain: Chain, columns: Columns, capacity: int, modes: Sequence[Mode]) -> list[Move]:
    near = [mode for mode in modes if mode.gap < _WIDEST_GAP][:_MOST_MODES]
    # Modes that differ in the same columns share a jump, set up from the best of them.
    jumps: dict[frozenset[frozenset[int]], tuple[Mode, Mode]] = {}
    for poorer, better in itertools.combinations(near[::-1], 2):
        sides = frozenset({better.subset - poorer.subset, poorer.subset - better.subset})
        jumps[sides] = better, poorer
    if not jumps:
        return []
    pairs = list(jumps.values())
    gaps = np.round([poorer.gap for _, poorer in pairs])
    # The more columns a sweep has, the more tries go unnoticed beside it.
    rates = np.maximum(np.clip(chain.model.size / 300, 0.25, 8) * np.exp(-gaps / 3), _LEAST_RATE)
    rates *= min(1, _MOST_TRIES / rates.sum())
    noise, scale, odds = _log_ratios(pairs)
    powers = _noise_powers(chain)
    steps = {name: power * noise for name, power in powers.items()}
    steps |= {"prior.scale": scale, "prior.zero_fraction": -odds}
    if "prior.scale" in chain.parameters:
        steps["prior.threshold"] = scale
    shifts = None
    for name, parameter in chain.parameters.items():
        if name in steps:
            shifts = ParameterShifts(parameter, steps[name], shifts)
    traded = [sorted(a.subset - b.subset) for pair in pairs for a, b in (pair, pair[::-1])]
    return [ModeJumps(columns, capacity, traded, rates, noise if powers else 0 * noise, shifts)]
