"""Compressive sensing of a photograph that comes with PyWavelets."""

from pathlib import Path

import numpy as np

import priorkit
from priorkit.plugin import Array, save_plot

_SIDE, _SHARE, _NOISE_SD = 128, 0.4, 0.01


def _psnr(estimate: Array, image: Array) -> float:
    return float(-10 * np.log10(np.mean((estimate - image) ** 2)))


def compressive(picture: Path) -> str:
    """Recover a photograph from 40% as many random measurements as it has pixels."""
    import pywt.data
    from matplotlib.figure import Figure
    from scipy import fft

    image = pywt.data.camera().reshape(_SIDE, -1, _SIDE, 512 // _SIDE).mean(axis=(1, 3)) / 255
    rows = np.random.default_rng(1).choice(image.size, int(_SHARE * image.size), replace=False)
    signs = np.random.default_rng(2).choice([-1.0, 1.0], image.shape)
    y = fft.dctn(signs * image, norm="ortho").ravel()[rows]
    y += _NOISE_SD * np.random.default_rng(3).standard_normal(len(y))
    result = priorkit.sample(
        y,
        {"name": "subsampled-dct", "rows": rows, "sign_seed": 2},
        shape=image.shape,
        basis="wavelet",
        prior="hierarchical-id",
        likelihood={"name": "gaussian", "noise_sd": _NOISE_SD},
        seed=0,
    )
    mean, sd, (lower, upper) = (result.estimates[key] for key in ("mmse", "sd", "interval"))
    error = np.abs(mean - image)
    widest = float(np.quantile(error, 0.995))
    panels = [
        ("The image", image, "gray", 1.0),
        (f"Posterior mean, {_psnr(mean, image):.1f} dB", mean, "gray", 1.0),
        ("Posterior standard deviation", sd, "magma", widest),
        ("Size of the actual error", error, "magma", widest),
    ]
    figure = Figure(figsize=(9, 8.4), layout="constrained")
    figure.suptitle(f"{image.size:,} pixels from {len(y):,} noisy random measurements")
    grid = figure.subplots(2, 2)
    for axes, (title, values, colours, top) in zip(grid.flat, panels, strict=True):
        axes.imshow(values, cmap=colours, vmin=0, vmax=top, interpolation="nearest")
        axes.set_title(title)
        axes.set_axis_off()
    for row in grid:
        figure.colorbar(row[0].images[0], ax=row, shrink=0.8)
    save_plot(figure, picture)
    covered = np.mean((lower <= image) & (image <= upper))
    return (
        f"PSNR of the posterior mean: {_psnr(mean, image):.1f} dB\n"
        f"The 90% intervals hold {covered:.0%} of the true pixels.\n"
        f"{result.verdict}"
    )
