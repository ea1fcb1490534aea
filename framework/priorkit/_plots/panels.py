"""Pieces of the usual pictures, for those of plugins. Matplotlib is imported only when needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from priorkit._foundations.text import printable
from priorkit._foundations.types import Array
from priorkit._results.record import Record, coordinate_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def data_axis(axes: Axes, result: Record) -> Array:
    """Label the horizontal axis with the dates or names of y, and return where its entries go."""
    from priorkit._plots.series import positions

    assert result.y is not None
    return positions(axes, result.data_labels, result.y.size)


def draw_against_fit(axes: Axes, result: Record) -> None:
    """Draw the data against their fit."""
    from priorkit._plots import series

    series.draw_against_fit(axes, result)


def entry_name(result: Record, index: int) -> str:
    """Return the name of an entry of the flattened x, fit to print."""
    return printable(coordinate_name(index, result.shape, result.labels))
