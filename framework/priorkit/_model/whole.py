"""A whole model: y = H_1 x_1 + H_2 x_2 + ... + offset + noise."""

import functools
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Choice
from priorkit._model.arguments import PartArguments
from priorkit._model.data import Data
from priorkit._model.flat_directions import Separated
from priorkit._model.level import INTERCEPT
from priorkit._model.model import Model
from priorkit._operators.base import Operator
from priorkit.contracts import has_link


@attrs.frozen(eq=False, slots=False)
class Part:
    """One prior's share. Its samplers see an ordinary model, on what the others leave of y."""

    given: PartArguments
    model: Model
    #: The user's own H, from the signal to all of y, and how their keys were understood.
    physical: Operator
    settings: dict[str, Any]
    separated: Separated | None = None
    #: The least-squares x along the directions in which the prior is flat.
    flat_start: Array | None = None

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def is_level(self) -> bool:
        return self.name == INTERCEPT

    @property
    def is_flat(self) -> bool:
        return self.separated is not None and self.separated.is_flat

    def full_name(self, name: str) -> str:
        """Return the name under which one of its blocks or statistics is stored."""
        if self.is_level and name == "x":
            return self.name
        return f"{self.name}.{name}" if self.name else name

    @functools.cached_property
    def reported(self) -> Model:
        """Return the model for estimators of draws, which look at the user's own operator."""
        return attrs.evolve(self.model, physical=self.physical, settings=self.settings)


@attrs.frozen(eq=False)
class Whole:
    parts: list[Part]
    data: Data
    #: What all parts share, as plain data.
    settings: dict[str, Any]
    #: The data as the samplers see them, before any part is taken from them.
    y: Array | None
    #: The offset, if the noise is not additive, so that it and the other parts join the fit.
    added: Array | None = None
    #: The matrix through which the samplers see all of y, if it does more than drop the gaps.
    rows: Operator | None = None

    def mean_of(self, fit: Array) -> Array:
        """Return the mean of all of y, for rows of fits that lack only the offset."""
        assert self.data.y is not None
        fit = fit if self.data.offset is None else fit + self.data.offset.ravel()
        likelihood, shape = self.parts[0].model.likelihood, self.data.y.shape
        if not has_link(likelihood):
            return fit
        return np.reshape([likelihood.inverse_link(row.reshape(shape)) for row in fit], fit.shape)

    @property
    def named_parts(self) -> list[Part]:
        """Return the parts that the user gave."""
        return [part for part in self.parts if not part.is_level]

    def refuse_unused(self, key: str, choice: Choice) -> None:
        """Refuse a top-level choice that every part overrides."""
        if choice is not None and all(getattr(p.given, key) is not None for p in self.named_parts):
            raise InputError(f"every part names its own {key}, so leave the top-level one out")

    @property
    def size(self) -> int:
        return sum(part.model.size for part in self.parts)
