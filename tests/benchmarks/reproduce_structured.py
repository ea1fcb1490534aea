"""Xu and Duan (2022): the mixture study of section 6.2, and the appendix's static background.

python tests/benchmarks/reproduce_structured.py [--full]
"""

import argparse
import warnings

import numpy as np
from scipy import special

import priorkit as pk
from priorkit_l1ball._low_rank._demo import synthetic_video

COMPONENTS, CONCENTRATION, REPEATS = 10, 0.001, 5
LIKELIHOOD = {
    "name": "gaussian-mixture",
    "location": 0,
    "spread": 10,
    "variance_shape": 1,
    "variance_scale": 1,
}


def allocate(y, weights, means, sds, rng):
    logs = np.log(weights / sds)[:, None] - 0.5 * ((y - means[:, None]) / sds[:, None]) ** 2
    sums = np.cumsum(np.exp(logs - logs.max(axis=0)), axis=0)
    return np.sum(sums < rng.random(y.size) * sums[-1], axis=0)


def dirichlet_gibbs(y, iterations, rng):
    """Return the number of occupied components at each iteration of plain allocation Gibbs."""
    labels, means = rng.integers(COMPONENTS, size=y.size), rng.choice(y, COMPONENTS)
    occupied = []
    for _ in range(iterations):
        counts = np.bincount(labels, minlength=COMPONENTS)
        squares = np.bincount(labels, (y - means[labels]) ** 2, COMPONENTS)
        variances = (1 + squares / 2) / rng.gamma(1 + counts / 2)
        precisions = 0.01 + counts / variances
        centres = np.bincount(labels, y, COMPONENTS) / variances / precisions
        means = rng.normal(centres, precisions**-0.5)
        weights = rng.gamma(CONCENTRATION + counts)
        live = np.flatnonzero(weights > 1e-30)
        labels = live[allocate(y, weights[live], means[live], np.sqrt(variances[live]), rng)]
        occupied.append(np.count_nonzero(counts))
    return np.array(occupied)


def dirichlet_by_reweighting(y, draws, rng):
    """Return the Dirichlet model's posterior, from the l1-ball sampler's partitions.

    The models differ only in the prior of the partition, which is known for both.
    """
    sizes = np.arange(1, COMPONENTS + 1)
    log_prior = -np.log(2) * np.minimum(sizes, COMPONENTS - 1)
    log_sizes = log_prior + special.gammaln(sizes) - special.gammaln(sizes + y.size)
    occupied, log_weights = [], []
    for weights, means, sds in zip(*(draws[key][0] for key in ("x", "means", "sds")), strict=True):
        live = weights > 0
        counts = np.bincount(allocate(y, weights[live], means[live], sds[live], rng))
        counts = counts[counts > 0]
        labellings = special.perm(sizes, len(counts))
        ball = special.logsumexp(log_sizes, b=labellings) + special.gammaln(counts + 1).sum()
        groups = special.gammaln(counts + CONCENTRATION) - special.gammaln(CONCENTRATION)
        occupied.append(len(counts))
        log_weights.append(np.log(labellings[-1]) + groups.sum() - ball)
    return np.bincount(occupied, special.softmax(log_weights), COMPONENTS + 1)


def mixture_study(size):
    half = max(50, round(10_000 * size))
    rows = {"l1-ball": [], "Dirichlet, plain Gibbs": [], "Dirichlet, reweighted": []}
    for seed in range(REPEATS):
        rng = np.random.default_rng(seed)
        y = rng.normal(rng.choice([0, 4, 6], 1000, p=[0.3, 0.3, 0.4]))
        draws = pk.sample(
            y,
            prior="l1-ball-simplex",
            likelihood=LIKELIHOOD,
            estimators="mmse",
            chains=1,
            warmup=half,
            draws=half,
            seed=seed,
        ).draws
        traces = draws["components"][0].astype(int), dirichlet_gibbs(y, 2 * half, rng)[half:]
        found = [np.bincount(trace, minlength=COMPONENTS + 1) / half for trace in traces]
        found.append(dirichlet_by_reweighting(y, draws, rng))
        for row, probabilities in zip(rows.values(), found, strict=True):
            row.append(probabilities[2:7])
    print(f"6.2: probability of K components, mean (standard error) over {REPEATS} data sets,")
    print(
        f"{2 * half:,} iterations each. The paper's mode: 3 for the l1-ball, 4 for the Dirichlet."
    )
    print(f"{'K':24}" + "".join(f"{count:<14}" for count in range(2, 7)))
    for name, row in rows.items():
        errors = np.std(row, axis=0, ddof=1) / np.sqrt(REPEATS)
        cells = zip(np.mean(row, axis=0), errors, strict=True)
        print(f"{name:24}" + "".join(f"{mean:.2f} ({error:.2f})   " for mean, error in cells))


def static_study(size):
    side, half = max(24, round(128 * size**0.5)), max(50, round(1000 * size))
    y, background, changes = synthetic_video(30, side, np.random.default_rng(0))
    planted = changes != 0
    print(f"\nAppendix: a 30 x {side} x {side} video under changing light, {2 * half} iterations.")
    print(f"{planted.mean():.1%} of it changes, and the noise has sd 0.05.")
    print("The paper: a static background gives far less sparse, blurred changes.")
    print(f"{'':10}{'rank':>6}{'found':>8}{'false':>8}{'noise sd':>10}{'background error':>18}")
    for kind in ("low-rank", "static"):
        prior = {"name": "low-rank-plus-sparse", "background": kind}
        result = pk.sample(y, prior=prior, chains=1, warmup=half, draws=half, seed=0)
        found = result.estimates["changes.probability"] > 0.5
        error = np.sqrt(np.mean((result.estimates["background"] - background) ** 2))
        print(
            f"{kind:10}{np.median(result.draws['rank']):6.0f}{found[planted].mean():8.1%}"
            f"{np.mean(~planted[found]):8.1%}"
            f"{np.sqrt(result.draws['likelihood.noise_variance'].mean()):10.3f}{error:18.3f}"
        )


def main(full=False):
    """Print both studies."""
    size = 1 if full else 0.15
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.PriorkitWarning)
        mixture_study(size)
        static_study(size)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="the paper's number of iterations")
    main(parser.parse_args().full)
