"""Which checks a component gets: chosen by its kind and its capabilities."""

from collections.abc import Callable, Iterator
from typing import Any
from unittest import SkipTest

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._model.refusal import refusal
from priorkit._operators.base import Operator
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import Role, has
from priorkit.testing import (
    _estimators,
    _formulas,
    _hyperpriors,
    _linear,
    _links,
    _majorants,
    _normalisation,
    _projections,
    _variates,
)
from priorkit.testing._casebook import Casebook
from priorkit.testing._cases import Case
from priorkit.testing._check import Budget, Check, planned, settled
from priorkit.testing._density import Density
from priorkit.testing._meetings import of_likelihood, of_prior, of_proposal
from priorkit.testing._parts import of_parts
from priorkit.testing._subject import Subject, registered

#: Each check of a prior or a likelihood, and the methods any of which call for it.
_DENSITY_CHECKS: dict[str, tuple[Callable[[Density], str | None], tuple[str, ...]]] = {
    "density": (_formulas.density, ("log_density",)),
    "gradient": (_formulas.gradient, ("gradient",)),
    "prox": (_formulas.prox, ("prox",)),
    "majorant": (_majorants.majorant, ("curvature", "analysis_curvature")),
    "conjugacy": (_formulas.conjugacy, ("gamma_form",)),
    "norm": (_formulas.norm, ("dual_norm",)),
    "noise": (_formulas.noise, ("noise_precision",)),
    "projection": (_projections.projection, ("project",)),
    "jacobian": (_projections.jacobian, ("pull_back",)),
    "conditional": (_variates.conditional, ("draw_coordinate",)),
    "scale-mixture": (_variates.scale_mixture, ("draw_precisions",)),
    "link": (_links.link, ("inverse_link",)),
    "working-data": (_links.working_data, ("draw_working_data",)),
    "draw": (_variates.exact_draw, ("draw",)),
    "simulate": (_variates.simulation, ("simulate",)),
    "normalisation": (_normalisation.normalisation, ("log_density",)),
}
_LATENT_CHECKS = {"density", "gradient", "draw", "normalisation"}
_USUAL_SHAPES = [(16,), (8, 8), (7, 5)]


def _density_checks(case: Case, role: Role) -> Iterator[Check]:
    whole = Density.of(case, role)
    if traits_of(whole.component, role).hidden_blocks:
        yield settled("density", case.label, SkipTest("it depends on blocks that only a chain has"))
        return
    targets = [(case.label, whole, set(_DENSITY_CHECKS))]
    if has(whole.component, "pull_back"):
        if not has(whole.component, "latent_log_density"):
            targets[0][2].difference_update(_LATENT_CHECKS)
        latent = attrs.evolve(whole, latent=True)
        targets.append((f"the latent vector of {case.label}", latent, set(_LATENT_CHECKS)))
    for label, target, names in targets:
        if role == "prior" and not target.ranges:
            names.discard("normalisation")
        for name, (function, methods) in _DENSITY_CHECKS.items():
            if name in names and any(map(target.offers, methods)):
                yield planned(name, label, case.table, function, target)
    for capability in registry().capabilities.values():
        if role == "prior" and capability.law and whole.offers(capability.method):
            name = capability.check or capability.method
            yield planned(name, case.label, case.table, _formulas.law, whole, capability)


def _of_density(subject: Subject, book: Casebook) -> Iterator[Check]:
    is_prior = subject.kind == "prior"
    cases = book.cases(subject, None if is_prior else next(iter(book.partners), None))
    # The usual cases differ in their operator and in what is inferred, not in their formulas.
    for case in cases if subject.stated_cases() else cases[:1]:
        yield from _density_checks(case, "prior" if is_prior else "likelihood")
    yield from (of_prior if is_prior else of_likelihood)(subject, cases, book)
    if is_prior:
        yield from of_parts(subject, cases, book)


