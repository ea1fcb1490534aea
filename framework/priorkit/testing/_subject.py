"""The component under test, and the cases that it states."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs

from priorkit._foundations.errors import InputError, unknown
from priorkit._registry.components import build, spec_fields
from priorkit._registry.registry import registry
from priorkit._registry.validation import REQUIRED_METHOD, kind_of
from priorkit.contracts import StatesCases, offers
from priorkit.testing._moderate import required_settings

T = TypeVar("T")
CASE_KEYS = (
    *REQUIRED_METHOD,
    "y",
    "shape",
    "rows",
    "intercept",
    "gaps",
    "matrix_free",
    "positive",
    "weights",
    "offset",
    "data_change",
    "infer",
    "skip",
)


@attrs.frozen(eq=False)
class Subject:
    """A class of components, or one instance."""

    kind: str
    name: str
    component: Any

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}"

    def stated_cases(self) -> list[dict[str, Any]]:
        """Return what `check_cases` says, or nothing."""
        if not offers(self.component, StatesCases):
            return []
        cases: list[dict[str, Any]] = [dict(case) for case in self.component.check_cases()]
        for key in {key for case in cases for key in case} - set(CASE_KEYS):
            raise unknown(f"key in check_cases of {self}", key, CASE_KEYS)
        return cases

    def instance(self, case: Mapping[str, Any]) -> Any:
        """Return the component with the settings that the case gives under its kind."""
        settings = {key: value for key, value in case.get(self.kind, {}).items() if key != "name"}
        fields = spec_fields(
            self.component if isinstance(self.component, type) else type(self.component)
        )
        for name in settings.keys() - fields.keys():
            raise unknown(f"setting of {self}", name, fields)
        if not isinstance(self.component, type):
            return attrs.evolve(self.component, **settings) if settings else self.component
        settings = required_settings(self.component) | settings
        for name, field in fields.items():
            if field.default is attrs.NOTHING and name not in settings:
                raise InputError(f"{name} must be given")
        return self.component(**settings)

    def built_cases(
        self, usual: list[dict[str, Any]], build: Callable[[dict[str, Any]], T]
    ) -> list[tuple[int, dict[str, Any], T]]:
        """Build the stated cases, or else those usual ones that it accepts, with their numbers."""
        stated, built, errors = self.stated_cases(), [], []
        for number, table in enumerate(stated or usual, 1):
            try:
                built.append((number, table, build(table)))
            except InputError as error:
                if stated:
                    raise InputError(f"case {number}: {error}") from None
                errors.append(error)
        if not built:
            raise InputError(f"no usual case suits it, so state some in `check_cases`: {errors[0]}")
        return built


def registered(kind: str) -> list[Subject]:
    entries = registry().entries[kind].values()
    return [Subject(kind, entry.name, entry.component) for entry in entries]


def subject_of(given: Any) -> Subject:
    """Return the subject for a name, a table with a name, a class or an instance."""
    if isinstance(given, str | Mapping):
        table = {"name": given} if isinstance(given, str) else given
        entry = registry().find(str(table.get("name")))
        if entry.kind not in REQUIRED_METHOD:
            raise InputError(f"{entry.name!r} is a {entry.kind}, which has no checks")
        if len(table) == 1:
            return Subject(entry.kind, entry.name, entry.component)
        return Subject(entry.kind, entry.name, build(entry.kind, {**table, "name": entry.name}))
    cls = given if isinstance(given, type) else type(given)
    if known := registry().entry_of(cls):
        return Subject(known.kind, known.name, given)
    return Subject(kind_of(cls), cls.__name__, given)
