"""`resume`: goes on from a checkpoint."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from priorkit._assembly import MODEL_ARGUMENTS, build_models
from priorkit._checkpoint import Location, Stored, read
from priorkit._components import as_plain, build
from priorkit._encoding import Unstored, decode, encode
from priorkit._errors import InputError, unknown, warn
from priorkit._execution import Means, execute
from priorkit._result import Result
from priorkit._settings import check_integer
from priorkit._writing import as_path

_DATA = ("y", "operator")


def resume(
    checkpoint: str | PathLike[str],
    *,
    draws: int | None = None,
    cores: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **again: Any,
) -> Result:
    """Finish the run in a checkpoint, with exactly the draws of an undisturbed run.

    draws: extends the run to this many draws a chain.
    again: arguments of `sample` that the checkpoint cannot hold because they are code: a
        LinearOperator, or a component that no plugin registers. `y` and `operator` may always
        be given, and are refused if they have changed.
    """
    stored = read(as_path(checkpoint))
    arguments = _arguments(stored, again)
    if draws is not None:
        arguments["draws"] = check_integer("draws", draws, least=int(arguments["draws"]))
    spec = None if stored.header["spec"] is None else Path(stored.header["spec"])
    if spec is not None:
        _check_spec(stored, spec, arguments)
    location: Any = Location(stored.path, spec)
    means = Means(cores=cores, progress=progress, executor=executor, checkpoint=location)
    return execute(arguments, means, stored)


def _arguments(stored: Stored, again: Mapping[str, Any]) -> dict[str, Any]:
    arguments = {}
    for name in again:
        if name not in stored.header["arguments"]:
            raise unknown("keyword", name, [*stored.header["arguments"], "cores", "executor"])
    for name, data in stored.header["arguments"].items():
        unstored: list[Unstored] = []
        arguments[name] = decode(data, stored.arrays, unstored)
        if name in again:
            if name not in _DATA:
                _check_same(name, arguments[name], again[name], stored)
            arguments[name] = again[name]
        elif unstored:
            raise InputError(
                f"{stored.path} cannot hold the {name} ({unstored[0].description}), because it is "
                f"code: give it again, as in resume(checkpoint, {name}=...)"
            )
    return arguments


def _comparable(value: Any) -> Any:
    if isinstance(value, Unstored):
        return value.description
    if isinstance(value, dict):
        return {key: _comparable(item) for key, item in value.items()}
    return [_comparable(item) for item in value] if isinstance(value, list) else as_plain(value)


def _check_same(name: str, before: Any, given: Any, stored: Stored) -> None:
    arrays: dict[str, Any] = {}
    if name == "proposal" and not isinstance(given, list | tuple):
        given = [given]
    now = decode(encode(given, arrays), arrays, [])
    if _comparable(now) != _comparable(before):
        raise InputError(
            f"{stored.path} holds a run with {name} = {_comparable(before)}, not "
            f"{_comparable(now)}: resume it as it is, delete it, or name another checkpoint"
        )


def _check_spec(stored: Stored, spec: Path, arguments: Mapping[str, Any]) -> None:
    """Refuse to go on if the files that the run began with now say something else."""
    from priorkit._spec import read_spec

    try:
        keywords = read_spec(spec)
    except InputError as error:
        warn(f"Going on with the data in the checkpoint, unchecked against the spec: {error}")
        return
    now = {name: arguments[name] for name in MODEL_ARGUMENTS}
    models, _ = build_models(**now | {name: keywords.get(name) for name in _DATA})
    stored.check_data(models, str(spec))


def take_over(path: Path, arguments: dict[str, Any]) -> Stored:
    """Return the checkpoint that `sample` found at its path, if it is of the very same run.

    Overwriting it would lose that run. What `arguments` leave open is settled as it was then.
    """
    stored = read(path)
    before = decode(stored.header["arguments"], stored.arrays, [])
    for name, value in before.items():
        open_choice = isinstance(arguments[name], str) and arguments[name] == "auto"
        if (name == "seed" and arguments[name] is None) or (name == "proposal" and open_choice):
            arguments[name] = value
        elif name == "proposal":
            choices = arguments[name]
            choices = choices if isinstance(choices, list | tuple) else [choices]
            _check_same(name, value, [build("proposal", choice) for choice in choices], stored)
        elif name not in (*_DATA, "draws"):
            _check_same(name, value, arguments[name], stored)
    check_integer(f"draws, to go on from {path},", arguments["draws"], least=int(before["draws"]))
    return stored
