"""Chooses the likelihood of a regression from its outcome."""

from typing import Any

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, real_array

# Whole numbers are counts if at least this share of them is 0 or 1, where normal noise fails most.
_LEAST_SMALL = 0.05


def _are_counts(values: Array) -> bool:
    """Tell them from ratings and rounded measures, which spread less and do not lean right."""
    if values.min() < 0 or np.any(values % 1) or np.mean(values <= 1) < _LEAST_SMALL:
        return False
    centred = values - values.mean()
    skewness = np.mean(centred**3) / np.mean(centred**2) ** 1.5
    return bool(values.var() > 0.8 * values.mean() and skewness > 0.5)


def likelihood_for(values: Any) -> tuple[str, str]:
    """Return it for the observed values of y, as a pandas Series, and the reason."""
    kinds = values.nunique()
    if kinds < 2:
        raise InputError("y has only one value, so there is nothing to explain")
    if kinds == 2:
        return "bernoulli", "y has two values"
    if values.dtype.kind not in "iuf" and any(isinstance(value, str) for value in values.unique()):
        return "bernoulli", ""  # which refuses them, with the place
    if _are_counts(real_array(values, "y")):
        return "negative-binomial", "y holds counts"
    return "gaussian", "y is continuous"
