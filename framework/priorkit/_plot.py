"""The picture of a result."""

from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from priorkit._registry import registry
from priorkit._result import Result, coordinate_name
from priorkit._types import Array

_MOST_NAMED = 40
_MOST_TRACES = 4
#: Users' labels are text, never TeX.
PLAIN_TEXT: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False}

Panel = Callable[[Axes, Result], None]


def plot(result: Result, figure: Figure | None = None) -> Figure:
    """Draw on `figure`, or on a new one that pyplot can show."""
    with mpl.rc_context(PLAIN_TEXT):
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure()
        figure.set_layout_engine("constrained")
        if not registry().hook.priorkit_plot(result=result, figure=figure):
            _draw_vector(result, figure)
        verdict = result.verdict
        words = "converged" if verdict.converged else "NOT CONVERGED"
        figure.suptitle(f"{result.settings['prior']['name']} prior: {words}")
    return figure


def _draw_vector(result: Result, figure: Figure) -> None:
    panels: list[Panel] = [_estimate]
    if "inclusion" in result.columns:
        panels.append(_inclusion)
    if result.fit is not None:
        panels.append(_fit)
    traces = _traces(result)
    figure.set_size_inches(11, 2.5 * len(panels) + 2 * bool(traces) + 0.5)
    grid = figure.add_gridspec(len(panels) + bool(traces), 1)
    for row, panel in enumerate(panels):
        panel(figure.add_subplot(grid[row]), result)
    if traces:
        cells = grid[-1].subgridspec(1, len(traces))
        for column, (name, trace) in enumerate(traces.items()):
            axes = figure.add_subplot(cells[column])
            axes.plot(trace.T, linewidth=0.4, alpha=0.8)
            axes.set(title=name, xlabel="draw")


def _traces(result: Result) -> dict[str, Array]:
    if not result.stats:
        return {}
    traces = {}
    if "x" in result.draws:
        x = result.draws["x"].reshape(*result.draws["x"].shape[:2], -1)
        largest = int(np.abs(x.mean(axis=(0, 1))).argmax())
        traces[coordinate_name(largest, result.shape, result.labels)] = x[:, :, largest]
    scalars = [name for name, array in result.draws.items() if array.ndim == 2]
    for name in sorted(scalars, key=lambda name: "." not in name):
        traces[name] = result.draws[name]
    return dict(list({**traces, "lp": result.stats["lp"]}.items())[:_MOST_TRACES])


def _positions(axes: Axes, labels: tuple[Any, ...] | None, size: int) -> Any:
    """Return where the entries go along the axis, and name them there."""
    if labels is None:
        return np.arange(size)
    if not isinstance(labels[0], str) and np.all(np.diff(labels) > 0):
        return np.array(labels)
    ticks = np.arange(0, size, -(-size // _MOST_NAMED))
    names = [str(labels[tick]) for tick in ticks]
    crowded = len(names) * max(map(len, names)) > 100
    axes.set_xticks(ticks, names, rotation=90 if crowded else 0)
    return np.arange(size)


def _estimate(axes: Axes, result: Result) -> None:
    columns = {name: column.ravel() for name, column in result.columns.items()}
    size = int(np.prod(result.shape))
    where = _positions(axes, result.labels, size)
    separate = size <= _MOST_NAMED or "inclusion" in columns
    style: Any = {"marker": "o", "linestyle": "", "markersize": 4} if separate else {}
    axes.axhline(0, color="0.8", linewidth=0.8)
    if "lower" in columns:
        band = f"{result.level:.0%} interval"
        if separate:
            axes.vlines(where, columns["lower"], columns["upper"], alpha=0.5, label=band)
        else:
            axes.fill_between(where, columns["lower"], columns["upper"], alpha=0.3, label=band)
    curves = {"mean": columns["mean"]} if "mean" in columns else {}
    for name, estimate in result.estimates.items():
        summarised = any(np.array_equal(estimate.ravel(), column) for column in columns.values())
        if estimate.shape == result.shape and not summarised:
            curves[name] = estimate.ravel()
    for name, curve in curves.items():
        axes.plot(where, curve, label=name, linewidth=1, **style)
    axes.set(title="Estimate of x")
    if curves:
        axes.legend()


def _inclusion(axes: Axes, result: Result) -> None:
    inclusion = result.columns["inclusion"].ravel()
    where = _positions(axes, result.labels, inclusion.size)
    axes.vlines(where, 0, inclusion, linewidth=min(12, max(1, 400 / inclusion.size)))
    axes.set(title="Probability of being non-zero", ylim=(0, 1.02))


def _fit(axes: Axes, result: Result) -> None:
    assert result.y is not None
    assert result.fit is not None
    y, (mean, lower, upper) = result.y.ravel(), result.fit.reshape(3, -1)
    if result.settings["operator"].get("type") == "DataFrame":  # its rows have no order
        axes.plot(mean, y, ".", color="0.4", markersize=3)
        axes.axline((mean[0], mean[0]), slope=1)
        axes.set(title="Data against fit", xlabel="fit", ylabel="y")
        return
    where = _positions(axes, result.data_labels, y.size)
    axes.plot(where, y, ".", color="0.4", markersize=3, label="y")
    axes.fill_between(where, lower, upper, alpha=0.3, label=f"{result.level:.0%} interval")
    axes.plot(where, mean, label="fit")
    axes.set(title="Data and fit")
    axes.legend()
