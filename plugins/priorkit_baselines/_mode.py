"""The mode of x at the inferred parameters."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, Model, Run, flag, has, integer, number, with_fields
from priorkit_baselines._figures import refuse_without_data, warn_short
from priorkit_baselines._mode_search import ModeSearch, has_fitting_prox, is_smooth
from priorkit_baselines._parameters import posterior_means, settled
from priorkit_baselines._risk import least_risk

# From x = 0, a prior that is not log-concave would hold on to its peak. So it comes in by degrees.
_FIRST_WEIGHTS, _FIRST_STEPS = (0.01, 0.1), 60


def _rival(given: Any) -> dict[str, Any] | None:
    if not (given is None or isinstance(given, Mapping)):
        raise InputError(f"rival must be a table of the prior's keys, not {given!r:.80}")
    return None if given is None else dict(given)


@attrs.frozen(eq=False, kw_only=True)
class Mode:
    """The mode of the posterior of x, with inferred parameters at their posterior means.

    It serves any prior with a proximal map or a quadratic majorant, by FISTA with restarts. Under
    solve, a short chain finds the parameters. If the prior is not log-concave, it is the local mode
    that is reached from the posterior mean.

    Parts: intercept, each inferred parameter by its name, such as prior.scale, and if it is tuned
    its weight and whether the rival won.
    """

    tuned: bool = flag(
        False,
        doc="Whether to multiply the prior's log density by the weight that minimises Stein's "
        "unbiased estimate of the error of the fit. It needs Gaussian noise or counts.",
    )
    rival: dict[str, Any] | None = attrs.field(
        default=None,
        converter=_rival,
        metadata={"doc": "Other values of the prior's keys, which tuning takes if they err less."},
    )
    tolerance: float = number(
        1e-4, above=0, below=1, doc="The gradient to reach, relative to that of the likelihood."
    )
    max_iterations: int = integer(20_000, doc="The most steps.")

    needs: ClassVar = (
        "prior.continuous",
        ("prior.prox", "prior.curvature", "prior.analysis_curvature"),
        "likelihood.gradient",
    )
    needs_draws: ClassVar[bool] = False
    needs_parameters: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if not (has_fitting_prox(model) or is_smooth(model)):
            return "it needs a gradient and a majorant of this prior, or a prox without `positive`"
        if self.rival is not None and not self.tuned:
            return "a rival needs tuned = true"
        is_simulated = model.sketch is not None and has(model.likelihood, "simulate")
        is_count = is_simulated and not model.likelihood_traits.two_valued
        if self.tuned and not (is_count or has(model.likelihood, "noise_precision")):
            return "it can be tuned only under Gaussian noise, or for counts"
        try:
            self._models(model)
        except (InputError, TypeError) as error:
            return f"rival does not fit the prior: {error}"
        return refuse_without_data(model)

    def _models(self, model: Model) -> list[Model]:
        if self.rival is None:
            return [model]
        prior: Any = with_fields(model.prior, **self.rival)
        prior = prior.prepare(model) if has(prior, "prepare") else prior
        return [model, attrs.evolve(model, prior=prior)]

    def estimate(self, run: Run) -> dict[str, Array]:
        components = {role: settled(run, role) for role in ("prior", "likelihood")}
        model = attrs.evolve(run.model, inferred={}, **components)
        searches = [ModeSearch(each, *_start(run)) for each in self._models(model)]
        search, weight, parts = searches[0], 1.0, posterior_means(run)
        for first in () if "x" in run.draws else _FIRST_WEIGHTS:
            search.descend(first, self.tolerance, _FIRST_STEPS)
        if self.tuned:
            (_, weight), best = min((least_risk(each), k) for k, each in enumerate(searches))
            search, parts["weight"] = searches[best], np.asarray(weight)
            parts |= {"rival": np.asarray(float(best))} if self.rival else {}
        if (error := search.descend(weight, self.tolerance, self.max_iterations)) > self.tolerance:
            how_far = f"its relative gradient is {error:.2g}, not {self.tolerance:g}"
            warn_short("map", how_far, "Raise max_iterations.")
        if model.centres is not None:
            parts["intercept"] = np.asarray(search.level - model.centres @ search.x)
        return {"": np.array(model.to_signal(search.x.reshape(model.shape))), **parts}


def _start(run: Run) -> tuple[Array, float]:
    """Return an x and a centred intercept at which the posterior has a density."""
    model, level = run.model, 0.0
    assert model.y is not None
    if "x" in run.draws:
        x = model.from_signal(run.draws["x"].mean(axis=(0, 1)))
    else:
        low, high = model.bounds
        inside = min(model.x_scale, (high - low) / 2)
        x = np.clip(np.zeros(model.shape), low + inside, high - inside)
    if model.centres is not None:
        level = model.sketch.level if model.sketch else float(model.y.mean())
    return x, level
