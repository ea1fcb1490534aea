"""The cases of all components, built once, so that checks share them and their exact draws."""

from collections.abc import Mapping
from typing import Any

from priorkit._foundations.errors import InputError
from priorkit._registry.capabilities import capabilities
from priorkit.contracts import has
from priorkit.testing._cases import Case, case_of
from priorkit.testing._check import Budget
from priorkit.testing._subject import Subject, registered

#: For a prior or a likelihood that states no cases: a tall problem, and a wide one.
_USUAL_CASES: list[dict[str, Any]] = [{"infer": False}, {"rows": 2, "infer": True}]


class Casebook:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._cases: dict[tuple[Any, ...], list[Case] | Exception] = {}
        plain = [
            prior
            for prior in registered("prior")
            if has(prior.component, "draw") and not has(prior.component, "draw_state")
        ]
        #: The priors to go with a likelihood. Those that suit the most proposals come first.
        self.partners = sorted(plain, key=lambda prior: -len(capabilities(prior.component)))

    def case(self, label: str, table: Mapping[str, Any]) -> Case:
        return case_of(label, table, self.budget)

    def _build(self, subject: Subject, partner: Subject | None) -> list[Case]:
        def build(table: dict[str, Any]) -> Case:
            table = {**table, subject.kind: subject.instance(table)}
            if "prior" in table:
                return self.case("", table)
            if partner is None:
                raise InputError("it needs a prior, and none with an exact draw is registered")
            return self.case(f" with {partner}", {**table, "prior": partner.instance({})})

        return [
            case.relabelled(f"{subject} #{number}{case.label}")
            for number, _, case in subject.built_cases(_USUAL_CASES, build)
        ]

    def cases(self, subject: Subject, partner: Subject | None = None) -> list[Case]:
        """Return the cases of a prior, or of a likelihood with `partner` where they name none."""
        if all("prior" in table for table in subject.stated_cases() or [{}]):
            partner = None
        key = (id(subject.component), partner and partner.name)
        if key not in self._cases:
            try:
                self._cases[key] = self._build(subject, partner)
            except Exception as error:
                self._cases[key] = error
        if isinstance(found := self._cases[key], Exception):
            raise found
        return found

    def sound_cases(self, subject: Subject, partner: Subject | None = None) -> list[Case]:
        """Return the cases of a component that is not under test, or none if they are faulty."""
        try:
            return self.cases(subject, partner)
        except Exception:
            return []
