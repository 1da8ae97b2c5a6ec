"""Any of the product's datasets as a netCDF-4 (HDF5) file."""

from __future__ import annotations

import xarray as xr

from riskengine.errors import InputError
from riskengine.io.files import PathLike, replacing, require_file
from riskengine.version import FORMAT_VERSION, __version__


def save_result(result: xr.Dataset, path: PathLike) -> None:
    """Write a dataset. An earlier file at `path` stays whole unless the write succeeds."""
    stamps = {"format_version": FORMAT_VERSION, "riskengine_version": __version__}
    stamped = result.drop_encoding().assign_attrs({**stamps, **result.attrs})
    # HDF5 can crash when a disk fills under it, so the file is built in memory.
    image = stamped.to_netcdf(engine="h5netcdf")
    with replacing(path) as scratch:
        scratch.write_bytes(image)


def load_result(path: PathLike) -> xr.Dataset:
    """Read a result file into memory."""
    file = require_file(path)
    try:
        result = xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False)
        version = int(result.attrs["format_version"])
    except Exception:  # HDF5 reports damage through many unrelated types.
        problem = "is not a riskengine result, or is damaged"
        raise InputError(problem, "run its case again to write a new one", file=file) from None
    if version > FORMAT_VERSION:
        writer = result.attrs.get("riskengine_version", "of a later version")
        raise InputError(
            f"is {version}, written by riskengine {writer}; "
            f"riskengine {__version__} reads up to format version {FORMAT_VERSION}",
            "upgrade riskengine",
            "format_version",
            file,
        )
    return result
