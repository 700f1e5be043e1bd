import io
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpline

pytestmark = pytest.mark.filterwarnings("ignore::warpline.WarplineWarning")
README = Path(__file__).parent.parent / "README.md"
NAMES = ['say "hi"', "it's a b", "Zürich", "-rf", "=1+1", "$(touch x);`y`", "007", "NA", "a,b"]


def command(*arguments):
    return subprocess.check_output([warpline.find_binary(), *arguments], encoding="utf-8")


def test_readme_example_gives_the_command_lines_numbers():
    code = re.search(r"```python\n(.*?)```", README.read_text(), re.S)[1]
    names = {}
    exec(code, names)
    assert len(code.splitlines()) <= 5 and Path("registered.png").stat().st_size > 10_000
    t = names["t"]
    curves = {f"c{c}": np.exp(-((t - c) / 0.1) ** 2) for c in (0.4, 0.45, 0.5, 0.6)}
    pd.DataFrame({"t": t, **curves}).to_csv("in.csv", index=False)
    command("register", "in.csv", "--model", "mixed")
    want = pd.read_csv(io.StringIO(command("export", "last", "parameters")), float_precision="round_trip")
    assert names["run"]["parameters"]["lag"].tolist() == want["lag"].tolist()


def test_every_form_of_the_same_curves_gives_the_same_warps(peaks):
    peaks.to_csv("-dash.csv")
    want = warpline.register("-dash.csv")["curves"]["warp"]
    long = peaks.reset_index().melt("t", var_name="curve")
    for data, options in [
        (peaks, {}), (peaks.reset_index(), {}), (peaks.to_numpy(), {"time": peaks.index}), (long, {}),
        (pd.concat([long, long]).reset_index(drop=True).iloc[lambda f: f.index >= len(long)], {}),
        (xr.DataArray(peaks).T, {}), (Path("-dash.csv"), {}),
    ]:
        assert warpline.register(data, no_report=True, **options)["curves"]["warp"].equals(want)


def test_names_pass_through_unchanged(peaks):
    curves = pd.DataFrame({name: np.roll(peaks["b"], k) for k, name in enumerate(NAMES)}, peaks.index)
    run = warpline.register(curves, curve_penalty={name: 2 for name in NAMES}, store="-my 'store' é")
    assert run["parameters"]["curve"].tolist() == NAMES
    assert sorted(os.listdir()) == ["-my 'store' é"]


def test_a_target_may_be_data(peaks):
    run = warpline.register(peaks.to_numpy(), peaks.index, target=peaks["c"].to_numpy())
    assert run["parameters"]["lag"].abs().idxmin() == 2


def test_sample_returns_draws_by_chain(peaks):
    run = warpline.sample(peaks, chains=2, draws=20.0, warmup=20)
    assert run["draws"][".chain"].value_counts().tolist() == [20, 20]
    assert len(run.plot().axes) == 3


def test_forecast_and_backtest_of_a_series(monthly):
    start = pd.Timestamp("2002-01-01")
    run = warpline.forecast(monthly, cycles="year", holdout="last", observed=5, replicates=50, from_=start)
    rest = run["forecast"].query("function == 'unregistered' and t > 5")
    assert np.abs(rest["estimate"].to_numpy() - monthly.to_numpy()[-6:]).max() < 2
    assert run.plot().axes[0].get_title() == "Forecast"
    scores = warpline.backtest(monthly.to_period("M"), cycles="year", observed=5, replicates=20)
    assert "autoregression" in scores["scores"]["method"].tolist() and scores.plot().axes[0].lines


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_grid_comes_back_on_its_own_coordinates(monthly, calendar):
    values = np.repeat(monthly.to_numpy(), 6).reshape(240, 2, 3)
    values[:, 1, 2] = np.nan
    time = xr.date_range("2000-01-01", periods=240, freq="MS", calendar=calendar)
    grid = xr.DataArray(values, {"time": time, "lat": [50.0, 40.0], "lon": [0.0, 5.0, 10.0]}, name="sst")
    run = warpline.batch(grid)
    trend = run.to_xarray()["trend"]
    assert trend.lat.values.tolist() == [50, 40] and np.isnan(trend.sel(lat=40, lon=10))
    assert abs(trend.sel(lat=50, lon=5) + 9.1) < 1.5
    assert run.plot().axes[0].lines and run.findings[0] in repr(run)


def test_errors_and_warnings_are_pythons_own(peaks, capsys):
    with pytest.raises(ValueError, match="unknown flag: --colour"):
        warpline.register(peaks, colour="red")
    with pytest.raises(warpline.InputError, match="3 times but 41 rows"):
        warpline.register(peaks.to_numpy(), [1, 2, 3])
    with pytest.warns(warpline.WarplineWarning, match="max-iterations") as caught:
        run = warpline.register(peaks, max_iterations=1)
    assert caught[0].filename == __file__
    assert run.id in capsys.readouterr().err
    with pytest.raises(KeyError, match="curves"):
        run["nothing"]


def test_a_missing_program_is_explained(monkeypatch, peaks, tmp_path):
    monkeypatch.delenv("WARPLINE_BINARY", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("GOBIN", str(tmp_path))
    with pytest.raises(warpline.WarplineError, match="go install"):
        warpline.register(peaks)


def test_an_interrupt_stops_the_run(peaks):
    peaks.to_csv("in.csv")
    code = """if True:
        import signal, warpline
        signal.signal(signal.SIGINT, signal.default_int_handler)
        warpline.sample('in.csv', chains=1, draws=10, warmup=500_000)"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as python:
        assert any(line.startswith("run ") for line in python.stderr)
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=60)[1]
    assert "interrupted" in command("status", "last")
