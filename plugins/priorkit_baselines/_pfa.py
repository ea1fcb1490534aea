"""PFA: the exact path of the max-norm penalty."""

import math
from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import NormPenalty, expect
from priorkit.plugin import LARGEST_DENSE, Array, Model, Run, flag
from priorkit_baselines._figures import Figures, warn_short
from priorkit_baselines._parameters import noise_variance, settled
from priorkit_baselines._penalty import Penalised
from priorkit_ext.baselines.native import Homotopy

_TOLERANCE = 1e-6
_PIECES_PER_COLUMN = 100  # paths have about 1; the bound is against cycles made of rounding errors


@attrs.frozen(kw_only=True)
class Pfa(Penalised):
    """The exact minimiser of |y - H x|^2 / 2 + penalty * max|x|, by following its path.

    The path is piecewise linear in the penalty (Fuchs 2011; Jegou, Furon and Fuchs 2012), so a
    target costs nothing extra, and is met where the path first reaches it. The model's penalty is
    the noise variance times the rate.

    Parts: penalty, snr_db, papr, pieces, error (the relative duality gap), and intercept.
    """

    path: bool = flag(
        False,
        doc="Adds the parts path and path_penalties: x and the penalty at every knot from x = 0 "
        "to a penalty of 0.",
    )

    needs: ClassVar = ("prior.dual_norm", "likelihood.noise_precision")

    def refusal(self, model: Model) -> str | None:
        probe = np.cos(np.arange(model.size)).reshape(model.shape)
        norm = expect(model.prior, NormPenalty).norm
        if not norm(probe) == norm(np.ones(model.shape)) == 1:
            return "it needs a prior whose norm is the largest magnitude; fitra takes any"
        if model.size * model.operator.rows > LARGEST_DENSE:
            return "the operator is too large to store as a dense matrix; fitra needs no matrix"
        if self.path and 2 * model.size**2 > LARGEST_DENSE:
            return f"the path of {model.size:,} unknowns is too large to store"
        return super().refusal(model)

    def estimate(self, run: Run) -> dict[str, Array]:
        model, penalty, misfit = run.model, self.penalty or 0.0, 0.0
        figures = Figures(model)
        if self.follows_model:
            penalty = noise_variance("pfa", run) * settled(run, "prior").norm_weight()
        elif self.target_snr_db is not None:
            misfit = figures.energy * 10 ** (-self.target_snr_db / 10)
        operator = model.operator
        matrix = operator.cached("dense by columns", lambda: np.asfortranarray(operator.dense()))
        homotopy = Homotopy(matrix, figures.y, penalty, misfit, self.target_papr or math.inf)
        while not homotopy.finished and homotopy.pieces < _PIECES_PER_COLUMN * model.size:
            homotopy.advance(100)
        x, penalty = homotopy.x, penalty or homotopy.penalty
        error = _error(figures, x, penalty)
        if not error <= _TOLERANCE:
            how_far = f"its relative duality gap is {error:.2g}, not {_TOLERANCE:g}"
            warn_short("pfa", how_far, "The columns may be nearly dependent: try fitra.")
        self._check_target("pfa", figures, x)
        parts = figures.parts(x, penalty=penalty, pieces=homotopy.pieces, error=error)
        return parts | _whole_path(model, matrix, figures.y) if self.path else parts


def _error(figures: Figures, x: Array, penalty: float) -> float:
    """Return the duality gap or, at the end of the path, the normal equations' residual."""
    start = np.abs(figures.operator.apply_adjoint(figures.y)).sum()
    if penalty > 1e-9 * start:
        return figures.relative_gap(x, penalty)
    return float(np.abs(figures.operator.apply_adjoint(figures.residual(x))).sum() / (start or 1))


def _whole_path(model: Model, matrix: Array, y: Array) -> dict[str, Array]:
    homotopy = Homotopy(matrix, y, 0, 0, math.inf)
    knots = {homotopy.penalty: homotopy.x.copy()}
    while not homotopy.finished and homotopy.pieces < _PIECES_PER_COLUMN * model.size:
        homotopy.advance(1)
        knots[homotopy.penalty] = homotopy.x.copy()  # tied events share one knot
    if not homotopy.finished:
        warn_short("pfa", f"its path ends at a penalty of {homotopy.penalty:.3g}", "Try fitra.")
    signals = [model.to_signal(x.reshape(model.shape)) for x in knots.values()]
    return {"path": np.array(signals), "path_penalties": np.array(list(knots))}
