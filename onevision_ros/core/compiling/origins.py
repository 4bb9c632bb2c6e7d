"""Tell the user's code from libraries, and keep track of the files that it reads."""

import functools
import os
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FrameType
from typing import Any

import casadi as ca

PACKAGE = Path(__file__).parents[2]
_PYTHON = Path(sysconfig.get_path("stdlib"))
_NUMERICS = {"numpy", "scipy", "casadi"}
_WRITING = os.O_WRONLY | os.O_RDWR
_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/usr/share/zoneinfo/")

# For each source file, the other files that its code has read or run, oldest first.
files_read: defaultdict[str, dict[str, None]] = defaultdict(dict)


@functools.cache
def installed_as(file: str) -> str | None:
    """Return the top-level name under which a file is installed, if it is."""
    parts = Path(file).parts
    for index, part in enumerate(parts[:-1]):
        if part in ("site-packages", "dist-packages"):
            return parts[index + 1]
    return None


@functools.cache
def is_foundation(file: str) -> bool:
    """Whether a file belongs to Python, to a numerical library or to this package's core."""
    if (
        file.startswith(("<frozen", "<__array_function__"))
        or PACKAGE / "core" in Path(file).parents
    ):
        return True
    name = installed_as(file)
    return name in _NUMERICS if name else _PYTHON in Path(file).parents


@functools.cache
def is_library(file: str) -> bool:
    """Whether a file belongs to Python, to this package or to any that is installed."""
    return is_foundation(file) or bool(installed_as(file)) or PACKAGE in Path(file).parents


def users_line(places: Iterable[tuple[str, int]]) -> str:
    """Name the innermost of ``places``, files and lines from the outside in, that is the user's."""
    ours = [place for place in places if not is_foundation(place[0]) and place[0][:1] != "<"]
    # A controller may itself be installed. Then its package is the outermost.
    home = installed_as(ours[0][0]) if ours else None
    own = [p for p in ours if not is_library(p[0]) or (home and installed_as(p[0]) == home)]
    if not ours:
        return ""
    file, line = (own or ours)[-1]
    return f" ({Path(file).name}, line {line})"


def _callers(frame: FrameType | None, *, through_imports: bool) -> Iterable[str]:
    """Yield the files that a call is made for, from the inside out, as far as this package."""
    while frame:
        file = frame.f_code.co_filename
        is_tracer = file.startswith(os.path.dirname(__file__))
        if file.startswith(str(PACKAGE) + os.sep) and not is_tracer:
            return
        if file.startswith("<frozen importlib") and not through_imports:
            return
        if _looks_up_source(frame):
            return
        if not is_foundation(file):
            yield file
        frame = frame.f_back


def _looks_up_source(frame: FrameType) -> bool:
    """Whether lines of code are being fetched, as for a warning, a traceback or the tracer."""
    is_linecache = frame.f_globals.get("__name__") == "linecache"
    return is_linecache and str(frame.f_locals.get("filename")).endswith(".py")


def _note_reading(name: Any, frame: FrameType | None) -> None:
    path = os.path.abspath(os.fsdecode(name))
    if path.endswith(".pyc") or path.startswith(_NOT_DATA):
        return
    for file in _callers(frame, through_imports=False):
        # What a library reads of its own files is no data of the user's.
        if installed_as(path) in (None, installed_as(file)):
            files_read[file][path] = None


def _note_running(path: str, frame: FrameType | None) -> None:
    """Note a module as it is imported, which may be from its cached bytecode."""
    if path.endswith(".py") and not is_foundation(path):
        for file in _callers(frame, through_imports=True):
            if not file.startswith("<"):
                files_read[file][os.path.abspath(path)] = None
                return


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and not isinstance(arguments[0], int) and not arguments[2] & _WRITING:
        _note_reading(arguments[0], sys._getframe().f_back)
    elif event == "exec":
        _note_running(getattr(arguments[0], "co_filename", ""), sys._getframe().f_back)


def _noting(load: Callable[..., Any]) -> Any:
    """Return a static method that notes the file which ``load`` opens out of Python's sight."""

    @functools.wraps(load)
    def noted(*arguments: Any) -> Any:
        if arguments and isinstance(arguments[0], str):
            _note_reading(arguments[0], sys._getframe().f_back)
        return load(*arguments)

    return staticmethod(noted)


# From the start, since a module reads its tables once, as it is imported.
sys.addaudithook(_audit)
ca.DM.from_file = _noting(ca.DM.from_file)
ca.Sparsity.from_file = _noting(ca.Sparsity.from_file)
ca.Function.load = _noting(ca.Function.load)
