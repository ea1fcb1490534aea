import numpy as np
import pytest
from scipy import special, stats

from priorkit_ext.random import normals

# Across lanes, along a lane, and from one block or run to the next.
LAGS = (1, 8, 64, 200)


# Long runs come from side-by-side generators, and short ones from the chain's own.
@pytest.mark.parametrize("run", [10**6, 200, 100])
def test_the_ziggurat_is_normal_in_body_and_tails(run):
    rng = np.random.Generator(np.random.SFC64(0))
    edges = np.concatenate([[-np.inf], np.linspace(-4.4, 4.4, 1761), [np.inf]])
    counts, products = np.zeros(len(edges) - 1), 0
    for _ in range(20):
        z = np.concatenate([normals(rng, run) for _ in range(10**6 // run)])
        bins = np.clip(np.floor((z + 4.4) / 0.005).astype(int) + 1, 0, len(counts) - 1)
        counts += np.bincount(bins, minlength=len(counts))
        products += np.array(
            [[v[lag:] @ v[:-lag] for lag in LAGS] for v in (z, (z**2 - 1) / 2**0.5)]
        )
    expected = counts.sum() * np.diff(special.ndtr(edges))
    assert stats.chisquare(counts, expected).pvalue > 1e-5
    tails = np.abs(edges[1:]) > 4.04
    assert abs(counts[tails].sum() - expected[tails].sum()) < 4.5 * expected[tails].sum() ** 0.5
    assert np.abs(products).max() < 4.5 * counts.sum() ** 0.5
