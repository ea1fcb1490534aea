"""`sample`: from the user's arguments to a Result."""

import contextlib
import time
from typing import Any

from priorkit._assembly import build_model
from priorkit._errors import ConvergenceWarning, SamplingError, unknown, warn
from priorkit._fields import check_flag, check_integer
from priorkit._outcome import build_result
from priorkit._plan import Plan, available_cores, build_plan
from priorkit._progress import progress_bar
from priorkit._result import Result
from priorkit._runner import Runner, Trace
from priorkit._threads import one_blas_thread, run_chains
from priorkit._types import Choice


def sample(
    y: Any = None,
    operator: Any = None,
    *,
    prior: Choice = None,
    likelihood: Choice = None,
    proposal: Choice = "auto",
    estimators: Choice = None,
    basis: Choice = None,
    shape: Any = None,
    intercept: bool = False,
    standardize: bool | None = None,
    init: Any = None,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 1000,
    thin: int = 1,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool | None = None,
    **misspelt: Any,
) -> Result:
    """Draw from the posterior of x in y = operator @ x + noise.

    A component is a name, a dict with "name" and its settings, or an instance.

    y: the data, of any shape; None samples the prior alone.
    operator: an array, a DataFrame, a sparse matrix, a LinearOperator or a named operator.
        Left out, it is the identity.
    prior: what is known about x. `priorkit list` shows the choices.
    likelihood: the noise. By default Gaussian, of unknown variance.
    proposal: "auto", a proposal, or a list of them to run in turn.
    estimators: what to put in `result.estimates`; a dict may carry a "label", its key there.
    basis: puts the prior on the coefficients of x in this basis.
    shape: of x, where nothing else implies it.
    intercept: adds a constant with a flat prior, returned as `draws["intercept"]`.
    standardize: puts the prior on effects per standard deviation of each column; answers stay
        in the original units. By default it is on for a regression prior whose scale is left to
        the data, if the operator is a table or its columns differ in size by more than 20 times.
    init: a starting x, or a dict of starting values such as {"x": ..., "prior.scale": ...}.
    chains, warmup, draws, thin: each chain tunes itself for `warmup` iterations, then keeps
        every `thin`-th until it has `draws`.
    seed: the same seed gives the same draws on any number of cores. One is chosen and recorded
        if none is given.
    cores: the most threads to use. By default all.
    progress: whether to show a bar. By default only in a terminal or a live notebook.

    Ctrl-C returns the draws so far. Doubts about the run are a `ConvergenceWarning`.
    """
    began = time.perf_counter()
    refuse_keywords(misspelt, sample)
    cores = available_cores() if cores is None else check_integer("cores", cores)
    progress = None if progress is None else check_flag("progress", progress)
    with one_blas_thread():
        model = build_model(
            y,
            operator,
            prior=prior,
            likelihood=likelihood,
            basis=basis,
            shape=shape,
            intercept=intercept,
            standardize=standardize,
        )
        plan = build_plan(
            model,
            proposal=proposal,
            estimators=estimators,
            init=init,
            seed=seed,
            chains=chains,
            warmup=warmup,
            draws=draws,
            thin=thin,
        )
        result = _run(plan, cores, progress, began)
    if not result.verdict.converged:
        warn(" ".join(result.verdict.problems), ConvergenceWarning)
    return result


def keywords_of(function: Any) -> list[str]:
    """Return the names of the arguments of `sample` or `solve`."""
    code = function.__code__
    return list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])


def refuse_keywords(misspelt: dict[str, Any], function: Any) -> None:
    for name in misspelt:
        raise unknown("keyword", name, keywords_of(function))


def _run(plan: Plan, cores: int, progress: bool | None, began: float) -> Result:
    trace = Trace(plan)
    runners = [Runner(plan, index, trace) for index in range(plan.chains)]
    try:
        with progress_bar(runners, progress) as redraw:
            run_chains(runners, plan.iterations, cores, redraw)
    except KeyboardInterrupt:
        # Chains are at most a turn apart. Levelling them keeps draws and estimates in step.
        furthest = max(runner.iteration for runner in runners)
        if furthest < plan.warmup + plan.thin:
            raise
        with contextlib.suppress(KeyboardInterrupt):
            run_chains(runners, furthest, cores, lambda: None)
        if not all(runner.drawn for runner in runners):
            raise
    except SamplingError as error:
        if all(runner.drawn for runner in runners):
            with contextlib.suppress(SamplingError):
                error.result = build_result(plan, runners, trace, began)
        raise
    return build_result(plan, runners, trace, began)
