"""Results as NetCDF files, and their summaries as CSV or JSON."""

import contextlib
import io
import sys
from os import PathLike
from pathlib import Path

from priorkit._files import names_a_file
from priorkit._files.reference import existing_file
from priorkit._foundations.errors import InputError
from priorkit._foundations.writing import as_path, check_writable, for_spreadsheets, replacing
from priorkit._results.checksum import seal, verify
from priorkit._results.export import as_csv, as_json
from priorkit._results.record import Record

_EXPORTS = {".csv": as_csv, ".json": as_json}
_NETCDF = (".nc", ".h5", ".hdf5")


def check_output(path: str | PathLike[str]) -> Path:
    """Refuse a path at which a result cannot be saved, or whose suffix promises another format."""
    path = as_path(path)
    suffix = path.suffix.lower()
    foreign = names_a_file(suffix) or suffix in (".toml", ".py", ".pdf", ".svg", ".html")
    if foreign and suffix not in (*_EXPORTS, *_NETCDF):
        raise InputError(
            f"cannot write {path}: name it .nc for the result, or .csv or .json for its summary"
        )
    check_writable(path)
    return path


def _without_dask() -> contextlib.AbstractContextManager[object]:
    """While a Dask client is active, xarray asks its scheduler to lock our buffer, and fails."""
    dask = sys.modules.get("dask")
    return contextlib.nullcontext() if dask is None else dask.config.set(scheduler="synchronous")


def save(result: Record, path: str | PathLike[str]) -> None:
    path = check_output(path)
    suffix = path.suffix.lower()
    content = io.BytesIO()
    if suffix in _EXPORTS:
        content.write(for_spreadsheets(_EXPORTS[suffix](result)))
    else:
        from priorkit._results.datatree import to_datatree

        # HDF5 crashes the interpreter when a write fails, so it never touches the disk itself.
        with _without_dask():
            to_datatree(result).to_netcdf(content, engine="h5netcdf")
        seal(content)
    with replacing(path) as temporary:
        temporary.write_bytes(content.getbuffer())


def read_record(path: str | PathLike[str]) -> Record:
    import xarray as xr

    from priorkit._results.datatree import from_datatree

    path = existing_file(as_path(path))
    verify(path)
    try:
        # Given a path, xarray may answer from a file that it opened there before it was replaced.
        with (
            path.open("rb") as file,
            _without_dask(),
            xr.open_datatree(file, engine="h5netcdf", phony_dims="access") as tree,
        ):
            return from_datatree(tree)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # HDF5, xarray and JSON each have their own
        if path.suffix.lower() in _EXPORTS:
            raise InputError(f"cannot read {path}: only a .nc file holds a whole result") from None
        raise InputError(f"cannot read {path}: it is damaged, or not NetCDF ({error})") from None
