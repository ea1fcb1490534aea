"""The picture of a result."""

from typing import Any, cast

import matplotlib as mpl
from matplotlib.figure import Figure

from priorkit._plots.complex_plane import draw_complex, moduli, with_real_y
from priorkit._plots.images import draw_images
from priorkit._plots.parts import draw_parts
from priorkit._plots.series import MOST_SIGNALS, draw_batch, draw_series
from priorkit._registry.components import build
from priorkit._registry.registry import registry
from priorkit._results.parts import parts_of
from priorkit._results.record import Record, describe
from priorkit.contracts import Plots, offers

#: Users' labels are text, never TeX.
PLAIN_TEXT: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False}


def plot(result: Record, figure: Figure | None = None) -> Figure:
    """Draw on `figure`, or on a new one that pyplot can show."""
    with mpl.rc_context(PLAIN_TEXT):
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure()
        figure.set_layout_engine("constrained")
        given, result = len(figure.axes), with_real_y(result)
        if _by_recipe(result, figure):
            pass
        elif result.settings.get("complex"):
            if len(result.shape) == 1 or "batch_axis" in result.settings:
                draw_complex(result, figure)
            else:
                draw_images(moduli(result), figure)
        elif parts_of(result):  # a plugin's picture is of one prior
            draw_parts(result, figure)
        elif not any(registry().answers("priorkit_plot", result=result, figure=figure)):
            for axes in figure.axes[given:]:  # left by a plugin that failed
                figure.delaxes(axes)
            _draw(result, figure)
        verdict = result.verdict
        words = "converged" if verdict.converged else "NOT CONVERGED"
        words += ", but the model is in doubt" if verdict.doubts and verdict.converged else ""
        figure.suptitle(f"{describe(result.settings)}: {words}")
    return figure


def _by_recipe(result: Record, figure: Figure) -> bool:
    table = result.settings.get("recipe", {})
    if table.get("name") not in registry().entries["recipe"] or "batch_axis" in result.settings:
        return False
    recipe = build("recipe", table)
    return offers(recipe, Plots) and recipe.plot(cast(Any, result), figure)


def _draw(result: Record, figure: Figure) -> None:
    shape, batch_axis = result.shape, result.settings.get("batch_axis")
    if batch_axis is not None and len(shape) == 2 and shape[batch_axis] <= MOST_SIGNALS:
        draw_batch(result, figure)
    elif sum(length > 1 for length in shape) > 1:
        draw_images(result, figure)
    else:
        draw_series(result, figure)
