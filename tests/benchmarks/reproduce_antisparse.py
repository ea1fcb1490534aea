"""Reproduce the experiments of Elvira, Chainais and Dobigeon (2017) and of their supplement."""

import argparse
import time
import warnings
from collections import defaultdict

import numpy as np
from problems import antisparse

import priorkit as pk
from priorkit_democratic import democratic, papr, snr_db

JEFFREYS = {"name": "gaussian", "noise_variance": "jeffreys"}
P_MALA = {"name": "p-mala", "moves_per_iteration": 20}
# The paper's Table II: squared error, PAPR, mu and the noise variance.
TOY = {
    "original code": (0.42, 2.8, 2.0, 0.39),
    "gibbs mmse": (0.011, 2.9, 1.6, 0.028),
    "gibbs mmap": (1.9e-6, 2.9, 1.6, 0.028),
    "p-mala mmse": (0.21, 2.7, 1.2, 0.24),
    "p-mala mmap": (0.16, 2.6, 1.2, 0.24),
}
# Its Table III: SNR in dB, and PAPR.
SCENARIO_1 = {
    "p-mala mmap": (29.3, 2.8),
    "p-mala mmse": (19.3, 3.9),
    "gibbs mmap": (8.8, 3.0),
    "gibbs mmse": (4.3, 2.9),
    "fitra-mmse": (34.4, 1.7),
    "fitra-snr": (29.3, 1.9),
    "fitra-papr": (83.5, 2.9),
    "pfa-mmse": (29.6, 1.6),
    "pfa-snr": (29.3, 1.8),
    "least-squares": (np.inf, 6.6),
    "gaussian mmap": (np.inf, 5.9),
    "gaussian mmse": (73.1, 6.8),
    "fitra at 29.3 dB": (29.3, 1.9),
    "pfa at 29.3 dB": (29.3, 1.8),
}
# The supplement's Table I: milliseconds for 500 draws by the exact, Gibbs and P-MALA generators.
GENERATORS = {
    2: (0.206, 2050, 111),
    5: (0.330, 2660, 112),
    10: (0.346, 3600, 114),
    50: (0.924, 10100, 127),
    100: (1.71, 18500, 146),
}


def run(problem, seed, proposal, warmup, draws, **model):
    model = {
        "prior": problem.prior,
        "likelihood": JEFFREYS,
        "estimators": ["mmap", "mmse"],
        **model,
    }
    lengths = {"chains": 1, "warmup": warmup, "draws": draws, "cores": 1, "progress": False}
    return pk.sample(problem.y, problem.matrix, proposal=proposal, seed=seed, **lengths, **model)


def means(result):
    return [result.draws[name].mean() for name in ("prior.rate", "likelihood.noise_variance")]


def report(title, columns, rows, paper):
    """Print the mean and the median of each row's figures over the problems."""
    print(f"\n{title}\n\n| | " + " | ".join(f"{name} | paper" for name in columns) + " |")
    print("| --- " * (1 + 2 * len(columns)) + "|")
    for name, values in rows.items():
        theirs = [f"{value:g}" for value in paper.get(name, ())] or [""] * len(columns)
        cells = zip(np.mean(values, axis=0), np.median(values, axis=0), theirs, strict=True)
        print(f"| {name} | " + " | ".join(f"{a:.3g} ({b:.3g}) | {c}" for a, b, c in cells) + " |")


def toy(problems):
    rows = defaultdict(list)
    for seed in range(problems):
        problem, rng = antisparse(12, 15, seed), np.random.default_rng([1, seed])
        code = democratic(15, 2 * 15).rvs(random_state=rng)
        clean = problem.matrix @ code
        variance = np.mean(clean**2) / 100
        problem.y = rng.normal(clean, variance**0.5)
        codes = {"original code": (code, 2 * 15, variance)}
        for name in ("gibbs", "p-mala"):
            result = run(problem, seed, name, 2500, 2500)
            codes |= {f"{name} {key}": (x, *means(result)) for key, x in result.estimates.items()}
        for name, (x, rate, noise) in codes.items():
            error = np.sum((problem.y - problem.matrix @ x) ** 2)
            rows[name].append([error, papr(x), rate / 15, noise])
    columns = ["squared error", "PAPR", "mu", "noise variance"]
    report(f"Toy example, 12 x 15, {problems} problems: mean (median)", columns, rows, TOY)


