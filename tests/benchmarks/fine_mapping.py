"""Credible sets and inclusion probabilities over simulated traits, beside susieR's.

    python tests/benchmarks/fine_mapping.py [TRAITS]

Rscript must have susieR, whose N3finemapping has the genotypes.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import priorkit as pk

SUSIE = """
suppressMessages(library(susieR))
a <- commandArgs(TRUE); rows <- as.integer(a[2]); columns <- as.integer(a[3])
m <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), rows); X <- m[, 1:columns]
listed <- function(v) paste0("[", paste(v, collapse = ","), "]")
for (k in (columns + 1):ncol(m)) {
  seconds <- system.time(fit <- susie(X, m[, k]))[["user.self"]]
  sets <- listed(sapply(fit$sets$cs, function(s) listed(s - 1)))
  cat(listed(c(seconds, listed(fit$pip), sets)), "\n")
}
"""


def genotypes():
    with tempfile.TemporaryDirectory() as folder:
        code = "data(N3finemapping, package = 'susieR'); writeBin(c(N3finemapping$X), 'X')"
        if subprocess.run(["Rscript", "-e", code], cwd=folder, check=False).returncode:
            raise ImportError("susieR")
        return np.ascontiguousarray(np.fromfile(Path(folder, "X")).reshape(1001, -1).T)


def trait(genotypes, seed):
    """Three effects explain a fifth of the variance."""
    rng = np.random.default_rng(seed)
    causes = rng.choice(genotypes.shape[1], 3, replace=False)
    signal = genotypes[:, causes] @ rng.normal(size=3)
    return signal + 2 * signal.std() * rng.normal(size=len(signal)), causes


def ours(genotypes, traits):
    for y in traits:
        start = time.process_time()
        result = pk.sample(y, genotypes, recipe="regression", seed=0, cores=1, progress=False)
        seconds, numbers = time.process_time() - start, result.estimates["credible-sets"]
        sets = [np.flatnonzero(numbers == k) for k in range(int(numbers.max()) + 1)]
        yield seconds, result.estimates["inclusion"], sets


def susie(genotypes, traits):
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data"), Path(folder, "run.R")
        np.vstack([genotypes.T, *traits]).tofile(data)
        script.write_text(SUSIE)
        command = ["Rscript", script, data, *map(str, genotypes.shape)]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return map(json.loads, lines.splitlines())


def report(name, fits, causes):
    seconds, inclusion, sets = zip(*fits, strict=True)
    inclusion = np.array(inclusion)
    is_cause = np.zeros(inclusion.shape, bool)
    np.put_along_axis(is_cause, np.array(causes), True, axis=1)
    hits = [is_cause[k, each].sum() for k, listed in enumerate(sets) for each in listed]
    sizes = [len(each) for listed in sets for each in listed]
    print(
        f"{name}: {len(hits)} sets, coverage {np.mean(np.array(hits) > 0):.3f}, power "
        f"{sum(hits) / is_cause.sum():.3f}, median size {np.median(sizes):.0f}, "
        f"median {np.median(seconds):.2f} s, mean {np.mean(seconds):.2f} s"
    )
    for low, high in [(0, 0.01), (0.01, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1.01)]:
        among = (low <= inclusion) & (inclusion < high)
        expected, found = inclusion[among].sum(), is_cause[among].sum()
        print(f"  inclusion from {low}: {expected:.1f} causes expected, {found} found")


if __name__ == "__main__":
    matrix, count = genotypes(), int(sys.argv[1]) if len(sys.argv) > 1 else 100
    traits, causes = zip(*(trait(matrix, seed) for seed in range(count)), strict=True)
    for name, method in {"priorkit": ours, "susieR": susie}.items():
        report(name, method(matrix, traits), causes)
