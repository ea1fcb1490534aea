"""Variational Bayes and EM: approximate answers that need no chains."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import ConvergenceWarning
from priorkit.plugin import Array, Model, Run, integer, number, warn
from priorkit_ext.hierarchical_id.native import FLOOR
from priorkit_hierarchical_id._mean_field import MeanField
from priorkit_hierarchical_id._noise import noise_sd
from priorkit_hierarchical_id._prior import HierarchicalId

_PROBES = 128  # the sd of a signal is then right to 6%


def _signal_sd(model: Model, variances: Array) -> Array:
    spreads = np.sqrt(variances).reshape(model.shape)
    if model.basis is None:
        return np.abs(model.to_signal(spreads))
    rng, total = np.random.default_rng(0), np.zeros(model.signal_shape)
    for _ in range(_PROBES):
        total += model.to_signal(spreads * rng.choice([-1.0, 1.0], model.shape)) ** 2
    return np.sqrt(total / _PROBES)


@attrs.frozen
class _Approximation:
    tolerance: float = number(
        1e-4,
        above=0,
        below=1,
        doc="Stop when an iteration changes x by less than this share of its norm.",
    )
    max_iterations: int = integer(500, doc="Stop, with a warning, after this many iterations.")

    needs: ClassVar = (("likelihood.noise_precision", "likelihood.curvature"),)
    needs_draws: ClassVar[bool] = False
    columns: ClassVar = ("approximate_mean",)

    def refusal(self, model: Model) -> str | None:
        if not isinstance(model.prior, HierarchicalId):
            return "it needs the prior 'hierarchical-id'"
        return "it needs data" if model.y is None else None

    def _solve(self, model: Model, point_masses: bool) -> tuple[MeanField, dict[str, Any]]:
        assert isinstance(model.prior, HierarchicalId)
        field, count, change = MeanField(model, model.prior.hierarchy, point_masses), 0, np.inf
        while change > self.tolerance and count < self.max_iterations:
            change, count = field.iterate(), count + 1
        if not change <= self.tolerance:
            warn(
                f"{'EM' if point_masses else 'Variational Bayes'} had not settled after {count} "
                "iterations: raise max_iterations or the tolerance.",
                ConvergenceWarning,
            )
        parts = {
            "": model.to_signal(field.mean.reshape(model.shape)),
            "noise_sd": noise_sd(model, field.likelihood),
            "iterations": count,
            "floor_fraction": np.mean(field.masses <= FLOOR),
        }
        if model.centres is not None:
            parts["intercept"] = field.intercept - field.mean @ np.ravel(model.centres)
        return field, parts


@attrs.frozen
class VariationalBayes(_Approximation):
    """An approximate posterior mean under `hierarchical-id`, by mean-field variational Bayes.

    Its parts are `sd`, `noise_sd`, `iterations` and `floor_fraction`. The approximation treats the
    coefficients as independent, so `sd` is too small when there are fewer data than unknowns.
    """

    def estimate(self, run: Run) -> dict[str, Any]:
        field, parts = self._solve(run.model, point_masses=False)
        return {**parts, "sd": _signal_sd(run.model, field.variances)}


@attrs.frozen
class ExpectationMaximisation(_Approximation):
    """An approximate posterior mean under `hierarchical-id`, with each mass held at its mode.

    Its parts are `noise_sd`, `iterations` and `floor_fraction`.
    """

    def estimate(self, run: Run) -> dict[str, Any]:
        return self._solve(run.model, point_masses=True)[1]
