"""Results as NetCDF files."""

from os import PathLike
from pathlib import Path

import xarray as xr

from priorkit._datatree import from_datatree, to_datatree
from priorkit._errors import InputError
from priorkit._result import Result
from priorkit._writing import replacing


def save(result: Result, path: str | PathLike[str]) -> None:
    with replacing(path) as temporary:
        to_datatree(result).to_netcdf(temporary, engine="h5netcdf")


def load(path: str | PathLike[str]) -> Result:
    """Read a result that `Result.save` or the command line wrote."""
    if not Path(path).is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with xr.open_datatree(Path(path), engine="h5netcdf", phony_dims="access") as tree:
            return from_datatree(tree)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: it is damaged, or not NetCDF ({error})") from None
