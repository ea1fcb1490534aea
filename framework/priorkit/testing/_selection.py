"""Which checks a component gets: chosen by its kind and its capabilities."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from unittest import SkipTest

import attrs

from priorkit._capabilities import capabilities, has, refusal
from priorkit._components import build
from priorkit._errors import InputError
from priorkit._registry import registry
from priorkit.testing import (
    _formulas,
    _invariance,
    _majorants,
    _normalisation,
    _projections,
    _variates,
)
from priorkit.testing._cases import USUAL_CASES, Case, model_of
from priorkit.testing._check import Budget, Check, CheckFailure
from priorkit.testing._density import Density
from priorkit.testing._search import shown
from priorkit.testing._subject import Subject, registered

#: Each check of a prior or a likelihood, and the methods any of which call for it.
_DENSITY_CHECKS: dict[str, tuple[Callable[[Density], None], tuple[str, ...]]] = {
    "density": (_formulas.density, ("log_density",)),
    "gradient": (_formulas.gradient, ("gradient",)),
    "prox": (_formulas.prox, ("prox",)),
    "majorant": (_majorants.majorant, ("curvature", "analysis_curvature")),
    "rows": (_majorants.rows, ("row_penalty",)),
    "conjugacy": (_formulas.conjugacy, ("gamma_form",)),
    "norm": (_formulas.norm, ("dual_norm",)),
    "noise": (_formulas.noise, ("noise_precision",)),
    "projection": (_projections.projection, ("project",)),
    "jacobian": (_projections.jacobian, ("pull_back",)),
    "conditional": (_variates.conditional, ("draw_coordinate",)),
    "scale-mixture": (_variates.scale_mixture, ("draw_precisions",)),
    "draw": (_variates.exact_draw, ("draw",)),
    "simulate": (_variates.simulation, ("simulate",)),
    "normalisation": (_normalisation.normalisation, ("log_density",)),
}


_LATENT_CHECKS = ("density", "gradient", "draw", "normalisation")


def _raise(error: Exception) -> None:
    raise error


def _check(name: str, label: str, table: Mapping[str, Any], *call: Any) -> Check:
    if reason := table.get("skip", {}).get(name):
        call = (_raise, SkipTest(reason))
    return Check(name, label, functools.partial(*call))


def _with_settings(subject: Subject, table: Mapping[str, Any]) -> str:
    settings = table.get(subject.kind)
    return f"{subject.name}({shown(dict(settings))})" if settings else subject.name


class Selection:
    """Lists checks. Those of several subjects share their cases, and so their exact draws."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._cases: dict[tuple[Any, ...], list[Case] | Exception] = {}

    def checks(self, subject: Subject) -> list[Check]:
        try:
            found = list(getattr(self, f"_of_{subject.kind}")(subject))
        except Exception as error:
            return [_check("cases", str(subject), {}, _raise, error)]
        return found

    def _case(self, label: str, table: Mapping[str, Any]) -> Case:
        return Case(label, model_of(table), table, self._budget)

    def _build_cases(self, subject: Subject, partner: Subject | None) -> list[Case]:
        stated, cases, errors = subject.stated_cases(), [], []
        for number, table in enumerate(stated or USUAL_CASES, 1):
            label = f"{subject} #{number}"
            table = {**table, subject.kind: subject.instance(table)}
            if "prior" not in table and partner is not None:
                label, table["prior"] = f"{label} with {partner}", partner.instance({})
            try:
                cases.append(self._case(label, table))
            except InputError as error:
                if stated:
                    raise InputError(f"case {number}: {error}") from None
                errors.append(error)
        if not cases:
            raise InputError(f"no usual case suits it, so state some in `check_cases`: {errors[0]}")
        return cases

    def _cases_of(self, subject: Subject, partner: Subject | None = None) -> list[Case]:
        if all("prior" in table for table in subject.stated_cases() or [{}]):
            partner = None
        key = (id(subject.component), partner and partner.name)
        if key not in self._cases:
            try:
                self._cases[key] = self._build_cases(subject, partner)
            except Exception as error:
                self._cases[key] = error
        if isinstance(found := self._cases[key], Exception):
            raise found
        return found

    def _sound_cases(self, subject: Subject, partner: Subject | None = None) -> list[Case]:
        """Return the cases of a component whose faults are not the one under test's."""
        try:
            return self._cases_of(subject, partner)
        except Exception:
            return []

    @functools.cached_property
    def _partners(self) -> list[Subject]:
        """Return the plain priors that can be drawn from, to go with a likelihood."""
        # The more capabilities, the more proposals one prior serves.
        return [
            prior
            for prior in sorted(registered("prior"), key=lambda p: -len(capabilities(p.component)))
            if has(prior.component, "draw") and not has(prior.component, "draw_state")
        ]

    def _variants(self, proposal: Subject) -> Iterator[tuple[str, Any, Mapping[str, Any]]]:
        """Yield the settings with which a proposal meets every prior."""
        tables = [table for table in proposal.stated_cases() if "prior" not in table]
        for table in tables or [{}]:
            yield _with_settings(proposal, table), proposal.instance(table), table

    def _sampler_checks(
        self, case: Case, name: str, proposals: Sequence[Any], table: Mapping[str, Any]
    ) -> Iterator[Check]:
        label = f"{name} on {case.label}"
        table = {"skip": {**case.table.get("skip", {}), **table.get("skip", {})}}
        if any(getattr(proposal, "biased", False) for proposal in proposals):
            yield _check("bias", label, table, _invariance.bias, case, proposals)
        else:
            yield _check("invariance", label, table, _invariance.invariance, case, proposals)
        yield _check("movement", label, table, _invariance.movement, case, proposals)

    def _meetings(self, case: Case, proposal: Subject) -> list[Check]:
        if "proposal" in case.table:
            return []
        return [
            check
            for name, instance, table in self._variants(proposal)
            if not refusal(instance, case.model)
            for check in self._sampler_checks(case, name, [instance], table)
        ]

    def _named_meetings(self, case: Case) -> Iterator[Check]:
        """Yield the checks of a case that names its own proposal, or a list to run in turn."""
        given = case.table["proposal"]
        proposals = [
            build("proposal", one) for one in (given if isinstance(given, list) else [given])
        ]
        for proposal in proposals:
            if reason := refusal(proposal, case.model):
                raise InputError(f"the proposal of {case.label} does not fit it: {reason}")
        name = " + ".join(map(registry().name_of, proposals))
        yield from self._sampler_checks(case, name, proposals, {})

    def _density_checks(self, case: Case, role: str) -> Iterator[Check]:
        target = Density.of(case, role)
        if getattr(target.component, "hidden_blocks", False):
            reason = SkipTest("the density depends on blocks that only a chain has")
            yield _check("density", case.label, {}, _raise, reason)
            return
        targets = [(case.label, target, set(_DENSITY_CHECKS))]
        if has(target.component, "pull_back"):
            latent = attrs.evolve(target, latent=True)
            targets.append((f"the latent vector of {case.label}", latent, set(_LATENT_CHECKS)))
            if not has(target.component, "latent_log_density"):
                targets[0][2].difference_update(_LATENT_CHECKS)
        for label, target, names in targets:
            if role == "prior" and not target.ranges:
                names.discard("normalisation")
            for name, (function, methods) in _DENSITY_CHECKS.items():
                if name in names and any(map(target.offers, methods)):
                    yield _check(name, label, case.table, function, target)

    def _own_checks(self, cases: list[Case], role: str) -> Iterator[Check]:
        seen: list[Any] = []
        for case in cases:
            # The usual cases differ in their operator and in what is inferred, not in formulas.
            if not seen or hasattr(getattr(case.model, role), "check_cases"):
                yield from self._density_checks(case, role)
            seen.append(case)
        for case in cases:
            if "proposal" in case.table:
                yield from self._named_meetings(case)

    def _of_prior(self, prior: Subject) -> Iterator[Check]:
        cases = self._cases_of(prior)
        yield from self._own_checks(cases, "prior")
        for case in cases:
            meetings = [c for one in registered("proposal") for c in self._meetings(case, one)]
            if not meetings and "proposal" not in case.table:
                failure = CheckFailure("no registered proposal accepts this case")
                yield _check("invariance", case.label, case.table, _raise, failure)
            yield from meetings

    def _likelihood_meetings(self, likelihood: Subject, proposal: Subject) -> list[Check]:
        """Return a proposal's checks under a likelihood, with the first prior that suits both."""
        for partner in self._partners:
            cases = self._sound_cases(likelihood, partner)
            cases = cases if hasattr(likelihood.component, "check_cases") else cases[-1:]
            if found := [check for case in cases for check in self._meetings(case, proposal)]:
                return found
        return []

    def _of_likelihood(self, likelihood: Subject) -> Iterator[Check]:
        yield from self._own_checks(self._cases_of(likelihood, self._partners[0]), "likelihood")
        for proposal in registered("proposal"):
            yield from self._likelihood_meetings(likelihood, proposal)

    def _of_proposal(self, proposal: Subject) -> Iterator[Check]:
        found = []
        for number, table in enumerate(proposal.stated_cases(), 1):
            if "prior" in table:
                table = {**table, "proposal": proposal.instance(table)}
                found += self._named_meetings(self._case(f"{proposal} #{number}", table))
        for prior in registered("prior"):
            for case in self._sound_cases(prior):
                found += self._meetings(case, proposal)
        for likelihood in registered("likelihood"):
            found += self._likelihood_meetings(likelihood, proposal)
        if not found:
            raise InputError("it accepts no case of any prior: state one in `check_cases`")
        yield from found
