"""Which proposals meet which cases, and the checks of each meeting."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from priorkit._foundations.errors import InputError
from priorkit._model.refusal import refusal
from priorkit._registry.components import build
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit._run.selection import choose_proposals
from priorkit.contracts import Proposal
from priorkit.testing._adaptation import adaptation
from priorkit.testing._calibration import calibration
from priorkit.testing._casebook import Casebook
from priorkit.testing._cases import Case
from priorkit.testing._check import Check, CheckFailure, planned, settled
from priorkit.testing._geweke import geweke
from priorkit.testing._invariance import bias, invariance, movement
from priorkit.testing._joint_draw import why_no_joint_draw
from priorkit.testing._long_chains import moments
from priorkit.testing._resumption import resumption
from priorkit.testing._robustness import robustness
from priorkit.testing._search import shown
from priorkit.testing._situations import SITUATIONS
from priorkit.testing._subject import Subject, registered


@attrs.frozen(eq=False)
class _Meeting:
    case: Case
    name: str
    proposals: Sequence[Proposal]
    #: The proposal's own case, for the checks that it skips.
    table: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def biased(self) -> bool:
        return any(traits_of(proposal, "proposal").biased for proposal in self.proposals)

    def exactness(self) -> Iterator[Check]:
        return self.checks(bias=bias) if self.biased else self.checks(invariance=invariance)

    def checks(
        self, **functions: Callable[[Case, Sequence[Proposal]], str | None]
    ) -> Iterator[Check]:
        table = {"skip": {**self.case.table.get("skip", {}), **self.table.get("skip", {})}}
        for name, function in functions.items():
            label = f"{self.name} on {self.case.label}"
            yield planned(name, label, table, function, self.case, self.proposals)


def _meetings(case: Case, proposal: Subject) -> list[_Meeting]:
    """Return a meeting for each variant of the proposal that accepts a case open to all."""
    if "proposal" in case.table:
        return []
    found = []
    for table in [one for one in proposal.stated_cases() if "prior" not in one] or [{}]:
        instance, settings = proposal.instance(table), table.get("proposal")
        name = f"{proposal.name}({shown(dict(settings))})" if settings else proposal.name
        if not refusal(instance, case.model):
            found.append(_Meeting(case, name, [instance], table))
    return found


def _named_meeting(case: Case) -> _Meeting:
    """Return the meeting of a case that names its own proposal, or a list to run in turn."""
    given = case.table["proposal"]
    choices = given if isinstance(given, list | tuple) else [given]
    proposals = [build("proposal", choice) for choice in choices]
    for proposal in proposals:
        if reason := refusal(proposal, case.model):
            raise InputError(f"the proposal of {case.label} does not fit it: {reason}")
    return _Meeting(case, " + ".join(map(registry().name_of, proposals)), proposals)


def _is_chosen(meeting: _Meeting) -> bool:
    try:
        chosen = choose_proposals("auto", meeting.case.model)
    except InputError:
        return False
    return type(chosen[0]) is type(meeting.proposals[0])


def _checks(meetings: list[_Meeting], by_auto: bool) -> Iterator[Check]:
    for meeting in meetings:
        yield from meeting.exactness()
        yield from meeting.checks(movement=movement, resumption=resumption, adaptation=adaptation)
    last = {m.name: m for m in meetings if m.case.table.keys().isdisjoint({"y", "operator"})}
    for meeting in last.values():
        yield from meeting.checks(robustness=robustness)
    # The slow checks go to one meeting: with inferred parameters, and the proposal that users get.
    whole = [
        meeting
        for meeting in meetings
        if meeting.case.model.y is not None
        if not (
            meeting.biased or meeting.case.model.intercept or why_no_joint_draw(meeting.case.model)
        )
    ]
    if whole:
        best = max(whole, key=lambda m: (bool(m.case.model.inferred), by_auto and _is_chosen(m)))
        yield from best.checks(geweke=geweke, calibration=calibration)


def _chosen_meeting(case: Case | None) -> list[_Meeting]:
    """Return the meeting with the proposal that `auto` takes, as users get it."""
    try:
        chosen = [] if case is None else choose_proposals("auto", case.model)
    except InputError:
        return []
    return [_Meeting(case, registry().name_of(one), [one]) for one in chosen if case]


def _closely(meetings: list[_Meeting], key: Callable[[_Meeting], object]) -> Iterator[Check]:
    """Yield the check that sees small errors, for the first exact meeting with each key."""
    for meeting in {key(one): one for one in reversed(meetings) if not one.biased}.values():
        yield from meeting.checks(moments=moments)


def _as_users_meet_it(meetings: list[_Meeting], situated: Iterable[Case | None]) -> Iterator[Check]:
    chosen = [one for one in meetings if _is_chosen(one)] or meetings
    yield from _closely(chosen, lambda meeting: bool(meeting.case.model.inferred))
    for case in situated:
        for meeting in _chosen_meeting(case):
            yield from meeting.exactness()


def of_prior(prior: Subject, cases: list[Case], book: Casebook) -> Iterator[Check]:
    meetings = []
    for case in cases:
        if "proposal" in case.table:
            found = [_named_meeting(case)]
        else:
            found = [one for each in registered("proposal") for one in _meetings(case, each)]
        if not found:
            yield settled("invariance", case.label, CheckFailure("no proposal accepts this case"))
        meetings += found
    yield from _checks(meetings, by_auto=True)
    yield from _as_users_meet_it(meetings, (book.situated(prior, one, None) for one in SITUATIONS))


def _under_likelihood(likelihood: Subject, proposal: Subject, book: Casebook) -> list[_Meeting]:
    """Return a proposal's meetings under a likelihood, with the first prior that suits both."""
    for partner in book.partners:
        cases = book.sound_cases(likelihood, partner)
        cases = cases if cases and likelihood.stated_cases() else cases[-1:]
        if found := [meeting for case in cases for meeting in _meetings(case, proposal)]:
            return found
    return []


