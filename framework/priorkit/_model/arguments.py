"""The arguments of `sample` and `solve` that describe the model."""

import re
from collections.abc import Mapping
from typing import Any

import attrs

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.types import Choice
from priorkit._model.labels import as_tables

_RESERVED = ("intercept", "likelihood", "prior", "x", "y", "lp", "chain", "draw")


@attrs.frozen(eq=False, kw_only=True)
class PartArguments:
    """The keys of one part. The only prior of a model is a part without a name."""

    name: str
    operator: Any = None
    prior: Choice = None
    basis: Choice = None
    shape: Any = None
    positive: Any = False
    standardize: Any = None
    proposal: Choice = None
    estimators: Choice = None
    init: Any = None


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
    parts: Any = None
    positive: Any = False
    weights: Any = None
    offset: Any = None
    complex: Any = None
    #: What a recipe adds to the result, once it has given the others.
    recipe: Any = None

    def __attrs_post_init__(self) -> None:
        y, operator = as_tables(self.y, self.operator, self.batch_axis is not None)
        if isinstance(self.parts, Mapping):
            parts = {name: self._with_table(part) for name, part in self.parts.items()}
            object.__setattr__(self, "parts", parts)
        object.__setattr__(self, "y", y)
        object.__setattr__(self, "operator", operator)

    def _with_table(self, part: Any) -> Any:
        if not (isinstance(part, Mapping) and "operator" in part):
            return part
        return {**part, "operator": as_tables(self.y, part["operator"], False)[1]}

    def each_part(self) -> list[PartArguments]:
        own = {key: getattr(self, key) for key in ("prior", "basis", "positive", "standardize")}
        if self.parts is None:
            return [PartArguments(name="", operator=self.operator, shape=self.shape, **own)]
        for key, value in own.items():
            if value is not None and not (key == "positive" and value is False):
                raise InputError(f"with parts, {key} belongs in the table of each part")
        if not (isinstance(self.parts, Mapping) and self.parts):
            raise InputError(f"parts must be a table of named tables, not {self.parts!r:.80}")
        return [self._part(name, table) for name, table in self.parts.items()]

    def _part(self, name: Any, table: Any) -> PartArguments:
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]([\w -]*\w)?", name)):
            raise InputError(
                "the name of a part must begin with a letter, and hold only letters, digits, "
                f"spaces, '_' and '-', not {name!r}"
            )
        if name in _RESERVED:
            raise InputError(f"{name!r} has another meaning in results: give the part another name")
        if not isinstance(table, Mapping):
            raise InputError(f"part {name!r} must be a table with a prior, not {table!r:.80}")
        keys = [key for key in attrs.fields_dict(PartArguments) if key != "name"]
        for key in table:
            if key not in keys and key in attrs.fields_dict(ModelArguments):
                raise InputError(f"{key} is shared by all parts: move it out of part {name!r}")
            if key not in keys:
                raise unknown(f"key of part {name!r}", key, keys)
        return PartArguments(name=name, **table)


#: The keywords that the first release lacked, with their defaults.
LATER_KEYWORDS = {"positive": False} | dict.fromkeys(
    ("parts", "weights", "offset", "recipe", "complex")
)
