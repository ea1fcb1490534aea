"""The moves of the exact sampler, chosen by what the operator makes cheap."""

from collections.abc import Callable

import numpy as np

from priorkit.plugin import Array, Chain, Model, has
from priorkit_ext.adaptation import StepSize
from priorkit_ext.engine.native import GivenPrecisions, HamiltonianMove
from priorkit_ext.hierarchical_id.native import (
    ColumnSweep,
    CompletedSweep,
    DenseSweep,
    DrawVariances,
    LevelStretch,
    NodeSweep,
    NoiseLevel,
    NoiseMove,
    PolynomialSweep,
)
from priorkit_ext.maps import DiagonalMap
from priorkit_ext.move import Move
from priorkit_hierarchical_id._hierarchy import LOG_FLOOR, Hierarchy
from priorkit_hierarchical_id._noise import held_noise_sd, noise_sd

_RELAXATION = 0.95  # the yield on photographs rises up to here, and is flat beyond
_PASS_RELAXATION = 0.98  # a pass proposes new variances, which is friction enough
# The slowest of many coefficients is slower than the slowest of a few, so it needs more passes.
# Beyond the most, the masses that only the sweep moves are slower still.
_ENTRIES_PER_PASS, _FEWEST_PASSES, _MOST_PASSES = 1024, 3, 16
# The Chebyshev series of sqrt(1 - t) on [0, 0.7] gains a factor 3.4 a term: 1e-14 with these.
_REACH, _TERMS = 0.7, 24
# A path takes about as many products as that series.
_STEPS, _ACCEPTANCE, _STRETCHES = 8, 0.75, 4


def draw_state(chain: Chain, hierarchy: Hierarchy) -> None:
    """Fill x and the scales with a draw from the prior."""
    sd = held_noise_sd(chain.model) or noise_sd(chain.model, chain.likelihood)
    blocks = (chain.x.reshape(-1), *hierarchy.blocks(chain.state))
    for block, values in zip(blocks, hierarchy.draw(sd, chain.rng), strict=True):
        block[...] = values


def moves(chain: Chain, hierarchy: Hierarchy) -> list[Move]:
    model = chain.model
    if model.y is None:
        blocks = ("x", "prior.log_mass", "prior.level_scale")
        return [chain.move(_independent_draw(chain, hierarchy), blocks)]
    gaussian = has(model.likelihood, "noise_precision")
    if held := held_noise_sd(model):
        level = NoiseLevel(chain.posterior, np.array(held), held=True)
        return [_sweep(model, level, gaussian), *_joint_moves(chain, level)]
    fixed = np.array(noise_sd(model, model.likelihood))
    noise = NoiseLevel(chain.posterior, chain.state.arrays.get("likelihood.noise_sd", fixed))
    return [
        _sweep(model, noise, gaussian),
        *_joint_moves(chain, noise),
        *(NoiseMove(noise, parameter) for parameter in chain.parameters.values()),
    ]


def _joint_moves(chain: Chain, noise: NoiseLevel) -> list[Move]:
    """Return moves of many coefficients at once, if the operator mixes them and is fast."""
    model, operator = chain.model, chain.model.operator
    if operator.matrix is not None or operator.orthogonal_columns or operator.orthonormal_rows:
        return []
    (spreads, precisions, means), weights = np.zeros((3, model.size)), np.zeros(operator.rows)
    target = GivenPrecisions(chain.posterior, precisions, means, weights, model.positive)
    step_size = StepSize(chain.state, 0.5 * model.size**-0.25, _ACCEPTANCE)
    tuning, identity = np.array([_STEPS, 0.0]), DiagonalMap(np.ones(model.size))
    return [
        DrawVariances(
            chain.posterior, operator.rough_column_squares(), spreads, precisions, weights
        ),
        HamiltonianMove(target, step_size, tuning, spreads, identity, lambda *_: False, False),
        *[LevelStretch(noise)] * _STRETCHES,
    ]


def _independent_draw(chain: Chain, hierarchy: Hierarchy) -> Callable[[], None]:
    floored, log_masses = chain.statistic("floor_fraction"), hierarchy.blocks(chain.state)[0]

    def step() -> None:
        draw_state(chain, hierarchy)
        floored[...] = np.mean(log_masses <= LOG_FLOOR)

    return step


def _sweep(model: Model, noise: NoiseLevel, gaussian: bool) -> NodeSweep:
    operator = model.operator
    # Overshooting only slows entries that are independent already, and would cross a wall.
    relaxation = 0 if operator.orthogonal_columns or model.positive else _RELAXATION
    matrix = operator.matrix
    if gaussian and isinstance(matrix, np.ndarray) and operator.column_cost > 0.5 * operator.rows:
        overlaps = operator.cached("overlaps in fours", lambda: _overlaps(matrix))
        return DenseSweep(noise, relaxation, operator.column_squares(), matrix, overlaps)
    if matrix is not None:
        return ColumnSweep(noise, relaxation, operator.column_squares())
    if operator.orthonormal_rows:
        if not relaxation:
            return CompletedSweep(noise, 0)
        passes = min(max(model.size // _ENTRIES_PER_PASS, _FEWEST_PASSES), _MOST_PASSES)
        return CompletedSweep(noise, _PASS_RELAXATION, passes)
    is_quicker = operator.columns * operator.column_cost < _TERMS * operator.product_cost
    if operator.has_cheap_columns and is_quicker:
        return ColumnSweep(noise, relaxation, operator.column_squares())
    series = np.polynomial.Chebyshev.interpolate(lambda t: np.sqrt(1 - t), _TERMS - 1, (0, _REACH))
    largest = 1.05 * operator.squared_norm() or 1
    return PolynomialSweep(noise, relaxation, largest / _REACH, series.coef.astype(float), _REACH)


def _overlaps(matrix: Array) -> Array:
    overlaps = np.zeros((matrix.shape[1], 4))
    for later, earlier in zip(*np.tril_indices(4, -1), strict=True):
        columns = matrix[:, later::4]
        others = matrix[:, earlier::4][:, : columns.shape[1]]
        overlaps[later::4, earlier] = np.einsum("ij,ij->j", columns, others)
    return overlaps
