"""Compressive sensing of photographs under the hierarchical-ID prior.

concentration  the study behind the default, on scikit-image's photographs
l1             the default and the flat model against l1 with its best penalty
table          flat and tree, by MCMC, VB and EM, on both bases, at several sampling ratios
endurance      a long run at n = 65,536, watched for NaN and infinity

All but the first use the photographs of pywt.data. Times are CPU seconds.
"""

import argparse
import itertools
import time
import warnings

import numpy as np
import pywt.data
import skimage.color
import skimage.data

import priorkit as pk
from priorkit._registry.components import build
from priorkit.plugin import resolve_operator

TUNING = ["astronaut", "chelsea", "coffee", "coins"]
REPORTED = ["aero", "ascent", "camera"]
NOISE_SD = 0.01


def photograph(name, side):
    """Return the image in grey, from 0 to 1, averaged down to side x side."""
    pixels = getattr(pywt.data if name in REPORTED else skimage.data, name)()
    grey = skimage.color.rgb2gray(pixels) if pixels.ndim == 3 else pixels / 255
    step = min(grey.shape) // side
    return grey[: side * step, : side * step].reshape(side, step, side, step).mean(axis=(1, 3))


def measured(image, ratio, dense):
    """Return the keywords of a problem whose noise is NOISE_SD for columns of norm 1."""
    rng, count = np.random.default_rng(0), round(ratio * image.size)
    if dense:
        operator = rng.standard_normal((count, image.size)) / np.sqrt(count)
        y = operator @ image.ravel() + NOISE_SD * rng.standard_normal(count)
    else:
        operator = {"name": "subsampled-dct", "rows": rng.choice(image.size, count, False)}
        operator["sign_seed"] = 1
        y = resolve_operator(operator, image.shape).forward(image)
        y += NOISE_SD * np.sqrt(ratio) * rng.standard_normal(count)
    return {"y": y, "operator": operator, "shape": image.shape}


def psnr(estimate, image):
    return -10 * np.log10(np.mean((estimate - image) ** 2))


def recover(image, problem, method, options, basis="wavelet", **prior):
    """Return the PSNR, the seconds, and the share of pixels inside their 90% intervals."""
    began = time.process_time()
    model = {**problem, "basis": basis, "prior": {"name": "hierarchical-id", **prior}}
    if method == "mcmc":
        lengths = {"warmup": options.warmup, "draws": options.draws}
        estimates = pk.sample(**model, **lengths, chains=1, cores=1, seed=0).estimates
        mean, (lower, upper) = estimates["mmse"], estimates["interval"]
    else:
        estimates = pk.solve(**model, estimators=method).estimates
        mean, half = estimates[method], 1.645 * estimates.get(f"{method}.sd", np.nan)
        lower, upper = mean - half, mean + half
    covered = np.mean((lower <= image) & (image <= upper)) if np.isfinite(lower).all() else np.nan
    return psnr(mean, image), time.process_time() - began, covered


def best_l1(image, problem):
    """Return the best PSNR on a path of l1 penalties, by FISTA with restarts.

    The basis is the same, and the scaling coefficients go unpenalised, which favours l1.
    """
    layout = {"wavelet": "db4", "mode": "periodization"}
    depth = int(np.log2(len(image))) - 3
    rows = problem["operator"].reshape(-1, *image.shape)
    bands = pywt.wavedec2(rows, level=depth, **layout)
    matrix = pywt.coeffs_to_array(bands, axes=(1, 2))[0].reshape(len(rows), -1).astype(np.float32)
    truth, places = pywt.coeffs_to_array(pywt.wavedec2(image, level=depth, **layout))
    penalised = np.ones(image.shape, np.float32)
    penalised[places[0]] = 0
    y = problem["y"].astype(np.float32)
    step = np.float32(0.95 / (1 + np.sqrt(image.size / len(y))) ** 2)
    x, scores = np.zeros(image.size, np.float32), []
    for penalty in 0.1 * 0.5 ** np.arange(7):
        ahead, count, cut = x, 0, np.float32(step * penalty) * penalised.ravel()
        for _ in range(150):
            moved = ahead + step * (matrix.T @ (y - matrix @ ahead))
            new = moved - np.clip(moved, -cut, cut)
            count = 0 if (ahead - new) @ (new - x) > 0 else count + 1
            x, ahead = new, new + np.float32(count / (count + 3)) * (new - x)
        scores.append(psnr(x, truth.ravel()))
    return max(scores)


