"""The summary table."""

import math

import numpy as np
import pandas as pd

from priorkit._diagnostics import ess_and_rhat, quantiles
from priorkit._result import Result, coordinate_name
from priorkit._types import Array


def _describe(draws: Array, level: float, known: dict[str, Array]) -> dict[str, Array]:
    """Return the columns for draws (chain, draw, quantity), preferring those that are known."""
    rows = draws.reshape(-1, draws.shape[2])
    lower, upper = quantiles(rows, [(1 - level) / 2, (1 + level) / 2])
    ess, rhat = ess_and_rhat(draws)
    sd = rows.std(axis=0, ddof=min(1, len(rows) - 1))
    columns = {"mean": rows.mean(axis=0), "sd": sd, "lower": lower, "upper": upper}
    return {**columns, "ess": ess, "r_hat": rhat, **known}


def summarise(result: Result) -> pd.DataFrame:
    size = math.prod(result.shape)
    names = [coordinate_name(index, result.shape, result.labels) for index in range(size)]
    known = {name: column.ravel() for name, column in result.columns.items()}
    if "x" in result.draws:
        x = result.draws["x"]
        known = _describe(x.reshape(*x.shape[:2], size), result.level, known)
    else:
        estimates = result.estimates.items()
        known |= {key: value.ravel() for key, value in estimates if value.shape == result.shape}
    table = pd.DataFrame(known, index=names)
    scalars = {name: array for name, array in result.draws.items() if array.ndim == 2}
    if scalars:
        described = _describe(np.stack(list(scalars.values()), axis=2), result.level, {})
        table = pd.concat([table, pd.DataFrame(described, index=list(scalars))])
    return table
