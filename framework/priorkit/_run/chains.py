"""The chains of one signal."""

import functools

import attrs

from priorkit._foundations.types import Array
from priorkit._results.record import Verdict
from priorkit._run.plan import Plan
from priorkit._run.runner import Runner
from priorkit._run.trace import Trace
from priorkit._run.verdict import judge, may_pass_later


@attrs.frozen(eq=False, slots=False)
class Chains:
    plan: Plan
    trace: Trace
    runners: list[Runner]

    @classmethod
    def start(cls, plan: Plan) -> "Chains":
        trace = Trace(plan)
        return cls(plan, trace, [Runner(plan, index, trace) for index in range(plan.chains)])

    def continued(self, plan: Plan) -> "Chains":
        """Return the chains of the next stage, each where its forerunner ended.

        Starting afresh would forget that chains had found different modes.
        """
        later = Chains.start(plan)
        for runner, forerunner in zip(later.runners, self.runners, strict=True):
            runner.follow(forerunner)
        return later

    @property
    def drawn(self) -> int:
        return min(runner.drawn for runner in self.runners)

    def so_far(self) -> tuple[dict[str, Array], dict[str, Array]]:
        return self.trace.first(self.drawn)

    @functools.cached_property
    def verdict(self) -> Verdict:
        """Return the verdict on finished chains."""
        return judge(self.plan, *self.so_far(), self.trace.notice)

    @property
    def wants_more(self) -> bool:
        """Tell whether finished chains are to go on."""
        return self.plan.open_ended and may_pass_later(self.plan, self.verdict, *self.so_far())
