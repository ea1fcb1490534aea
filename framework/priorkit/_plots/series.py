"""The picture of a result whose x is a vector, or a few of them."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from priorkit._foundations.text import printable
from priorkit._foundations.types import Array
from priorkit._plots.traces import lay_out
from priorkit._results.record import NONZERO_COLUMN, Record

_MOST_NAMED, _FEWEST_DATED = 40, 12
#: A batch of more signals than this is drawn as an image.
MOST_SIGNALS = 6

Panel = Callable[[Axes, Record], None]


def draw_series(result: Record, figure: Figure) -> None:
    """Draw the estimate with its band, the chances of being non-zero, and the fit."""
    panels: list[Panel] = [draw_estimate]
    if NONZERO_COLUMN in result.columns:
        panels.append(draw_nonzero_probabilities)
    if result.fit is not None:
        panels.append(draw_fit)
    for cell, panel in zip(lay_out(result, figure, [2.5] * len(panels)), panels, strict=True):
        panel(figure.add_subplot(cell), result)


def draw_batch(result: Record, figure: Figure) -> None:
    """Draw the estimate of each signal of a small batch."""
    count = result.shape[result.settings["batch_axis"]]
    for index, cell in enumerate(lay_out(result, figure, [2.0] * count)):
        axes = figure.add_subplot(cell)
        draw_estimate(axes, _one_signal(result, index))
        axes.set(title=f"Estimate of signal {index}")


def _one_signal(result: Record, index: int) -> Record:
    axis: int = result.settings["batch_axis"]

    def part(table: dict[str, Array]) -> dict[str, Array]:
        whole = {name: array for name, array in table.items() if array.shape == result.shape}
        return {name: np.moveaxis(array, axis, 0)[index] for name, array in whole.items()}

    places = np.moveaxis(np.arange(np.prod(result.shape)).reshape(result.shape), axis, 0)[index]
    return attrs.evolve(
        result,
        columns=part(result.columns),
        estimates=part(result.estimates),
        labels=result.labels and tuple(result.labels[place] for place in places),
        settings={**result.settings, "shape": places.shape},
    )


def _subjects(result: Record) -> dict[str, str]:
    """Return what each estimate is of: x, the fit, or a function."""
    return {table["label"]: table.get("of", "x") for table in result.settings.get("estimators", ())}


def point_estimates(result: Record) -> dict[str, Array]:
    """Return the mean, and the other estimates of x that the summary does not already hold."""
    found = {"mean": result.columns["mean"]} if "mean" in result.columns else {}
    subjects = _subjects(result)
    for name, estimate in result.estimates.items():
        summarised = any(np.array_equal(estimate, column) for column in result.columns.values())
        if estimate.shape == result.shape and not summarised and subjects.get(name, "x") == "x":
            found[name] = estimate
    asked = [table["label"] for table in result.settings.get("estimators", ())][:1]
    return {name: found[name] for name in sorted(found, key=lambda name: name not in asked)}


def _as_dates(labels: tuple[Any, ...]) -> Any:
    """Return labels such as 2024-01-31 as dates, if all are such and they rise."""
    if not all(re.fullmatch(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?", str(label)) for label in labels):
        return None
    with contextlib.suppress(ValueError):
        dates = np.array(labels, "M8[us]")
        return dates if np.all(dates[1:] > dates[:-1]) else None
    return None


def positions(axes: Axes, labels: tuple[Any, ...] | None, size: int) -> Array:
    """Return where the entries go along the axis, and name them there."""
    if labels is None:
        return np.arange(size, dtype=float)
    if not isinstance(labels[0], str) and np.all(np.diff(labels) > 0):
        return np.array(labels)
    if size > _FEWEST_DATED and (dates := _as_dates(labels)) is not None:
        locator = AutoDateLocator(maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return np.asarray(date2num(dates))  # type: ignore[no-untyped-call]
    width = axes.get_position().width / 0.775  # of a full row
    ticks = np.arange(0, size, -(-size // max(int(_MOST_NAMED * width + 0.5), 1)))
    names = [printable(str(labels[tick])) for tick in ticks]
    crowded = len(names) * max(map(len, names)) > 100 * width
    axes.set_xticks(ticks, names, rotation=90 if crowded else 0)
    return np.arange(size, dtype=float)


def draw_estimate(axes: Axes, result: Record) -> None:
    columns = {name: column.ravel() for name, column in result.columns.items()}
    size = int(np.prod(result.shape))
    where = positions(axes, result.labels, size)
    separate = size <= _MOST_NAMED or NONZERO_COLUMN in columns
    style: Any = {"marker": "o", "linestyle": "", "markersize": 4} if separate else {}
    axes.axhline(0, color="0.8", linewidth=0.8)
    if "lower" in columns:
        band = f"{100 * result.level:g}% interval"
        if separate:
            axes.vlines(where, columns["lower"], columns["upper"], alpha=0.5, label=band)
        else:
            axes.fill_between(where, columns["lower"], columns["upper"], alpha=0.3, label=band)
    curves = point_estimates(result)
    for name, curve in curves.items():
        axes.plot(where, curve.ravel(), label=name, linewidth=1, **style)
    axes.set(title="Estimate of x")
    if curves:
        axes.legend()


def draw_nonzero_probabilities(axes: Axes, result: Record) -> None:
    chances = result.columns[NONZERO_COLUMN].ravel()
    where = positions(axes, result.labels, chances.size)
    axes.vlines(where, 0, chances, linewidth=min(12, max(1, 400 / chances.size)))
    axes.set(title="Probability of being non-zero", ylim=(0, 1.02))


def draw_against_fit(axes: Axes, result: Record) -> None:
    """Draw the data against their fit. Discrete ones show little without their local means."""
    assert result.y is not None
    assert result.fit is not None
    seen = ~np.isnan(result.y)
    y, mean = result.y[seen], result.fit[0][seen]
    axes.plot(mean, y, ".", color="0.4", markersize=3)
    axes.axline((mean[0], mean[0]), slope=1)
    axes.set(title="Data against fit", xlabel="fit", ylabel="y")
    if result.settings.get("linked") and y.size >= 40:
        bins = np.array_split(np.argsort(mean), min(y.size // 20, 12))
        axes.plot(
            *([values[each].mean() for each in bins] for values in (mean, y)), "o", color="C1"
        )
        axes.set(title="Data against fit, with the means of bins")


def draw_fit(axes: Axes, result: Record) -> None:
    """Draw the data and the fit, as flat series."""
    assert result.y is not None
    assert result.fit is not None
    y, (mean, lower, upper) = result.y.ravel(), result.fit.reshape(3, -1)
    is_table = result.settings["operator"].get("type") == "DataFrame"  # its rows have no order
    if (is_table or result.settings.get("unordered")) and not np.isnan(y).all():
        draw_against_fit(axes, result)
        return
    where = positions(axes, result.data_labels, y.size)
    axes.plot(where, y, ".", color="0.4", markersize=3, label="y")
    axes.fill_between(where, lower, upper, alpha=0.3, label=f"{100 * result.level:g}% interval")
    axes.plot(where, mean, label="fit")
    for name, subject in _subjects(result).items():
        if subject == "fit" and np.shape(result.estimates.get(name, ())) == result.y.shape:
            curve = result.estimates[name].ravel()
            axes.plot(where, curve, drawstyle="steps-mid", linewidth=1, label=name)
    axes.set(title="Data and fit")
    axes.legend()
