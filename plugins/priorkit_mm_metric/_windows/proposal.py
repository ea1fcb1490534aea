"""Gibbs sampling by windows, in which spikes hop, split and merge."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import Score, expect
from priorkit.plugin import Array, Chain, Model, Operator, factor_plan
from priorkit_ext.mm_metric.native import SpikeMoves, Tuner, Window, WindowSweep
from priorkit_ext.move import Move
from priorkit_mm_metric._capabilities import GammaMixture
from priorkit_mm_metric._windows.parameter_moves import quiet_moves

_PROBED_COLUMNS = 16
#: A spike competes with neighbours up to the last whose column is this correlated with its own.
_ALIKE = 0.4
# A window spans several reaches, but its cost grows with the cube of its width.
_REACHES_A_WINDOW, _NARROWEST, _WIDEST = 5, 16, 64
# These are broad optima, found on band-pass deconvolution. SpikeMoves explains the kinds.
_KINDS = (1, 2, 2, 3, 3, 3, 3, 4, 5, 5)
_TRIES_AN_ENTRY, _EXTRA_WINDOWS = 2, 0.3


def _neighbour_correlations(operator: Operator) -> Array:
    """Return the mean absolute correlation of columns that lie 1, 2, ... apart."""
    size, native = operator.columns, operator.native()
    norms = np.sqrt(operator.column_squares())
    norms = np.where(norms > 0, norms, np.inf)
    lags = min(size - 1, _WIDEST // 2)
    firsts = np.unique(np.linspace(0, size - 1 - lags, _PROBED_COLUMNS).astype(int))
    total = np.zeros(lags)
    for first in firsts:
        products = native.apply_adjoint(native.apply(np.eye(1, size, first)))
        total += np.abs(products / (norms * norms[first]))[first + 1 : first + 1 + lags]
    return total / len(firsts)


def _spike_moves(correlations: Array, size: int) -> tuple[SpikeMoves, int]:
    """Return the moves, and the width of their window. Shifts favour the most similar columns."""
    reach = 2 + int(np.flatnonzero(correlations > _ALIKE).max(initial=0))
    width = min(max(-(-_REACHES_A_WINDOW * reach // 8) * 8, _NARROWEST), _WIDEST, size)
    likeness = np.cumsum(np.append(correlations[: width // 2], 0) ** 2 + 1e-9)
    lags = 1 + np.searchsorted(likeness, likeness[-1] * np.arange(0.5, 32) / 32)
    reach = min(reach, max(width // 2, 1))
    return SpikeMoves(Window(width), lags.tolist(), _KINDS, reach, _TRIES_AN_ENTRY * width), width


class _Effort:
    """Learns in warm-up which entries mix slowly, to send the extra windows there."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._squares = chain.model.operator.column_squares()
        self.cumulative = chain.memory("window_effort", (chain.model.size,))
        self.cumulative[:] = np.arange(1, chain.model.size + 1)
        self._sums = chain.memory("window_sums", (4, chain.model.size))

    def __call__(self) -> None:
        chain, x = self._chain, self._chain.x.ravel()
        mean, square, jump, last = self._sums
        gain = min(1, 3 / (chain.state.iteration + 1))
        mean += gain * (x - mean)
        square += gain * ((x - mean) ** 2 - square)
        jump += gain * ((x - last) ** 2 - jump)
        last[:] = x
        if chain.state.iteration % 16 == 15:
            # For an autoregression, 2 variance / jump - 1 is half the excess autocorrelation time.
            # Entries that hardly touch the fit give only noise.
            slowness = np.maximum(2 * square / np.where(jump > 0, jump, np.inf) - 1, 0)
            reach = square * self._squares
            share = np.minimum(reach / (reach.mean() or 1), 1)
            self.cumulative[:] = np.cumsum(slowness**2 * share + 1e-3)


@attrs.frozen
class WindowGibbs:
    """Redraws short windows of x, after moving their spikes with the window integrated out.

    For heavy-tailed priors under a convolution, or any operator whose neighbouring columns are
    alike. There a spike can sit at any of several places, and block-gibbs seldom moves it.
    Where the noise is low enough to resolve a typical entry, a draw of all of x is added.
    """

    needs: ClassVar = (
        "prior.precision_gamma",
        ("likelihood.noise_precision", "likelihood.draw_precisions"),
    )
    follows_data: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        plan = factor_plan(model.operator)
        if plan.fits:
            return None
        return f"H'H would take {8e-9 * plan.size * plan.width:,.1f} GB"

    def score(self, model: Model) -> float:
        plan = factor_plan(model.operator)
        series = len(model.shape) == 1 and model.operator.rows > 0
        banded = series and 1 < plan.width < plan.size
        return Score.BANDED_WINDOWS if banded else Score.DENSE_WINDOWS

    def moves(self, chain: Chain) -> list[Move]:
        model, operator = chain.model, chain.model.operator
        correlations = operator.cached("neighbours", lambda: _neighbour_correlations(operator))
        spikes, width = _spike_moves(correlations, model.size)
        law, effort = (
            np.array(expect(chain.prior, GammaMixture).precision_gamma(), np.float64),
            _Effort(chain),
        )
        extra = round(_EXTRA_WINDOWS * (model.size - width) / width)
        band = factor_plan(operator).factor()
        sweep = WindowSweep(chain.posterior, band, spikes, law, effort.cumulative, extra)
        moves: list[Move] = [sweep, Tuner(chain.posterior, effort)] if extra else [sweep]
        if not any(inferred.role == "prior" for inferred in model.inferred.values()):
            return moves

        def follow_parameters() -> None:
            law[:] = expect(chain.prior, GammaMixture).precision_gamma()

        return [chain.move(follow_parameters, (), "window-gibbs"), *moves, *quiet_moves(chain)]
