"""Reading and writing results, and the kind of argument that is one."""

from __future__ import annotations

from typing import Annotated, Any

import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import FilePath, is_path, public, refuse
from riskengine.io import netcdf


def result_or_file(value: Any) -> xr.Dataset:
    """A result, read from its file if a path is given."""
    if is_path(value):
        return netcdf.load_result(value)
    if not isinstance(value, xr.Dataset):
        refuse(value, "a result, or the path of a result file")
    return value


ResultOrFile = Annotated[xr.Dataset, PlainValidator(result_or_file)]


@public
def load_result(path: FilePath) -> xr.Dataset:
    """Read a result file of any kind, whole, and close it.

    Parameters
    ----------
    path : str or Path
        A netCDF-4 file that `save_result` or a command's `--output` wrote.

    Returns
    -------
    xarray.Dataset
        The result. Its attribute `kind` says which tool computed it.

    Raises
    ------
    InputError
        If the file is damaged, is not a result, or has a newer format than this release reads.

    Notes
    -----
    The variables and attributes are in docs/reference/results.md.

    Examples
    --------
    >>> riskengine.save_result(riskengine.sfpof("wing-hole.toml"), "result.h5")
    >>> riskengine.load_result("result.h5").attrs["kind"]
    'risk'
    """
    return netcdf.load_result(path)


@public
def save_result(result: ResultOrFile, path: FilePath) -> None:
    """Write a result as netCDF-4 (HDF5), which xarray and h5py both open.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of any tool. It holds its own inputs, so the file alone can be run again.
    path : str or Path
        The file, such as "result.h5". An earlier file is replaced only once the new one is
        complete.

    Returns
    -------
    None

    Notes
    -----
    The variables and attributes are in docs/reference/results.md.

    Examples
    --------
    >>> result = riskengine.sfpof("wing-hole.toml")
    >>> riskengine.save_result(result, "result.h5")
    >>> riskengine.load_result("result.h5").identical(result)
    True
    """
    netcdf.save_result(result, path)
