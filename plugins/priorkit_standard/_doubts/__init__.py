"""Doubts about the model, from the residuals of each chain's last draw.

If the data came from the model, a draw from the posterior is as good as the truth, and its
residuals are as good as the noise. So each test has a known level, about 1 in 5,000, and half the
chains must agree. Each also asks for an effect large enough to matter.
"""

from collections.abc import Sequence

from priorkit.plugin import Chain
from priorkit_standard._doubts import _edges, _noise, _series
from priorkit_standard._doubts._residuals import Residuals

# Within a group, the first doubt would also set off the later ones.
_GROUPS = (
    (_noise.discrete_outcome, _noise.noise_at_floor, _edges.boundary, _noise.outliers),
    (_noise.forgotten_intercept, _series.season, _series.correlation, _noise.missed_column),
)


def doubts(chains: Sequence[Chain]) -> list[str]:
    if not Residuals.exist(chains[0].model):
        return []
    draws, found = [Residuals(chain) for chain in chains[:4]], []
    for group in _GROUPS:
        for check in group:
            raised = [doubt for draw in draws if (doubt := check(draw))]
            if 2 * len(raised) >= len(draws):
                found.append(raised[0])
                if check in (_noise.noise_at_floor, _edges.boundary):
                    return found  # the residuals then say nothing more
                break
    return found
