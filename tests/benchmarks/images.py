"""Default calls on images, beside total variation at the weight that is best against the truth.

python tests/benchmarks/images.py [--side 64] [--pictures FOLDER] [JOB ...]
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import signal, sparse
from scipy.sparse.linalg import aslinearoperator, svds
from skimage import data, transform
from tuned_variation import psnr, tuned

import priorkit as pk

PHOTOGRAPHS = ("camera", "coins", "moon", "brick", "astronaut", "chelsea", "coffee")
ESTIMATORS = ["map", "mmse", "sd", "interval"]
BELL = np.exp(-(np.arange(-3, 4) ** 2) / 2.88)
KERNEL = np.outer(BELL, BELL) / BELL.sum() ** 2


def photograph(name, side):
    image = getattr(data, name)() / 255
    least = min(image.shape[:2])
    return transform.resize(image[:least, :least], (side, side), anti_aliasing=True)


def same(x):
    return x.copy()


def blur(x, mode="valid"):
    return signal.fftconvolve(x, KERNEL.reshape(7, 7, *[1] * (x.ndim - 2)), mode, axes=(0, 1))


def denoise(truth, rng):
    y = rng.normal(truth, 0.1)
    return truth, {"y": y, "recipe": "image"}, (y, same, same, 0.08), {}


def deblur(truth, rng):
    y = rng.normal(blur(truth), 0.02)
    recipe = {"name": "image", "kernel": KERNEL}
    peer = y, blur, lambda r: blur(r, "full"), 0.003
    return truth[3:-3, 3:-3], {"y": y, "recipe": recipe}, peer, {}


def inpaint(truth, rng):
    mask = rng.random(truth.shape[:2]) < 0.5
    seen = mask.reshape(*mask.shape, *[1] * (truth.ndim - 2))
    y = seen * rng.normal(truth, 0.03)
    peer = y, lambda x: seen * x, lambda r: seen * r, 0.015
    return truth, {"y": y, "recipe": {"name": "image", "mask": mask}}, peer, {}


def poisson(truth, rng):
    y = rng.poisson(blur(100 * truth)).astype(float)
    keywords = {
        "y": y,
        "recipe": {"name": "image", "kernel": 100 * KERNEL},
        "likelihood": {"name": "poisson", "link": "identity"},
        "positive": True,
    }
    peer = y / 100, blur, lambda r: blur(r, "full"), 0.03
    return truth[3:-3, 3:-3], keywords, peer, {"positive": True, "poisson": True}


def projections(side, count):
    """Return the matrix that shares each pixel between the two nearest rays of each view."""
    places, bins = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2, int(1.5 * side)
    views = []
    for angle in np.arange(count) * np.pi / count:
        share, ray = np.modf([np.cos(angle), np.sin(angle)] @ places + (bins - 1) / 2)
        where = np.r_[ray, ray + 1].astype(int), np.tile(np.arange(side**2), 2)
        views.append(sparse.coo_array((np.r_[1 - share, share], where), (bins, side**2)))
    matrix = sparse.vstack(views, "csr")
    return matrix / svds(matrix, 1, return_singular_vectors=False, rng=0)[0]


def tomography(truth, rng):
    matrix = projections(len(truth), 30)
    clean = matrix @ truth.ravel()
    y = rng.normal(clean, 0.01 * clean.max())
    keywords = {"y": y, "operator": aslinearoperator(matrix), "shape": truth.shape}
    peer = y, lambda x: matrix @ x.ravel(), lambda r: (matrix.T @ r).reshape(truth.shape), 1e-4
    model = {"prior": "total-variation", "positive": True, "estimators": ESTIMATORS}
    return truth, keywords | model, peer, {"positive": True, "iterations": 1500}


def mri(truth, rng):
    side = len(truth)
    chances = 1 / (1e-3 + np.abs(np.fft.fftfreq(side))) ** 1.5
    lines = rng.choice(side, int(0.4 * side), replace=False, p=chances / chances.sum())
    mask = np.broadcast_to(np.isin(np.arange(side), lines)[:, None], truth.shape)

    def forward(x):
        return np.fft.fft2(x, norm="ortho")[mask].view(float)

    def adjoint(r):
        spectrum = np.zeros(mask.shape, complex)
        spectrum[mask] = r.view(complex)
        return np.fft.ifft2(spectrum, norm="ortho").real

    y = rng.normal(forward(truth), 0.02)
    keywords = {"y": y.view(complex), "operator": {"name": "fourier", "mask": mask}}
    model = {"prior": "total-variation", "estimators": ESTIMATORS}
    return truth, keywords | model, (y, forward, adjoint, 0.008), {}


JOBS = {
    denoise: PHOTOGRAPHS,
    deblur: PHOTOGRAPHS,
    inpaint: PHOTOGRAPHS,
    poisson: ("camera",),
    tomography: ("phantom",),
    mri: ("phantom",),
}


def on_all_cores(**keywords):
    result = pk.sample(**keywords, seed=0)
    return result, result.seconds


def measure(job, name, side, sample=on_all_cores):
    """Return our result, the truth, the specialist's picture, and the seconds of both."""
    if name == "phantom":
        scene = transform.resize(data.shepp_logan_phantom(), (side, side), anti_aliasing=True)
    else:
        scene = photograph(name, side)
    truth, keywords, (y, forward, adjoint, weight), options = job(scene, np.random.default_rng(0))
    edge = (len(scene) - len(truth)) // 2
    window = (slice(edge, len(scene) - edge),) * 2
    began = time.perf_counter()
    best = tuned(y, forward, adjoint, lambda x: psnr(x[window], truth), weight, **options)[window]
    seconds = time.perf_counter() - began
    result, ours = sample(**keywords)
    return result, truth, best, (ours, seconds)


def bm3d_psnr(result, truth):
    try:
        import bm3d
    except ImportError:
        return np.nan
    return psnr((bm3d.bm3d_rgb if truth.ndim == 3 else bm3d.bm3d)(result.y, 0.1), truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*")
    parser.add_argument("--side", type=int, default=64)
    parser.add_argument("--pictures", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    print("job, image: PSNR of map, mean, tuned TV and BM3D; coverage; seconds of ours and TV")
    for job, names in JOBS.items():
        for name in names if job.__name__ in (options.jobs or [job.__name__]) else ():
            result, truth, best, seconds = measure(job, name, options.side)
            found = result.estimates
            scores = [psnr(x, truth) for x in (found["map"], found["mmse"], best)]
            scores.append(bm3d_psnr(result, truth) if job is denoise else np.nan)
            covered = np.mean((found["interval"][0] <= truth) & (truth <= found["interval"][1]))
            print(
                f"{job.__name__}, {name}:",
                *(f"{score:.2f}" for score in scores),
                f"{covered:.0%} {seconds[0]:.1f} {seconds[1]:.1f} {result.verdict!s:.200}",
                flush=True,
            )
            if options.pictures:
                result.plot().savefig(options.pictures / f"{job.__name__}-{name}.png", dpi=60)


if __name__ == "__main__":
    main()
