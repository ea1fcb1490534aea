"""The picture of change points: the data, their fit and the changes, and then the parts."""

from typing import TYPE_CHECKING

import numpy as np

from priorkit import Result
from priorkit.plugin import Array, data_axis
from priorkit_recipes._change_points._listing import KEY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"steps": "C3", "bends": "C2"}


def _draw_band(axes: "Axes", where: Array, fit: Array, label: str | None = None) -> None:
    axes.fill_between(where, fit[1], fit[2], color="C0", alpha=0.25, linewidth=0)
    axes.plot(where, fit[0], color="C0", linewidth=1.3, label=label)


def _draw_data(axes: "Axes", result: Result, where: Array) -> None:
    assert result.y is not None
    axes.plot(where, result.y, ".", color="0.35", markersize=3, label="y", zorder=1)
    if far := result.settings.get("outliers", {}).get("positions"):
        axes.plot(where[far], result.y[far], "x", color="C1", label="outlier, left out")
    if result.fit is not None:
        _draw_band(axes, where, result.fit, f"fit and {100 * result.level:g}% interval")
    places, lower, upper = (result.estimates[KEY + part] for part in ("", ".lower", ".upper"))
    bends, named = result.estimates.get(f"{KEY}.bend", np.zeros(len(places))), set()
    for place, first, last, is_bend in zip(places, lower, upper, bends, strict=True):
        colour, name = _COLOURS["bends" if is_bend else "steps"], "bend" if is_bend else "change"
        axes.axvspan(where[first], where[last], color=colour, alpha=0.12, linewidth=0)
        axes.axvline(where[place], color=colour, linewidth=1, label=None if name in named else name)
        named.add(name)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderpad=0)
    count = len(places)
    axes.set_title(f"{count or 'No'} change{'' if count == 1 else 's'}", loc="left")


def plot_changes(result: Result, figure: "Figure") -> bool:
    if KEY not in result.estimates or result.y is None:
        return False
    parts = result.parts
    fits = {name: part.fit for name, part in parts.items() if part.fit is not None}
    fits = {name: fit for name, fit in fits.items() if name not in ("steps", "bends", "trend")}
    heights = [3.6, 1.3] + [1.3] * len(fits)
    figure.set_size_inches(11, sum(heights) + 0.7)
    top, chances, *others = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    where = data_axis(top, result)
    _draw_data(top, result, where)
    for name in _COLOURS.keys() & parts.keys():
        if (inclusion := parts[name].columns.get("inclusion")) is not None:
            some = 1 + np.flatnonzero(inclusion[1:] > 0.002)
            chances.vlines(where[some], 0, inclusion[some], _COLOURS[name], linewidth=1.5)
    chances.set(ylabel="P(change)", ylim=(0, 1.03))
    for axes, (name, fit) in zip(others, fits.items(), strict=True):
        _draw_band(axes, where, fit)
        axes.set(ylabel=name)
    return True
