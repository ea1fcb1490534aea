"""What the picture of each kind of result shows."""

import io

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

from priorkit._plots.plot import plot
from truths import sample_quietly


def run(y, operator=None, **keywords):
    settings = {"chains": 2, "warmup": 5, "draws": 10, "seed": 0, "cores": 1, **keywords}
    return sample_quietly(y, operator, prior="gaussian", **settings)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def panels(result):
    return {axes.get_title(): axes for axes in plot(result, Figure()).axes}


def pixels(axes):
    return np.ma.filled(axes.images[0].get_array(), np.nan)


def test_an_image_shows_data_estimate_and_uncertainty():
    result = run(noise(6, 9))
    shown = panels(result)
    assert np.array_equal(pixels(shown["Data"]), result.y)
    assert np.array_equal(pixels(shown["Estimate (mean)"]), result.estimates["mmse"])
    assert np.array_equal(pixels(shown["Uncertainty (sd)"]), result.estimates["sd"])
    assert "prior.sd" in shown


@pytest.mark.parametrize("shape", [(6, 7, 3), (3, 6, 7)])
def test_three_channels_are_colours(shape):
    shown = panels(run(noise(*shape)))
    assert pixels(shown["Estimate (mean)"]).shape == (6, 7, 3)
    assert pixels(shown["Uncertainty (sd)"]).shape == (6, 7)


def test_channels_follow_the_basis():
    result = run(noise(6, 4, 8), basis={"name": "wavelet", "wavelet": "haar", "channel_axis": 0})
    shown = panels(result)
    for channel in (1, 3, 5):
        assert np.array_equal(pixels(shown[f"Data, channel {channel}"]), result.y[channel])


def test_masked_pixels_stay_out_of_the_data():
    mask = noise(6, 6) > 0
    shown = panels(run(noise(6, 6), {"name": "mask", "mask": mask}))
    assert np.array_equal(np.isfinite(pixels(shown["Data"])), mask)
    assert np.isfinite(pixels(shown["Estimate (mean)"])).all()


def test_data_that_is_no_image_is_drawn_with_its_fit():
    shown = panels(run(noise(12), noise(12, 20), shape=(4, 5)))
    assert "Data" not in shown
    assert {"Estimate (mean)", "Data and fit"} <= set(shown)


def test_a_result_without_draws_shows_its_estimates_under_their_labels():
    label = r"fit $\unknown$"
    bare = {"draws": {}, "stats": {}, "columns": {}, "fit": None}
    result = attrs.evolve(run(noise(5, 5)), **bare, estimates={label: np.zeros((5, 5))})
    figure = plot(result, Figure())
    assert [axes.get_title() for axes in figure.axes] == ["Data", f"Estimate ({label})"]
    figure.savefig(io.BytesIO(), dpi=20)


def test_batches():
    few = run(noise(8, 2), batch_axis=1)
    (curve,) = [
        line for line in panels(few)["Estimate of signal 1"].lines if line.get_label() == "mean"
    ]
    assert np.array_equal(curve.get_ydata(), few.estimates["mmse"][:, 1])
    assert pixels(panels(run(noise(7, 9), batch_axis=0))["Data"]).shape == (7, 9)
    assert "Estimate (mean), signal 1" in panels(run(noise(2, 4, 5), batch_axis=0))


def test_thinned_traces_keep_their_place_in_the_run():
    result = run(noise(4, 4))
    thinned = attrs.evolve(
        result,
        draws={**result.draws, "x": result.draws["x"][:, ::4]},
        settings={**result.settings, "stored_every": 4},
    )
    (trace,) = [axes for title, axes in panels(thinned).items() if title.startswith("x[")]
    assert list(trace.lines[0].get_xdata()) == [0, 4, 8]


def test_a_single_column_is_a_series():
    assert "Estimate of x" in panels(run(noise(9, 1)))
