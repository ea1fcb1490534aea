"""What gmep learns from the noisy data before sampling: the channels' covariance and mean."""

import numpy as np

from priorkit.plugin import Array, Problem

# With this many channels, the median principal component is taken to be noise.
_MANY_CHANNELS = 8
_MEDIAN_OF_HALF_NORMAL = 0.6744897501960817


def back_projection(problem: Problem) -> Array:
    """Return the multiple of H' y that fits y best."""
    operator = problem.operator
    image = operator.adjoint(problem.centred_y.reshape(operator.output_shape))
    if operator.orthonormal_columns:
        return image
    energy = np.sum(operator.forward(image) ** 2)
    return image * (np.sum(image**2) / energy if energy else 1)


def noise_variance(rows: Array, finest: slice) -> float:
    """Estimate the variance of white noise in centred rows of channels."""
    count, channels = rows.shape
    variances, axes = np.linalg.eigh(rows.T @ rows / count)
    if channels >= _MANY_CHANNELS and count > channels:
        # The divisor is close to the median of the Marchenko-Pastur law.
        estimate = np.median(variances) / (1 - channels / (3 * count))
    else:
        weakest = axes[:, max(channels - count, 0)]
        estimate = (np.median(np.abs(rows[finest] @ weakest)) / _MEDIAN_OF_HALF_NORMAL) ** 2
    return float(max(estimate, 1e-10 * variances[-1]) or 1)


def signal_covariance(rows: Array, noise: float) -> Array:
    """Estimate the covariance of the signal in centred rows, less the noise.

    Eigenvalues above the Marchenko-Pastur edge are freed of their bias under the spiked model
    (Baik and Silverstein 2006). Those below say nothing, and get a small share of the weakest
    signal that could have been seen.
    """
    count, channels = rows.shape
    ratio = channels / count
    observed, axes = np.linalg.eigh(rows.T @ rows / (count * noise))
    excess = observed - 1 - ratio
    spikes = (excess + np.sqrt(np.maximum(excess**2 - 4 * ratio, 0))) / 2
    variances = np.where(excess > 2 * np.sqrt(ratio), spikes, 0.1 * np.sqrt(ratio))
    return np.asarray(noise * (axes * variances) @ axes.T)


def subband_scale(rotated: Array, variances: Array, noise: float) -> float:
    """Fit s to rows whose independent entries have the variances s^2 `variances` + `noise`."""
    excess = np.einsum("kb,kb->b", rotated, rotated) / len(rotated) - noise
    undetectable = noise / (variances.max() * np.sqrt(len(rotated)))
    return float(np.sqrt(max(excess @ variances / (variances @ variances), undetectable)))
