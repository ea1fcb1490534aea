"""The picture of a regression: the likeliest columns first, with effects in comparable units."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from priorkit import Result
from priorkit.plugin import Array, draw_against_fit, entry_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED, _LONGEST_NAME = 20, 32
_NO_SET = "0.55"


def _colours(result: Result) -> list[str]:
    sets = result.columns.get("set", np.full(result.shape, -1))
    return [_NO_SET if number < 0 else f"C{'012345689'[int(number) % 9]}" for number in sets]


def _name(result: Result, index: int) -> str:
    name = entry_name(result, index)
    return name if len(name) <= _LONGEST_NAME else f"{name[:15]}…{name[-16:]}"


def _draw_effects(axes: "Axes", result: Result, shown: NDArray[np.intp], units: Array) -> None:
    mean, lower, upper = (
        units[shown] * result.columns[n][shown] for n in ("mean", "lower", "upper")
    )
    rows, colours = np.arange(len(shown)), np.array(_colours(result))[shown].tolist()
    axes.axvline(0, color="0.8", linewidth=0.8)
    axes.hlines(rows, lower, upper, colours)
    axes.scatter(mean, rows, 18, colours, zorder=3)
    scale = " on the scale of the link" if result.settings.get("linked") else ""
    axes.set(
        title=f"Effect and {100 * result.level:g}% interval", xlabel=f"per sd of the column{scale}"
    )


def _draw_by_position(axes: "Axes", result: Result) -> None:
    inclusion, sets = result.columns["inclusion"], result.columns.get("set", np.zeros(0))
    colours = _colours(result)
    axes.plot(inclusion, ".", color=_NO_SET, markersize=3)
    for number in range(int(sets.max(initial=-1)) + 1):
        members = np.flatnonzero(sets == number)
        top, colour = members[inclusion[members].argmax()], colours[members[0]]
        axes.plot(members, inclusion[members], "o", color=colour, markersize=5)
        text, place = f"set {number}", (top, inclusion[top])
        axes.annotate(text, place, (0, 6), textcoords="offset points", ha="center", color=colour)
    axes.set(title="Inclusion probability by position", xlabel="column", ylim=(-0.03, 1.15))


def plot_regression(result: Result, figure: "Figure") -> bool:
    columns, units = result.columns, np.array(result.settings.get("spreads", ()))
    if not {"mean", "lower", "upper"} <= columns.keys() or units.shape != result.shape:
        return False
    inclusion, sizes = columns.get("inclusion"), np.abs(columns["mean"]) * units
    order = np.argsort(-sizes) if inclusion is None else np.lexsort((-sizes, -inclusion.round(2)))
    shown, has_many = order[:_MOST_NAMED], inclusion is not None and len(order) > _MOST_NAMED
    heights = [2.2] * has_many + [max(2.6, 0.9 + 0.22 * len(shown))]
    figure.set_size_inches(11, sum(heights) + 0.5)
    panels = (
        ["inclusion"] * (inclusion is not None) + ["effects"] + ["fit"] * (result.fit is not None)
    )
    layout = [["position"] * len(panels)] * has_many + [panels]
    axes = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    _draw_effects(axes["effects"], result, shown, units)
    if inclusion is not None:
        axes["inclusion"].barh(
            range(len(shown)), inclusion[shown], color=np.array(_colours(result))[shown]
        )
        sets = "a colour for each credible set" if "set" in columns else ""
        axes["inclusion"].set(title="Inclusion probability", xlim=(0, 1), xlabel=sets)
    for name in {"inclusion", "effects"} & axes.keys():
        names = [_name(result, index) if name == panels[0] else "" for index in shown.tolist()]
        axes[name].set_yticks(range(len(shown)), names)
        axes[name].set_ylim(len(shown) - 0.4, -0.6)
    if has_many:
        _draw_by_position(axes["position"], result)
    if "fit" in axes:
        draw_against_fit(axes["fit"], result)
    return True
