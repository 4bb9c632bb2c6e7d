"""Compile CasADi functions to machine code, and call them without conversions."""

import functools
import hashlib
import itertools
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import casadi as ca
import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.errors import notices, progress

# No fused multiply-add, so that compiled and interpreted code round alike.
_FLAGS = ("-O2", "-fPIC", "-shared", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off")
_REPORT_EVERY_S = 10


class Buffered:
    """A function bound to arrays that it reads and overwrites on every ``run()``.

    A vector is a flat array, and a matrix has one row for each of CasADi's columns.
    """

    def __init__(self, function: ca.Function, *shared: Array | None) -> None:
        """Bind ``function``; the arrays in ``shared`` stand in for its first inputs."""
        self.buffer, run = function.buffer()
        self.run: Callable[[], None] = run
        self.inputs = [_zeros(function.size_in(i)) for i in range(function.n_in())]
        self.outputs = [_zeros(function.size_out(i)) for i in range(function.n_out())]
        for index, array in enumerate(shared):
            if array is not None:
                self.inputs[index] = array
        for index, array in enumerate(self.inputs):
            self.buffer.set_arg(index, array.reshape(-1).data)
        for index, array in enumerate(self.outputs):
            self.buffer.set_res(index, array.reshape(-1).data)

    def __call__(self, *values: Array | float) -> Array:
        """Run on ``values``, and return the first output, which the next call overwrites."""
        for array, value in zip(self.inputs, values, strict=False):
            array[...] = value
        self.run()
        return self.outputs[0]


def _zeros(size: tuple[int, int]) -> Array:
    return np.zeros(size[0] if size[1] == 1 else size[::-1])


@functools.cache
def _notice(text: str) -> None:
    notices.warning(text)


@functools.cache
def _toolchain(choice: str) -> tuple[list[str], str] | None:
    """Return the compiler's command, and text that identifies it and the processor."""
    for candidate in [choice] if choice else ["cc", "gcc", "clang"]:
        command = shlex.split(candidate)
        if shutil.which(command[0]):
            version = subprocess.run([*command, "--version"], capture_output=True, text=True)
            info = Path("/proc/cpuinfo")
            lines = info.read_text().splitlines() if info.exists() else []
            kinds = ("model name", "flags", "Features", "CPU part")
            processor = sorted({line for line in lines if line.startswith(kinds)})
            if any("avx2" in line.split() for line in processor):
                command.append("-mavx2")  # wider vectors, which round as the narrow ones do
            return command, f"{command} {version.stdout} {platform.machine()} {processor}"
    return None


@contextmanager
def _cache_folder() -> Iterator[Path]:
    """Yield a folder that only this user can write to, since its files are executed."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "onevision_ros"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        if status.st_uid != os.getuid() or status.st_mode & 0o022:
            raise PermissionError(f"others can write to {folder}")
        if not os.access(folder, os.W_OK):
            raise PermissionError(f"{folder} is read-only")
    except (OSError, RuntimeError) as error:
        _notice(f"compiling at every start, because the cache is unusable: {error}")
        with tempfile.TemporaryDirectory() as temporary:
            yield Path(temporary)
    else:
        yield folder


def _build(command: list[str], code: str, library: Path) -> None:
    """Compile under a lock, so that nodes that start together do the work once."""
    import fcntl

    digest = library.with_suffix(".sha256")
    with digest.open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        # Loading a library that a power cut has truncated would crash the process.
        if library.exists() and digest.read_text() == _digest(library.read_bytes()):
            return
        partial = library.with_suffix(".partial")
        subprocess.run(
            [*command, *_FLAGS, "-x", "c", "-", "-o", str(partial), "-lm"],
            input=code,
            capture_output=True,
            text=True,
            check=True,
        )
        partial.replace(library)
        digest.write_text(_digest(library.read_bytes()))


@contextmanager
def showing_progress(what: str) -> Iterator[None]:
    """Say now and then that ``what`` is still being compiled."""
    done = threading.Event()

    def report() -> None:
        for count in itertools.count(1):
            if done.wait(_REPORT_EVERY_S):
                return
            seconds = count * _REPORT_EVERY_S
            progress.info(f"still compiling, {seconds} s so far: {what}; it is kept for next time")

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def loaded(code: str, names: Sequence[str]) -> list[ca.Function]:
    """Return the named functions of a C file, or none, with a notice, if compiling fails."""
    toolchain = None if sys.platform == "win32" else _toolchain(os.environ.get("CC", "").strip())
    if toolchain is None:
        _notice("no C compiler found, so control steps are slower: install gcc, or set CC")
        return []
    command, identity = toolchain
    with _cache_folder() as folder:
        library = folder / f"{_digest(f'{identity} {_FLAGS} {code}'.encode())[:32]}.so"
        try:
            _build(command, code, library)
            return [ca.external(name, str(library)) for name in names]
        except (subprocess.CalledProcessError, OSError, RuntimeError) as error:
            cause = str(getattr(error, "stderr", error)).strip()[-300:] or "it gave no reason"
            _notice(f"compiling with {command[0]} failed, so control steps are slower: {cause}")
            return []


def compiled(functions: Sequence[ca.Function]) -> list[ca.Function]:
    """Return the functions as machine code, or as they are, with a notice, if that fails."""
    generator, names = ca.CodeGenerator("onevision"), [each.name() for each in functions]
    for function in functions:
        generator.add(function)
    with showing_progress(", ".join(names)):
        return loaded(generator.dump(), names) or list(functions)
