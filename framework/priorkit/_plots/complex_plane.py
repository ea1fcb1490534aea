"""The picture of a result with complex data, or a complex x."""

from typing import Any

import attrs
import numpy as np
from matplotlib.figure import Figure

from priorkit._foundations.pairs import parts_last
from priorkit._plots.series import draw_estimate, draw_fit, point_estimates
from priorkit._plots.traces import lay_out
from priorkit._results.record import FIT, Record


def with_real_y(result: Record) -> Record:
    """Return the result with the parts of complex data side by side, in no order."""
    if result.y is None or result.y.dtype.kind != "c":
        return result
    fits = {k: parts_last(v).reshape(3, -1) for k, v in result.estimates.items() if k.endswith(FIT)}
    changes: dict[str, Any] = {
        "y": parts_last(result.y).ravel(),
        "fit": None if result.fit is None else parts_last(result.fit).reshape(3, -1),
        "estimates": result.estimates | fits,
        "settings": result.settings | {"unordered": True},
    }
    return attrs.evolve(result, data_labels=None, **changes)


def moduli(result: Record) -> Record:
    """Return the result with the moduli of its estimates of a complex x, and no bounds."""
    estimates = {name: np.abs(x) for name, x in point_estimates(result).items()}
    columns = {name: np.abs(result.columns[name]) for name in ("sd",) if name in result.columns}
    return attrs.evolve(result, estimates=estimates, columns=columns, draws=_scalars(result))


def _scalars(result: Record) -> dict[str, Any]:
    return {name: draws for name, draws in result.draws.items() if draws.dtype.kind != "c"}


def draw_complex(result: Record, figure: Figure) -> None:
    """Draw the moduli of the estimates, their entries in the plane, and the fit."""
    sizes = moduli(result)
    first, *others = lay_out(sizes, figure, [3.2] + [2.5] * (result.fit is not None))
    grid = first.subgridspec(1, 2, width_ratios=(2, 1))
    along, plane = figure.add_subplot(grid[0]), figure.add_subplot(grid[1])
    draw_estimate(along, sizes)
    along.set(title="Modulus of the estimate")
    for x in point_estimates(result).values():
        plane.plot(x.real.ravel(), x.imag.ravel(), ".", markersize=3)
    plane.set(title="Its entries", xlabel="real", ylabel="imaginary", aspect="equal")
    for cell in others:
        draw_fit(figure.add_subplot(cell), result)
