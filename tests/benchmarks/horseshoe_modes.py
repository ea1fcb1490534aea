"""Counts the default runs that are right on designs whose columns help only together, or tie.

python tests/benchmarks/horseshoe_modes.py [FIRST_SEED] [COUNT] [PRIOR] [PROPOSAL]

Columns that help only together are given so much evidence that the truth is least squares on
them. Tied explanations are mirror images of each other, so each has half the mass.
"""

import collections
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np

import priorkit as pk

KINDS = ("pair", "triple", "block", "two pairs", "five", "tie")
# Under Gaussian noise `auto` takes gibbs for the last, and block-gibbs for the others.
SHAPES = ((100, 20), (40, 8), (60, 150), (300, 100), (100, 300), (400, 900))


class Design(NamedTuple):
    label: str
    y: np.ndarray
    matrix: np.ndarray
    keywords: dict
    #: The columns that matter, and their least-squares effects with standard errors.
    columns: np.ndarray
    effects: np.ndarray
    errors: np.ndarray
    tied: bool


def hidden_effects(kind, matrix, columns, gap, rng):
    """Make some of these columns nearly dependent, and return effects along that dependence."""
    effects = np.zeros(matrix.shape[1])
    sizes = {"pair": [2], "block": [2], "triple": [3], "two pairs": [2, 2], "five": [5]}[kind]
    if kind == "block":  # the pair is no more alike than any two of a dozen
        matrix[:, columns] = rng.normal(size=(len(matrix), 1)) + gap * matrix[:, columns]
        effects[columns[:2]] = 0.7 / gap, -0.7 / gap
        return effects
    for first, *others in np.split(columns, np.cumsum(sizes))[:-1]:
        slopes = rng.choice([-1, 1], len(others)) * rng.uniform(0.7, 1.3, len(others))
        slopes /= np.linalg.norm(slopes)
        matrix[:, first] = matrix[:, others] @ slopes + gap * matrix[:, first]
        effects[first], effects[others] = 1 / gap, -slopes / gap
    return effects


def design(seed, shape=None):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    rows, size = shape or SHAPES[seed // len(KINDS) % len(SHAPES)]
    intercept, robust, other_effect = rng.random(3) < (0.5, 0.3, 0.5)
    gap = rng.choice([0.2, 0.05, 0.01])
    matrix, order = rng.normal(size=(rows, size)), rng.permutation(size)
    noise = rng.standard_t(3, rows) if robust else rng.normal(size=rows)
    # The log likelihood gains about 40 a column from the hidden effects.
    strength = np.sqrt(np.expm1((400 if kind in ("five", "two pairs") else 200) / rows))
    strength = min(strength, 30) * noise.std()
    y = noise + other_effect * 2 * matrix[:, order[-1]]
    if kind == "tie":
        columns, shared = order[:4], matrix[:, order[0]] - matrix[:, order[0]].mean()
        y += strength * shared
        # The differences a - b and c - d are alike, and orthogonal to y and to what else matters.
        spanned = [np.ones(rows), shared, y, matrix[:, order[-1]], *matrix[:, order[1:3]].T]
        apart = np.linalg.qr(np.transpose(spanned))[0][:, -2:] * np.linalg.norm(shared)
        matrix[:, columns] = (shared[:, None] + np.kron(apart, [1, -1])) / np.sqrt(2)
        effects, errors = np.full(4, strength / np.sqrt(2)), np.zeros(4)
    else:
        hidden = hidden_effects(kind, matrix, order[: min(12, size - 1)], gap, rng)
        y += strength * matrix @ hidden
        columns = np.flatnonzero(hidden)
        inverse = np.linalg.pinv(np.c_[matrix[:, columns], matrix[:, order[-1]], np.ones(rows)])
        effects, errors = (inverse @ y)[:-2], noise.std() * np.linalg.norm(inverse, axis=1)[:-2]
    label = f"{kind}, {rows} x {size}, gap {gap}, {'Student-t' if robust else 'Gaussian'} noise"
    keywords = {"intercept": bool(intercept), "likelihood": "student-t" if robust else "gaussian"}
    y, matrix = y + 10 * intercept, matrix + 3 * intercept
    return Design(label, y, matrix, keywords, columns, effects, errors, kind == "tie")


def is_right(case, result):
    x = result.draws["x"][:, :, case.columns]
    if case.tied:  # with 100 effective draws, 0.2 is four standard errors
        return abs(np.mean(x[..., :2].sum(axis=2) > x[..., 2:].sum(axis=2)) - 0.5) < 0.2
    return bool(np.all(np.abs(x.mean(axis=(0, 1)) - case.effects) < 4 * case.errors))


def run(case, seed, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.PriorkitWarning)
        keywords = {"prior": "horseshoe", "progress": False, **case.keywords, **keywords}
        return pk.sample(case.y, case.matrix, seed=seed, cores=1, **keywords)


def main(first=0, count=72, prior="horseshoe", proposal="auto"):
    tally = collections.Counter()
    for seed in range(int(first), int(first) + int(count)):
        case, began = design(seed), time.process_time()
        result = run(case, seed, prior=prior, proposal=proposal)
        verdict = "converged" if result.verdict.converged else "not converged"
        outcome = f"{verdict} and {'right' if is_right(case, result) else 'WRONG'}"
        tally[outcome] += 1
        sampler, seconds = result.settings["proposal"][0]["name"], time.process_time() - began
        print(f"{seed:3} {case.label:55} {sampler:12} {seconds:5.1f} s  {outcome}", flush=True)
    print(dict(tally))


if __name__ == "__main__":
    main(*sys.argv[1:])
