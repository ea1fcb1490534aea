"""The picture of a result whose x is an image: data, estimate and uncertainty side by side."""

import math
from typing import Any

import attrs
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from priorkit._foundations.types import Array
from priorkit._plots.series import draw_fit, point_estimates
from priorkit._plots.traces import lay_out
from priorkit._results.record import NONZERO_COLUMN, Record

_MOST_ROWS, _MOST_ESTIMATES = 3, 3
_UNOBSERVED = "tab:olive"  # in none of the colour maps
_LONGEST_TRUE_ASPECT = 3

Limits = tuple[float, float]


@attrs.frozen
class _View:
    """Which axes of x are the picture's, and which one holds colours."""

    shape: tuple[int, ...]
    plane: tuple[int, ...]
    colour: int | None
    batch: int | None

    @property
    def others(self) -> list[int]:
        return [axis for axis in range(len(self.shape)) if axis not in (*self.plane, self.colour)]

    def rows(self) -> dict[str, tuple[int, ...]]:
        """Return a few evenly spaced places along the other axes, by name."""
        lengths = [self.shape[axis] for axis in self.others]
        count = math.prod(lengths)
        shown = min(count, _MOST_ROWS)
        rows = {}
        for flat in (2 * np.arange(shown) + 1) * count // (2 * shown):
            place = tuple(map(int, np.unravel_index(flat, lengths))) if lengths else ()
            words = ["signal" if axis == self.batch else "channel" for axis in self.others]
            rows[", ".join(map("{} {}".format, words, place)) if count > 1 else ""] = place
        return rows

    def image(self, array: Array, place: tuple[int, ...]) -> Array:
        colour = [] if self.colour is None else [self.colour]
        return np.asarray(array.transpose(*self.others, *self.plane, *colour)[place])


def _view(result: Record) -> _View:
    shape, settings = result.shape, result.settings
    batch = settings.get("batch_axis")
    batch = None if batch is None else batch % len(shape)
    own = [axis for axis in range(len(shape)) if axis != batch]
    axes = [axis for axis in own if shape[axis] > 1]
    if len(axes) < 2:  # a batch of series
        return _View(shape, tuple(a for a, length in enumerate(shape) if length > 1), None, batch)
    named = (settings.get("basis") or {}).get("channel_axis")
    if named is not None:
        channel = own[int(named)]
    else:
        channel = axes[0] if shape[axes[0]] <= 4 < shape[axes[-1]] else axes[-1]
    if len(axes) == 2:
        return _View(shape, tuple(axes), None, batch)
    plane = tuple(axis for axis in axes if axis != channel)[:2]
    return _View(shape, plane, channel if shape[channel] == 3 else None, batch)


def _limits(image: Array) -> Limits:
    values = image[np.isfinite(image)]
    if not values.size:
        return 0, 1
    low, high = np.quantile(values, [0.002, 0.998])
    if low == high:  # a few spikes on a flat ground
        low, high = values.min(), values.max()
    if low < 0 < high and 0.55 < -low / high < 1.8:
        return -max(-low, high), max(-low, high)
    return (low, high) if low < high else (low - abs(low) - 1, high + abs(high) + 1)


def _show(axes: Axes, image: Array, limits: Limits, colours: str | None = None) -> None:
    low, high = limits
    stretched = max(image.shape[:2]) > _LONGEST_TRUE_ASPECT * min(image.shape[:2])
    style: Any = {"aspect": "auto" if stretched else "equal"}
    if image.ndim == 3:
        shown = np.clip((image - low) / (high - low), 0, 1)
        shown[np.isnan(image).any(axis=2)] = mpl.colors.to_rgb(_UNOBSERVED)
        axes.imshow(shown, **style)
    else:
        colours = colours or ("RdBu_r" if low == -high else "gray")
        scale = mpl.colormaps[colours].with_extremes(bad=_UNOBSERVED)
        mapped = axes.imshow(image, scale, vmin=low, vmax=high, **style)
        axes.figure.colorbar(mapped, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    axes.locator_params(integer=True, nbins=4)


def draw_image(axes: Axes, result: Record, array: Array, title: str) -> None:
    """Draw one array of the result, or its middle channel or signal."""
    view = _view(attrs.evolve(result, settings={**result.settings, "shape": array.shape}))
    rows = list(view.rows().values())
    image = view.image(array, rows[len(rows) // 2])
    _show(axes, image, _limits(image))
    axes.set(title=title)


def _uncertainties(result: Record) -> dict[str, Array]:
    columns, maps = result.columns, {}
    if "sd" in columns:
        maps["Uncertainty (sd)"] = columns["sd"]
    elif "lower" in columns:
        maps[f"Width of the {100 * result.level:g}% interval"] = columns["upper"] - columns["lower"]
    if NONZERO_COLUMN in columns:
        maps["Probability of being non-zero"] = columns[NONZERO_COLUMN]
    return maps


def draw_images(result: Record, figure: Figure) -> None:
    """Draw a row for each of a few channels or signals. Three channels make a colour image."""
    view, y = _view(result), result.y
    estimates = dict(list(point_estimates(result).items())[:_MOST_ESTIMATES])
    uncertainties, rows = _uncertainties(result), view.rows()
    alike = y is not None and y.shape == result.shape
    # Data of another size can still be an image, as in super-resolution or tomography.
    pictured = alike or (y is not None and y.ndim == len(result.shape) == 2)
    columns = max(pictured + len(estimates) + len(uncertainties), 1)
    tall, wide = (result.shape[axis] for axis in view.plane)
    height = min(9 / columns * np.clip(tall / wide, 0.5, 1.5), 5) + 0.5
    with_fit = not pictured and result.fit is not None
    cells = lay_out(result, figure, [height] * len(rows) + [2.5] * with_fit)
    if with_fit:
        draw_fit(figure.add_subplot(cells[-1]), result)
    for cell, (where, place) in zip(cells, rows.items(), strict=False):
        images = {f"Estimate ({name})": view.image(x, place) for name, x in estimates.items()}
        shared = _limits(np.array(list(images.values())))
        panels: list[tuple[str, Array, Limits, str | None]] = []
        if y is not None and pictured:
            data = view.image(y, place) if alike else y
            own = _limits(data)
            # One scale makes the pictures comparable, unless the operator has a gain.
            inside = np.mean((data < shared[0]) | (data > shared[1])) < 0.3
            comparable = inside and own[1] - own[0] > 0.5 * (shared[1] - shared[0])
            panels.append(("Data", data, shared if comparable else own, None))
        panels += [(title, image, shared, None) for title, image in images.items()]
        for title, spread in uncertainties.items():
            image = np.atleast_3d(view.image(spread, place)).mean(axis=2)
            panels.append((title, image, _limits(image), "magma"))
        grid = cell.subgridspec(1, columns)
        for column, (title, image, limits, colours) in enumerate(panels):
            axes = figure.add_subplot(grid[column])
            _show(axes, image, limits, colours)
            axes.set(title=f"{title}, {where}" if where else title)
