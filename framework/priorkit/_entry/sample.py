"""`sample`: from the user's arguments to a Result."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from priorkit._entry.recipes import takes_recipe
from priorkit._execution.execution import execute
from priorkit._execution.options import DEFAULT_SECONDS, RunOptions
from priorkit._execution.take_over import take_over
from priorkit._foundations.errors import InputError, unknown, warn
from priorkit._foundations.types import Choice
from priorkit._model.arguments import ModelArguments
from priorkit._result import Result
from priorkit._run.arguments import RunArguments


@takes_recipe
def sample(
    y: Any = None,
    operator: Any = None,
    *,
    recipe: Choice = None,
    prior: Choice = None,
    parts: Mapping[str, Mapping[str, Any]] | None = None,
    likelihood: Choice = None,
    proposal: Choice = "auto",
    estimators: Choice = None,
    basis: Choice = None,
    shape: Any = None,
    intercept: bool = False,
    standardize: bool | None = None,
    positive: bool = False,
    complex: bool | None = None,
    weights: Any = None,
    offset: Any = None,
    missing: str = "refuse",
    batch_axis: int | None = None,
    init: Any = None,
    chains: int = 4,
    warmup: int | None = None,
    draws: int | None = None,
    thin: int | None = None,
    max_seconds: float = DEFAULT_SECONDS,
    seed: int | np.random.Generator | np.random.SeedSequence | None = None,
    memory_mb: float = 500,
    cores: int | None = None,
    progress: bool | None = None,
    checkpoint: Any = None,
    executor: Any = None,
    **misspelt: Any,
) -> Result:
    """Draw from the posterior of x in y = operator @ x + noise.

    A component is a name, a dict with "name" and its settings, or an instance.

    y: the data, of any shape; None samples the prior alone.
    operator: an array, a DataFrame, a sparse matrix, a LinearOperator or a named operator.
        Left out, it is the identity.
    recipe: a whole job, such as regression, which chooses the keywords that are left out.
    prior: what is known about x. `priorkit list` shows the choices.
    parts: in place of `prior`, a dict of named parts whose fits add up. Each is a dict that may
        have operator, prior, basis, shape, positive, standardize, proposal, estimators and init.
        The top-level operator then acts on their sum.
    likelihood: the noise, or the law of binary data or counts. By default Gaussian, of unknown
        variance.
    proposal: "auto", a proposal, or a list of them to run in turn.
    estimators: what to put in `result.estimates`; a dict may carry a "label", its key there.
    basis: puts the prior on the coefficients of x in this basis.
    shape: of x, where nothing else implies it.
    intercept: adds a constant with a flat prior, returned as `draws["intercept"]`.
    standardize: puts the prior on effects per standard deviation of each column; answers stay
        in the original units. By default it is on for a regression prior whose scale is left to
        the data, if the columns of the matrix differ in size by more than tenfold.
    positive: restricts the prior to x >= 0.
    complex: whether x is complex. By default it is real, though y and the operator are complex.
    weights: one for each datum, whose noise variance is divided by it. Under a likelihood with a
        link, a datum counts that many times.
    offset: a known term that is added to the fit, such as the log of an exposure.
    missing: "unobserved" takes NaN in y for entries that were not measured.
    batch_axis: this axis of y holds separate problems that share the operator. x gets the same
        axis, and each scalar parameter a last one.
    init: a starting x, or a dict of starting values such as {"x": ..., "prior.scale": ...}.
    chains, warmup, draws, thin: each chain tunes itself for `warmup` iterations, then keeps
        every `thin`-th until it has `draws`. With these three left out, the run goes on until it
        converges, and keeps 1,000 draws a chain. Otherwise they default to 1000, 1000 and 1.
    max_seconds: the time after which a run whose length was left out is not extended.
    seed: the same seed gives the same draws on any number of cores. One is chosen and recorded
        if none is given, or drawn from a Generator or a SeedSequence.
    memory_mb: the most that stored draws of arrays may take. Beyond it they are thinned or
        dropped, with a notice before the run.
    cores: the most threads to use. By default all.
    progress: whether to show a bar. By default only in a terminal or a live notebook.
    checkpoint: a file in which to keep the run, for `resume`.
    executor: a concurrent.futures.Executor or a Dask Client, on which to run the chains.

    Ctrl-C returns the draws so far. Doubts about the run are a `ConvergenceWarning`, and doubts
    about the model a `ModelWarning`.
    """
    refuse_keywords(misspelt, sample)
    options = RunOptions(
        max_seconds=max_seconds,
        cores=cores,
        progress=progress,
        checkpoint=checkpoint,
        executor=executor,
    )
    model = ModelArguments(
        y=y,
        operator=operator,
        prior=prior,
        likelihood=likelihood,
        basis=basis,
        shape=shape,
        intercept=intercept,
        standardize=standardize,
        missing=missing,
        batch_axis=batch_axis,
        parts=parts,
        positive=positive,
        complex=complex,
        weights=weights,
        offset=offset,
        recipe=recipe,
    )
    arguments = RunArguments(
        model=model,
        proposal=proposal,
        estimators=estimators,
        init=init,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=seed,
        memory_mb=memory_mb,
    )
    if options.max_seconds != DEFAULT_SECONDS and not arguments.is_open_ended:
        warn("max_seconds has no effect, because warmup, draws or thin fixes the run's length.")
    stored = None
    if options.checkpoint is not None and options.checkpoint.path.exists():
        stored, arguments = take_over(options.checkpoint.path, arguments)
    return execute(arguments, options, stored, found=True)


def keywords_of(function: Callable[..., Result]) -> list[str]:
    """Return the names of the arguments of `sample` or `solve`."""
    code = inspect.unwrap(function).__code__
    return list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])


def refuse_keywords(misspelt: dict[str, Any], function: Callable[..., Result]) -> None:
    for name in misspelt:
        if name in keywords_of(sample):
            raise InputError(f"{name} applies only to sample: {function.__name__} runs no chains")
        raise unknown("keyword", name, keywords_of(function))
