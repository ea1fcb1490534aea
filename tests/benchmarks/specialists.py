"""Default calls beside the specialists' point estimates, in CPU seconds on one core.

    python tests/benchmarks/specialists.py [JOB ...] [--series FILE] [--genes FILE]

--series adds real series: a JSON table of names to `y` and `marks`, a list of lists of changes.
--genes adds real expression data: an npz file with `y` and `X`.
"""

import argparse
import json
import shutil
import time
import warnings
from itertools import chain
from pathlib import Path

import fine_mapping
import images
import jobs
import numpy as np
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits

import priorkit as pk

ONE_CORE = {"cores": 1, "progress": False, "max_seconds": 600}
SEEDS = range(4)


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def sample(*data, seed=0, **keywords):
    result, seconds = timed(pk.sample, *data, seed=seed, **ONE_CORE, **keywords)
    if not result.verdict.converged:
        print(f"NOT CONVERGED, so the next row does not count: {result.verdict}")
    return result, seconds


def row(job, peer, seconds, measure, scores):
    """Print our figures and the peer's."""
    times = f"{seconds[0]:.3g} | {seconds[1]:.3g} | {seconds[0] / seconds[1]:.2g}"
    print(
        f"| {job} | {peer} | {times} | {measure} | {scores[0]:.3g} | {scores[1]:.3g} |", flush=True
    )


def against_lasso(job, y, matrix, x):
    result, ours = sample(y, matrix, recipe="regression")
    lasso, theirs = timed(LassoCV().fit, matrix, y)
    errors = [np.linalg.norm(found - x) for found in (result.estimates["mmse"], lasso.coef_)]
    row(job, "LassoCV", (ours, theirs), "error of the effects", errors)


def millipede_inclusion(y, matrix, binary, seed):
    import millipede
    import pandas as pd
    import torch

    torch.set_num_threads(1)
    table = pd.DataFrame(matrix).rename(columns=str).assign(y=y)
    if binary:
        selector = millipede.BernoulliLikelihoodVariableSelector(table, "y", S=5, tau=1)
    else:
        settings = {"S": 5, "tau": 4, "precompute_XX": True}
        selector = millipede.NormalLikelihoodVariableSelector(table, "y", **settings)
    selector.run(T=4000, T_burnin=1000, seed=seed, verbosity=None)
    return selector.pip.to_numpy()[: matrix.shape[1]]


def selection():
    """The priors are matched. Precision is one over the summed variance across seeds."""
    y, matrix, _ = jobs.selection()
    prior = {"name": "l1-ball", "zero_fraction": 0.995, "scale": 1.1}
    theirs = [timed(millipede_inclusion, y, matrix, False, seed) for seed in SEEDS]
    runs = [sample(y, matrix, prior=prior, intercept=True, seed=seed) for seed in SEEDS]
    ours = [(result.estimates["inclusion"], seconds) for result, seconds in runs]
    (found, seconds), (peers, peer_seconds) = (zip(*each, strict=True) for each in (ours, theirs))
    precisions = [1 / np.var(each, axis=0, ddof=1).sum() for each in (found, peers)]
    times = np.mean(seconds), np.mean(peer_seconds)
    row("Selection, 500 x 1,000", "millipede", times, "precision of the PIPs", precisions)


def binary():
    y, matrix, x = jobs.selection(binary=True)
    found, theirs = timed(millipede_inclusion, y, matrix, True, 0)
    result, ours = sample(y, matrix, recipe="regression")
    errors = [np.sum((each - (x != 0)) ** 2) for each in (result.estimates["inclusion"], found)]
    row("The same, yes or no", "millipede", (ours, theirs), "squared error of the PIPs", errors)


def fine():
    if not shutil.which("Rscript"):
        raise ImportError("Rscript")
    genotypes = fine_mapping.genotypes()
    traits, causes = zip(*(fine_mapping.trait(genotypes, seed) for seed in range(20)), strict=True)
    fits = [list(each(genotypes, traits)) for each in (fine_mapping.ours, fine_mapping.susie)]
    seconds = [np.median([fit[0] for fit in each]) for each in fits]
    found = [
        np.mean([np.isin(true, [*chain(*fit[2])]) for fit, true in zip(each, causes, strict=True)])
        for each in fits
    ]
    row("Fine-mapping, 574 x 1,001", "susieR", seconds, "share of effects in a set", found)


