"""What a run returns."""

from __future__ import annotations

import math
from os import PathLike
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from priorkit._text import printable
from priorkit._types import Array, Shape

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


def coordinate_name(index: int, shape: Shape, labels: tuple[Any, ...] | None) -> str:
    """Return the name of entry `index` of the flattened x."""
    if labels is not None:
        return str(labels[index])
    return f"x[{', '.join(map(str, np.unravel_index(index, shape)))}]"


@attrs.frozen
class Verdict:
    """Whether the draws can be trusted. `problems` says why not, and what to try."""

    problems: tuple[str, ...] = ()
    largest_rhat: float = math.nan
    smallest_ess: float = math.nan
    notes: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.converged

    def __str__(self) -> str:
        figures = ""
        if not math.isnan(self.smallest_ess):
            figures = f" (largest R-hat {self.largest_rhat:.3f}, least ESS {self.smallest_ess:.0f})"
        head = "Converged" if self.converged else "Not converged"
        return printable(" ".join([f"{head}{figures}.", *self.problems, *self.notes]))


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """Draws, estimates and a verdict, with the settings that produced them.

    draws: arrays (chain, draw, ...): "x", "intercept", and parameters such as "prior.scale".
    estimates: arrays by the estimator's name or label.
    stats: the samplers' figures (chain, draw), such as "lp" and "acceptance_rate".
    verdict: whether the run converged.
    settings: the settings in force, defaults and the seed included.
    columns: the estimators' columns of the summary of x; `level` is the interval's probability.
    y, fit: the data, and the mean, lower and upper bound of H x + intercept.
    labels, data_labels: names of the entries of x and of y, or None.
    """

    draws: dict[str, Array] = attrs.field(factory=dict)
    estimates: dict[str, Array] = attrs.field(factory=dict)
    stats: dict[str, Array] = attrs.field(factory=dict)
    verdict: Verdict = attrs.field(factory=Verdict)
    settings: dict[str, Any] = attrs.field(factory=dict)
    columns: dict[str, Array] = attrs.field(factory=dict)
    level: float = 0.9
    y: Array | None = None
    fit: Array | None = None
    labels: tuple[Any, ...] | None = None
    data_labels: tuple[Any, ...] | None = None
    versions: dict[str, str] = attrs.field(factory=dict)
    seconds: float = math.nan

    @property
    def shape(self) -> Shape:
        """Return the shape of x."""
        return tuple(self.settings["shape"])

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each entry of x and each scalar parameter."""
        from priorkit._summary import summarise

        return summarise(self)

    def plot(self) -> Figure:
        """Draw the estimate with its band, the fit to the data, and the traces."""
        from priorkit._plot import plot

        return plot(self)

    def to_datatree(self) -> xr.DataTree:
        """Return everything as an xarray DataTree in ArviZ's layout."""
        from priorkit._datatree import to_datatree

        return to_datatree(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that `priorkit.load` and ArviZ open.

        If the name ends in .csv or .json, write just the summary, in that format.
        """
        from priorkit._storage import save

        save(self, path)

    def _repr_html_(self) -> str:
        from priorkit._report import as_html

        return as_html(self)

    def __repr__(self) -> str:
        settings = self.settings
        head = f"prior {settings['prior']['name']}, x of shape {self.shape}"
        tail = f"estimates: {', '.join(self.estimates) or 'none'}"
        if not self.stats:
            return f"<Result: {head}; {tail}>"
        chains, length = self.stats["lp"].shape[:2]
        proposals = " + ".join(proposal["name"] for proposal in settings["proposal"])
        run = f"{chains} x {length} draws by {proposals} in {self.seconds:.2g} s"
        return f"<Result: {head}; {run}; {tail}. {self.verdict}>"
