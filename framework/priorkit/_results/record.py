"""What a run leaves behind, as plain data."""

import math
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.text import printable
from priorkit._foundations.types import Array, Shape

#: The column of the summary that holds each entry's probability of being non-zero.
NONZERO_COLUMN = "inclusion"
#: A part's fit is kept among the estimates, under a key that no estimator's label can be.
FIT = "(fit)"
#: An estimate that has this part holds replicates of y. Both begin with the chain and the draw.
POINTWISE = ".log_likelihood"


def coordinate_name(index: int, shape: Shape, labels: tuple[Any, ...] | None) -> str:
    """Return the name of entry `index` of the flattened x."""
    if labels is not None:
        return str(labels[index])
    return f"x[{', '.join(map(str, np.unravel_index(index, shape)))}]"


def describe(settings: dict[str, Any]) -> str:
    """Return a few words on a result's model."""
    if "recipe" in settings:
        return str(settings["recipe"]["name"])
    if "parts" not in settings:
        return f"{settings['prior']['name']} prior"
    return " + ".join(f"{name} ({own['prior']['name']})" for name, own in settings["parts"].items())


@attrs.frozen(slots=False)
class Verdict:
    """Whether the draws can be trusted. `problems` says why not, and what to try.

    `converged` judges the chains. `doubts` judges the model: each is a way in which the data
    contradict it, with the keyword that would help.
    """

    problems: tuple[str, ...] = ()
    largest_rhat: float = math.nan
    smallest_ess: float = math.nan
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in {"doubts": (), **state}.items():  # a pickle may be older than doubts
            object.__setattr__(self, name, value)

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
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts]
        return printable(" ".join([f"{head}{figures}.", *self.problems, *doubts, *self.notes]))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))  # what a notebook shows


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Record:
    """The fields of a `Result`, which documents them."""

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

    def __repr__(self) -> str:
        settings = self.settings
        parts = settings.get("parts", {"": settings}).values()
        head = describe(settings)
        if "parts" not in settings:
            head = f"prior {settings['prior']['name']}, x of shape {self.shape}"
        own = (key.split(".", "parts" in settings)[-1] for key in self.estimates)
        keys = [key for key in dict.fromkeys(own) if key != FIT]
        tail = f"estimates: {', '.join(keys) or 'none'}"
        if not self.stats:
            return f"<Result: {head}; {tail}>"
        chains, length = self.stats["lp"].shape[:2]
        proposals = " + ".join(one["name"] for part in parts for one in part["proposal"])
        run = f"{chains} x {length} draws by {proposals} in {self.seconds:.2g} s"
        return f"<Result: {head}; {run}; {tail}. {self.verdict}>"
