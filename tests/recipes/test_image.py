"""The recipe image on small photographs."""

import numpy as np
import pytest
import pywt.data
from matplotlib.figure import Figure
from scipy import signal
from skimage.restoration import denoise_tv_chambolle

import priorkit as pk
from priorkit._plots.plot import plot
from priorkit_mm_metric import TotalVariation
from truths import sample_quietly

CAMERA = pywt.data.camera().reshape(64, 8, 64, 8).mean(axis=(1, 3)) / 255
SHORT = {"warmup": 150, "draws": 100, "chains": 1, "seed": 0}


def psnr(estimate, truth=CAMERA):
    return -10 * np.log10(np.mean((estimate - truth) ** 2))


def test_denoising_is_as_good_as_total_variation_at_its_best_weight():
    y = np.random.default_rng(0).normal(CAMERA, 0.1)
    result = pk.sample(y, recipe="image", seed=0)
    best = max(psnr(denoise_tv_chambolle(y, weight)) for weight in np.geomspace(0.02, 0.3, 15))
    assert psnr(result.estimates["map"]) > best - 0.3
    lower, upper = result.estimates["interval"]
    assert 0.85 < np.mean((lower < CAMERA) & (upper > CAMERA)) < 0.97
    titles = [axes.get_title() for axes in plot(result, Figure()).axes]
    assert titles.index("Estimate (map)") < titles.index("Estimate (mean)")


def test_the_mode_under_photon_counts_is_tuned_too():
    truth = 30 * CAMERA[8:40, 16:48]
    y = np.random.default_rng(0).poisson(truth)
    counts = {"likelihood": {"name": "poisson", "link": "identity"}, "positive": True}
    found = sample_quietly(y, recipe="image", **counts, **SHORT).estimates["map"]
    best = max(psnr(denoise_tv_chambolle(1.0 * y, w), truth) for w in np.geomspace(0.5, 10, 15))
    assert psnr(found, truth) > best - 0.3


def test_the_scene_goes_on_beyond_the_edges_of_a_blurred_image():
    kernel, truth = np.outer([1, 2, 3], [1, 1, 2, 1, 1]) / 36, CAMERA[1:-1, 2:-2]
    y = np.random.default_rng(0).normal(signal.convolve(CAMERA, kernel, "valid"), 0.005)
    result = sample_quietly(y, recipe={"name": "image", "kernel": kernel}, **SHORT)
    assert result.draws["x"].shape[2:] == y.shape
    assert psnr(result.estimates["map"], truth) > psnr(y, truth) + 3


def test_what_lies_under_the_mask_of_a_colour_image_is_not_read():
    rng = np.random.default_rng(0)
    y, mask = rng.normal(CAMERA[8:24, 8:24, None] * [1, 0.8, 0.6], 0.03), rng.random((16, 16)) < 0.6
    first, second = (
        sample_quietly(
            np.where(mask[..., None], y, junk), recipe={"name": "image", "mask": mask}, **SHORT
        )
        for junk in (0, 1e6)
    )
    np.testing.assert_array_equal(first.estimates["map"], second.estimates["map"])


@pytest.mark.parametrize("prior", ["smooth", TotalVariation()], ids=["name", "instance"])
def test_other_priors_have_their_mode_too(prior):
    truth = CAMERA[16:32, 16:32]
    y = np.random.default_rng(0).normal(truth, 0.1)
    found = sample_quietly(y, recipe="image", prior=prior, **SHORT).estimates["map"]
    assert psnr(found, truth) > psnr(y, truth) + 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"y": np.arange(9.0)}, "height, width"),
        ({"y": np.ones((8, 8))}, "constant"),
        ({"y": [[1, 2], [3]]}, "differ in length"),
        ({"y": np.dstack([CAMERA] * 3)}, "for a grey image"),
        ({"y": np.dstack([CAMERA, CAMERA.T, CAMERA**2, CAMERA**0])}, "channel 3 of y is constant"),
        ({"operator": np.eye(3)}, "takes no operator"),
        ({"recipe": {"name": "image", "kernel": [1, 2]}}, "two axes"),
        ({"recipe": {"name": "image", "mask": np.eye(3)}}, "mask has shape"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": CAMERA, "recipe": "image"} | keywords)
