"""The mean-field iteration behind variational Bayes and EM.

Equation numbers are those of the appendix. Its alpha is 1 / v here, its gamma the mass, and
tau alpha_0 is 1 / level scale^2.
"""

import numpy as np

from priorkit.contracts import GaussianNoise, HasFitCurvature, expect, offers
from priorkit.plugin import Array, Model, has
from priorkit_ext.hierarchical_id.native import FLOOR, gig_means, gig_peaks
from priorkit_hierarchical_id._hierarchy import Hierarchy
from priorkit_hierarchical_id._noise import fit_parameter, noise_sd

# The scales are about to change again, so a solve stops once it has removed most of its error.
_MOST_STEPS, _ERROR_LEFT = 30, 0.02
# Little noise would freeze the first guess of the scales, so the noise is taken to be at least
# this share of y at first, and this much less with each iteration.
_FIRST_NOISE, _COOLING, _LAST_NOISE = 0.3, 0.85, 1e-8


class MeanField:
    """A factorised approximation of the posterior. `point_masses` makes it EM."""

    def __init__(self, model: Model, hierarchy: Hierarchy, point_masses: bool) -> None:
        assert model.y is not None
        self._model, self._hierarchy, self._point_masses = model, hierarchy, point_masses
        self._operator = model.operator.native()
        self._squares = model.operator.rough_column_squares()
        self._y, self._least_noise = model.y, _FIRST_NOISE * model.y_scale
        self.likelihood = model.likelihood
        self.intercept = float(model.y.mean()) if model.intercept else 0.0
        self.residual = model.y.ravel() - self.intercept
        self.mean, self.variances = np.zeros(model.size), np.zeros(model.size)
        self._weights = np.full(model.y.size, self._least_noise**-2)
        self._precisions = np.full(model.size, model.x_scale**-2)
        if not has(model.likelihood, "noise_precision"):
            # Fine details would soak up outliers for good, so the first fit is a smooth one.
            counts = np.bincount(hierarchy.levels)
            shares = 0.125 ** np.minimum(np.arange(len(counts)), 5)
            self._precisions *= (counts / model.size * shares.sum() / shares)[hierarchy.levels]
        self._update_x()
        self.masses, self.level_scales = hierarchy.scales_near(self.mean, model.x_scale)
        self._inverse_masses = 1 / self.masses

    def iterate(self) -> float:
        """Update every factor. Return the relative change of the mean, or 1 while cooling."""
        before = self.mean.copy()
        self._update_scales()
        cooling = self._update_noise()
        self._update_x()
        change, size = np.linalg.norm(self.mean - before), np.linalg.norm(self.mean)
        return 1.0 if cooling else float(change / (size or 1))

    def _update_x(self) -> None:
        # Equations (11) and (12). The means of (11) solve one linear system, on which conjugate
        # gradients work with any operator, and far faster than passes over the coordinates.
        from scipy.sparse.linalg import LinearOperator, cg

        operator, weights, precisions = self._operator, self._weights, self._precisions
        if self._model.intercept:
            offset = np.average(self.residual, weights=weights)
            self.intercept += offset
            self.residual -= offset
        self.variances = 1 / (precisions + weights.mean() * self._squares)
        slope = operator.apply_adjoint(weights * self.residual) - precisions * self.mean
        units = np.sqrt(self.variances)

        def times_precision(scaled: Array) -> Array:
            x = units * scaled
            image = operator.apply_adjoint(weights * operator.apply(x)) + precisions * x
            return np.asarray(units * image)

        system = LinearOperator((len(units), len(units)), times_precision, dtype=float)
        # A millionth of a standard deviation from the solution is close enough.
        scaled = cg(system, units * slope, rtol=_ERROR_LEFT**0.5, atol=1e-6, maxiter=_MOST_STEPS)[0]
        self.mean += units * scaled
        self.residual -= operator.apply(units * scaled)

    def _update_scales(self) -> None:
        hierarchy, levels = self._hierarchy, self._hierarchy.levels
        energies = (self.mean**2 + self.variances) / self.level_scales[levels] ** 2
        # Equations (13) and (14), whose Bessel functions of half-integer order are elementary.
        alphas = np.where(hierarchy.gains > 0, np.sqrt(self._inverse_masses / energies), 1)
        variances = 1 / alphas + 1 / self._inverse_masses
        # Equations (17), (39) and (47).
        shrinkage = (noise_sd(self._model, self.likelihood) / self.level_scales) ** 2
        rate = hierarchy.shrinkage_rate * shrinkage + 0.5 * np.bincount(levels, energies * alphas)
        self.level_scales *= np.sqrt(rate / (hierarchy.shrinkage_shape + 0.5 * np.bincount(levels)))
        self._precisions = alphas / self.level_scales[levels] ** 2
        for nodes in hierarchy.generations:
            masses, inverses = self._masses(variances[nodes], hierarchy.shapes(nodes, self.masses))
            if hierarchy.unit_mass:  # the level's scale takes over the sum
                total = masses.sum()
                masses, inverses = masses / total, inverses * total
                self.level_scales[levels[nodes[0]]] *= np.sqrt(total)
            self.masses[nodes] = np.maximum(masses, FLOOR)
            self._inverse_masses[nodes] = np.minimum(inverses, 1 / FLOOR)

    def _masses(self, variances: Array, shapes: Array) -> tuple[Array, Array]:
        twice_rate = 2 * self._hierarchy.rate
        if not self._point_masses:  # equations (15), (16), (45) and (46)
            return gig_means(twice_rate, variances, shapes - 1)
        # Equations (20) and (48) give the mode of the mass. Where no normalisation stops them,
        # those modes sink to 0 together as the level's scale rises; the mode of the log does not.
        peaks = gig_peaks(twice_rate, variances, shapes - (2 if self._hierarchy.unit_mass else 1))
        return peaks, 1 / peaks

    def _update_noise(self) -> bool:
        # Equation (18), for any scale mixture: its bound is the density at the root mean square
        # residual. The fit's variance is spread evenly over the data.
        model = self._model
        spread = np.sqrt(self.residual**2 + self._squares @ self.variances / len(self.residual))
        for name, inferred in model.inferred.items():
            if inferred.role == "likelihood":
                self.likelihood = fit_parameter(model, self.likelihood, name, spread)
        if offers(self.likelihood, GaussianNoise):
            weights = np.full(len(spread), self.likelihood.noise_precision())
        else:
            fit = self._y - spread.reshape(self._y.shape)
            weights = expect(self.likelihood, HasFitCurvature).curvature(self._y, fit)
        self._least_noise = max(_COOLING * self._least_noise, _LAST_NOISE * model.y_scale)
        self._weights = np.minimum(np.ravel(weights), self._least_noise**-2)
        return bool(np.max(weights) ** -0.5 < self._least_noise > _LAST_NOISE * model.y_scale)

    @property
    def working_noise_sd(self) -> float:
        """Return the noise level in force, which while cooling is above the likelihood's."""
        return float(self._weights.mean() ** -0.5)

    def unnoticed_moves(self, sd: float) -> Array:
        """Return how far each entry could move, the others held, under noise of this size."""
        # Within its level's spread too: an entry that the data do not see would else start huge.
        hierarchy = self._hierarchy
        energies = np.bincount(hierarchy.levels, self.mean**2 + self.variances)
        spreads = (energies / np.bincount(hierarchy.levels))[hierarchy.levels]
        return np.asarray((self._squares / sd**2 + 1 / spreads) ** -0.5)
