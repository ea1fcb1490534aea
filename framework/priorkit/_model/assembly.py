"""Assembles a whole model from the user's arguments."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from priorkit._foundations.errors import ConvergenceWarning, InputError, warn
from priorkit._foundations.labelled import aligned
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array
from priorkit._model.arguments import ModelArguments, PartArguments
from priorkit._model.batch import split
from priorkit._model.columns import recentred
from priorkit._model.complex_data import check_complex
from priorkit._model.data import Data, check_rows, read_data
from priorkit._model.flat_directions import (
    Separated,
    fit_flat,
    is_all_flat,
    is_independent,
    refuse_shared,
    separate,
    unseparated,
)
from priorkit._model.level import INTERCEPT, LEVEL_PART, Level, level_problem
from priorkit._model.model import Model, Problem
from priorkit._model.outcomes import coded
from priorkit._model.positive import positive_refusal
from priorkit._model.problem import build_problem, shape_of_x, with_data
from priorkit._model.propriety import improper_hyperpriors
from priorkit._model.rows import gaps_between, noise_rows
from priorkit._model.settling import Settled, from_hook, matched, settle
from priorkit._model.sketch import Link, Sketch
from priorkit._model.whole import Part, Whole
from priorkit._operators.identity import NoOperator
from priorkit._registry.components import as_plain, build, label, spec_fields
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
    has_link,
    offers,
)

_NEED_A_FIT = ("parts", "basis", "intercept", "standardize", "operator", "weights", "offset")


def build_model(y: Any, operator: Any = None, **keywords: Any) -> Model:
    """Return what the samplers see of a model with one prior, for these arguments of `sample`."""
    (whole,), _ = build_wholes(ModelArguments(y=y, operator=operator, **keywords))
    return whole.parts[0].model


def build_wholes(given: ModelArguments) -> tuple[list[Whole], int | None]:
    """Return a model for each signal in y, all sharing their operators, and the batch axis."""
    y, outcomes = given.y, None
    named = None if y is None or given.likelihood is None else build("likelihood", given.likelihood)
    if traits_of(named, "likelihood").two_valued:
        y, outcomes = coded(y)
    if given.batch_axis is None:
        if hasattr(y, "iloc") and y.shape[1:] == (1,):  # a table of one column is a series
            y = y.iloc[:, 0]
        layout = _Layout(attrs.evolve(given, y=y), outcomes)
        return [_with_cautions(layout.whole(layout.data))], None
    if given.missing == "unobserved":
        raise InputError("the signals of a batch share one operator, so none may have gaps")
    signals, axis = split(y, given.batch_axis)
    first = (y.iloc[:, 0] if axis else y.iloc[0]) if hasattr(y, "iloc") else signals[0]
    layout = _Layout(attrs.evolve(given, y=first, batch_axis=None), outcomes, is_batch=True)
    return [_with_cautions(layout.whole(layout.data.of_signal(one))) for one in signals], axis


def _with_cautions(whole: Whole) -> Whole:
    for doubt in dict.fromkeys(improper_hyperpriors(whole)):
        warn(doubt, ConvergenceWarning)
    return whole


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
    noise = build("likelihood", from_hook("likelihood", prior=prior) if chosen is None else chosen)
    values = {name: getattr(noise, name) for name in spec_fields(type(noise))}
    by_datum = {n: aligned(each, given.y) for n, each in values.items() if hasattr(each, "iloc")}
    return with_fields(noise, **by_datum)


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


class _View(NamedTuple):
    """The data as the samplers see them."""

    noise: Settled[Likelihood]
    y: Array
    #: What each part is scaled to: y, less what can be taken from it of the flat directions' fit.
    left: Array
    #: The offset, if it cannot be taken from y.
    added: Array | None
    #: Each part's x along its flat directions.
    starts: list[Array] | None
    sketch: Sketch | None = None


class _Layout:
    """All of a model that does not depend on the values of y."""

    def __init__(
        self, given: ModelArguments, outcomes: list[Any] | None, is_batch: bool = False
    ) -> None:
        self._given, self._parts = given, given.each_part()
        self._outcomes, self._is_batch = outcomes, is_batch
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
        self.data = data = read_data(given, shape_of_x(outermost), not is_batch)
        check_complex(given, data, self._priors[0], self._likelihood)
        try:
            self._gaps = gaps_between(data) if noise.with_differences else None
        except InputError as error:
            raise InputError(f"{label('likelihood', self._likelihood)}: {error}") from None
        self._rows = None if noise.takes_weights else noise_rows(data, noise.with_differences)
        if self._rows is not None and has_link(self._likelihood):
            raise InputError(
                f"{label('likelihood', self._likelihood)} has a link, and does not declare "
                "`takes_weights`, so it cannot go with weights"
            )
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
                problems.append(build_problem(part, data, prior, rows, centred))
                self._priors[k] = matched(prior, part.prior, problems[-1].labels)
        if data.context.intercept and not centred:
            self._parts.append(LEVEL_PART)
            self._priors.append(_prior(LEVEL_PART))
            problems.append(level_problem(data, rows))
        return problems

    def _seen(self, values: Array) -> Array:
        return self.data.seen(values) if self._rows is None else self._rows.forward(values)

    def _flat_parts(self, y: Array) -> list[Separated]:
        """Return each part with its flat directions, unless two of them share one."""
        priors: list[Any] = []
        for part, prior, problem in zip(self._parts, self._priors, self._problems, strict=True):
            with in_part(part.name):  # its flat directions may depend on its defaults
                if has(prior, "flat_directions") and not problem.positive:
                    prior = settle("prior", prior, with_data(problem, y, 1)).component
                priors.append(None if problem.positive else prior)
        parts = unseparated([each.operator for each in self._problems], priors)
        if len(parts) > 1:
            names = [
                "the intercept" if name == INTERCEPT else f"part {name!r}" if name else "x"
                for name in (part.name for part in self._parts)
            ]
            refuse_shared([part.images for part in parts], names)
        return parts

    def _sketch(self, likelihood: Likelihood, y: Array, offset: Array) -> Sketch:
        """Sketch a likelihood with a link, and choose coordinates that suit its weights."""
        link, is_centred = Link(likelihood, y, offset), self._problems[0].intercept
        parts = self._flat_parts(link.first_sketch.left)
        free = np.vstack([np.ones((int(is_centred), y.size)), *(part.images for part in parts)])
        bounded = [
            problem.operator.dense().T
            for prior, problem in zip(self._priors, self._problems, strict=True)
            if problem.positive and is_all_flat(prior, problem.operator)
        ]
        # A prior refuses for itself the directions that no data could determine.
        fit, sketch = link.fit_flat(free if is_independent(free) else free[:0], bounded)
        weights = None if self._is_batch else sketch.usual_weights  # a batch shares its operators
        level_sd = math.inf if all(part.is_flat for part in parts) else link.level_sd
        if len(parts) > 1:
            if self._parts[-1].name == INTERCEPT:
                self._priors[-1] = Level(link.level, level_sd)
            self._separated = self._separated or separate(parts, weights)
            return attrs.evolve(sketch, left=sketch.data - fit)
        if not is_centred:
            return sketch
        if weights is not None:
            self._problems[0] = recentred(self._problems[0], weights)
        return attrs.evolve(
            sketch, level=link.level, level_sd=level_sd, left=sketch.left - link.level
        )

    def _as_seen(self, k: int) -> Problem:
        """Return a part's problem with nothing in it that is no longer true of its operator."""
        problem, separated = self._problems[k], self._separated
        operator = problem.operator if separated is None else separated[k].operator
        weights = self.data.weights if self._rows is None else None
        weights = None if weights is None else self.data.seen(weights)
        problem = attrs.evolve(problem, gaps=self._gaps, weights=weights)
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
        is_smooth = all(traits_of(prior, "prior").piecewise_smooth for prior in self._priors)
        problem = attrs.evolve(problem, y=y, physical=physical, is_smooth=is_smooth)
        return settle("likelihood", self._likelihood, problem)

    def _view(self, data: Data) -> _View:
        assert data.y is not None
        raw, several = self._seen(data.y), len(self._parts) > 1
        offset = np.zeros(raw.shape) if data.offset is None else self._seen(data.offset)
        altered = several or data.offset is not None or self._rows is not None
        if has_link(self._likelihood):
            noise = self._noise(raw, raw)
            with np.errstate(all="ignore"):
                sketch = self._sketch(noise.component, raw, offset)
            flat_fit = sketch.data - sketch.left - offset
            starts = fit_flat(self._separated, flat_fit)[0] if self._separated else None
            return _View(noise, raw, raw, offset if altered else None, starts, sketch)
        y = left = raw if data.offset is None else self._seen(data.y - data.offset)
        starts = None
        if several:
            self._separated = self._separated or separate(self._flat_parts(y), None)
            starts, left = fit_flat(self._separated, y)
        noise = self._noise(y, left)
        if not altered or _is_additive(noise, raw):
            return _View(noise, y, left, None, starts)
        if self._rows is not None:
            raise InputError(
                f"weights need noise that is added to the fit, which that of "
                f"{label('likelihood', self._likelihood)} is not"
            )
        return _View(self._noise(raw, raw), raw, raw, offset, None)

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
        noise, y, left, added, starts, sketch = self._view(data)
        separated = self._separated
        shared |= {"linked": True} if sketch else {}
        shared |= {"outcomes": self._outcomes} if self._outcomes else {}
        shared["likelihood"], parts = noise.table, []
        for k in range(count):
            others = set(range(count)) - {k}
            unmoved = separated is not None and others <= separated[k].clear_of
            unmoved = unmoved and all(separated and separated[other].is_flat for other in others)
            problem = attrs.evolve(self._as_seen(k), sketch=sketch)
            problem = attrs.evolve(
                with_data(problem, left, float(np.abs(sketch.data if sketch else y).max())),
                data_change=several or added is not None,
                products_change=several and (sketch is not None or not unmoved),
            )
            part = self._part(k, problem, noise, shared)
            if separated:
                start = starts[k] if starts else None
                part = attrs.evolve(part, separated=separated[k], flat_start=start)
            parts.append(part)
        if self._given.parts is not None:
            shared |= {"operator": data.operator_table, "intercept": data.context.intercept}
            shared["shape"] = list(data.operator.input_shape)
        return Whole(parts, data, shared, y, added, self._rows)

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
