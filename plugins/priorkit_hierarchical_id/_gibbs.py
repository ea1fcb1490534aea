"""The moves of the exact sampler, chosen by what the operator makes cheap."""

from collections.abc import Callable

import numpy as np

from priorkit.plugin import Array, Chain, Operator, has
from priorkit_ext.hierarchical_id.columns import ColumnSweep, DenseSweep
from priorkit_ext.hierarchical_id.completion import CompletedSweep, PolynomialSweep
from priorkit_ext.hierarchical_id.nodes import NodeSweep
from priorkit_ext.hierarchical_id.noise import NoiseLevel, NoiseMove
from priorkit_ext.move import Move
from priorkit_hierarchical_id._hierarchy import LOG_FLOOR, Hierarchy
from priorkit_hierarchical_id._noise import noise_sd

_RELAXATION = 0.95  # the yield on photographs rises up to here, and is flat beyond
# The Chebyshev series of sqrt(1 - t) on [0, 0.7] gains a factor 3.4 a term: 1e-14 with these.
_REACH, _TERMS = 0.7, 24
_POWER_STEPS = 100


def draw_state(chain: Chain, hierarchy: Hierarchy) -> None:
    """Fill x and the scales with a draw from the prior."""
    sd = noise_sd(chain.model, chain.likelihood)
    blocks = (chain.x.reshape(-1), *hierarchy.blocks(chain.state))
    for block, values in zip(blocks, hierarchy.draw(sd, chain.rng), strict=True):
        block[...] = values


def moves(chain: Chain, hierarchy: Hierarchy) -> list[Move]:
    model = chain.model
    if model.y is None:
        blocks = ("x", "prior.log_mass", "prior.level_scale")
        return [chain.move(_independent_draw(chain, hierarchy), blocks)]
    fixed = np.array(noise_sd(model, model.likelihood))
    noise = NoiseLevel(chain.posterior, chain.state.arrays.get("likelihood.noise_sd", fixed))
    return [
        _sweep(model.operator, noise, has(model.likelihood, "noise_precision")),
        *(NoiseMove(noise, parameter) for parameter in chain.parameters.values()),
    ]


def _independent_draw(chain: Chain, hierarchy: Hierarchy) -> Callable[[], None]:
    floored, log_masses = chain.statistic("floor_fraction"), hierarchy.blocks(chain.state)[0]

    def step() -> None:
        draw_state(chain, hierarchy)
        floored[...] = np.mean(log_masses <= LOG_FLOOR)

    return step


def _sweep(operator: Operator, noise: NoiseLevel, gaussian: bool) -> NodeSweep:
    # Overshooting only slows entries that are independent already.
    relaxation = 0 if operator.orthogonal_columns else _RELAXATION
    matrix = operator.matrix
    if gaussian and isinstance(matrix, np.ndarray) and operator.column_cost > 0.5 * operator.rows:
        overlaps = operator.cached("overlaps in fours", lambda: _overlaps(matrix))
        return DenseSweep(noise, relaxation, operator.column_squares(), matrix, overlaps)
    if matrix is not None:
        return ColumnSweep(noise, relaxation, operator.column_squares())
    if operator.orthonormal_rows:
        return CompletedSweep(noise, relaxation)
    product_cost = 10_000 + 20 * (operator.rows + operator.columns)
    if operator.columns * operator.column_cost < _TERMS * product_cost:
        return ColumnSweep(noise, relaxation, operator.column_squares())
    series = np.polynomial.Chebyshev.interpolate(lambda t: np.sqrt(1 - t), _TERMS - 1, (0, _REACH))
    largest = operator.cached("largest eigenvalue of H'H", lambda: _largest_eigenvalue(operator))
    return PolynomialSweep(noise, relaxation, largest / _REACH, series.coef.astype(float), _REACH)


def _overlaps(matrix: Array) -> Array:
    overlaps = np.zeros((matrix.shape[1], 4))
    for later, earlier in zip(*np.tril_indices(4, -1), strict=True):
        columns = matrix[:, later::4]
        others = matrix[:, earlier::4][:, : columns.shape[1]]
        overlaps[later::4, earlier] = np.einsum("ij,ij->j", columns, others)
    return overlaps


def _largest_eigenvalue(operator: Operator) -> float:
    """Return that of H'H, with a margin of 5% for what the power method has not reached."""
    native = operator.native()
    vector: Array = np.random.default_rng(0).standard_normal(operator.columns)
    for _ in range(_POWER_STEPS):
        vector = native.apply_adjoint(native.apply(vector / np.abs(vector).max()))
        if not vector.any():
            return 1.0
    vector /= np.abs(vector).max()
    size = float(np.linalg.norm(native.apply(vector)) / np.linalg.norm(vector))
    return 1.05 * size**2
