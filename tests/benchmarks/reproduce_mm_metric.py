"""The experiments of Marnissi et al.: reproduce_mm_metric.py seismic|cube|blurred [options].

Times are CPU seconds. The mean square jump is the root of (35), as in the paper.
"""

import argparse
import time
import warnings

import numpy as np
from skimage.metrics import structural_similarity

import priorkit as pk
from priorkit.plugin import resolve_operator
from priorkit_mm_metric._demos import scenes

WAVELETS = {"name": "wavelet", "wavelet": "sym3", "levels": 3, "channel_axis": -1}
# The paper's MALA has no mass matrix, and without a drift it is a random walk.
MALA = {"name": "3mh", "metric": "identity"}
WALK = {**MALA, "max_gradient": 1e-100, "target_acceptance": 0.3}


def timed(*arguments, **keywords):
    began = time.process_time()
    result = pk.sample(*arguments, **keywords, chains=1, cores=1, seed=0, progress=False)
    return result, time.process_time() - began


def compare(samplers, baseline, truth, *arguments, **keywords):
    """Print Table I or II, and return the last sampler's result."""
    rows = {}
    for name, (proposal, count) in samplers.items():
        result, seconds = timed(
            *arguments, proposal=proposal, warmup=count, draws=count, **keywords
        )
        jump = np.sqrt(result.stats["squared_jump"].mean())
        rows[name] = jump, seconds / (2 * count), scenes.snr_db(truth, result.estimates["mmse"])
    print(f"{'':14}{'MSJ':>10}{'ms/iter':>10}{'MSJ/s':>10}{'efficiency':>12}{'SNR dB':>8}")
    for name, (jump, cost, snr) in rows.items():
        ratio = jump / cost / (rows[baseline][0] / rows[baseline][1])
        print(f"{name:14}{jump:10.3g}{1e3 * cost:10.3g}{jump / cost:10.3g}{ratio:12.2f}{snr:8.2f}")
    return result


def seismic(options):
    spikes, kernel, trace = scenes.seismic_trace(np.random.default_rng(0))
    prior = {
        "name": "student-t",
        # A band-pass filter hides the location, so its bounds decide it.
        "location": {"name": "uniform", "low": -0.002, "high": 0.002},
        "scale": {"name": "uniform", "low": 1e-5, "high": 0.1},
    }
    model = {"prior": prior, "likelihood": {"name": "gaussian", "noise_variance": 2.5e-3}}
    blur = {"name": "convolution", "kernel": kernel}
    # The jumps are to be measured at stationarity, so every sampler starts there.
    settled, _ = timed(trace, blur, **model, warmup=300, draws=300)
    init = {name: array[0, -1] for name, array in settled.draws.items()}
    count = options.iterations or 2000
    samplers = {"random walk": (WALK, count), "MALA": (MALA, count)}
    for label, metric in (("Q1", "full"), ("Q2", "constant"), ("Q3", "diagonal")):
        samplers[f"3MH {label}"] = {"name": "3mh", "metric": metric}, count
    samplers["window-gibbs"] = "window-gibbs", count // 4
    print(f"The data have an SNR of {scenes.snr_db(spikes, trace):.2f} dB.")
    result = compare(samplers, "MALA", spikes, trace, blur, **model, init=init)
    for name in ("prior.location", "prior.scale"):
        print(f"{name} {result.draws[name].mean():.2g} +- {result.draws[name].std():.1g}")


def by_band(truth, images):
    span = np.ptp(truth)
    for name, image in images.items():
        snr = scenes.snr_db(truth, image, (0, 1))
        ssim = [
            structural_similarity(truth[..., band], image[..., band], data_range=span)
            for band in range(truth.shape[2])
        ]
        for label, values in (("SNR", snr), ("SSIM", np.array(ssim))):
            print(f"{name} {label}: mean {values.mean():.3g}; by band {values.round(2).tolist()}")


def cube(options, blur=None):
    rng = np.random.default_rng(0)
    truth = scenes.spectral_cube(rng, options.side, options.bands)
    y = rng.normal(resolve_operator(blur, truth.shape).forward(truth), 15)
    noise, count = {"name": "gaussian", "noise_variance": 225}, options.iterations or 100
    samplers = {} if blur else {"random walk": (WALK, count), "MALA": (MALA, count)}
    samplers["3MH"] = {"name": "3mh", "metric": "full"}, count
    model = {"prior": "gmep", "likelihood": noise, "basis": WAVELETS, "memory_mb": 50}
    result = compare(samplers, next(iter(samplers)), truth, y, blur, **model)
    by_band(truth, {"data": y, "estimate": result.estimates["mmse"]})


def blurred(options):
    cube(options, {"name": "convolution", "kernel": scenes.gaussian_kernel(1.5)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=["seismic", "cube", "blurred"])
    parser.add_argument("--side", type=int, default=256)
    parser.add_argument("--bands", type=int, default=60)
    parser.add_argument("--iterations", type=int, help="of warm-up, and as many draws")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    globals()[options.experiment](options)
