"""The intercept as a part of its own, for models in which a block of the chain cannot be it."""

import math
from typing import ClassVar

import attrs
import numpy as np

from priorkit._foundations.types import Array, Shape
from priorkit._model.arguments import PartArguments
from priorkit._model.data import Data
from priorkit._model.model import Problem
from priorkit._operators.base import Operator
from priorkit._operators.matrices import DenseOperator
from priorkit_ext.engine.native import LevelPrior

INTERCEPT = "intercept"


@attrs.frozen
class Level:
    """The prior of the intercept, as the other parts' projection has centred it."""

    mean: float = 0.0
    sd: float = math.inf

    follows_data: ClassVar[bool] = True

    def native(self) -> LevelPrior:
        return LevelPrior(self.mean, self.sd)

    def log_density(self, x: Array) -> float:
        return -0.5 * ((float(x[0]) - self.mean) / self.sd) ** 2

    def flat_directions(self, shape: Shape) -> Array:
        return np.ones((1, 1))


LEVEL_PART = PartArguments(name=INTERCEPT, prior=Level())


def level_problem(data: Data, rows: Operator | None) -> Problem:
    assert data.y is not None
    ones = np.ones(data.y.shape)
    column = data.seen(ones) if rows is None else rows.forward(ones)
    return Problem(
        y=None,
        operator=DenseOperator(column.reshape(-1, 1), (1,), column.shape),
        physical=DenseOperator(ones.reshape(-1, 1), (1,), ones.shape),
        settings={"operator": {"name": INTERCEPT}},
    )