def scenario_codes(problem, seed, warmup, draws, everything):
    chain = run(problem, seed, P_MALA, warmup, draws)
    results = {"p-mala": chain}
    fixed = {"likelihood": {"name": "gaussian", "snr_db": 29.3}}
    results["fixed noise,"] = proper = run(problem, seed, "auto", 500, 1000, **fixed)
    product = proper.draws["prior.rate"].mean() * proper.settings["likelihood"]["noise_variance"]
    if everything:
        results["gibbs"] = run(problem, seed, "gibbs", warmup, draws)
        normal = {"name": "gaussian", "sd": "jeffreys"}
        results["gaussian"] = run(problem, seed, "gibbs", warmup, draws, prior=normal)
    codes = {f"{name} {key}": x for name in results for key, x in results[name].estimates.items()}

    best, penalty = codes["p-mala mmap"], np.prod(means(chain))
    fidelity = float(np.clip(snr_db(problem.y, problem.matrix @ best), 1e-3, 150))
    solvers = {
        "fitra-mmse": {"name": "fitra", "penalty": penalty},
        "fitra-snr": {"name": "fitra", "target_snr_db": fidelity},
        "fitra-papr": {"name": "fitra", "target_papr": float(papr(best))},
        "pfa-mmse": {"name": "pfa", "penalty": 2 * penalty},  # doubled, as in the paper
        "pfa-snr": {"name": "pfa", "target_snr_db": fidelity},
        "least-squares": {"name": "least-squares"},
        "fixed noise, fitra-mmse": {"name": "fitra", "penalty": product},
        "fitra at 29.3 dB": {"name": "fitra", "target_snr_db": 29.3},
        "pfa at 29.3 dB": {"name": "pfa", "target_snr_db": 29.3},
    }
    estimators = [{**solver, "label": label} for label, solver in solvers.items()]
    solved = pk.solve(problem.y, problem.matrix, prior="democratic", estimators=estimators)
    return codes | {label: solved.estimates[label] for label in solvers}


def scenario(shape, problems, warmup, draws, paper):
    rows = defaultdict(list)
    for seed in range(problems):
        problem = antisparse(*shape, seed)
        for name, x in scenario_codes(problem, seed, warmup, draws, bool(paper)).items():
            rows[name].append([snr_db(problem.y, problem.matrix @ x), papr(x) if x.any() else 1])
    title = f"{shape[0]} x {shape[1]}, {problems} problems, {warmup + draws:,} iterations"
    report(f"Scenario {1 if paper else 2}, {title}: mean (median)", ["SNR", "PAPR"], rows, paper)


def generators():
    print("\nGenerators at rate 3: ms for 500 draws (paper's); lag-1 correlation of x[0], max|x|\n")
    print("| N | exact | gibbs | p-mala |\n| --- | --- | --- | --- |")
    for size, paper in GENERATORS.items():
        law, cells = democratic(size, 3), []
        model = {"shape": size, "prior": {"name": "democratic", "rate": 3}, "progress": False}
        model |= {"chains": 1, "seed": 0, "init": law.rvs(random_state=0)}
        for name, theirs in zip(["exact", "gibbs", "p-mala"], paper, strict=True):
            began, count = time.process_time(), 10_000
            if name == "exact":
                x = law.rvs(count, random_state=0)
            else:
                x = pk.sample(None, proposal=name, draws=count, **model).draws["x"][0]
            spent = 1e3 * (time.process_time() - began) * 500 / count
            lags = [np.corrcoef(v[1:], v[:-1])[0, 1] for v in (x[:, 0], np.abs(x).max(axis=1))]
            cells.append(f"{spent:.2g} ({theirs:g}); {lags[0]:.2f}, {lags[1]:.2f}")
        print(f"| {size} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1, help="share of the paper's problems")
    parser.add_argument("--length", type=float, default=1, help="share of scenario 2's iterations")
    options = parser.parse_args()
    # The paper's posterior is improper and some of its targets are out of reach, as the page says.
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    toy(max(1, round(100 * options.size)))
    scenario((40, 60), max(1, round(50 * options.size)), 10_000, 2000, SCENARIO_1)
    lengths = [max(10, round(count * options.length)) for count in (50_000, 5000)]
    for columns in (128, 192, 256):
        scenario((128, columns), max(2, round(50 * options.size * options.length)), *lengths, {})
    generators()
