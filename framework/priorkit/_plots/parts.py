"""The picture of a model with parts: the data and their fit, and then each part."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from priorkit._plots.images import draw_image
from priorkit._plots.series import (
    draw_estimate,
    draw_fit,
    draw_nonzero_probabilities,
    point_estimates,
)
from priorkit._plots.traces import lay_out
from priorkit._results.parts import parts_of
from priorkit._results.record import NONZERO_COLUMN, Record

# A part with no more entries than this is shown by its coefficients as well as its fit.
_FEW = 40


def _is_image(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) > 1


def _split(cell: SubplotSpec, widths: list[int]) -> list[SubplotSpec]:
    grid = cell.subgridspec(1, len(widths), width_ratios=widths)
    return [grid[column] for column in range(len(widths))]


def _draw_x(axes: Axes, part: Record) -> None:
    estimates = point_estimates(part)
    if _is_image(part.shape) and estimates:
        draw_image(axes, part, next(iter(estimates.values())), "Estimate of x")
    elif NONZERO_COLUMN in part.columns and np.prod(part.shape) > _FEW:
        draw_nonzero_probabilities(axes, part)
    else:
        draw_estimate(axes, part)


def _draw_images(result: Record, figure: Figure) -> None:
    assert result.y is not None
    images = {"Data": result.y} | ({} if result.fit is None else {"Fit": result.fit[0]})
    top, middle = lay_out(result, figure, [3.6, 3.6])
    for cell, (title, image) in zip(_split(top, [1] * len(images)), images.items(), strict=True):
        draw_image(figure.add_subplot(cell), result, image, title)
    cells = _split(middle, [1] * len(parts_of(result)))
    for cell, (name, part) in zip(cells, parts_of(result).items(), strict=True):
        axes = figure.add_subplot(cell)
        if _is_image(part.shape) or part.fit is None:
            _draw_x(axes, part)
        else:
            draw_image(axes, result, part.fit[0], "")
        axes.set(title=name)


def draw_parts(result: Record, figure: Figure) -> None:
    if result.y is not None and _is_image(result.y.shape):
        _draw_images(result, figure)
        return
    parts, has_fit = parts_of(result), result.fit is not None
    cells = lay_out(result, figure, [2.5] * has_fit + [2.0] * len(parts))
    if has_fit:
        draw_fit(figure.add_subplot(cells.pop(0)), result)
    for cell, (name, part) in zip(cells, parts.items(), strict=True):
        left, right = _split(cell, [2, 1]) if has_fit else (None, cell)
        if left is not None:
            draw_fit(axes := figure.add_subplot(left), part)
            words = ", and what the rest leaves of the data"
            words = ", on the scale of the link" if result.settings.get("linked") else words
            axes.set(title=name + words)
            if legend := axes.get_legend():
                legend.remove()
        _draw_x(axes := figure.add_subplot(right), part)
        axes.set(title=f"{name}: {axes.get_title().lower()}")
        if legend := axes.get_legend():
            legend.remove()
