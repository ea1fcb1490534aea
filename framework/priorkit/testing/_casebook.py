"""The cases of all components, built once, so that checks share them and their exact draws."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._registry.capabilities import capabilities
from priorkit.contracts import has
from priorkit.testing._cases import Case, case_of
from priorkit.testing._check import Budget
from priorkit.testing._situations import SITUATIONS
from priorkit.testing._starts import has_exact_states
from priorkit.testing._subject import Subject, registered

#: For a prior or a likelihood that states no cases: a tall problem, and a wide one.
_USUAL_CASES: list[dict[str, Any]] = [{"infer": False}, {"rows": 2, "infer": True}]
_KEPT_IN_SITUATIONS = ("prior", "likelihood", "basis", "skip")


class Casebook:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._cases: dict[tuple[Any, ...], list[Case] | Exception] = {}
        self._situated: dict[tuple[object, ...], Case | None] = {}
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

    @functools.cached_property
    def plane(self) -> list[Case]:
        """Return the normal posteriors of two unknowns, on which any sampler mixes fastest."""
        found = []
        for prior in self.partners:
            with contextlib.suppress(Exception):  # a prior's faults are for its own checks
                table = {"prior": prior.instance({}), "shape": 2, "infer": False}
                found.append(self.case(f"{prior} with 2 unknowns", table))
        return [case for case in found if case.hardness < math.inf]

    def situated(self, prior: Subject, situation: str, likelihood: Subject | None) -> Case | None:
        """Return the prior's first case in a situation, if it fits there and has exact states."""
        key = (id(prior.component), situation, likelihood and id(likelihood.component))
        if key not in self._situated:
            self._situated[key] = next(self._situate(prior, situation, likelihood), None)
        return self._situated[key]

    def _situate(self, prior: Subject, name: str, likelihood: Subject | None) -> Iterator[Case]:
        situation = SITUATIONS[name]
        label = f"{prior} with {name}" if likelihood is None else f"{likelihood} with {name}"
        cases = [case for case in self.sound_cases(prior) if "proposal" not in case.table]
        # A likelihood has other priors to turn to, so it tries one case of each.
        for case in cases if likelihood is None else cases[:1]:
            own = {key: case.table[key] for key in _KEPT_IN_SITUATIONS if key in case.table}
            if likelihood is not None:
                own["likelihood"] = likelihood.instance((likelihood.stated_cases() or [{}])[0])
            # Its settings may fix the shape of x.
            for shape in dict.fromkeys([(situation["shape"],), case.model.signal_shape]):
                try:
                    found = self.case(
                        label if likelihood is None else f"{label} and {prior}",
                        {**own, **situation, "shape": shape},
                    )
                    if (
                        has(found.model.prior, "continuous")
                        and not found.model.prior_traits.hidden_blocks
                    ):
                        found.model.prior.log_density(np.ones(found.model.shape))
                except (InputError, IndexError, ValueError):
                    continue
                if has_exact_states(found.model, by_rejection="infer" not in situation):
                    yield found
