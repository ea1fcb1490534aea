"""The doubt about the boundary of a blur."""

import numpy as np
from scipy import ndimage

from priorkit_standard._doubts._residuals import Residuals

_FEWEST_AT_EDGE, _LEAST_RATIO = 40, 2.0


def boundary(draw: Residuals) -> str | None:
    """Compare the edges with the rest, in the residuals and in the roughness of x.

    A scene that goes on beyond the frame sheds light on its edges, which x must mimic by ringing.
    """
    model = draw.model
    blur = model.physical.filter if model.physical else None
    if blur is None or blur.kernel.ndim != 2 or min(model.signal_shape[:2]) < 12:
        return None
    signal = model.to_signal(draw.chain.x)
    edge = np.ones(signal.shape, bool)
    edge[2:-2, 2:-2] = False
    seen = draw.in_place(np.ones(draw.y.size)) > 0
    if np.sum(edge & seen) < _FEWEST_AT_EDGE or not np.any(seen & ~edge):
        return None
    roughness = signal - ndimage.uniform_filter(signal, (3, 3, *signal.ndim * [1])[: signal.ndim])
    residuals = draw.in_place(draw.values)
    # A few spikes on an empty ground may well lie at an edge.
    for values in [residuals] if model.prior_traits.exact_zeros else [residuals, roughness]:
        outer, inner = (np.quantile(np.abs(values[seen & part]), 0.75) for part in (edge, ~edge))
        if outer > _LEAST_RATIO * inner:
            beyond = "is zero beyond them" if blur.transfer is None else "wraps around"
            return (
                f"The fit is far worse at the edges of the image, where the blur's `boundary` "
                f"presumes that the scene {beyond}. If it goes on instead, pad y with "
                f'{max(blur.kernel.shape) // 2} NaN on each side and set missing="unobserved".'
            )
    return None
