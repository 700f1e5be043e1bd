"""A finished run, and its tables."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._program import call

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_DTYPES = {"float": np.float64, "int": np.int64, "bool": np.bool_, "string": object}


class Run:
    """A finished run. ``run["curves"]`` is a table, which is read when it is first asked for.

    ``summary`` has the keys of the command's ``--json``, and ``report`` is where its page is.
    """

    def __init__(self, job: str, summary: dict[str, Any], access: list[str], directory: Path) -> None:
        self.job = job
        self.summary = summary
        self.id: str = summary["run"]
        self.tables: list[str] = summary["tables"]
        self.findings: list[str] = summary["findings"]
        self.report: str | None = summary.get("report")
        self._access = access  # the flags that lead to the store
        self._directory = directory
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, table: str) -> "pd.DataFrame":
        if table not in self._read:
            columns = json.loads(self._export(table, "--format=json"))
            self._read[table] = pd.DataFrame({c["name"]: np.array(c["values"], _DTYPES[c["type"]]) for c in columns})
        return self._read[table].copy()

    def __contains__(self, table: str) -> bool:
        return table in self.tables

    def __repr__(self) -> str:
        lines = [f"Warpline {self.job} run {self.id}", *self.findings, "Tables: " + ", ".join(self.tables)]
        return "\n".join(lines + ([f"Report: {self.report}"] if self.report else []))

    def to_xarray(self, table: str = "series") -> "xr.Dataset":
        """Return a batch's table on the input's own grid or stations."""
        import xarray

        with tempfile.TemporaryDirectory(prefix="warpline-") as scratch:
            path = Path(scratch, "table.nc")
            self._export(table, "--format=netcdf", f"--output={path}")
            return xarray.load_dataset(path, decode_timedelta=False)

    def plot(self) -> "Figure":
        """Draw the run's main result with matplotlib."""
        from ._plots import plot

        return plot(self)

    def _export(self, table: str, *flags: str) -> str:
        if table not in self.tables:
            raise KeyError(f"{table!r} is none of the run's tables: {', '.join(self.tables)}")
        return call(["export", *self._access, *flags, "--", self.id, table], self._directory)