def row(*cells):
    print(
        "|", " | ".join(f"{c:.2f}" if isinstance(c, float) else c for c in cells), "|", flush=True
    )


def concentration(options):
    images = [photograph(name, options.side) for name in TUNING]
    row("concentration", *TUNING, "mean")
    for value in [0.5, 1, 2, 4, 8, "unit-mass"]:
        scores = [
            recover(image, measured(image, 0.4, False), "mcmc", options, concentration=value)[0]
            for image in images
        ]
        row(str(value), *scores, np.mean(scores))


def l1(options):
    row("image", "l1, best penalty", "flat", "tree")
    scores = []
    for name in options.images:
        image = photograph(name, options.side)
        problem = measured(image, 0.4, True)
        ours = [recover(image, problem, "mcmc", options, tree=tree)[0] for tree in (False, True)]
        scores.append([best_l1(image, problem), *ours])
        row(name, *scores[-1])
    row("mean", *np.mean(scores, axis=0))


def table(options):
    images = [photograph(name, options.side) for name in options.images]
    row("basis", "ratio", "model", "MCMC", "VB", "EM")
    for basis, ratio, tree in itertools.product(
        ["wavelet", "block-dct"], options.ratios, [False, True]
    ):
        cells = []
        for method in ("mcmc", "variational-bayes", "em"):
            runs = [
                recover(image, measured(image, ratio, False), method, options, basis, tree=tree)
                for image in images
            ]
            score, seconds, covered = np.mean(runs, axis=0)
            cells.append(
                f"{score:.1f} dB, {seconds:.1f} s" + f", {covered:.0%}" * bool(covered > 0)
            )
        row(basis, f"{ratio:.0%}", "tree" if tree else "flat", *cells)


def endurance(options):
    # Denoising in the wavelet domain, so that the time goes to the scales and not to transforms.
    basis = build("basis", "wavelet").build((256, 256))
    y = basis.adjoint(photograph("camera", 256))
    y += NOISE_SD * np.random.default_rng(0).standard_normal(y.shape)
    # Unit mass needs children for all, so the scaling coefficients adopt the coarsest details.
    parents = np.where(basis.levels == 1, np.arange(len(y)) % 64, basis.parents)
    for value in options.concentrations:
        prior = {"name": "hierarchical-id", "tree": parents}
        prior["concentration"] = value if value == "unit-mass" else float(value)
        lengths = {"warmup": 0, "draws": options.iterations // 100, "thin": 100}
        result = pk.sample(y, prior=prior, **lengths, chains=1, cores=1, seed=0)
        arrays = [*result.draws.values(), *result.stats.values(), *result.estimates.values()]
        floored = result.stats["floor_fraction"][0, -1]
        finite = all(np.isfinite(array).all() for array in arrays)
        print(f"{value}: all finite: {finite}; at the floor in the end: {floored:.1%}", flush=True)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (concentration, l1, table, endurance)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--images", nargs="+", choices=REPORTED, default=REPORTED)
    parser.add_argument("--side", type=int, default=64)
    parser.add_argument("--warmup", type=int, default=100)
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--ratios", type=float, nargs="+", default=[0.2, 0.4, 0.6])
    parser.add_argument("--iterations", type=int, default=10_000)
    parser.add_argument("--concentrations", nargs="+", default=["unit-mass", "2"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    studies[arguments.study](arguments)
