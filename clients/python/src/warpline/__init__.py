"""Register, smooth and forecast curves with the warpline program.

Each function takes data and the command's flags as keywords, with underscores for
dashes: ``cycles="trough"`` is ``--cycles trough``, and ``from_`` is ``--from``.

The data may be

- a path or an ``s3://`` URL, or a list of them;
- an array with a column for each curve, whose times are ``time``;
- a pandas Series or DataFrame, whose index holds the times or dates, or a DataFrame
  with a plain index, which is read like a file of the same table;
- an xarray DataArray: series or a grid if it has dates, and otherwise curves.

``store`` and ``nats`` send a job to a cluster, and ``quiet=True`` hides its progress.
"""

from ._inputs import Data, Times
from ._jobs import Option, run_job
from ._program import InputError, WarplineError, WarplineWarning, find_binary
from ._run import Run

__all__ = [
    "InputError", "Run", "WarplineError", "WarplineWarning",
    "backtest", "batch", "find_binary", "forecast", "register", "sample",
]


def register(data: Data, time: Times | None = None, **options: Option) -> Run:
    """Align curves, or the years of a series, separating their height from their timing."""
    return run_job("register", data, time, options)


def sample(data: Data, time: Times | None = None, **options: Option) -> Run:
    """Draw from the posterior of the registration, with diagnostics. See the table ``draws``."""
    return run_job("sample", data, time, options)


def forecast(data: Data, time: Times | None = None, **options: Option) -> Run:
    """Complete a partly seen curve: an unfinished year, ``new``, or ``holdout`` up to ``observed``."""
    return run_job("forecast", data, time, options)


def backtest(data: Data, time: Times | None = None, **options: Option) -> Run:
    """Score the forecast from ``observed`` on each curve in turn, beside simple methods."""
    return run_job("backtest", data, time, options)


def batch(data: Data, time: Times | None = None, **options: Option) -> Run:
    """Register or forecast every station or grid cell. See :meth:`Run.to_xarray`."""
    return run_job("batch", data, time, options)
