"""The arguments of `sample` that change no draw."""

from typing import Any

import attrs

from priorkit._execution.checkpoint import Location
from priorkit._execution.remote import check_executor
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import available_cores
from priorkit._foundations.settings import check_flag, check_integer, is_number
from priorkit._foundations.writing import as_path, check_writable

DEFAULT_SECONDS = 120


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


def _seconds(given: Any) -> float:
    if not (is_number(given) and given >= 0):
        raise InputError(f"max_seconds must be a number, at least 0, not {given!r}")
    return float(given)


@attrs.frozen(kw_only=True)
class RunOptions:
    """How a run is carried out."""

    max_seconds: float = attrs.field(converter=_seconds)
    cores: int = attrs.field(converter=_cores)
    progress: bool | None = attrs.field(converter=_progress)
    executor: Any = attrs.field(validator=lambda _, __, executor: check_executor(executor))
    checkpoint: Location | None = attrs.field(converter=_location)
