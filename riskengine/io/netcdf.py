"""Any of the product's datasets as a netCDF-4 (HDF5) file."""

from __future__ import annotations

import h5py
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
        # h5py fails more cleanly on a damaged header.
        with h5py.File(file, "r") as raw:
            version = int(raw.attrs["format_version"].item())
            writer = raw.attrs.get("riskengine_version", "of a later version")
        if version <= FORMAT_VERSION:
            return xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False)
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
