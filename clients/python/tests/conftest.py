import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def peaks():
    t = np.linspace(0, 1, 41)
    values = np.exp(-((t[:, None] - [0.4, 0.45, 0.5, 0.6]) / 0.12) ** 2)
    return pd.DataFrame(values, pd.Index(t, name="t"), list("abcd"))


@pytest.fixture
def monthly():
    """Twenty years of a season that comes 0.03 months earlier each year."""
    months = np.arange(240)
    values = 15 - 8 * np.cos(2 * np.pi * months * (1 + 0.03 / 12) / 12) + np.random.default_rng(1).normal(0, 0.2, 240)
    return pd.Series(values, pd.date_range("2000-01-01", periods=240, freq="MS"), name="sst")
