"""FITRA: accelerated proximal gradient descent."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import NormPenalty, Prior, offers
from priorkit.plugin import Array, Chain, Model, Run, integer, number, with_fields
from priorkit_baselines._figures import Figures, warn_short
from priorkit_baselines._parameters import noise_variance, require_known, settled
from priorkit_baselines._penalty import Penalised
from priorkit_ext.baselines.native import Fista, LeastSquaresTerm

_STEPS_BETWEEN_CHECKS = 40


class _Descent:
    """Solves for one penalty after another, each from the last solution."""

    def __init__(self, model: Model, tolerance: float, max_iterations: int) -> None:
        self.figures = figures = Figures(model)
        self._tolerance, self._max_iterations = tolerance, max_iterations
        normed = model.prior if offers(model.prior, NormPenalty) else None
        self._normed = normed is not None
        #: The penalty that weighs the prior as noise of variance 1 would.
        self.unit = 1.0 if normed is None else float(normed.norm_weight())
        pull = figures.operator.apply_adjoint(figures.y)
        self._pull = float(np.linalg.norm(pull))
        #: A penalty at which the prior is strong. For a norm, x is 0 from twice this on.
        self.strong = model.y_scale**2
        if normed is not None and self._pull:
            self.strong = 0.5 * float(normed.dual_norm(pull.reshape(model.shape)))
        prior = Chain(model, np.random.default_rng(0), 0).posterior.prior
        curvature = model.operator.mean_column_square() or 1.0
        misfit = LeastSquaresTerm()
        misfit.bind("the misfit", figures.y.shape, [])
        misfit.observe(figures.y)
        self._fista = Fista(figures.operator, prior, misfit, curvature)
        self._last = self.strong
        self.iterations, self.error = 0, 0.0

    def solve(self, penalty: float) -> Array:
        # Under a small penalty x creeps along the null space, so come down to it in stages.
        while self._normed and penalty < 0.1 * self._last and penalty > 1e-16 * self.strong:
            self._descend(0.1 * self._last, 1e-2)
        self._descend(penalty, self._tolerance)
        return self._fista.x

    def _descend(self, penalty: float, tolerance: float) -> None:
        self._fista.restart(penalty / self.unit)
        self._last = penalty
        for done in range(0, self._max_iterations, _STEPS_BETWEEN_CHECKS):
            count = min(_STEPS_BETWEEN_CHECKS, self._max_iterations - done)
            self._fista.advance(count)
            self.iterations += count
            self.error = self._measure(penalty)
            if self.error <= tolerance:
                break

    def _measure(self, penalty: float) -> float:
        figures, x = self.figures, self._fista.x
        if self._normed:
            return figures.relative_gap(x, penalty)
        pull = float(np.linalg.norm(figures.operator.apply_adjoint(figures.residual(x))))
        return float(self._fista.stationarity / (max(pull, 1e-6 * self._pull) or 1))


@attrs.frozen(kw_only=True)
class Fitra(Penalised):
    """The posterior mode, for any prior with a proximal map, by FISTA with restarts.

    For a prior that is a norm it minimises |y - H x|^2 / 2 + penalty * norm(x) and stops on the
    duality gap; the model's penalty is the noise variance times the norm's weight. For any other
    prior the penalty multiplies -log density, the model's is the noise variance, and it stops on
    the size of the proximal gradient. With the democratic prior this is the fast iterative
    truncation algorithm of Studer and Larsson (2013), whose beta is twice the penalty.

    Parts: penalty, snr_db, papr, iterations, error (to compare with the tolerance), and intercept.
    """

    tolerance: float = number(1e-8, above=0, below=1, doc="The relative gap or gradient to reach.")
    max_iterations: int = integer(100_000, doc="The most steps for any one penalty.")

    needs: ClassVar = ("prior.prox", "likelihood.noise_precision")

    def estimate(self, run: Run) -> dict[str, Array]:
        variance = noise_variance("fitra", run) if self.follows_model else 0
        prior = settled(run, "prior")
        require_known("fitra", run, _shaping(run.model, prior), or_target=False)
        model = attrs.evolve(run.model, prior=prior, inferred={})
        descent = _Descent(model, self.tolerance, self.max_iterations)
        penalty = self.penalty or variance * descent.unit
        if self.targeted:
            penalty = self._search(descent.figures, descent.solve, descent.strong)
        x = descent.solve(penalty)
        if not descent.error <= self.tolerance:
            how_far = f"its relative error is {descent.error:.2g}, not {self.tolerance:g}"
            warn_short("fitra", how_far, "Raise max_iterations or the penalty.")
        self._check_target("fitra", descent.figures, x)
        return descent.figures.parts(
            x, penalty=penalty, iterations=descent.iterations, error=descent.error
        )


def _shaping(model: Model, prior: Prior) -> list[str]:
    """Return the prior's inferred parameters, except one that merely weighs a norm."""
    names = [name for name, inferred in model.inferred.items() if inferred.role == "prior"]
    if not (names and offers(prior, NormPenalty)):
        return names
    probe = np.cos(np.arange(model.size)).reshape(model.shape)
    return [
        name
        for name in names
        for field in [model.inferred[name].field]
        if with_fields(prior, **{field: 0.9 * getattr(prior, field)}).norm(probe)
        != prior.norm(probe)
    ]
