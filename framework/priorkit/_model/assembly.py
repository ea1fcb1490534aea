"""Assembles a whole model from the user's arguments."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import ConvergenceWarning, InputError, warn
from priorkit._foundations.types import Array
from priorkit._model.arguments import ModelArguments, PartArguments
from priorkit._model.batch import split
from priorkit._model.data import Data, check_rows, read_data
from priorkit._model.flat_directions import Separated, fit_flat, separate
from priorkit._model.level import INTERCEPT, LEVEL_PART, level_problem
from priorkit._model.model import Model, Problem
from priorkit._model.positive import positive_refusal
from priorkit._model.problem import build_problem, shape_of_x, with_data
from priorkit._model.propriety import improper_hyperpriors
from priorkit._model.rows import gaps_between, noise_rows
from priorkit._model.settling import Settled, from_hook, matched, may_standardize, settle
from priorkit._model.whole import Part, Whole
from priorkit._operators.identity import NoOperator
from priorkit._registry.components import as_plain, build, label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import (
    Cautions,
    FixesShape,
    Likelihood,
    Prior,
    Refuses,
    RefusesPartner,
    has,
    offers,
)

_NEED_A_FIT = ("parts", "basis", "intercept", "standardize", "operator", "weights", "offset")


def build_model(y: Any, operator: Any = None, **keywords: Any) -> Model:
    """Return what the samplers see of a model with one prior, for these arguments of `sample`."""
    (whole,), _ = build_wholes(ModelArguments(y=y, operator=operator, **keywords))
    return whole.parts[0].model


def build_wholes(given: ModelArguments) -> tuple[list[Whole], int | None]:
    """Return a model for each signal in y, all sharing their operators, and the batch axis."""
    y = given.y
    if given.batch_axis is None:
        if hasattr(y, "iloc") and y.shape[1:] == (1,):  # a table of one column is a series
            given = attrs.evolve(given, y=y.iloc[:, 0])
        layout = _Layout(given)
        return [layout.whole(layout.data)], None
    if given.missing == "unobserved":
        raise InputError("the signals of a batch share one operator, so none may have gaps")
    signals, axis = split(y, given.batch_axis)
    first = (y.iloc[:, 0] if axis else y.iloc[0]) if hasattr(y, "iloc") else signals[0]
    layout = _Layout(attrs.evolve(given, y=first, batch_axis=None), labelled=False)
    return [layout.whole(layout.data.of_signal(signal)) for signal in signals], axis


@contextlib.contextmanager
def in_part(name: str) -> Iterator[None]:
    """Say in errors which part they are about."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"part {name!r}: {error}") from None


def _prior(given: PartArguments) -> Prior:
    if given.prior is None:
        raise InputError(f"name a prior: {', '.join(sorted(registry().entries['prior']))}")
    return build("prior", given.prior)


def _likelihood(given: ModelArguments, prior: Prior) -> Likelihood | None:
    if given.y is None:
        if given.likelihood is not None or given.parts is not None:
            what = "a likelihood needs" if given.parts is None else "parts need"
            raise InputError(f"{what} data, but y is None")
        return None
    chosen = given.likelihood
    return build("likelihood", from_hook("likelihood", prior=prior) if chosen is None else chosen)


def _is_additive(noise: Settled[Likelihood], y: Array) -> bool:
    """Tell whether the likelihood depends on y - fit alone."""
    likelihood, size = noise.component, float(np.std(y)) or 1
    if has(likelihood, "noise_precision") or has(likelihood, "draw_precisions"):
        return True
    residual, shift = size * np.random.default_rng(0).uniform(0.1, 1, (2, *y.shape))
    with np.errstate(all="ignore"), contextlib.suppress(ValueError, ArithmeticError):
        here, there = (likelihood.log_density(y + by, y + by - residual) for by in (0, shift))
        return math.isfinite(here) and math.isclose(here, there, rel_tol=1e-6)
    return False


