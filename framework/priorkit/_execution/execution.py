"""Carries out a call of `sample` or `resume`."""

import contextlib
import math
import time
from collections.abc import Sequence

import attrs

from priorkit._execution.blas import one_blas_thread
from priorkit._execution.checkpoint import Stored, Writer
from priorkit._execution.drive import OutOfTime, drive
from priorkit._execution.options import RunOptions
from priorkit._foundations.errors import ConvergenceWarning, ModelWarning, SamplingError, warn
from priorkit._model.assembly import build_wholes
from priorkit._registry.components import build
from priorkit._result import Result
from priorkit._run.arguments import RunArguments
from priorkit._run.batch import stack
from priorkit._run.chains import Chains
from priorkit._run.length import next_stage, projected_iterations
from priorkit._run.outcome import build_result
from priorkit._run.plan import Plan, build_plans
from priorkit._run.runner import Runner
from priorkit.contracts import Finishes, offers

# A projection from chains that have barely mixed is rough, so only this many times the time that
# is left counts as plainly too long.
_HOPELESS = 2
_BY_CTRL_C = "Ctrl-C stopped the run while it was being extended."


class _Execution:
    """The stages of a run, from its start or from a checkpoint."""

    def __init__(self, arguments: RunArguments, options: RunOptions, stored: Stored | None) -> None:
        self._began, self._options = time.perf_counter(), options
        self._deadline = self._began + options.max_seconds
        self._recipe = arguments.model.recipe
        models, self._axis = build_wholes(arguments.model)
        if stored is not None:
            stored.check_data(models, "this call")
        plans = build_plans(models, self._axis, arguments)
        #: For each signal, the chains of its last stage that ended, or else of its first.
        self._signals = _started(plans, stored)
        self._writer = None
        if options.checkpoint is not None:
            settled = attrs.evolve(arguments, seed=plans[0].seed)
            if arguments.model.parts is None:
                settled = attrs.evolve(settled, proposal=plans[0].parts[0].proposals)
            if not (arguments.is_open_ended or (stored and stored.has_grown)):
                fixed = plans[0]
                settled = attrs.evolve(
                    settled, warmup=fixed.warmup, draws=fixed.draws, thin=fixed.thin
                )
            runners = _runners(self._signals)
            self._writer = Writer(
                options.checkpoint, settled.keywords(), options.max_seconds, runners
            )
            self._writer.save()
        self._seconds_an_iteration = 0.0

    def run(self) -> Result:
        latest = max(chains.plan.earlier for chains in self._signals)
        current = [chains for chains in self._signals if chains.plan.earlier == latest]
        try:
            self._drive(current, math.inf)
            while current := [chains for chains in current if chains.wants_more]:
                plans = next_stage(current)
                if self._is_hopeless(current, plans[0]):
                    return self._result(self._out_of_time(current))
                current = self._extended(current, plans)
        except OutOfTime:
            return self._result(self._out_of_time(current))
        except KeyboardInterrupt:
            if not all(chains.drawn for chains in self._signals):
                raise
            whole = all(chains.drawn == chains.plan.draws for chains in self._signals)
            return self._result(_BY_CTRL_C if whole else None, interrupted=True)
        except SamplingError as error:
            if all(chains.drawn for chains in self._signals):
                with contextlib.suppress(SamplingError):
                    error.result = self._result()
            raise
        return self._result()

    def _drive(self, signals: Sequence[Chains], deadline: float) -> None:
        left = sum(runner.plan.iterations - runner.iteration for runner in _runners(signals))
        began = time.perf_counter()
        drive(signals, self._options, self._writer, deadline)
        self._seconds_an_iteration = (time.perf_counter() - began) / left if left else 0

    def _extended(self, signals: Sequence[Chains], plans: Sequence[Plan]) -> list[Chains]:
        later = [chains.continued(plan) for chains, plan in zip(signals, plans, strict=True)]
        by_signal = {chains.plan.signal: chains for chains in (*self._signals, *later)}
        if self._writer is not None:
            self._writer.follow(_runners(list(by_signal.values())))
        self._drive(later, self._deadline)
        self._signals = list(by_signal.values())
        return later

    def _projected_seconds(self, signals: Sequence[Chains]) -> list[float]:
        pace = self._seconds_an_iteration * signals[0].plan.chains
        return [pace * projected_iterations(chains) for chains in signals]

    def _is_hopeless(self, signals: Sequence[Chains], longer: Plan) -> bool:
        left = self._deadline - time.perf_counter()
        if self._seconds_an_iteration * len(_runners(signals)) * longer.iterations >= left:
            return True
        # The first stage may have been all warm-up.
        projected = min(self._projected_seconds(signals)) if signals[0].plan.earlier else 0
        return projected > _HOPELESS * left

    def _out_of_time(self, signals: Sequence[Chains]) -> str:
        seconds = sum(self._projected_seconds(signals)) + time.perf_counter() - self._began
        bound = f"max_seconds = {self._options.max_seconds:g}"
        if not (self._seconds_an_iteration and math.isfinite(seconds)):
            return f"The run did not converge within {bound}: raise that, or try another proposal."
        return (
            f"At this rate, converging would take {float(f'{seconds:.2g}'):g} s or more, which "
            f"{bound} does not allow: raise that, or try another proposal."
        )

    def _result(self, problem: str | None = None, interrupted: bool = False) -> Result:
        count = min(chains.drawn for chains in self._signals)
        result = stack([build_result(one, count, self._began) for one in self._signals], self._axis)
        verdict, settings = result.verdict, dict(result.settings)
        if problem and not verdict.converged:
            verdict = attrs.evolve(verdict, problems=(*verdict.problems, problem))
        if self._signals[0].plan.open_ended:
            settings["max_seconds"] = self._options.max_seconds
        if interrupted:
            settings["interrupted"] = True
        if self._recipe is None:
            return attrs.evolve(result, verdict=verdict, settings=settings)
        verdict = attrs.evolve(verdict, notes=(*self._recipe["notes"], *verdict.notes))
        result = attrs.evolve(result, verdict=verdict, settings=settings | self._recipe["settings"])
        recipe = build("recipe", result.settings["recipe"])
        return recipe.finish(result) if offers(recipe, Finishes) else result


def _runners(signals: Sequence[Chains]) -> list[Runner]:
    return [runner for chains in signals for runner in chains.runners]


def _started(plans: Sequence[Plan], stored: Stored | None) -> list[Chains]:
    plans = plans if stored is None else stored.at_their_stages(plans)
    signals = [Chains.start(plan) for plan in plans]
    if notice := signals[0].trace.notice:
        warn(notice)
    if stored is not None:
        for runner, snapshot in zip(_runners(signals), stored.snapshots, strict=True):
            runner.restore(snapshot)
    return signals


def execute(
    arguments: RunArguments, options: RunOptions, stored: Stored | None, found: bool = False
) -> Result:
    """Run the chains that `arguments` describe, from their start or from a checkpoint.

    A checkpoint that was `found` rather than asked for is announced.
    """
    with one_blas_thread():
        execution = _Execution(arguments, options, stored)
        if stored is not None and found:
            warn(f"Going on from the checkpoint {stored.path}. Delete it to start afresh.")
        result = execution.run()
    if not result.verdict.converged:
        warn(" ".join(result.verdict.problems), ConvergenceWarning)
    for doubt in result.verdict.doubts:
        warn(doubt, ModelWarning)
    return result
