"""Replicates of the data and their pointwise log-likelihoods."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit.contracts import Likelihood, Pointwise, Simulates, expect, offers
from priorkit.plugin import Array, Model, Run


def normal_log_density(gaps: Array, precisions: Array | float) -> Array:
    return np.asarray(0.5 * (np.log(precisions / (2 * np.pi)) - precisions * gaps**2))


def _pointwise(likelihood: Likelihood, y: Array, fit: Array) -> Array:
    if offers(likelihood, Pointwise):
        return likelihood.pointwise_log_density(y, fit)
    pairs = zip(y.reshape(-1, 1), fit.reshape(-1, 1), strict=True)
    return np.array([likelihood.log_density(*pair) for pair in pairs])


@attrs.frozen
class Predictive:
    """A replicate of y at each stored draw, and in the part log_likelihood, each datum's density.

    A saved result holds them where ArviZ's loo, compare and predictive plots look for them.
    """

    needs: ClassVar = ("likelihood.simulate",)
    of_whole: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        likelihood, y = model.likelihood, model.y
        if y is None or likelihood is None or model.likelihood_traits.hidden_blocks:
            return "it needs data whose likelihood depends on the fit alone"
        if offers(likelihood, Pointwise):
            return None
        fit = y + 0.1 * model.y_scale if model.sketch is None else model.sketch.data
        try:
            with np.errstate(all="ignore"):
                whole, summed = likelihood.log_density(y, fit), _pointwise(likelihood, y, fit).sum()
        except Exception:  # a likelihood may insist on the size of its data
            whole, summed = 0, math.inf
        if math.isclose(whole, summed, rel_tol=1e-8, abs_tol=1e-8):
            return None
        return "the likelihood is no sum over the data, and has no `pointwise_log_density`"

    def estimate(self, run: Run) -> dict[str, Array]:
        whole = run.whole
        assert whole is not None
        # Draws of their own, which follow from those of the chains.
        rng = np.random.default_rng(np.ascontiguousarray(run.stats["lp"][:, 0]).view(np.uint64))
        parts: dict[str, Any] = {}
        for place, (likelihood, fit) in zip(np.ndindex(whole.shape), whole, strict=True):
            found = {
                "": whole.as_data(expect(likelihood, Simulates).simulate(fit, rng)),
                "log_likelihood": whole.log_densities(_pointwise(likelihood, whole.y, fit)),
            }
            parts = parts or {name: np.empty(whole.shape + a.shape) for name, a in found.items()}
            for name, array in found.items():
                parts[name][place] = array
        return parts
