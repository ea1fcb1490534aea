"""Worked examples of restoration."""

from pathlib import Path

import numpy as np

import priorkit
from priorkit.plugin import Array, resolve_operator, save_plot
from priorkit_mm_metric._demos import scenes


def _report(result: priorkit.Result, truth: Array, y: Array, picture: Path) -> str:
    save_plot(result, picture)
    before, after = (scenes.snr_db(truth, x) for x in (y, result.estimates["mmse"]))
    return f"SNR {before:.1f} dB in the data, {after:.1f} dB in the estimate.\n{result.verdict}"


def seismic(picture: Path) -> str:
    """Find the reflectors behind a synthetic seismic trace."""
    spikes, kernel, trace = scenes.seismic_trace(np.random.default_rng(0))
    blur = {"name": "convolution", "kernel": kernel}
    result = priorkit.sample(trace, blur, prior="student-t", chains=2, warmup=500, seed=0)
    return _report(result, spikes, trace, picture)


def multispectral(picture: Path) -> str:
    """Denoise a synthetic cube of 48 x 48 pixels and 16 bands."""
    rng = np.random.default_rng(0)
    cube = scenes.spectral_cube(rng, 48, 16)
    noisy = rng.normal(cube, 15)
    basis = {"name": "wavelet", "wavelet": "sym3", "levels": 3, "channel_axis": -1}
    result = priorkit.sample(noisy, prior="gmep", basis=basis, chains=2, seed=0)
    return _report(result, cube, noisy, picture)


def deblur(picture: Path) -> str:
    """Deblur a 256 x 256 photograph under total variation, with a map of its uncertainty."""
    truth, kernel = scenes.photograph(), scenes.gaussian_kernel(1.2)
    blur = {"name": "convolution", "kernel": kernel}
    blurred = np.random.default_rng(0).normal(resolve_operator(blur, truth.shape).forward(truth), 3)
    result = priorkit.sample(blurred, blur, prior="total-variation", chains=2, seed=0)
    return _report(result, truth, blurred, picture)