def _of_hyperprior(subject: Subject, book: Casebook) -> Iterator[Check]:
    for number, table in enumerate(subject.stated_cases() or [{}], 1):
        hyperprior, label = subject.instance(table), f"{subject} #{number}"
        for name, method, function in (
            ("density", "log_density", _hyperpriors.support),
            ("draw", "draw", _hyperpriors.exact_draw),
            ("conjugacy", "gamma_form", _hyperpriors.conjugacy),
        ):
            if has(hyperprior, method):
                yield planned(name, label, table, function, hyperprior, book.budget)


def _of_linear(subject: Subject, book: Casebook) -> Iterator[Check]:
    def build(table: dict[str, Any]) -> Operator:
        shape = tuple(np.atleast_1d(table.get("shape", _USUAL_SHAPES[0])).tolist())
        leading = [np.shape(table["y"]) if "y" in table else None] * (subject.kind == "operator")
        operator: Operator = subject.instance(table).build(*leading, shape)
        return operator

    functions = {"adjoint": _linear.adjoint, "structure": _linear.structure}
    if subject.kind == "basis":
        functions["synthesis"] = _linear.synthesis
    usual = [{"shape": shape} for shape in _USUAL_SHAPES]
    for number, table, operator in subject.built_cases(usual, build):
        for name, function in functions.items():
            yield planned(name, f"{subject} #{number}", table, function, operator, book.budget)


def _of_estimator(subject: Subject, book: Casebook) -> Iterator[Check]:
    for number, table in enumerate(subject.stated_cases() or [{}], 1):
        estimator, label = subject.instance(table), f"{subject} #{number}"
        if "prior" in table:
            case = book.case(label, table)
        else:
            others = (one for prior in registered("prior") for one in book.sound_cases(prior))
            fitting = (one for one in others if not refusal(estimator, one.model))
            if (found := next(fitting, None)) is None:
                raise InputError("it accepts no case of any prior: state one in `check_cases`")
            case, label = found, f"{label} on {found.label}"
        yield planned("estimate", label, table, _estimators.estimate, case, estimator)
        if traits_of(estimator, "estimator").needs_draws:
            yield planned("bystander", label, table, _estimators.bystander, case, estimator)


def _of_recipe(subject: Subject, book: Casebook) -> Iterator[Check]:
    if not subject.stated_cases():
        raise InputError("state some data for it in `check_cases`")
    for number, table in enumerate(subject.stated_cases(), 1):
        recipe = {**table.get("recipe", {}), "name": subject.name}
        data = {key: table[key] for key in ("y", "operator") if key in table}
        yield planned(
            "expansion", f"{subject} #{number}", table, _estimators.expansion, recipe, data
        )


_BY_KIND = {
    "recipe": _of_recipe,
    "prior": _of_density,
    "likelihood": _of_density,
    "proposal": of_proposal,
    "hyperprior": _of_hyperprior,
    "operator": _of_linear,
    "basis": _of_linear,
    "estimator": _of_estimator,
}


def _told_apart(subjects: list[Subject]) -> Iterator[Subject]:
    """Number different components of one name, so that each keeps its own checks."""
    namesakes: dict[str, list[int]] = {}
    for subject in subjects:
        known = namesakes.setdefault(str(subject), [])
        if id(subject.component) not in known:
            known.append(id(subject.component))
            yield attrs.evolve(subject, name=subject.name + f" ({len(known)})" * (len(known) > 1))


def select(subjects: list[Subject], budget: Budget) -> list[Check]:
    """Return the checks of the subjects. Where two of them meet, that check is listed once."""
    book, found = Casebook(budget), dict[str, Check]()
    for subject in _told_apart(subjects):
        try:
            checks = list(_BY_KIND[subject.kind](subject, book))
        except Exception as error:
            checks = [settled("cases", str(subject), error)]
        found |= {repr(check): check for check in checks}
    return list(found.values())
