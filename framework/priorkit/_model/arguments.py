"""The arguments of `sample` and `solve` that describe the model."""

from typing import Any

import attrs

from priorkit._foundations.types import Choice
from priorkit._model.labels import as_tables


@attrs.frozen(eq=False, kw_only=True)
class ModelArguments:
    """As the user gave them, unchecked. `sample` says what each means."""

    y: Any = None
    operator: Any = None
    prior: Choice = None
    likelihood: Choice = None
    basis: Choice = None
    shape: Any = None
    intercept: Any = False
    standardize: Any = None
    missing: Any = "refuse"
    batch_axis: Any = None

    def __attrs_post_init__(self) -> None:
        y, operator = as_tables(self.y, self.operator, self.batch_axis is not None)
        object.__setattr__(self, "y", y)
        object.__setattr__(self, "operator", operator)
