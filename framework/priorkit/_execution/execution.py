"""Carries out a call of `sample` or `resume`."""

import contextlib
import time
from collections.abc import Sequence

import attrs

from priorkit._execution.blas import one_blas_thread
from priorkit._execution.checkpoint import Stored, Writer
from priorkit._execution.drive import drive
from priorkit._execution.encoding import decode
from priorkit._execution.options import RunOptions
from priorkit._foundations.errors import ConvergenceWarning, SamplingError, warn
from priorkit._model.assembly import build_models
from priorkit._result import Result
from priorkit._run.arguments import RunArguments
from priorkit._run.batch import stack
from priorkit._run.outcome import build_result
from priorkit._run.plan import Plan, build_plans
from priorkit._run.runner import Runner, Snapshot
from priorkit._run.trace import Trace


def execute(
    arguments: RunArguments, options: RunOptions, stored: Stored | None, found: bool = False
) -> Result:
    """Run the chains that `arguments` describe, from their start or from a checkpoint.

    A checkpoint that was `found` rather than asked for is announced.
    """
    began = time.perf_counter()
    with one_blas_thread():
        models, axis = build_models(arguments.model)
        if stored is not None:
            stored.check_data(models, "this call")
            if found:
                warn(f"Going on from the checkpoint {stored.path}. Delete it to start afresh.")
        plans = build_plans(models, axis, arguments)
        runners = _runners(plans, stored)
        writer = None
        if options.checkpoint is not None:
            settled = attrs.evolve(arguments, seed=plans[0].seed, proposal=plans[0].proposals)
            writer = Writer(options.checkpoint, settled.keywords(), runners)
        try:
            drive(runners, options.cores, options.executor, options.progress, writer)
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
