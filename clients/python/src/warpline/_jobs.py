"""Turning a call into a command."""

import csv
import io
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import TypeAlias, Union

import numpy as np

from ._inputs import Data, Times, write_input
from ._program import InputError, call
from ._run import Run

Option: TypeAlias = Union[None, bool, float, date, Run, Data, Iterable[float], Mapping[str, Union[str, float]]]

_FILES = {"target", "new", "init_warps", "landmarks"}
_REPEATED = {"covariate", "curve_penalty", "group", "mask", "missing", "select", "skip_column"}


def run_job(job: str, data: Data, time: Times | None, options: dict[str, Option]) -> Run:
    """Run one of the program's jobs."""
    options = {name.rstrip("_"): value for name, value in options.items() if value is not None}
    if options.get("dry_run"):
        raise InputError("dry_run leaves no run to return; use the command line")
    with tempfile.TemporaryDirectory(prefix="warpline-") as scratch:
        given = write_input(data, time, Path(scratch, "data"))
        for name in _FILES & options.keys():
            file = options[name]
            # An array shares the times of the data, though a new curve stops early.
            own_time = time[:len(file)] if time is not None and isinstance(file, (np.ndarray, list)) else None
            options[name] = write_input(file, own_time, Path(scratch, name)).paths[0]
        flags = {name: _flags(name, value) for name, value in [*given.options.items(), *options.items()]}
        directory = Path.cwd()
        output = call([job, "--json", *(flag for own in flags.values() for flag in own), "--", *given.paths], directory)
    access = [flag for name, own in flags.items() if name == "store" or name.startswith("s3_") for flag in own]
    return Run(job, json.loads(output), access, directory)


def _flags(name: str, value: Option) -> list[str]:
    """Return an option's arguments. With an equals sign, no value can pass for a flag."""
    flag = "--" + name.replace("_", "-")
    if name == "join" and isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, Mapping):
        return [f"{flag}={key}={_text(item)}" for key, item in value.items()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = [value]
    texts = [_text(item) for item in value]
    if name == "channels" and len(texts) > 1:  # the program reads that list as CSV
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(texts)
        texts = [line.getvalue()]
    return [f"{flag}={text}" for text in (texts if name in _REPEATED else [",".join(texts)])]


def _text(value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    if isinstance(value, Run):
        return value.id
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)
