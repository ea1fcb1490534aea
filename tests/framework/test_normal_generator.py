import numpy as np
from scipy import special, stats

from priorkit_ext.random import normals


def test_the_ziggurat_is_normal_in_body_and_tails():
    rng = np.random.Generator(np.random.SFC64(0))
    # Finer than the layers, so that an error in their wedges shows.
    edges = np.concatenate([[-np.inf], np.linspace(-4.4, 4.4, 1761), [np.inf]])
    counts, products = np.zeros(len(edges) - 1), 0
    for _ in range(20):
        z = normals(rng, 10**6)
        bins = np.clip(np.floor((z + 4.4) / 0.005).astype(int) + 1, 0, len(counts) - 1)
        counts += np.bincount(bins, minlength=len(counts))
        products += z[1:] @ z[:-1]
    expected = counts.sum() * np.diff(special.ndtr(edges))
    assert stats.chisquare(counts, expected).pvalue > 1e-5
    tails = np.abs(edges[1:]) > 3.66
    assert abs(counts[tails].sum() - expected[tails].sum()) < 4.5 * expected[tails].sum() ** 0.5
    assert abs(products) < 4.5 * counts.sum() ** 0.5
