"""Reproduces the experiments of Xu and Duan (2022), beside what they report.

python tests/benchmarks/reproduce_l1ball.py [--full] [PART ...]
"""

import argparse
import itertools
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import priorkit as pk

SECTION_6 = {"name": "l1-ball", "base": "local-scales", "scale": 1}


def sample(y, operator, prior, full, **options):
    length = {"chains": 4} if full else {"chains": 1, "warmup": 400, "draws": 400}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.ConvergenceWarning)
        return pk.sample(y, operator, prior=prior, seed=0, **{**length, **options})


def regression_data(rows, columns, count, seed):
    rng = np.random.default_rng(seed)
    matrix, truth = rng.normal(size=(rows, columns)), np.zeros(columns)
    truth[rng.choice(columns, count, replace=False)] = rng.normal(5, 1, count)
    return matrix @ truth + rng.normal(size=rows), matrix, truth


def change_points(full):
    print("6.1. Paper: the l1-ball gives a step function; the horseshoe's small changes add up.")
    level = np.repeat([30.0, 10, 40, 20], [20, 20, 40, 20])
    flat = np.diff(level) == 0
    estimators = [{"name": name, "of": "fit"} for name in ("frechet-mean", "hpd-band")]
    print(f"{'prior':<22}{'steps':>7}{'drift':>7}{'RMSE':>7}{'band':>7}{'covers':>8}{'R-hat':>7}")
    priors = {"l1-ball": "l1-ball", "l1-ball, section 6": SECTION_6, "horseshoe": "horseshoe"}
    for name, prior in priors.items():
        rows = []
        for seed in range(20 if full else 5):
            y = level + np.sqrt(10) * np.random.default_rng(seed).normal(size=100)
            result = sample(
                y, "cumulative-sum", prior, full, estimators=estimators, warmup=1000, draws=1000
            )
            curve, (lower, upper) = result.estimates["frechet-mean"], result.estimates["hpd-band"]
            steps, error = np.abs(np.diff(curve)), np.sqrt(np.mean((curve - level) ** 2))
            covers = np.all((lower <= level) & (level <= upper))
            figures = [np.count_nonzero(steps), steps[flat].sum(), error, np.mean(upper - lower)]
            rows.append([*figures, covers, result.verdict.largest_rhat])
        *figures, covers, _ = np.mean(rows, axis=0)
        cells = "".join(f"{value:7.2f}" for value in figures)
        print(f"{name:<22}{cells}{covers:8.0%}{np.max(rows, axis=0)[-1]:7.2f}")


def recovery_limits(full):
    print("Figure 7. Paper: errors near 0 if n >= p; else if c0 is below about 2 sqrt(n / log p).")
    for columns in (200, 300, 500, 800) if full else (200,):
        counts = [round(k / np.sqrt(np.log(columns))) for k in (25, 50, 75, 100, 150, 200)]
        print(f"p = {columns}: largest error of the mean\n    n  limit  c0 =", end="")
        print("".join(f"{count:7}" for count in counts))
        for rows in (columns // 4, columns // 2, columns, 2 * columns):
            errors = []
            for count in counts:
                y, matrix, truth = regression_data(rows, columns, count, seed=0)
                mean = sample(y, matrix, "l1-ball", full).estimates["mmse"]
                errors.append(f"{np.abs(mean - truth).max():7.2f}")
            print(f"{rows:5}{2 * np.sqrt(rows / np.log(columns)):7.1f}      {''.join(errors)}")


def regression(full):
    print("Figure 8. Paper: the l1-ball has the least error, and the best estimate of c0.")
    priors = {
        "l1-ball": "l1-ball",
        "section 6": SECTION_6,
        "horseshoe": "horseshoe",
        "Bayesian lasso": "laplace",
    }
    print("n = 200: error of the mean (estimated c0)")
    print("    p  c0" + "".join(f"{name:>17}" for name in priors))
    for columns, count in itertools.product((200, 500), (5, 10, 20)):
        cells = []
        for prior in priors.values():
            figures = []
            for seed in range(10 if full else 1):
                y, matrix, truth = regression_data(200, columns, count, seed)
                result = sample(y, matrix, prior, full)
                # The paper counts an entry of a continuous prior if it is above 0.1 sigma.
                least = 0 if "inclusion" in result.estimates else 0.1
                size = (np.abs(result.draws["x"]) > least).sum(axis=2).mean()
                figures.append([np.linalg.norm(result.estimates["mmse"] - truth), size])
            cells.append("{:.2f} ({:.1f})".format(*np.mean(figures, axis=0)))
        print(f"{columns:5}{count:4}" + "".join(f"{cell:>17}" for cell in cells), flush=True)


def structured(full):
    script = Path(__file__).with_name("reproduce_structured.py")
    subprocess.run([sys.executable, script, *["--full"] * full], check=True)


PARTS = {part.__name__: part for part in (change_points, recovery_limits, regression, structured)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--full", action="store_true", help="the paper's sizes, which take hours")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}")
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.full)
        print(flush=True)


if __name__ == "__main__":
    main()
