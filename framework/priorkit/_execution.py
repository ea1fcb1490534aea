"""Carries out a call of `sample` or `resume`."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from priorkit._assembly import MODEL_ARGUMENTS, build_models
from priorkit._batch import stack
from priorkit._checkpoint import Location, Stored, Writer
from priorkit._drive import drive
from priorkit._encoding import decode
from priorkit._errors import ConvergenceWarning, SamplingError, warn
from priorkit._limits import available_cores
from priorkit._outcome import build_result
from priorkit._plan import Plan, build_plans
from priorkit._remote import check_executor
from priorkit._result import Result
from priorkit._runner import Runner, Snapshot
from priorkit._settings import check_flag, check_integer
from priorkit._threads import one_blas_thread
from priorkit._trace import Trace
from priorkit._writing import as_path, check_writable


def _cores(given: Any) -> int:
    return available_cores() if given is None else check_integer("cores", given)


def _progress(given: Any) -> bool | None:
    return None if given is None else check_flag("progress", given)


def _location(given: Any) -> Location | None:
    if given is None:
        return None
    location = given if isinstance(given, Location) else Location(as_path(given))
    check_writable(location.path)
    return location


@attrs.frozen(kw_only=True)
class Means:
    """How a run is carried out, none of which changes its draws."""

    cores: int = attrs.field(converter=_cores)
    progress: bool | None = attrs.field(converter=_progress)
    executor: Any = attrs.field(validator=lambda _, __, executor: check_executor(executor))
    checkpoint: Location | None = attrs.field(converter=_location)


def execute(
    arguments: Mapping[str, Any], means: Means, stored: Stored | None, found: bool = False
) -> Result:
    """Run the chains that `arguments` describe, from their start or from a checkpoint.

    A checkpoint that was `found` rather than asked for is announced.
    """
    began = time.perf_counter()
    with one_blas_thread():
        models, axis = build_models(**{name: arguments[name] for name in MODEL_ARGUMENTS})
        if stored is not None:
            stored.check_data(models, "this call")
            if found:
                warn(f"Going on from the checkpoint {stored.path}. Delete it to start afresh.")
        plans = build_plans(models, axis, arguments)
        runners = _runners(plans, stored)
        writer = None
        if means.checkpoint is not None:
            settled = {"seed": plans[0].seed, "proposal": plans[0].proposals}
            writer = Writer(means.checkpoint, {**arguments, **settled}, runners)
        try:
            drive(runners, means.cores, means.executor, means.progress, writer)
        except SamplingError as error:
            if all(runner.drawn for runner in runners):
                with contextlib.suppress(SamplingError):
                    error.result = _result(runners, axis, began)
            raise
        result = _result(runners, axis, began)
    if not result.verdict.converged:
        warn(" ".join(result.verdict.problems), ConvergenceWarning)
    return result


def _runners(plans: Sequence[Plan], stored: Stored | None) -> list[Runner]:
    runners = []
    for plan in plans:
        trace = Trace(plan)
        runners += [Runner(plan, index, trace) for index in range(plan.chains)]
    if notice := runners[0].trace.notice:
        warn(notice)
    if stored is not None:
        for runner, chain in zip(runners, stored.header["chains"], strict=True):
            runner.restore(Snapshot(**decode(chain, stored.arrays, [])))
    return runners


def _result(runners: Sequence[Runner], axis: int | None, began: float) -> Result:
    chains, count = runners[0].plan.chains, min(runner.drawn for runner in runners)
    signals = [runners[first : first + chains] for first in range(0, len(runners), chains)]
    return stack([build_result(group, count, began) for group in signals], axis)
