"""CPU times of the restoration samplers: time_mm_metric.py [seismic] [deblur] [cube]."""

import argparse
import resource
import time
import warnings

import numpy as np
from problems import merit
from problems import seismic as seismic_problem

import priorkit as pk
from priorkit.plugin import resolve_operator
from priorkit_mm_metric._demos import scenes

ONE_CORE = {"cores": 1, "seed": 0, "progress": False}


def seismic():
    """The benchmark posterior, by `auto` and by block Gibbs."""
    problem = seismic_problem(0)
    model = {"prior": problem.prior, "likelihood": problem.likelihood, **ONE_CORE}
    pk.sample(problem.y, problem.matrix, **model, warmup=2, draws=5)  # pays for the imports
    for proposal in ("auto", "block-gibbs"):
        began = time.process_time()
        result = pk.sample(
            problem.y, problem.matrix, **model, proposal=proposal, warmup=600, draws=600
        )
        seconds = time.process_time() - began
        ess, rhat = merit(result.draws["x"], problem)
        snr = scenes.snr_db(problem.truth, result.estimates["mmse"])
        print(f"seismic, {proposal}: {ess / seconds:.0f} ESS/s, R-hat {rhat:.3f}, {snr:.2f} dB")


def deblur():
    """A 256 x 256 photograph under total variation, with its scale and noise inferred."""
    truth = scenes.photograph()
    blur = {"name": "convolution", "kernel": scenes.gaussian_kernel(1.2)}
    y = np.random.default_rng(0).normal(resolve_operator(blur, truth.shape).forward(truth), 3)
    prior = {"name": "smooth-lp", "analysis": "gradient", "groups": "isotropic"}
    began = time.process_time()
    result = pk.sample(y, blur, prior=prior, chains=1, warmup=150, draws=400, **ONE_CORE)
    before, after = (scenes.snr_db(truth, x) for x in (y, result.estimates["mmse"]))
    print(
        f"deblur, 550 sweeps: {time.process_time() - began:.1f} s, {before:.1f} -> {after:.1f} dB"
    )


def cube():
    """The paper's 256 x 256 x 60 cube. A kept draw also pays for its wavelet transforms."""
    rng = np.random.default_rng(0)
    y = rng.normal(scenes.spectral_cube(rng, 256, 60), 15)
    stamps = []

    class Clock:
        def moves(self, chain):
            return [chain.move(lambda: stamps.append(time.process_time()), ())]

    pk.sample(
        y,
        prior="gmep",
        likelihood={"name": "gaussian", "noise_variance": 225},
        basis={"name": "wavelet", "wavelet": "sym3", "levels": 3, "channel_axis": -1},
        proposal=[Clock(), "3mh"],
        chains=1,
        warmup=12,
        draws=8,
        memory_mb=50,
        **ONE_CORE,
    )
    moving, keeping = map(np.median, np.split(np.diff(stamps), [12]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"cube: {moving:.3f} s an iteration, {keeping:.3f} s if it is kept, peak {peak:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["cube", "seismic", "deblur"])
    warnings.simplefilter("ignore")
    for name in parser.parse_args().names:
        {"seismic": seismic, "deblur": deblur, "cube": cube}[name]()
