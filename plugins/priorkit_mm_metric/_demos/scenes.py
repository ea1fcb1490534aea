"""Synthetic versions of the paper's two experiments, and a blurred photograph."""

import numpy as np

from priorkit.plugin import Array

SEISMIC_NOISE_SD = 0.05


def snr_db(truth: Array, estimate: Array, axis: tuple[int, ...] | None = None) -> Array:
    return np.asarray(10 * np.log10((truth**2).sum(axis) / ((estimate - truth) ** 2).sum(axis)))


def seismic_trace(rng: np.random.Generator, length: int = 784) -> tuple[Array, Array, Array]:
    """Return reflection coefficients, a 41-tap filter that passes 10 to 40 Hz, and the trace."""
    from scipy import signal

    taps = signal.firwin(41, (10, 40), pass_zero=False, fs=250)
    kernel = taps / taps.max()
    spikes = (rng.random(length) < 0.04) * rng.normal(0, 0.3, length)
    return spikes, kernel, rng.normal(np.convolve(spikes, kernel, "same"), SEISMIC_NOISE_SD)


def spectral_cube(rng: np.random.Generator, side: int, bands: int, materials: int = 6) -> Array:
    """Return a cube (side, side, bands): textured fields of materials with smooth spectra.

    Noise of variance 225 gives it the paper's SNR of 12.15 dB.
    """
    from scipy import ndimage

    def smooth(shape: tuple[int, ...], width: float) -> Array:
        widths = [width] * (len(shape) - 1) + [0]
        field = ndimage.gaussian_filter(rng.standard_normal(shape), widths)
        return np.asarray(field / field.std())

    spectra = np.exp(0.5 * smooth((bands, materials), bands / 12))
    claims = smooth((side, side, materials), 12) + 0.2 * smooth((side, side, materials), 2)
    shares = np.exp(8 * (claims - claims.max(axis=2, keepdims=True)))
    light = np.exp(0.1 * smooth((side, side, 1), 1.5))
    cube = (light * shares / shares.sum(axis=2, keepdims=True)) @ spectra.T
    return np.asarray(cube * np.sqrt(225 * 10**1.215 / np.mean(cube**2)))


def gaussian_kernel(width: float) -> Array:
    """Return a 2-D Gaussian blur of this standard deviation, cut at twice that."""
    reach = round(2 * width)
    profile = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.asarray(np.outer(profile, profile) / profile.sum() ** 2)


def photograph() -> Array:
    """Return PyWavelets' cameraman (CC0, by Lav Varshney) at 256 x 256, from 0 to 255."""
    from pywt import data

    return np.asarray(data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)))
