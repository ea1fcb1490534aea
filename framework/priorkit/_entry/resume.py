"""`resume`: goes on from a checkpoint."""

from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from priorkit._entry.recipes import expanded
from priorkit._entry.spec import read_spec
from priorkit._execution.checkpoint import Location, Stored, read
from priorkit._execution.execution import execute
from priorkit._execution.options import DEFAULT_SECONDS, RunOptions
from priorkit._execution.take_over import stored_arguments
from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.settings import check_integer
from priorkit._foundations.writing import as_path
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_wholes
from priorkit._result import Result
from priorkit._run.arguments import length


def resume(
    checkpoint: str | PathLike[str],
    *,
    draws: int | None = None,
    max_seconds: float | None = None,
    cores: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **again: Any,
) -> Result:
    """Finish the run in a checkpoint, with exactly the draws of an undisturbed run.

    draws: extends the run to this many draws a chain, and no further.
    max_seconds: for a run whose length was left out, bounds its further stages. By default as
        the run had it, counted afresh.
    again: arguments of `sample` that the checkpoint cannot hold because they are code: a
        LinearOperator, or a component that no plugin registers. `y` and `operator` may always
        be given, and are refused if they have changed.
    """
    stored = read(as_path(checkpoint))
    arguments = stored_arguments(stored, again)
    if draws is not None:
        draws = check_integer("draws", draws, least=int(length("draws", arguments.keywords())))
        arguments = attrs.evolve(arguments, draws=draws)
    spec = None if stored.header["spec"] is None else Path(stored.header["spec"])
    if spec is not None:
        _check_spec(stored, spec, arguments.model)
    if max_seconds is None:
        max_seconds = stored.header.get("max_seconds", DEFAULT_SECONDS)
    location = Location(stored.path, spec)
    options = RunOptions(
        max_seconds=max_seconds,
        cores=cores,
        progress=progress,
        executor=executor,
        checkpoint=location,
    )
    return execute(arguments, options, stored)


def _check_spec(stored: Stored, spec: Path, model: ModelArguments) -> None:
    """Refuse to go on if the files that the run began with now say something else."""
    try:
        keywords = expanded(read_spec(spec))
    except InputError as error:
        warn(f"Going on with the data in the checkpoint, unchecked against the spec: {error}")
        return
    data = ("y", "operator", "parts", "weights", "offset")
    now = attrs.evolve(model, **{name: keywords.get(name) for name in data})
    models, _ = build_wholes(now)
    stored.check_data(models, str(spec))
