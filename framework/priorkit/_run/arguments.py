"""The arguments of `sample` that decide the draws."""

from collections.abc import Mapping
from typing import Any

import attrs

from priorkit._foundations.types import Choice
from priorkit._model.arguments import ModelArguments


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
    seed: Any
    memory_mb: Any

    def keywords(self) -> dict[str, Any]:
        """Return them as the keywords of `sample`, which is how a checkpoint holds them."""
        own = attrs.asdict(self, recurse=False)
        return {**attrs.asdict(own.pop("model"), recurse=False), **own}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "RunArguments":
        own = dict(keywords)
        model = {name: own.pop(name) for name in attrs.fields_dict(ModelArguments) if name in own}
        return cls(model=ModelArguments(**model), **own)
