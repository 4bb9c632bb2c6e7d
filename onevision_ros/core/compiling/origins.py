"""Tell the user's code from libraries, and keep track of the files that it reads."""

import functools
import os
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[2]
_PYTHON = Path(sysconfig.get_path("stdlib"))
_NUMERICS = {"numpy", "scipy", "casadi"}
_WRITING = os.O_WRONLY | os.O_RDWR
_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/usr/share/zoneinfo/")

# For each source file, the other files that its code has opened for reading, oldest first.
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


def _note_reading(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int) or arguments[2] & _WRITING:
        return
    path = os.path.abspath(os.fsdecode(arguments[0]))
    if path.endswith((".py", ".pyc")) or path.startswith(_NOT_DATA):
        return
    frame = sys._getframe().f_back
    while frame:
        file = frame.f_code.co_filename
        is_tracer = file.startswith(os.path.dirname(__file__))
        if file.startswith(("<frozen importlib", str(PACKAGE) + os.sep)) and not is_tracer:
            return
        # What a library reads of its own files is no data of the user's.
        if not is_foundation(file) and installed_as(path) in (None, installed_as(file)):
            files_read[file][path] = None
        frame = frame.f_back


# From the start, since a module reads its tables once, as it is imported.
sys.addaudithook(_note_reading)
