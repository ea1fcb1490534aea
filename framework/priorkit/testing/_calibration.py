"""Simulation-based calibration (Talts et al. 2018) of `sample`, from its own start to its draws."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorkit._entry.sample import sample
from priorkit._foundations.types import Array
from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._features import features, rows_of
from priorkit.testing._moments import SAMPLER_CAUSES
from priorkit.testing._sequential import Evidence, binomial_p, retest

_RUNS, _CHAINS, _WARMUP = 100, 3, 250


def _rank_sum_p(totals: NDArray[np.intp], count: int) -> Array:
    """Return the exact two-sided p-values of sums of `count` uniform ranks."""
    uniform = np.full(_CHAINS + 1, 1 / (_CHAINS + 1))
    below = np.cumsum(functools.reduce(np.convolve, [uniform] * count))
    return np.asarray(2 * below[np.minimum(totals, count * _CHAINS - totals)])


def calibration(case: Case, proposals: Sequence[Proposal]) -> str:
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
        found = features(states, fitted)
        # Runs are few, so the power goes to the plainest features.
        found = {name: values for name, values in found.items() if not {*"*/"} & {*name}}
        values = np.array(list(found.values()), float)
        tied = np.isclose(values[:, 1:], values[:, :1], rtol=1e-7, atol=1e-9)
        below = np.sum((values[:, 1:] < values[:, :1]) & ~tied, axis=1)
        return dict(zip(found, below + rng.integers(tied.sum(axis=1) + 1), strict=True))

    def experiment(count: int) -> Evidence:
        truths = read(count)
        runs = [ranks_of(rows_of(truths, row)) for row in range(count)]
        names, ranks = list(runs[0]), np.array([list(run.values()) for run in runs])
        totals, outside = ranks.sum(axis=0), np.sum(ranks % _CHAINS == 0, axis=0)
        chance = 2 / (_CHAINS + 1)
        findings = [
            f"the true {name} exceeded {total / (count * _CHAINS):.0%} of the draws, not 50%"
            for name, total in zip(names, totals, strict=True)
        ] + [
            f"the true {name} lay outside the draws in {hits / count:.0%}, not {chance:.0%}"
            for name, hits in zip(names, outside, strict=True)
        ]
        return Evidence(
            np.concatenate([_rank_sum_p(totals, count), binomial_p(outside, count, chance)]),
            lambda k: f"over {count:,} runs {findings[k]}",
            lambda z: f"it could have seen a mean {1.4 * z / count**0.5:.2g} sd off",
        )

    claim = f"after {_WARMUP} iterations of warm-up the truth must rank uniformly among the draws"
    causes = f"a chain that does not leave its start; {SAMPLER_CAUSES}"
    return retest(claim, experiment, case.budget.count(_RUNS), causes)
