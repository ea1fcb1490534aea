"""The arguments of `sample` and `solve` that describe the model."""

from typing import Any

import attrs

from priorkit._foundations.types import Choice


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
