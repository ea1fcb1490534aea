"""Simulation-based calibration (Talts et al. 2018) of `sample`, from its own start to its draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorkit._sample import sample
from priorkit.testing._cases import Case
from priorkit.testing._features import features, rows_of
from priorkit.testing._sequential import Evidence, binomial_p, retest

_RUNS, _CHAINS, _WARMUP = 100, 3, 250


def calibration(case: Case, proposals: Sequence[Any]) -> None:
    """The truth ranks uniformly among the draws, given data that were simulated from it.

    Each draw ends a chain of its own, so they are independent if warm-up does its work.
    """
    model, read = case.model, case.starts.reader()
    rng = case.budget.rng("calibration" + case.label)
    # Features of the fit need x in the prior's own coordinates, and draws hold signals.
    fitted = model if model.report is None else None

    def ranks_of(truth: dict[str, Any]) -> dict[str, float]:
        draws = sample(
            **case.keywords(truth.get("y")),
            proposal=list(proposals),
            estimators=[],
            chains=_CHAINS,
            warmup=_WARMUP,
            draws=1,
            seed=int(rng.integers(2**32)),
            cores=1,
            progress=False,
        ).draws
        truth = truth | {"x": model.to_signal(truth["x"])}
        states = {
            name: np.concatenate([[truth[name]], draws[name][:, 0]])
            for name in ("x", *model.inferred)
        }
        if "y" in truth:
            states["y"] = np.array([truth["y"]] * (_CHAINS + 1))
        ranks = {}
        for name, values in features(states, fitted).items():
            tied = np.isclose(values[1:], values[0], rtol=1e-7, atol=1e-9)
            ranks[name] = np.sum((values[1:] < values[0]) & ~tied) + rng.integers(tied.sum() + 1)
        return ranks

    def experiment(count: int) -> Evidence:
        truths = read(count)
        runs = [ranks_of(rows_of(truths, row)) for row in range(count)]
        names, ranks = list(runs[0]), np.array([list(run.values()) for run in runs])
        places = {
            "below all": (ranks == 0, 1 / (_CHAINS + 1)),
            "above all": (ranks == _CHAINS, 1 / (_CHAINS + 1)),
            "below most": (2 * ranks < _CHAINS, 0.5),
            "outside all": (ranks % _CHAINS == 0, 2 / (_CHAINS + 1)),
        }
        found = [
            (name, place, hits, chance)
            for place, (happened, chance) in places.items()
            for name, hits in zip(names, happened.sum(axis=0), strict=True)
        ]
        return Evidence(
            binomial_p(np.array([f[2] for f in found]), count, np.array([f[3] for f in found])),
            lambda k: "the true {} lay {} of the draws in {} of {count} runs, not in {:.0%}".format(
                *found[k], count=count
            ),
        )

    claim = f"after {_WARMUP} iterations of warm-up the truth must rank uniformly among the draws"
    retest(claim, experiment, case.budget.count(_RUNS))
