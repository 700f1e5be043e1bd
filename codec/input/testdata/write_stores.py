"""Has xarray write one data set as NetCDF and as Zarr in many encodings.

Usage: write_stores.py FOLDER. Beside each file NAME lies NAME.csv, with the
values that xarray itself reads from it: date,value for one cell after another.
"""

import sys
from pathlib import Path

import numcodecs
import numpy as np
import xarray as xr
import zarr
from numcodecs import Blosc

Encoding = dict[str, object]


def dataset(calendar: str = "proleptic_gregorian") -> xr.Dataset:
    rng = np.random.default_rng(1)
    steps = 400
    season = 10 * np.sin(np.arange(steps) / 58)[:, None, None, None]
    noise = rng.normal(size=(steps, 2, 3, 4)).round(1)
    values = (280 + season.round() + noise).astype("f4")
    values[5:9, 0, 1, 2] = np.nan
    values[:, :, 0, :2] = values[:, :, 2, 2:]  # far matches, for the LZ codecs
    time = {"units": "days since 1999-12-01", "calendar": calendar}
    return xr.Dataset(
        {"tas": (("time", "member", "lat", "lon"), values, {"units": "K"})},
        {
            "time": ("time", np.arange(steps), time),
            "member": ["r1", "ré2"],
            "lat": np.array([-10.1, 0, 10.1], "f4"),
            "lon": [0.0, 90, 180, 270],
        },
        {"source_id": "M", "threshold": float("nan")},
    )


def encodings() -> dict[str, Encoding]:
    found: dict[str, Encoding] = {
        f"blosc-{name}-{shuffle}": {"compressor": Blosc(name, 5, shuffle)}
        for name in numcodecs.blosc.list_compressors()
        for shuffle in (0, 1, 2)
    }
    packed: Encoding = {"dtype": "i2", "scale_factor": 0.01,
                        "add_offset": 280.0, "_FillValue": -32767}
    return found | {
        "blosc-blocks": {"compressor": Blosc("zstd", 5, 2, blocksize=1000)},
        "blosc-copied": {"compressor": Blosc("lz4", 0)},
        "zstd": {"compressor": numcodecs.Zstd(), "chunks": (150, 1, 2, 3)},
        "lz4": {"compressor": numcodecs.LZ4(), "dtype": "f8"},
        "zlib": {"compressor": numcodecs.Zlib(),
                 "filters": [numcodecs.Shuffle(4)]},
        "gzip": {"compressor": numcodecs.GZip(), "_FillValue": 1e20},
        "bz2": {"compressor": numcodecs.BZ2(), "dtype": "f2"},
        "plain": {"compressor": None, "chunks": (70, 2, 3, 4)},
        "packed": packed,
        "delta": packed | {"filters": [numcodecs.Delta("<i2")]},
    }


def write_truth(path: Path, read: xr.Dataset) -> None:
    dates = [time.strftime("%Y-%m-%d") for time in read.time.values]
    cells = read.tas.transpose(..., "time").values.reshape(-1, len(dates))
    lines = [f"{date},{float(value)!r}\n" for cell in cells
             for date, value in zip(dates, cell) if not np.isnan(value)]
    Path(f"{path}.csv").write_text("".join(lines))


def write_zarr(path: Path, data: xr.Dataset, encoding: Encoding,
               consolidated: bool = True) -> None:
    data.to_zarr(path, encoding={"tas": encoding}, consolidated=consolidated)
    write_truth(path, xr.open_zarr(path, chunks=None, use_cftime=True,
                                   consolidated=consolidated))


def main(folder: Path) -> None:
    data = dataset()
    for name, encoding in encodings().items():
        write_zarr(folder / f"{name}.zarr", data, encoding)
    write_zarr(folder / "loose.zarr", dataset("360_day"), {}, False)
    turned = data.transpose("member", "lat", "time", "lon")
    turned["member"] = turned.member.astype(object)
    write_zarr(folder / "turned.zarr", turned, {"chunks": (1, 2, 99, 3)})

    with zarr.ZipStore(folder / "store.zip", mode="w") as store:
        data.to_zarr(store)
    data.to_netcdf(folder / "whole.nc", encoding={
        "tas": {"zlib": True, "chunksizes": (150, 1, 2, 3)}})
    for name in ("store.zip", "whole.nc"):
        write_truth(folder / name,
                    xr.open_dataset(folder / "whole.nc", use_cftime=True))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
