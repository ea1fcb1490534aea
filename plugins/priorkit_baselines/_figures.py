"""What a solver measures of its x, which is flat and in the coordinates of the prior."""

import math

import numpy as np

from priorkit import ConvergenceWarning
from priorkit.contracts import NormPenalty, expect
from priorkit.plugin import Array, Model, warn


class Figures:
    """The fit of one model. With an intercept, y and the operator's columns are centred."""

    def __init__(self, model: Model) -> None:
        self.model, self.operator = model, model.operator.native()
        self.y = model.centred_y.ravel()
        self._raw = self.y if model.y is None else model.y.ravel()
        #: |y|^2 before centring, as the likelihood's `snr_db` takes it.
        self.energy = float(self._raw @ self._raw)

    def residual(self, x: Array) -> Array:
        return self.y - self.operator.apply(x)

    def snr_db(self, x: Array) -> float:
        residual = self.residual(x)
        misfit = float(residual @ residual)
        return 10 * math.log10(self.energy / misfit) if misfit and self.energy else math.inf

    def papr(self, x: Array) -> float:
        """Return max(x^2) / mean(x^2), and for x = 0 the least that any x can have."""
        x = np.hypot(*x.reshape(-1, 2).T) if self.model.is_complex else x
        peak = np.abs(x).max()
        return float(x.size / np.sum((x / peak) ** 2)) if peak else 1.0

    def relative_gap(self, x: Array, penalty: float) -> float:
        """Bound how far |y - H x|^2 / 2 + penalty norm(x) is above its minimum, as a share of it.

        The dual point is the residual, shrunk until the dual norm of its image is the penalty.
        """
        prior, shape = self.model.prior, self.model.shape
        residual = self.residual(x)
        pull = self.operator.apply_adjoint(residual)
        reach = float(expect(prior, NormPenalty).dual_norm(pull.reshape(shape)))
        shrink = penalty / reach if reach > penalty else 1.0
        misfit, cost = (
            0.5 * residual @ residual,
            penalty * expect(prior, NormPenalty).norm(x.reshape(shape)),
        )
        gap = (1 - shrink) ** 2 * misfit + cost - shrink * (pull @ x)
        rounding = 1e-14 * (self.y @ self.y)
        return float((gap - rounding) / (misfit + cost)) if gap > rounding else 0.0

    def parts(self, x: Array, **extras: float) -> dict[str, Array]:
        """Return the estimate as the user sees it, with its figures."""
        extras = {"snr_db": self.snr_db(x), "papr": self.papr(x), **extras}
        if self.model.centres is not None:
            extras["intercept"] = float(self._raw.mean() - self.model.centres @ x)
        figures = {name: np.asarray(float(value)) for name, value in extras.items()}
        return {"": np.array(self.model.to_signal(x.reshape(self.model.shape))), **figures}


def warn_short(solver: str, how_far: str, advice: str) -> None:
    warn(f"{solver} stopped short of its tolerance: {how_far}. {advice}", ConvergenceWarning)


def refuse_without_data(model: Model) -> str | None:
    return "it needs data, but y is None" if model.y is None else None


def refuse_squares(model: Model) -> str | None:
    """Say why a sum of squared residuals cannot stand for the likelihood."""
    if model.sketch is not None:
        return "it fits y by least squares, which ignores the link: use map"
    if model.likelihood_traits.with_differences:
        return "it fits y by least squares, which ignores the correlation of the noise: use map"
    return refuse_without_data(model)
