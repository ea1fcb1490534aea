"""Checkpoint files: a zip of plain arrays and one JSON header. docs/long-runs.md has the format."""

import hashlib
import json
import time
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from priorkit._execution.encoding import decode, encode
from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array
from priorkit._foundations.writing import replacing
from priorkit._model.arguments import LATER_KEYWORDS
from priorkit._model.whole import Whole
from priorkit._run.arguments import FIRST_LENGTHS, RunArguments
from priorkit._run.outcome import versions
from priorkit._run.plan import Plan
from priorkit._run.runner import Runner, Snapshot

#: Format 2 adds open lengths and the later keywords. Other runs are still written as format 1.
FORMAT_VERSION = 2
_STAGE = ("earlier", "warmup", "thin")
FIRST_INTERVAL, LONGEST_INTERVAL = 1.0, 60.0  # seconds


@attrs.frozen
class Location:
    """A checkpoint's path, and the spec whose data it must go on matching."""

    path: Path
    spec: Path | None = None


def _digest(wholes: Sequence[Whole]) -> str:
    digest = hashlib.sha256()
    for whole in wholes:
        for array in (whole.y, whole.data.observed, whole.added):
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()


def _probe(whole: Whole) -> Array:
    """Return each H times a fixed vector, which tells operators apart without storing them."""
    images = []
    for operator in (part.physical for part in whole.named_parts):
        vector = np.cos(np.arange(operator.columns) ** 2 % 1009 + 0.5)
        images.append(operator.forward(vector.reshape(operator.input_shape)).ravel())
    return np.concatenate(images)


class Writer:
    """Saves a run soon after its start, then at doubling intervals."""

    def __init__(
        self,
        location: Location,
        arguments: Mapping[str, Any],
        max_seconds: float,
        runners: Sequence[Runner],
    ) -> None:
        models = list(dict.fromkeys(runner.plan.whole for runner in runners))
        self.path, self._runners = location.path, runners
        self._arrays: dict[str, Any] = {"probe": _probe(models[0])}
        unused = [name for name, default in LATER_KEYWORDS.items() if arguments[name] is default]
        is_new = len(unused) < len(LATER_KEYWORDS) or any(
            arguments[n] is None for n in FIRST_LENGTHS
        )
        arguments = {name: value for name, value in arguments.items() if name not in unused}
        self._header = {
            "format_version": 2 if is_new else 1,
            "max_seconds": max_seconds,
            "arguments": encode(arguments, self._arrays),
            "digest": _digest(models),
            "spec": None if location.spec is None else str(location.spec.resolve()),
            "versions": versions(),
        }
        self._interval, self.due = FIRST_INTERVAL, 0.0

    def follow(self, runners: Sequence[Runner]) -> None:
        """Save these from now on, as when a run enters its next stage."""
        self._runners = runners

    def save(self) -> None:
        """Replace the file, unless a chain is in no state to go on: then the last one stays."""
        began = time.monotonic()
        snapshots = [runner.snapshot() for runner in self._runners]
        if not any(runner.torn for runner in self._runners):
            self._write(snapshots)
        now = time.monotonic()
        self.due = now + max(self._interval, 10 * (now - began))
        self._interval = min(2 * self._interval, LONGEST_INTERVAL)

    def _write(self, snapshots: Sequence[Snapshot]) -> None:
        arrays, chains = dict(self._arrays), []
        for snapshot in snapshots:
            chains.append(encode(attrs.asdict(snapshot, recurse=False), arrays))
        plans = dict.fromkeys(runner.plan for runner in self._runners)
        stages = [{name: getattr(plan, name) for name in _STAGE} for plan in plans]
        header = json.dumps({**self._header, "stages": stages, "chains": chains})
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


@attrs.frozen(eq=False)
class Stored:
    """What a checkpoint holds."""

    path: Path
    header: dict[str, Any]
    arrays: dict[str, Any]
    snapshots: list[Snapshot]

    @property
    def has_grown(self) -> bool:
        return any(stage["earlier"] for stage in self.header.get("stages", ()))

    def at_their_stages(self, plans: Sequence[Plan]) -> list[Plan]:
        chains, stages = sum(plan.chains for plan in plans), self.header.get("stages", plans)
        if (len(self.snapshots), len(stages)) != (chains, len(plans)):
            raise InputError(f"cannot read {self.path}: it does not hold the chains that it names")
        if not self.has_grown:
            return list(plans)
        return [
            with_fields(plan, **{name: stage[name] for name in _STAGE})
            for plan, stage in zip(plans, stages, strict=True)
        ]

    def check_data(self, models: Sequence[Whole], source: str) -> None:
        """Refuse data other than those that the run began with."""
        before, now = self.arrays["probe"], _probe(models[0])
        changed = ["y"] * (_digest(models) != self.header["digest"])
        # Products may differ in their last bits from one machine to another.
        if before.shape != now.shape or np.abs(before - now).max() > 1e-12 * np.abs(before).max():
            changed.append("the operator")
        if changed:
            match = "matches" if len(changed) == 1 else "match"
            raise InputError(
                f"the data have changed: {' and '.join(changed)} in {source} no longer "
                f"{match} the checkpoint {self.path}. Restore them, "
                "or start a new run with another checkpoint."
            )


def _checked(header: dict[str, Any], arrays: dict[str, Any]) -> list[Snapshot]:
    """Return the chains, having made sure that the header has all its parts."""
    arguments = decode(header["arguments"], arrays, [])
    RunArguments.from_keywords(arguments)
    snapshots = [Snapshot(**decode(chain, arrays, [])) for chain in header["chains"]]
    stages = header.get("stages", ())
    numbers = [stage[name] for stage in stages for name in _STAGE]
    numbers += [arguments[name] for name in FIRST_LENGTHS if arguments[name] is not None]
    for each in snapshots:
        np.random.SFC64().state = each.generator  # type: ignore[assignment]
        numbers += [each.iteration, each.since, *(each.strides[name] - 1 for name in each.rows)]
        for array in (*each.arrays.values(), *each.rows.values()):
            if not isinstance(array, np.ndarray):
                raise TypeError("an array is missing")
    if not all(isinstance(number, int) and 0 <= number < 2**63 for number in numbers):
        raise ValueError("a count is no whole number")
    if not (isinstance(header["digest"], str) and isinstance(header["spec"], str | None)):
        raise TypeError("its digest or its spec is no text")
    return snapshots


def read(path: Path) -> Stored:
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with path.open("rb") as file:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a whole zip archive")
            file.seek(0)
            arrays = dict(np.load(file, allow_pickle=False))
        header = json.loads(arrays.pop("header").tobytes())
        version = int(header["format_version"])
        snapshots = _checked(header, arrays) if version <= FORMAT_VERSION else []
    except Exception as error:  # zipfile, NumPy and a damaged header raise many kinds
        raise InputError(
            f"cannot read {path}: it is damaged, or not a checkpoint ({error})"
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"cannot read {path}: it has format {version}, and this priorkit reads up to "
            f"{FORMAT_VERSION}; upgrade priorkit"
        )
    return Stored(path, header, arrays, snapshots)
