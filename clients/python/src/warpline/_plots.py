"""A figure for each job, drawn from its tables."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from ._run import Run


def plot(run: "Run") -> Figure:
    """Return the figure of a run."""
    if run.job in ("register", "sample"):
        return _fit(run)
    figure, axes = plt.subplots(figsize=(7, 4), constrained_layout=True)
    {"forecast": _forecast, "backtest": _backtest, "batch": _batch}[run.job](run, axes)
    return figure


def _fit(run: "Run") -> Figure:
    curves = run["curves"]
    channels = [rows for _, rows in curves.groupby("channel", sort=False)] if "channel" in curves else [curves]
    size = (12, 3.5 * len(channels))
    figure, panels = plt.subplots(len(channels), 3, figsize=size, squeeze=False, constrained_layout=True)
    for rows, (before, after, warps) in zip(channels, panels):
        for _, curve in rows.groupby("curve", sort=False):
            line, = before.plot(curve["warp"], curve["registered"], linewidth=0.8)
            after.plot(curve["t"], curve["registered"], linewidth=0.8)
            warps.plot(curve["t"], curve["warp"] - curve["t"], linewidth=0.8)
            if "warp_lower" in curve:
                lower, upper = curve["warp_lower"] - curve["t"], curve["warp_upper"] - curve["t"]
                warps.fill_between(curve["t"], lower, upper, color=line.get_color(), alpha=0.08, linewidth=0)
        before.set(title="Observed", xlabel="time", ylabel=_plain(rows["channel"].iloc[0]) if "channel" in rows else "")
        after.set(title="Registered", xlabel="registered time")
        warps.set(title="Delay", xlabel="registered time", ylabel="warp − t")
    return figure


def _plain(text: str) -> str:
    """Keep matplotlib from reading a name as a formula."""
    return text.replace("$", r"\$")


def _forecast(run: "Run", axes: Axes) -> None:
    forecast, observed = run["forecast"], run["observed"]
    forecast = forecast[forecast["function"] == "unregistered"]
    seen, unseen = observed[observed["seen"]], observed[~observed["seen"]]
    axes.fill_between(forecast["t"], forecast["lower"], forecast["upper"], alpha=0.2, linewidth=0, label="band")
    axes.plot(forecast["t"], forecast["estimate"], label="forecast")
    axes.plot(seen["t"], seen["value"], "k.", label="observed")
    if len(unseen):
        axes.plot(unseen["t"], unseen["value"], "kx", label="held out")
    axes.set(title="Forecast", xlabel="time")
    axes.legend()


def _backtest(run: "Run", axes: Axes) -> None:
    for method, rows in run["leads"].groupby("method", sort=False):
        axes.plot(rows["lead"], rows["rmse"], marker=".", label=method)
    axes.set(title="Error by lead", xlabel="lead", ylabel="RMSE")
    axes.legend()


def _batch(run: "Run", axes: Axes) -> None:
    shifts = run["timing"].groupby("year")["shift_days"]
    middle = shifts.median()
    lower, upper = shifts.quantile(0.1), shifts.quantile(0.9)
    axes.fill_between(middle.index, lower, upper, alpha=0.2, linewidth=0, label="80% of the series")
    axes.plot(middle.index, middle, label="median")
    axes.set(title="Timing of the seasons", xlabel="year", ylabel="days late")
    axes.legend()
