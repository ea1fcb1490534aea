"""Seeded regressions whose modes no single column leads to, and their true inclusion chances."""

import itertools

import numpy as np
from scipy import linalg, special, stats

from priorkit._model.assembly import build_model


def _blend(rng, column, correlation):
    return correlation * column + np.sqrt(1 - correlation**2) * rng.normal(size=len(column))


def _strength(rng, rows):
    """Return a standard deviation for a signal, from one that ties with none to a clear one."""
    return np.sqrt(np.expm1(rng.uniform(45, 130) / rows))


# Each kind rewrites the first columns of H. It returns the signal and the columns that matter.


def pair(rng, H):
    sign = rng.choice([-1, 1])
    H[:, 1] = sign * _blend(rng, H[:, 0], rng.choice([0.8, 0.95, 0.99, 0.9995]))
    return H[:, 0] - sign * H[:, 1], 2


def triple(rng, H):
    signs = rng.choice([-1, 1], 2)
    H[:, 2] = _blend(rng, H[:, :2] @ signs / np.sqrt(2), rng.choice([0.95, 0.99, 0.999]))
    return H[:, :2] @ signs / np.sqrt(2) - H[:, 2], 3


def contrast_in_a_block(rng, H):
    shared, correlation = rng.normal(size=len(H)), rng.choice([0.95, 0.99])
    H[:, :6] = np.column_stack([_blend(rng, shared, correlation) for _ in range(6)])
    return H[:, :3] @ [[1, -1, 0], [1, 1, -2]][rng.integers(2)], 6


def equal_sums(rng, H):
    ways = rng.integers(2, 4)
    for first in range(2, 2 * ways, 2):
        middle, apart = (H[:, 0] + H[:, 1]) / 2, H[:, first] / np.sqrt(2)
        H[:, first], H[:, first + 1] = middle + apart, middle - apart
    return 2 * (H[:, 0] + H[:, 1]), 2 * ways


def equal_differences(rng, H):
    difference = rng.choice([0.1, 0.3]) * rng.normal(size=len(H))
    H[:, 1], H[:, 3] = H[:, 0] + difference, H[:, 2] + rng.uniform(0.7, 1.4) * difference
    return difference, 4


def crowded(rng, H):
    count = min(int(rng.uniform(0.2, 0.36) * len(H)), H.shape[1] // 2)
    return H[:, :count] @ (rng.choice([-1, 1], count) * rng.normal(5, 1, count)), count


KINDS = [pair, triple, contrast_in_a_block, equal_sums, equal_differences, crowded]
SHAPES = [(40, 15), (100, 30), (300, 100), (60, 200), (100, 500), (150, 1200)]


def design(seed):
    """Return the kind's name, the keywords of `sample`, and the columns that matter."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    shapes = [(50, 150), (100, 200), (120, 120)] if kind is crowded else SHAPES
    rows, size = shapes[rng.integers(len(shapes))]
    H = rng.normal(size=(rows, size))
    signal, count = kind(rng, H)
    if kind is not crowded:
        signal *= _strength(rng, rows) * (2 if kind is equal_sums else 1) / signal.std()
        if rng.random() < 0.5:  # an ordinary effect beside it
            signal, count = signal + H[:, count], count + 1
    intercept, heavy = rng.random(2) < [0.5, 0.3]
    y = signal + (rng.standard_t(4, rows) if heavy else rng.normal(size=rows)) + 3 * intercept
    order = rng.permutation(size)
    keywords = {"y": y, "operator": H[:, order], "prior": "l1-ball", "intercept": bool(intercept)}
    if heavy:
        keywords["likelihood"] = {"name": "student-t", "df": 4}
    return kind.__name__, keywords, np.argsort(order)[:count]


class Evidence:
    """The log posterior mass of a support under the default priors, by importance sampling."""

    def __init__(self, keywords):
        self.model = model = build_model(**keywords)
        heavy = "likelihood" in keywords
        self.heavy = heavy
        noise_name, power = ("noise_sd", 1) if heavy else ("noise_variance", 2)
        self.logs = np.linspace(-12, 12, 241)
        # The densities of the log of the scale, and of the log of the noise level.
        self.scale_prior, self.noise_prior = (
            np.array([model.inferred[name].hyperprior.log_density(np.exp(t)) + t for t in logs])
            for name, logs in [
                ("prior.scale", self.logs),
                (f"likelihood.{noise_name}", power * self.logs),
            ]
        )

    def _slab(self, count, norms):
        grid = np.linspace(norms.min(), norms.max() + 1e-9, min(len(norms), 200))
        terms = -count * (np.log(2) + self.logs) - grid[:, None] * np.exp(-self.logs)
        return np.interp(norms, grid, special.logsumexp(terms + self.scale_prior, axis=1))

    def __call__(self, support, draws=2000):
        model, count, y = self.model, len(support), self.model.y
        columns = model.operator.dense()[:, list(support)]
        columns = np.column_stack([columns, *[np.ones(len(y))] * model.intercept])

        def log_likelihood(points):  # rows of coefficients, then the log noise level
            residuals = (y - points[..., :-1] @ columns.T) * np.exp(-points[..., -1:])
            logs = -2.5 * np.log1p(residuals**2 / 4) if self.heavy else -0.5 * residuals**2
            return logs.sum(axis=-1) - len(y) * points[..., -1]

        values, weights = np.linalg.lstsq(columns, y)[0], np.ones(len(y))
        for _ in range(30 if self.heavy else 1):
            residuals = y - columns @ values
            variance = weights @ residuals**2 / (len(y) - len(values))
            if self.heavy:
                weights = 5 / (4 + residuals**2 / variance)
                roots = np.sqrt(weights)
                values = np.linalg.lstsq(columns * roots[:, None], y * roots)[0]
        # The ridge keeps the proposal proper where columns are dependent.
        ridge = np.diag(np.arange(len(values)) < count) / (4 * np.max(values**2, initial=1e-9))
        precision = linalg.block_diag(
            columns.T * weights @ columns / variance + ridge, 2 * (len(y) - len(values))
        )
        centre, spread = np.append(values, np.log(variance) / 2), np.linalg.inv(precision)
        proposal = stats.multivariate_t(centre, 1.2 * spread, df=8, seed=0)
        points = proposal.rvs(draws).reshape(draws, -1)
        logs = log_likelihood(points) - proposal.logpdf(points)
        logs += np.interp(points[:, -1], self.logs, self.noise_prior)
        logs += self._slab(count, np.abs(points[:, :count]).sum(axis=1))
        return special.logsumexp(logs) + special.betaln(2 * model.size - count, count + 1)


def true_inclusion(keywords, columns, suspects=()):
    """Return the chances of `columns` by enumeration, or if they are many, of all against none.

    `suspects` are other columns that happen to fit the noise, and are enumerated too.
    """
    evidence = Evidence(keywords)
    if len(columns) > 8:
        return np.full(len(columns), special.expit(evidence(columns) - evidence([])))
    listed = np.array([*columns, *[j for j in suspects if j not in columns][:2]])
    present = np.array(list(itertools.product([False, True], repeat=len(listed))))
    logs = np.array([evidence(listed[row], draws=30) for row in present])
    likely = logs > logs.max() - 10
    logs[likely] = [evidence(listed[row]) for row in present[likely]]
    return (special.softmax(logs) @ present)[: len(columns)]
