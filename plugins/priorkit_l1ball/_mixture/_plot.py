"""The picture of a fitted mixture."""

from typing import TYPE_CHECKING

import numpy as np

from priorkit import Result
from priorkit_l1ball._mixture import _summaries

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_mixture(result: Result, figure: "Figure") -> bool:
    if "means" not in result.draws:
        return False
    figure.set_size_inches(11, 6.5)
    axes = figure.subplot_mosaic([["density"] * 3, ["count", "trace", "lp"]], height_ratios=[2, 1])
    _density(axes["density"], result)
    probabilities = _summaries.count_probabilities(result.draws)
    axes["count"].bar(np.arange(len(probabilities)) + 1, probabilities)
    axes["count"].set(title="Number of components", ylabel="probability")
    axes["count"].locator_params(axis="x", integer=True)
    for name, title, trace in [
        ("trace", "components", result.draws["components"]),
        ("lp", "lp", result.stats["lp"]),
    ]:
        axes[name].plot(trace.T, linewidth=0.4, alpha=0.8)
        axes[name].set(title=title, xlabel="draw")
    axes["trace"].locator_params(axis="y", integer=True)
    return True


def _density(axes: "Axes", result: Result) -> None:
    assert result.y is not None
    y = result.y.ravel()
    grid = _summaries.default_grid(y, 400)
    mean, lower, upper = _summaries.density(result.draws, grid, result.level)
    width = (np.ptp(y) or 1) / np.clip(3 * np.sqrt(y.size), 5, 80)
    # Bins that hold unequal numbers of rounded values would look like a comb.
    if step := result.settings["likelihood"]["resolution"]:
        width = step * max(1, round(width / step))
    edges = y.min() - step / 2 + width * np.arange((np.ptp(y) + step / 2) // width + 2)
    axes.hist(y, edges, density=True, color="0.85", label="y")
    axes.fill_between(grid, lower, upper, alpha=0.3, label=f"{100 * result.level:g}% interval")
    axes.plot(grid, mean, label="density")
    components = np.median(_summaries.aligned(result.draws), axis=0)
    curves = np.exp(_summaries.log_weighted_densities(components, grid))
    lines = axes.plot(grid, curves.T, "--", color="C1", linewidth=1)
    lines[0].set_label(f"components, if there are {len(components)}")
    axes.set(title="Data and fitted density")
    axes.legend()
