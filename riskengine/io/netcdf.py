"""Any of the product's datasets as a netCDF-4 (HDF5) file."""

from __future__ import annotations

import io
from collections.abc import Hashable, Iterable
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.io.files import PathLike, replacing, require_file, unreadable
from riskengine.version import FORMAT_VERSION, __version__


def _storable(value: Any) -> Any:
    """A value, with any text that HDF5 cannot hold replaced."""
    if isinstance(value, str):
        return value.replace("\0", "?").encode(errors="replace").decode()
    return value


def _write_variable(
    file: h5netcdf.File, name: str, variable: xr.Variable, coordinates: str
) -> None:
    values, attributes = variable.values, dict(variable.attrs)
    kind: Any = values.dtype
    if values.dtype.kind == "b":
        # netCDF has no booleans. xarray restores them from this attribute.
        values, kind = values.astype(np.int8), np.int8
        attributes["dtype"] = "bool"
    elif values.dtype.kind in "OUT":  # Objects, and numpy's two kinds of text.
        texts = [_storable(str(text)) for text in values.flat]
        values, kind = np.array(texts, dtype=object).reshape(values.shape), h5py.string_dtype()
    if coordinates:
        attributes["coordinates"] = coordinates
    stored = file.create_variable(name, variable.dims, kind)
    if values.size:
        stored[...] = values
    stored.attrs.update({key: _storable(value) for key, value in attributes.items()})


def _auxiliary_coordinates(result: xr.Dataset, dimensions: Iterable[Hashable]) -> list[str]:
    """The coordinates that lie along `dimensions` but are not dimensions, as `hours` is not."""
    along = set(dimensions)
    auxiliary = (name for name in result.coords if name not in result.dims)
    return [str(name) for name in auxiliary if along.issuperset(result.variables[name].dims)]


def _write(file: h5netcdf.File, result: xr.Dataset) -> None:
    """Lay a dataset out as xarray does. Its own writer would import dask, for half a second.

    Each variable lists its auxiliary coordinates in the attribute `coordinates`. The file's own
    attribute of that name lists those that no variable has.
    """
    file.dimensions = dict(result.sizes)
    unlisted = _auxiliary_coordinates(result, result.dims)
    for name, variable in result.variables.items():
        own = [] if name in result.coords else _auxiliary_coordinates(result, variable.dims)
        unlisted = [each for each in unlisted if each not in own]
        _write_variable(file, str(name), variable, " ".join(own))
    attributes = {
        "format_version": FORMAT_VERSION,
        "riskengine_version": __version__,
        **result.attrs,
    }
    if unlisted:
        attributes["coordinates"] = " ".join(unlisted)
    file.attrs.update({key: _storable(value) for key, value in attributes.items()})


def save_result(result: xr.Dataset, path: PathLike) -> None:
    """Write a dataset. An earlier file at `path` stays whole unless the write succeeds."""
    # HDF5 can crash when a disk fills under it, so the file is built in memory.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        _write(file, result)
    with replacing(path) as scratch:
        scratch.write_bytes(image.getbuffer())


def load_result(path: PathLike) -> xr.Dataset:
    """Read a result file into memory."""
    file = require_file(path)
    try:
        # Given a name, HDF5 would ask for a lock, which any program that has the file open denies.
        stream = file.open("rb")
    except OSError as error:
        raise unreadable(file, error) from None
    try:
        with stream:
            # h5py fails more cleanly on a damaged header.
            with h5py.File(stream, "r") as raw:
                version = int(raw.attrs["format_version"].item())
                writer = raw.attrs.get("riskengine_version", "of a later version")
            if version <= FORMAT_VERSION:
                stream.seek(0)
                return xr.load_dataset(stream, engine="h5netcdf", decode_timedelta=False)
    except Exception:  # HDF5 reports damage through many unrelated types.
        problem = "is not a riskengine result, or is damaged"
        raise InputError(problem, "run its case again to write a new one", file=file) from None
    raise InputError(
        f"is {version}, written by riskengine {writer}; "
        f"riskengine {__version__} reads up to format version {FORMAT_VERSION}",
        "upgrade riskengine",
        "format_version",
        file,
    )
