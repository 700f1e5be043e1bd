"""Finding the warpline program and running it."""

import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path


class WarplineError(RuntimeError):
    """A command failed."""


class InputError(WarplineError, ValueError):
    """The data or the options are at fault."""


class WarplineWarning(UserWarning):
    """A warning of the program."""


_INVALID, _PARTIAL = 2, 3  # exit codes
_WARNING, _ERROR = "warning: ", "warpline: "
_SECONDS_TO_STOP = 10


def find_binary() -> str:
    """Return the program's path: WARPLINE_BINARY, or warpline on PATH or where Go installs it."""
    if chosen := os.environ.get("WARPLINE_BINARY"):
        if found := shutil.which(os.path.expanduser(chosen)):
            return os.path.abspath(found)
        raise WarplineError(f"WARPLINE_BINARY is {chosen!r}, which is no program")
    go_path = os.environ.get("GOPATH", "").split(os.pathsep)[0] or Path.home() / "go"
    go_bin = os.environ.get("GOBIN") or Path(go_path) / "bin"
    if found := shutil.which("warpline") or shutil.which("warpline", path=go_bin):
        return os.path.abspath(found)
    raise WarplineError(
        "the warpline program was not found. Unpack a release archive onto your PATH, or run "
        "`go install ./cmd/warpline` in a checkout, or set WARPLINE_BINARY to its path."
    )


def call(arguments: Sequence[str], directory: Path) -> str:
    """Run the program in a directory, with no shell, and return its standard output."""
    with tempfile.TemporaryFile() as output:  # a pipe would fill while the progress is read
        with subprocess.Popen(
            [find_binary(), *arguments], cwd=directory, stdin=subprocess.DEVNULL, stdout=output,
            stderr=subprocess.PIPE, encoding="utf-8", errors="replace",
            start_new_session=True,  # a second signal, from the terminal, would cut its stopping short
        ) as process:
            try:
                failure = _relay(process)
            except BaseException:  # an interrupt, or a warning that was made an error
                _stop(process)
                raise
        if process.returncode == _PARTIAL:
            _warn("Some series failed; the table 'series' gives the reasons.")
        elif process.returncode != 0:
            kind = InputError if process.returncode == _INVALID else WarplineError
            raise kind(failure or f"warpline ended with status {process.returncode}")
        output.seek(0)
        return output.read().decode("utf-8")


def _relay(process: "subprocess.Popen[str]") -> str:
    """Pass on progress and warnings until the process ends, and return its error's text."""
    failure: list[str] = []
    for line in process.stderr or ():
        if failure or line.startswith(_ERROR):
            failure.append(line)
        elif line.startswith(_WARNING):
            _warn(line.removeprefix(_WARNING).strip())
        else:
            print(line, end="", file=sys.stderr, flush=True)
    process.wait()
    return "".join(failure).removeprefix(_ERROR).strip()


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=_SECONDS_TO_STOP)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()


def _warn(message: str) -> None:
    """Warn at the first line of the call stack that lies outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, WarplineWarning, stacklevel=level)