def _in_turn(subject: Subject, book: Casebook) -> Iterator[tuple[str, list[Subject]]]:
    """Yield each situation, with the priors in another order, which spreads the combinations."""
    priors = [prior for prior in registered("prior") if book.sound_cases(prior)]
    for turn, situation in enumerate(SITUATIONS, zlib.crc32(subject.name.encode())):
        first = 5 * turn % max(len(priors), 1)
        yield situation, priors[first:] + priors[:first]


def of_likelihood(likelihood: Subject, cases: list[Case], book: Casebook) -> Iterator[Check]:
    meetings = [_named_meeting(case) for case in cases if "proposal" in case.table]
    for proposal in registered("proposal"):
        meetings += _under_likelihood(likelihood, proposal, book)
    if not meetings:
        yield settled("invariance", str(likelihood), CheckFailure("no proposal accepts its cases"))
    yield from _checks(meetings, by_auto=True)
    situated = (
        next(filter(None, (book.situated(one, name, likelihood) for one in priors)), None)
        for name, priors in _in_turn(likelihood, book)
    )
    yield from _as_users_meet_it(meetings, situated)


def of_proposal(proposal: Subject, book: Casebook) -> Iterator[Check]:
    meetings = []
    for number, table in enumerate(proposal.stated_cases(), 1):
        if "prior" in table:
            table = {**table, "proposal": proposal.instance(table)}
            meetings.append(_named_meeting(book.case(f"{proposal} #{number}", table)))
    for prior in registered("prior"):
        meetings += [one for case in book.sound_cases(prior) for one in _meetings(case, proposal)]
    for likelihood in registered("likelihood"):
        meetings += _under_likelihood(likelihood, proposal, book)
    if not meetings:
        raise InputError("it accepts no case of any prior: state one in `check_cases`")
    yield from _checks(meetings, by_auto=False)
    # Errors show soonest under a round, normal posterior, where exact draws are cheapest too.
    smallest = [one for case in book.plane for one in _meetings(case, proposal)]
    plainest = sorted(meetings + smallest, key=lambda one: one.case.hardness)
    yield from _closely(plainest, lambda meeting: meeting.name)
    for situation, priors in _in_turn(proposal, book):
        cases = filter(None, (book.situated(prior, situation, None) for prior in priors))
        for meeting in next(filter(None, (_meetings(case, proposal) for case in cases)), []):
            yield from meeting.exactness()