def steps():
    import ruptures

    y, marks = jobs.steps(10_000)
    ends, theirs = timed(ruptures.KernelCPD("linear").fit_predict, y, pen=3 * np.log(y.size))
    alone = {"operator": "cumulative-sum", "prior": "l1-ball", "intercept": True}
    models = {
        "Steps in 10,000 points": alone | {"estimators": "change-points"},
        "The same, by the recipe": {"recipe": "change-points"},
    }
    for job, model in models.items():
        result, ours = sample(y, **model)
        scores = [
            jobs.f1(marks, each, 20) for each in (result.estimates["change-points"], ends[:-1])
        ]
        row(job, "PELT in ruptures", (ours, theirs), "F1 within 20 points", scores)


def beast_changes(y):
    import Rbeast

    trend = Rbeast.beast(y, season="none", quiet=True, print_param=False, mcmc_seed=1).trend
    return np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5]


def against_beast(job, series):
    figures = []
    for y, marks in series:
        found, theirs = timed(beast_changes, y)
        result, ours = sample(y, recipe="change-points")
        scores = [jobs.f1(marks, each) for each in (result.estimates["change-points"], found)]
        figures.append([ours, theirs, *scores])
    row(job, "Rbeast", np.sum(figures, axis=0)[:2], "F1", np.mean(figures, axis=0)[2:])


def image(job, name):
    result, truth, best, seconds = images.measure(job, "camera", 64, sample=sample)
    scores = [images.psnr(x, truth) for x in (result.estimates["map"], best)]
    row(f"{name}, 64 x 64", "Best-weight TV", seconds, "PSNR in dB", scores)


JOBS = {
    "selection": selection,
    "binary": binary,
    "fine-mapping": fine,
    "tall": lambda: against_lasso("Tall, 200,000 x 50", *jobs.independent(200_000, 50)),
    "wide": lambda: against_lasso("Wide, 2,000 x 20,000", *jobs.independent(2000, 20_000)),
    "genes": lambda: against_lasso("Few rows, 71 x 4,088", *jobs.expression()),
    "steps": steps,
    "series": lambda: against_beast("16 rough series", jobs.rough_series()),
    "denoise": lambda: image(images.denoise, "Denoising"),
    "deblur": lambda: image(images.deblur, "Deblurring"),
}


def real_genes(path):
    y, matrix = (np.load(path)[name].astype(float) for name in ("y", "X"))
    seconds = sample(y, matrix, recipe="regression")[1], timed(LassoCV().fit, matrix, y)[1]
    errors = []
    for out in (np.arange(len(y)) % 5 == fold for fold in range(5)):
        ours = sample(y[~out], matrix[~out], recipe="regression")[0].predict(matrix[out])["mean"]
        theirs = LassoCV().fit(matrix[~out], y[~out]).predict(matrix[out])
        errors.append((np.array([ours, theirs]) - y[out]) ** 2)
    row(path.stem, "LassoCV", seconds, "held-out RMSE", np.hstack(errors).mean(axis=1) ** 0.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=", ".join(JOBS))
    parser.add_argument("--series", type=Path)
    parser.add_argument("--genes", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Job | Specialist | Our seconds | Theirs | Ratio | Accuracy | Ours | Theirs |")
    pk.sample(jobs.steps(100)[0], recipe="change-points")  # leaves the imports out of the times
    for name in options.jobs or (() if options.series or options.genes else JOBS):
        try:
            JOBS[name]()
        except ImportError as error:
            print(f"{name} is left out, because its specialist is missing: {error}")
    if options.series:
        listed = json.loads(options.series.read_text()).values()
        against_beast(options.series.stem, [(np.array(s["y"], float), s["marks"]) for s in listed])
    if options.genes:
        real_genes(options.genes)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
