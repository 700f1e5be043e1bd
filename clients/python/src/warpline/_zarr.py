"""Writing a DataArray as a plain Zarr store, which needs no library on either side."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

# Chunks of this many values keep the program's memory small, and the files few.
_CHUNK_VALUES = 2_000_000
# The values are unpacked and their gaps are NaN, so these would now mislead.
_STALE = {
    "_FillValue", "missing_value", "scale_factor", "add_offset", "valid_min", "valid_max", "valid_range", "bounds",
}


def write_zarr(array: "xr.DataArray", path: Path) -> str:
    """Write the array with its coordinates in Zarr format 2, and return its variable's name."""
    from xarray.coding.times import CFDatetimeCoder

    name = str(array.name or "value").replace("/", "_").lstrip(".") or "value"
    path.mkdir()
    (path / ".zgroup").write_text('{"zarr_format": 2}')
    for key, coordinate in array.coords.items():
        plain = coordinate.variable.to_base_variable()
        plain.encoding = {}
        _write_variable(CFDatetimeCoder().encode(plain), path / str(key), {})
    others = " ".join(str(key) for key in array.coords if key not in array.dims)
    _write_variable(array.variable, path / name, {"coordinates": others} if others else {})
    return name


def _write_variable(variable: "xr.Variable", path: Path, extra: dict[str, str]) -> None:
    dtype = variable.dtype
    if dtype.kind in "OS":
        variable = variable.astype(str)
    elif dtype.kind not in "fiuU":
        variable = variable.astype(float)
    dtype, shape = variable.dtype.newbyteorder("<"), variable.shape
    rows = min(shape[0], max(_CHUNK_VALUES // max(math.prod(shape[1:]), 1), 1)) if shape else 1
    chunks = [max(rows, 1), *shape[1:]][:len(shape)]
    attributes = {
        str(key): np.asarray(value).tolist() for key, value in variable.attrs.items()
        if key not in _STALE and (isinstance(value, str) or _is_finite(value))
    }
    path.mkdir()
    dimensions = [str(name) for name in variable.dims]
    (path / ".zattrs").write_text(json.dumps({**attributes, **extra, "_ARRAY_DIMENSIONS": dimensions}))
    (path / ".zarray").write_text(json.dumps({
        "zarr_format": 2, "shape": shape, "chunks": chunks, "dtype": dtype.str, "order": "C",
        "compressor": None, "filters": None, "fill_value": "NaN" if dtype.kind == "f" else None,
    }))
    if not shape:
        (path / "0").write_bytes(np.asarray(variable.values, dtype).tobytes())
        return
    for number, start in enumerate(range(0, shape[0], chunks[0])):
        values = variable[start:start + rows].values
        chunk = np.zeros(chunks, dtype)
        chunk[:len(values)] = values
        (path / (str(number) + ".0" * (len(shape) - 1))).write_bytes(chunk.tobytes())


def _is_finite(value: object) -> bool:
    numbers = np.asarray(value)
    return numbers.dtype.kind in "fiu" and bool(np.isfinite(numbers).all())
