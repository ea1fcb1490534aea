"""The arguments with which a stored run goes on, held against those that are given again."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from priorkit._execution.checkpoint import Stored, read
from priorkit._execution.encoding import Unstored, decode, encode
from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.settings import check_integer
from priorkit._model.arguments import LATER_KEYWORDS
from priorkit._registry.components import as_plain, build
from priorkit._run.arguments import RunArguments, length

_DATA = ("y", "operator")


def stored_arguments(stored: Stored, again: Mapping[str, Any]) -> RunArguments:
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
    return RunArguments.from_keywords(arguments)


def _comparable(value: Any) -> Any:
    if isinstance(value, Unstored):
        return value.description
    if isinstance(value, dict):
        return {key: _comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    plain = as_plain(value)
    is_abridged = isinstance(plain, dict) and hasattr(value, "shape")
    return {**plain, "content": _fingerprint(value)} if is_abridged else plain


def _fingerprint(array: Any) -> str:
    pieces: dict[str, Any] = {}
    digest = hashlib.sha256(json.dumps(encode(array, pieces)).encode())
    for piece in pieces.values():
        digest.update(piece.tobytes())
    return digest.hexdigest()[:12]


def _check_same(name: str, before: Any, given: Any, stored: Stored) -> None:
    arrays: dict[str, Any] = {}
    if name == "proposal" and isinstance(before, list) and not isinstance(given, list | tuple):
        given = [given]
    now = decode(encode(given, arrays), arrays, [])
    if _comparable(now) != _comparable(before):
        raise InputError(
            f"{stored.path} holds a run with {name} = {_comparable(before)}, not "
            f"{_comparable(now)}: resume it as it is, delete it, or name another checkpoint"
        )


def _is_auto(choice: Any) -> bool:
    return isinstance(choice, str) and choice == "auto"


def take_over(path: Path, given: RunArguments) -> tuple[Stored, RunArguments]:
    """Return the checkpoint that `sample` found at its path, if it is of the very same run.

    Overwriting it would lose that run. What the arguments leave open is settled as it was then.
    """
    stored, arguments = read(path), given.keywords()
    before = LATER_KEYWORDS | decode(stored.header["arguments"], stored.arrays, [])
    for name, value in before.items():
        given_now = arguments[name]
        if (name == "seed" and given_now is None) or (name == "proposal" and _is_auto(given_now)):
            arguments[name] = value
        elif name == "proposal" and before["parts"] is None:
            choices = given_now if isinstance(given_now, list | tuple) else [given_now]
            wanted = [
                value[k] if _is_auto(choice) and k < len(value) else build("proposal", choice)
                for k, choice in enumerate(choices)
            ]
            _check_same(name, value, wanted, stored)
            arguments[name] = wanted
        elif name in ("warmup", "thin"):
            if stored.has_grown and arguments[name] is not None:
                raise InputError(f"{path} holds a run that chose its own {name}: leave that out")
            _check_same(name, length(name, before), length(name, arguments), stored)
        elif name not in (*_DATA, "draws"):
            _check_same(name, value, arguments[name], stored)
    draws, least = (length("draws", each) for each in (arguments, before))
    check_integer(f"draws, to go on from {path},", draws, least=int(least))
    return stored, RunArguments.from_keywords(arguments)