class _Layout:
    """All of a model that does not depend on the values of y."""

    def __init__(self, given: ModelArguments, labelled: bool = True) -> None:
        self._given, self._parts = given, given.each_part()
        self._priors: list[Prior] = []
        for part in self._parts:
            with in_part(part.name):
                self._priors.append(_prior(part))
        self._likelihood = _likelihood(given, self._priors[0])
        self._meet()
        noise = traits_of(self._likelihood, "likelihood")
        if not noise.uses_fit:
            for name in _NEED_A_FIT:
                if (value := getattr(given, name)) is not None and value is not False:
                    raise InputError(
                        f"{label('likelihood', self._likelihood)} has no use for {name}"
                    )
            given = attrs.evolve(given, operator=NoOperator())
        outermost = PartArguments(name="", shape=given.shape) if given.parts else self._parts[0]
        self.data = data = read_data(given, shape_of_x(outermost), labelled)
        try:
            self._gaps = gaps_between(data) if noise.with_differences else None
        except InputError as error:
            raise InputError(f"{label('likelihood', self._likelihood)}: {error}") from None
        self._rows = noise_rows(data, noise.with_differences)
        self._problems = self._pose()
        self._separated: list[Separated] | None = None

    def _meet(self) -> None:
        """Hear each prior and the likelihood on each other, and let priors fix their shapes."""
        noise = self._likelihood
        for k, (part, prior) in enumerate(zip(self._parts, self._priors, strict=True)):
            with in_part(part.name):
                for role, one, other in (("prior", prior, noise), ("likelihood", noise, prior)):
                    if offers(one, RefusesPartner) and (reason := one.partner_refusal(other)):
                        raise InputError(f"{label(role, one)}: {reason}")
            if part.shape is None and offers(prior, FixesShape):
                self._parts[k] = attrs.evolve(part, shape=prior.unknown_shape())

    def _pose(self) -> list[Problem]:
        data, rows, problems = self.data, self._rows, []
        centred = data.context.intercept and self._given.parts is None and rows is None
        for k, (part, prior) in enumerate(zip(self._parts, self._priors, strict=True)):
            with in_part(part.name):
                if part.name and data.operator.is_identity:
                    check_rows(self._given.y, part.operator)
                problems.append(build_problem(part, data, may_standardize(prior), rows, centred))
                self._priors[k] = matched(prior, part.prior, problems[-1].labels)
        if data.context.intercept and not centred:
            self._parts.append(LEVEL_PART)
            self._priors.append(_prior(LEVEL_PART))
            problems.append(level_problem(data, rows))
        return problems

    def _seen(self, values: Array) -> Array:
        return self.data.seen(values) if self._rows is None else self._rows.forward(values)

    def _separate(self, y: Array) -> list[Separated]:
        if self._separated is None:
            priors: list[Any] = []
            for part, prior, problem in zip(self._parts, self._priors, self._problems, strict=True):
                with in_part(part.name):  # its flat directions may depend on its defaults
                    if has(prior, "flat_directions") and not problem.positive:
                        prior = settle("prior", prior, with_data(problem, y, 1)).component
                    priors.append(None if problem.positive else prior)
            names = [
                "the intercept" if name == INTERCEPT else f"part {name!r}" if name else "x"
                for name in (part.name for part in self._parts)
            ]
            self._separated = separate([each.operator for each in self._problems], priors, names)
        return self._separated

    def _as_seen(self, k: int) -> Problem:
        """Return a part's problem with nothing in it that is no longer true of its operator."""
        problem, separated = self._problems[k], self._separated
        operator = problem.operator if separated is None else separated[k].operator
        problem = attrs.evolve(problem, gaps=self._gaps)
        if self._rows is None and operator is problem.operator:
            return problem
        named = {"operator": {"name": "derived"}} if problem.operator_name else {}
        return attrs.evolve(
            problem,
            operator=operator,
            physical=None,
            observed=problem.observed if self._rows is None else None,
            settings=problem.settings | named,
        )

    def _noise(self, y: Array, left: Array) -> Settled[Likelihood]:
        """Settle the likelihood for the data y, of which the flat directions leave `left`."""
        assert self._likelihood is not None
        problem = with_data(self._as_seen(0), left, float(np.abs(y).max()))
        physical = problem.physical if len(self._parts) == 1 else None
        return settle("likelihood", self._likelihood, attrs.evolve(problem, y=y, physical=physical))

    def whole(self, data: Data) -> Whole:
        shared: dict[str, Any] = {"missing": self._given.missing, "likelihood": None}
        shared |= {
            name: as_plain(getattr(data, name))
            for name in ("weights", "offset")
            if getattr(data, name) is not None
        }
        if data.y is None:
            return Whole([self._part(0, self._problems[0], None, shared)], data, shared, None)
        several, count = len(self._parts) > 1, len(self._parts)
        y = left = self._seen(data.y if data.offset is None else data.y - data.offset)
        separated, starts, added = self._separate(y) if several else None, None, None
        if separated:
            starts, left = fit_flat(separated, y)
        noise = self._noise(y, left)
        altered = several or data.offset is not None or self._rows is not None
        if altered and not _is_additive(noise, self._seen(data.y)):
            if self._rows is not None:
                raise InputError(
                    f"weights need noise that is added to the fit, which that of "
                    f"{label('likelihood', self._likelihood)} is not"
                )
            y = left = self._seen(data.y)
            added = np.zeros(y.shape) if data.offset is None else self._seen(data.offset)
            noise, starts = self._noise(y, y), None
        shared["likelihood"], parts = noise.table, []
        for k in range(count):
            others = set(range(count)) - {k}
            unmoved = separated is not None and others <= separated[k].clear_of
            unmoved = unmoved and all(separated and separated[other].is_flat for other in others)
            problem = attrs.evolve(
                with_data(self._as_seen(k), left, float(np.abs(y).max())),
                data_change=several or added is not None,
                products_change=several and not unmoved,
            )
            part = self._part(k, problem, noise, shared)
            if separated:
                start = starts[k] if starts else None
                part = attrs.evolve(part, separated=separated[k], flat_start=start)
            parts.append(part)
        if self._given.parts is not None:
            shared |= {"operator": data.operator_table, "intercept": data.context.intercept}
            shared["shape"] = list(data.operator.input_shape)
        return Whole(parts, data, shared, y, added)

    def _part(
        self, k: int, problem: Problem, noise: Settled[Likelihood] | None, shared: dict[str, Any]
    ) -> Part:
        given, posed = self._parts[k], self._problems[k]
        with in_part(given.name):
            prior = settle("prior", self._priors[k], problem)
            tables = {**shared, "prior": prior.table}
            problem = attrs.evolve(problem, settings=problem.settings | tables)
            model = Model(
                **attrs.asdict(problem, recurse=False),
                prior=prior.component,
                likelihood=None if noise is None else noise.component,
                inferred=prior.inferred | ({} if noise is None else noise.inferred),
            )
            _hear_objections(model)
        assert posed.physical is not None
        unbuilt = attrs.evolve(given, operator=None, prior=None, basis=None)  # workers need no copy
        return Part(unbuilt, model, posed.physical, posed.settings | tables)


def _hear_objections(model: Model) -> None:
    if model.positive and (reason := positive_refusal(model)):
        raise InputError(f"{label('prior', model.prior)}: {reason}")
    for role, component in (("prior", model.prior), ("likelihood", model.likelihood)):
        if offers(component, Refuses) and (reason := component.refusal(model)):
            raise InputError(f"{label(role, component)}: {reason}")
        if offers(component, Cautions) and (doubt := component.caution(model)):
            warn(doubt, ConvergenceWarning)
    for doubt in improper_hyperpriors(model):
        warn(doubt, ConvergenceWarning)
