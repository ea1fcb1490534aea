"""Holds the ratios of a density that auxiliary draws imply against those of `log_density`."""

import math
from collections.abc import Callable

from priorkit._foundations.types import Array
from priorkit.testing._search import shown
from priorkit.testing._sequential import Evidence, normal_p


def implied_ratios(
    values: Array, ratios: Array, points: Array, origin: Array, reach: Callable[[Array], str]
) -> Evidence:
    """Each row of `values` estimates `ratios`, those of the density at `points` to it at `origin`.

    `reach` describes the fault that shifts the estimates by given amounts.
    """
    means, errors = values.mean(axis=0), values.std(axis=0) / math.sqrt(len(values))
    return Evidence(
        normal_p(means - ratios, errors + 1e-7),
        lambda k: (
            f"they imply that the density at {shown(points[k])} is {means[k]:.4g} times that "
            f"at {shown(origin)}, and log_density says {ratios[k]:.4g}"
        ),
        lambda z: f"it could have seen {reach(z * errors)}",
    )
