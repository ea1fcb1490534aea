"""What a run returns: a record, and the ways to look at it."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import attrs

from priorkit._results.parts import parts_of
from priorkit._results.record import Record, Verdict

# Pickles of earlier releases look for both classes here.
__all__ = ["Result", "Verdict", "load"]

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result(Record):
    """Draws, estimates and a verdict, with the settings that produced them.

    draws: arrays (chain, draw, ...): "x", "intercept", and parameters such as "prior.scale".
    estimates: arrays by the estimator's name or label.
    stats: the samplers' figures (chain, draw), such as "lp" and "acceptance_rate".
    verdict: whether the run converged.
    settings: the settings in force, defaults and the seed included.
    columns: the estimators' columns of the summary of x; `level` is the interval's probability.
    y, fit: the data, and the mean, lower and upper bound of H x + intercept.
    parts: for a model with `parts`, the result of each by its name.
    labels, data_labels: names of the entries of x and of y, or None.
    """

    @property
    def parts(self) -> dict[str, Result]:
        """Return the result of each part by its name; none for a model with one prior."""
        return parts_of(self)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each entry of x and each scalar parameter."""
        from priorkit._results.summary import summarise

        return summarise(self)

    def table(self, key: str) -> pd.DataFrame:
        """Return an estimate that lists places in a series, under the labels of y."""
        from priorkit._results.tables import table

        return table(self, key)

    def predict(
        self,
        rows: Any,
        *,
        level: float | None = None,
        offset: Any = None,
        weights: Any = None,
        **likelihood: Any,
    ) -> pd.DataFrame:
        """Return the `mean` of new data, and the `lower` and `upper` ends of their interval.

        rows: new rows of the operator, as a table that is matched by name, or a matrix. For a
            series: a number of steps ahead, later times, or a table whose index holds those.
            A dict gives each part that has a matrix its own rows.
        level: the probability of the interval. By default that of the summary.
        offset, weights: those of the new rows. So are further keys of the likelihood.
        """
        from priorkit._model.prediction import predict

        return predict(self, rows, level, offset, weights, likelihood)

    def plot(self) -> Figure:
        """Draw the estimate with its band, the fit to the data, and the traces."""
        from priorkit._plots.plot import plot

        return plot(self)

    def to_datatree(self) -> xr.DataTree:
        """Return everything as an xarray DataTree in ArviZ's layout."""
        from priorkit._results.datatree import to_datatree

        return to_datatree(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that `priorkit.load` and ArviZ open.

        If the name ends in .csv or .json, write just the summary, in that format.
        """
        from priorkit._results.storage import save

        save(self, path)

    def _repr_html_(self) -> str:
        from priorkit._results.report import as_html

        return as_html(self)


def load(path: str | PathLike[str]) -> Result:
    """Read a result that `Result.save` or the command line wrote."""
    from priorkit._results.storage import read_record

    return Result(**attrs.asdict(read_record(path), recurse=False))
