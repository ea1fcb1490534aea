"""The arguments of `sample` that decide the draws."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.types import Choice
from priorkit._model.arguments import ModelArguments

#: What each is when it is left out, and so at the first stage of a run that may grow.
FIRST_LENGTHS = {"warmup": 1000, "draws": 1000, "thin": 1}


def length(name: str, keywords: Mapping[str, Any]) -> Any:
    """Return warmup, draws or thin as a run with these keywords begins with it."""
    first = FIRST_LENGTHS | (keywords["recipe"] or {}).get("lengths", {})
    return first[name] if keywords[name] is None else keywords[name]


def _as_seed(given: Any) -> Any:
    """Draw a number from one of NumPy's sources of randomness, so that it can be recorded."""
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**63))
    return given


@attrs.frozen(eq=False, kw_only=True)
class RunArguments:
    """As the user gave them, unchecked. `sample` says what each means."""

    model: ModelArguments
    proposal: Choice
    estimators: Choice
    init: Any
    chains: Any
    warmup: Any
    draws: Any
    thin: Any
    seed: Any = attrs.field(converter=_as_seed)
    memory_mb: Any

    @property
    def is_open_ended(self) -> bool:
        return self.warmup is None and self.draws is None and self.thin is None

    def keywords(self) -> dict[str, Any]:
        """Return them as the keywords of `sample`, which is how a checkpoint holds them."""
        own = attrs.asdict(self, recurse=False)
        return {**attrs.asdict(own.pop("model"), recurse=False), **own}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "RunArguments":
        own = dict(keywords)
        model = {name: own.pop(name) for name in attrs.fields_dict(ModelArguments) if name in own}
        return cls(model=ModelArguments(**model), **own)
