"""Writing a user's data as a file that the program reads."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
import numpy.typing as npt
import pandas as pd

from ._program import InputError
from ._zarr import write_zarr

if TYPE_CHECKING:
    import xarray as xr

Location: TypeAlias = Union[str, "os.PathLike[str]"]
Times: TypeAlias = Union[Sequence[float], npt.NDArray[np.generic], "pd.Index"]
Data: TypeAlias = Union[
    Location, Sequence[Location], Sequence[Sequence[float]], npt.NDArray[np.generic],
    "pd.DataFrame", "pd.Series", "xr.DataArray",
]


@dataclass
class Input:
    """Files, and the options that say how they are laid out."""

    paths: list[str]
    options: dict[str, str] = field(default_factory=dict)


def write_input(data: Data, time: Times | None, stem: Path) -> Input:
    """Return the input for some data, which are written beside the stem unless they are files."""
    if paths := _paths(data):
        if time is not None:
            raise InputError("time= is for arrays; for a file, name the column with time_column=")
        return Input(paths)
    xarray = sys.modules.get("xarray")  # whoever has a DataArray has imported it
    if xarray and isinstance(data, xarray.DataArray):
        return _write_data_array(data, time, stem)
    return _write_frame(_frame(data, time), stem)


def _paths(data: Data) -> list[str]:
    items = data if isinstance(data, (list, tuple)) else [data]
    paths = [os.fspath(item) for item in items if isinstance(item, (str, os.PathLike))]
    return [os.path.expanduser(path) for path in paths] if len(paths) == len(items) else []


def _frame(data: Data, time: Times | None) -> "pd.DataFrame":
    """Return a table. Its index is a RangeIndex only if that means nothing."""
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, pd.Series):
        frame = data.to_frame("value" if data.name is None else data.name)
    else:
        try:
            values = np.ma.asarray(data, dtype=float).filled(np.nan)  # type: ignore[no-untyped-call]
        except (TypeError, ValueError) as error:
            raise InputError(f"the data are no path, table or array of numbers: {error}") from error
        if values.ndim not in (1, 2):
            raise InputError(f"an array needs a row for each time and a column for each curve, not {values.ndim} axes")
        frame = pd.DataFrame(values).rename(columns=lambda index: f"curve{index + 1}")
    if time is not None:
        if len(time) != len(frame):
            raise InputError(f"there are {len(time)} times but {len(frame)} rows; each column must be a curve")
        return frame.set_axis(pd.Index(list(time), name=getattr(time, "name", None)))
    if not isinstance(data, pd.DataFrame) and isinstance(frame.index, pd.RangeIndex):
        return frame.set_axis(pd.Index(list(frame.index)))
    return frame


def _is_row_numbers(index: "pd.Index") -> bool:
    return isinstance(index, pd.RangeIndex) and index.name is None


def _write_frame(frame: "pd.DataFrame", stem: Path) -> Input:
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)) for name in frame.columns], axis=1)
    options = {"encoding": "utf-8"}
    index = frame.index
    numeric = all(pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes)
    dated = isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex))
    if dated or numeric and pd.api.types.is_numeric_dtype(index) and not _is_row_numbers(index):
        name = str(index.name or ("date" if dated else "t"))
        while name in map(str, frame.columns):
            name += "_"
        frame = frame.rename_axis(name).reset_index()
        options["time_column"] = name
        if not dated:
            options["layout"] = "columns"
    elif index.name is not None or not pd.api.types.is_integer_dtype(index):
        frame = frame.reset_index()
    # An unnamed index of whole numbers beside labels is what filtering leaves of row numbers.
    path = stem.with_suffix(".csv")
    frame.to_csv(path, index=False, encoding="utf-8")
    return Input([str(path)], options)


def _write_data_array(array: "xr.DataArray", time: Times | None, stem: Path) -> Input:
    if any(_holds_dates(index) for index in array.indexes.values()):
        path = stem.with_suffix(".zarr")
        return Input([str(path)], {"var": write_zarr(array, path)})
    if array.ndim > 2:
        raise InputError(f"a DataArray with the dimensions {array.dims} needs dates along one of them")
    along = next((name for name in ("time", "t") if name in array.dims), array.dims[0])
    table = array.transpose(along, ...).to_pandas()
    return _write_frame(_frame(table, table.index if time is None else time), stem)


def _holds_dates(index: "pd.Index") -> bool:
    return isinstance(index, pd.DatetimeIndex) or hasattr(index, "calendar")
