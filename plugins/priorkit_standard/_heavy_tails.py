"""The moves that a Gibbs sampler adds under a heavy-tailed Gaussian scale mixture."""

import numpy as np

from priorkit.contracts import has
from priorkit.plugin import Chain, Operator, with_cheap_columns
from priorkit_ext.move import Move
from priorkit_ext.standard.native import SetJump, StretchSmall
from priorkit_standard._mixture_shape import heavy_tailed_width, noise_scale, prior_scale
from priorkit_standard._mode_search import search_modes
from priorkit_standard._sparse_start import start_odd_chain

# Each kind of move gets about this share of an iteration's time.
_STRETCH_SHARE, _JUMP_SHARE = 0.12, 0.06


def heavy_tail_moves(chain: Chain, columns: Operator, factor_cost: float = 0) -> list[Move]:
    """Return the moves, none for other priors, and give every other chain a sparse start.

    `columns` is H as the sampler reads it, and `factor_cost` the number of operations that its
    factorisation takes.
    """
    model, width = chain.model, heavy_tailed_width(chain)
    if width is None:
        return []
    # Rough costs in nanoseconds. Measured ones would make the draws depend on the machine.
    rows, column = model.operator.rows, 0.3 * columns.column_cost
    iteration = 1000 + model.size * (300 + 2 * column) + 2 * rows + 0.1 * factor_cost
    is_native = has(model.prior, "native")
    moves: list[Move] = []
    stored = with_cheap_columns(model.operator, for_sweeps=True)  # as both samplers have it already

    scale = prior_scale(chain)
    if scale.parameter is not None:
        width /= float(chain.state.arrays[scale.block]) ** (1 / scale.power)
        cost = 500 + model.size * (60 + column) + rows
        rate = np.clip(_STRETCH_SHARE * iteration / cost, 1 / 4, 3 if is_native else 1 / 2)
        if is_native and model.data_change and columns is not model.operator:
            rate = 3  # the other part's moves then take most of an iteration
        squares, level = stored.column_squares(), model.y_scale
        if model.sketch is not None:
            squares, level = (
                stored.native().squared_column_norms(model.sketch.usual_weights),
                np.nan,
            )
        moves.append(
            StretchSmall(chain.posterior, squares**0.5, level, scale.parameter, scale.power, rate)
        )
    # The atoms of a basis do not stand in for each other, and searching them would be slow.
    if model.size < 2 or model.operator.orthogonal_columns or columns is not model.operator:
        return moves

    found, noise = search_modes(chain, stored), noise_scale(chain)
    start_odd_chain(chain, stored, found.fit, noise)
    if len(found.sets) and model.has_gaussian_working_data:
        sizes = np.sum(found.sets >= 0, axis=1)
        costs = 60 * sizes * 2.0**sizes + sizes * (column + 0.1 * rows * (sizes + 6))
        cost = 500 + 3 * model.size + found.chances @ costs
        rate = np.clip(_JUMP_SHARE * iteration / cost, 1 / 16, 4 if is_native else 1 / 2)
        jump = SetJump(chain.posterior, found.sets, found.chances, rate, width, *scale, *noise)
        moves.append(jump)
    return moves
