"""What users read off a fitted mixture."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import priorkit as pk
from priorkit_l1ball import priorkit_plot
from priorkit_l1ball._mixture import _summaries
from truths import sample_quietly


def fit(y, **keywords):
    settings = {"prior": "l1-ball-simplex", "chains": 2, "warmup": 100, "draws": 200, "seed": 0}
    return sample_quietly(y, **settings | keywords)


def normal_quantiles(count, mean=0, sd=1):
    return stats.norm.ppf((np.arange(count) + 0.5) / count, mean, sd)


@pytest.fixture(scope="module")
def twins():
    """Two groups of equal weight, which swap places in x all the time."""
    y = np.concatenate([normal_quantiles(200, -4), normal_quantiles(200, 4, 2)])
    return pk.sample(y, prior="l1-ball-simplex", warmup=100, draws=400, seed=0)


def test_label_switching_fools_neither_the_estimates_nor_the_verdict(twins):
    assert 0.3 < np.mean(twins.draws["means"][..., 0] > 0) < 0.7
    assert twins.verdict.converged
    assert twins.estimates["mixture-components"].argmax() + 1 == 2
    for part, truth in {"weights": [0.5, 0.5], "means": [-4, 4], "sds": [1, 2]}.items():
        assert twins.estimates[f"mixture-components.{part}"] == pytest.approx(truth, abs=0.05)
    groups = twins.estimates["mixture-components.membership"].argmax(axis=1)
    assert np.mean(groups == np.repeat([0, 1], 200)) > 0.99


def test_the_density_integrates_to_one_and_its_band_holds_the_truth(twins):
    grid, lower, upper = (
        twins.estimates[f"mixture-density.{part}"] for part in ("grid", "lower", "upper")
    )
    truth = (stats.norm.pdf(grid, -4) + stats.norm.pdf(grid, 4, 2)) / 2
    assert np.trapezoid(twins.estimates["mixture-density"], grid) == pytest.approx(1, abs=0.005)
    assert np.all((lower < truth) & (truth < upper))


def test_a_stored_result_can_be_drawn(twins, tmp_path):
    twins.save(tmp_path / "run.nc")
    figure = Figure()
    assert priorkit_plot(pk.load(tmp_path / "run.nc"), figure)
    assert figure.axes[0].get_title() == "Data and fitted density"


def test_components_that_differ_only_in_width_are_told_apart():
    rng, shape = np.random.default_rng(0), (1, 400, 2)
    widths = rng.permuted(np.broadcast_to([1.0, 10.0], shape), axis=2)
    draws = {"x": np.full(shape, 0.5), "means": rng.normal(0, 0.1, shape), "sds": widths}
    assert np.all(np.ptp(_summaries.aligned(draws)[:, :, 2], axis=0) == 0)


def test_one_normal_is_one_component():
    assert fit(normal_quantiles(300)).estimates["mixture-components"][0] > 0.6


def test_coarse_rounding_neither_makes_components_nor_widens_them():
    result = fit(np.round(normal_quantiles(1000, 0.3, 0.8)))
    assert result.settings["likelihood"]["resolution"] == 1
    assert result.estimates["mixture-components.sds"] == pytest.approx([0.8], abs=0.02)


def test_groups_far_apart_keep_their_own_widths():
    y = np.concatenate([normal_quantiles(100, centre) for centre in (0, 1e5, 1e6)])
    assert fit(y).estimates["mixture-components.sds"] == pytest.approx([1, 1, 1], abs=0.05)


def test_too_low_a_limit_is_reported():
    y = np.concatenate([normal_quantiles(30, 50 * centre) for centre in range(12)])
    with pytest.warns(pk.PriorkitWarning, match="raise the prior's `components`"):
        fit(y)
