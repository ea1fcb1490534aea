"""Serially correlated noise."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import AUTO, Array, Chain, NativeLikelihood, Problem, number
from priorkit_ext.move import Move
from priorkit_ext.standard.native import Ar1Noise, HeldShocks
from priorkit_standard._default_noise import default_noise
from priorkit_standard._predictive import normal_log_density


@attrs.frozen
class Ar1Likelihood:
    """Stationary normal noise whose values d steps apart have the correlation correlation^d.

    Gaps count towards d, and so do uneven times in the labels of y.
    """

    noise_sd: float = parameter(
        support="positive", units="y", doc="The standard deviation of the noise, not of its shocks."
    )
    correlation: float = parameter(
        support="unit", doc="That of neighbours. By default it is uniform between 0 and 1."
    )
    floor: float | None = number(
        None,
        above=0,
        doc="The least sd of a shock, as from rounding. A noise_sd too low is raised to it.",
    )
    _gaps: Array | None = attrs.field(default=None, repr=False, eq=False)

    with_differences: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> "Ar1Likelihood":
        noise_sd = default_noise(problem, 1) if self.noise_sd is AUTO else self.noise_sd
        return attrs.evolve(self, noise_sd=noise_sd, gaps=problem.gaps)

    def native(self) -> Ar1Noise:
        if self._gaps is None:
            raise InputError("it knows the times of the data only within a model")
        return Ar1Noise(self._gaps, (self.floor or 0) ** 2)

    def block_moves(self, chain: Chain) -> list[Move]:
        own = [chain.parameters.get(f"likelihood.{name}") for name in ("noise_sd", "correlation")]
        return [HeldShocks(chain.posterior, own[0], own[1])] if own[0] and own[1] else []

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    draw_precisions = NativeLikelihood.draw_precisions
    gamma_form = NativeLikelihood.gamma_form

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        """Each datum given the others is normal (Bürkner, Gabry and Vehtari 2021)."""
        count = (y.size + 1) // 2
        (own, links), (pulls, rises) = (
            np.split(each, [count]) for each in (self.curvature(y, fit), self.gradient(y, fit))
        )
        precisions = own + np.append(links, 0) + np.append(0, links)
        return normal_log_density(
            (pulls - np.diff(rises, prepend=0, append=0)) / precisions, precisions
        )

    @property
    def _sd(self) -> float:
        least = (self.floor or 0) ** 2 / (1 - self.correlation**2)
        return float(np.sqrt(max(self.noise_sd**2, least)))

    def continued_noise(
        self, last: float, gaps: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        shares, drawn = self.correlation**gaps, [last]
        shocks = self._sd * np.sqrt(1 - shares**2) * rng.standard_normal(gaps.size)
        for share, shock in zip(shares.tolist(), shocks.tolist(), strict=True):
            drawn.append(share * drawn[-1] + shock)
        return last * shares.cumprod(), np.array(drawn[1:])

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        assert self._gaps is not None
        first = self._sd * rng.standard_normal()
        noise = np.append(first, self.continued_noise(first, self._gaps, rng)[1])
        return np.asarray(fit + np.concatenate([noise, np.diff(noise)]))

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        floored = {"likelihood": {"floor": 0.5}, "prior": "gaussian", "proposal": "gibbs"}
        return [{"infer": False}, {"rows": 6, "gaps": [1, 2], "infer": True}, floored]
