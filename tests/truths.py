"""Independent truths for samplers, and the comparison with them."""

import warnings

import attrs
import numpy as np
from scipy import stats

import priorkit as pk
from priorkit._results.diagnostics import ess_and_rhat

# A correct sampler fails one comparison with probability 7e-6.
STANDARD_ERRORS = 4.5


@attrs.frozen
class BareMixture:
    """Student-t noise with 4 degrees of freedom, which has precisions and no gradient."""

    def log_density(self, y, fit):
        return float(stats.t.logpdf(y - fit, 4).sum())

    def draw_precisions(self, y, fit, rng):
        return rng.gamma(2.5, 2 / (4 + (y - fit) ** 2))


def sample_quietly(*arguments, **keywords):
    """Sample without the verdict's warning, for runs that are short or hard on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.ConvergenceWarning)
        return pk.sample(*arguments, **keywords)


def assert_mean(values, expected, expected_error=0.0):
    """Compare the mean of values (chain, draw, ...) with the truth, within Monte Carlo error."""
    values = np.asarray(values, float).reshape(*np.shape(values)[:2], -1)
    ess = ess_and_rhat(values)[0]
    assert np.all(ess > 100), f"too few effective draws to tell: {ess}"
    # Batch means hold for skewed quantities too, whose ranks may mix faster than their values.
    batches = values.reshape(len(values) * 20, -1, values.shape[2]).mean(axis=1)
    variance = np.maximum(batches.var(axis=0, ddof=1) / len(batches), values.var(axis=(0, 1)) / ess)
    errors = (values.mean(axis=(0, 1)) - np.ravel(expected)) / np.sqrt(
        variance + np.ravel(expected_error) ** 2
    )
    assert np.all(np.abs(errors) < STANDARD_ERRORS), f"standard errors off: {errors.round(1)}"


def assert_matches_weighted(values, reference, log_weights):
    """Compare with the importance-sampling mean of reference (draw, ...)."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    assert 1 / np.sum(weights**2) > 2000, "the importance sampler is too weak to be the truth"
    reference = np.asarray(reference, float).reshape(len(weights), -1)
    mean = weights @ reference
    assert_mean(values, mean, np.sqrt(weights**2 @ (reference - mean) ** 2))


def project_by_sorting(latent, radius):
    """Project each row on its l1 ball, by equation (1) of Xu and Duan (2022)."""
    sizes = np.abs(latent)
    sums = np.cumsum(-np.sort(-sizes, axis=-1), axis=-1) - np.asarray(radius)[..., None]
    threshold = np.maximum((sums / np.arange(1, sizes.shape[-1] + 1)).max(axis=-1), 0)
    return np.sign(latent) * np.maximum(sizes - threshold[..., None], 0)


def assert_same_run(result, other):
    """Require bit-for-bit equal draws, statistics and estimates."""
    for group in ("draws", "stats", "estimates"):
        np.testing.assert_equal(getattr(result, group), getattr(other, group))
    assert result.labels == other.labels
