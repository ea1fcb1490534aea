"""Doubts about the model, from the residuals of each chain's last draw.

If the data came from the model, a draw from the posterior is as good as the truth, and its
residuals are as good as the noise. So each test has a known level, about 1 in 5,000, and half the
chains must agree. Each also asks for an effect large enough to matter.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from priorkit.plugin import Chain
from priorkit_standard._doubts import _counts, _edges, _noise, _series
from priorkit_standard._doubts._residuals import Residuals

D = TypeVar("D")

# Within a group, the first doubt would also set off the later ones.
_GROUPS = (
    (_noise.discrete_outcome, _noise.noise_at_floor, _edges.boundary, _noise.outliers),
    (_noise.forgotten_intercept, _series.season, _series.correlation, _noise.missed_column),
)


def _agreed(check: Callable[[D], str | None], draws: Sequence[D]) -> str | None:
    raised: list[str] = []
    for done, draw in enumerate(draws):
        if 2 * (len(raised) + len(draws) - done) < len(draws):
            break
        raised += filter(None, [check(draw)])
    return raised[0] if 2 * len(raised) >= len(draws) else None


def doubts(chains: Sequence[Chain]) -> list[str]:
    if _counts.Scores.exist(chains[0].model):
        scores = [_counts.Scores(chain) for chain in chains[:4]]
        agreed = (_agreed(check, scores) for check in _counts.CHECKS)
        return list(filter(None, agreed))[:1]  # the first would also set off the later ones
    if not Residuals.exist(chains[0].model):
        return []
    draws, found = [Residuals(chain) for chain in chains[:4]], []
    for group in _GROUPS:
        for check in group:
            if doubt := _agreed(check, draws):
                found.append(doubt)
                if check in (_noise.noise_at_floor, _edges.boundary):
                    return found  # the residuals then say nothing more
                break
    return found
