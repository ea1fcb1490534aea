"""The row of traces at the foot of every picture of a run."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from priorkit._foundations.types import Array
from priorkit._results.record import Record, coordinate_name

_MOST_TRACES = 4


def lay_out(result: Record, figure: Figure, heights: list[float]) -> list[SubplotSpec]:
    """Size the figure, draw the traces, and return rows of these heights in inches above them."""
    traces = _traces(result)
    rows = heights + [2.0] * bool(traces)
    figure.set_size_inches(11, sum(rows) + 0.5)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=rows)
    if traces:
        cells, length = grid[-1].subgridspec(1, len(traces)), result.stats["lp"].shape[1]
        for column, (name, trace) in enumerate(traces.items()):
            stride = result.settings["stored_every"] if trace.shape[1] < length else 1
            axes = figure.add_subplot(cells[column])
            axes.plot(stride * np.arange(trace.shape[1]), trace.T, linewidth=0.4, alpha=0.8)
            axes.set(title=name, xlabel="draw")
    return [grid[row] for row in range(len(heights))]


def _traces(result: Record) -> dict[str, Array]:
    """Return the largest entry of x, the parameters and lp; of a vector, its first entry."""
    if not result.stats:
        return {}
    traces = {}
    if "x" in result.draws:
        x = result.draws["x"].reshape(*result.draws["x"].shape[:2], -1)
        mean = result.columns["mean"] if "mean" in result.columns else x.mean(axis=(0, 1))
        largest = int(np.abs(mean).argmax())
        traces[coordinate_name(largest, result.shape, result.labels)] = x[:, :, largest]
    scalar_axes = result.stats["lp"].ndim  # one more in a batch
    parts = "parts" in result.settings
    blocks = {
        name: result.draws[name]
        for name in sorted(
            result.draws,
            key=lambda name: (not (parts and name.startswith("likelihood.")), "." not in name),
        )
        if name.rpartition(".")[2] != "x"
        and ("." in name or result.draws[name].ndim == scalar_axes)
    }
    for name, array in {**blocks, "lp": result.stats["lp"]}.items():
        first = [0] * (array.ndim - 2)
        traces[f"{name}{first or ''}"] = array.reshape(*array.shape[:2], -1)[:, :, 0]
    return dict(list(traces.items())[:_MOST_TRACES])
