"""Notice a function whose result may depend on more than its arguments."""

import contextlib
import functools
import gc
import itertools
import random
import sys
import traceback
import types
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from onevision_ros.core.compiling.origins import users_line
from onevision_ros.core.compiling.sources import names_in

_OUTSIDE = {"time", "perf_counter", "monotonic", "now", "utcnow", "today", "urandom"}
_HARMLESS = ("logging", "importlib", "_frozen_", "zipfile")
_DEPTH = 12


def _is_library(module: str | None) -> bool:
    """Whether a module is Python's, this package's or an installed one."""
    if (module or "builtins").partition(".")[0] in (*sys.stdlib_module_names, "onevision_ros"):
        return True
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _parts(value: Any, home: str) -> list[Any]:
    """Return what ``value`` refers to, short of libraries other than the package ``home``."""
    if isinstance(value, dict):
        return [item for key, item in value.items() if not str(key).startswith("__")]
    if isinstance(value, (list, tuple, set, deque)):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__self__, value.__func__]
    if isinstance(value, types.SimpleNamespace):
        return [vars(value)]
    module = getattr(value, "__name__" if isinstance(value, types.ModuleType) else "__module__", "")
    own = home != "onevision_ros" and str(module).partition(".")[0] == home
    if not own and _is_library(module):
        return []
    attributes = dict(getattr(value, "__dict__", {}))
    if "__wrapped__" in attributes:
        return [attributes["__wrapped__"]]
    parts = [
        attributes,
        type(value),
        *(getattr(value, n, None) for n in getattr(value, "__slots__", ())),
    ]
    if isinstance(value, types.FunctionType):
        parts += [value.__defaults__, value.__kwdefaults__]
        parts += [value.__globals__.get(name) for name in names_in(value.__code__)]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                parts.append(cell.cell_contents)
    elif isinstance(value, type):
        parts.append(attributes.get("__call__"))
    return parts


def _contents(root: Any, home: str) -> list[Any]:
    """Return a comparable copy of the data that ``root`` reaches."""
    found: list[Any] = []
    seen: dict[int, Any] = {}
    level = [root]
    for _ in range(_DEPTH):
        current, level = level, []
        for value in current:
            if isinstance(value, (int, float, str, np.generic, itertools.count)):
                found.append(repr(value))
            elif isinstance(value, np.ndarray):
                found.append(value.tobytes())
            elif isinstance(value, np.random.Generator):
                found.append(repr(value.bit_generator.state))
            elif isinstance(value, random.Random):
                found.append(value.getstate())
            elif id(value) not in seen:
                seen[id(value)] = value
                parts = _parts(value, home)
                found.append((type(value), len(parts)))
                level += parts
    return found


def _globals_of(function: Any, home: str) -> dict[str, list[Any]]:
    """Return the contents of each global that a plain function names."""
    if not isinstance(function, types.FunctionType):
        return {}
    names = sorted(set(names_in(function.__code__)) & function.__globals__.keys())
    return {name: _contents(function.__globals__[name], home) for name in names}


@dataclass
class Effects:
    """How a function reached outside itself, and whether it opened a file."""

    found: list[str] = field(default_factory=list)
    has_read: bool = False


@contextlib.contextmanager
def side_effects(function: Any, arguments: Any) -> Iterator[Effects]:
    """Yield what, after the block, is known of the effects of ``function``."""
    effects = Effects()
    home = str(getattr(getattr(function, "func", function), "__module__", "")).partition(".")[0]

    def surroundings() -> Any:
        generator: Any = np.random.get_state()
        reached = [_contents(each, home) for each in (function, arguments)]
        return reached, random.getstate(), generator[1].tobytes(), generator[2]

    def watch(frame: types.FrameType, event: str, called: Any) -> None:
        if event != "c_call":
            return
        name = called.__name__.removesuffix("_ns")
        effects.has_read |= name == "open"
        if name in _OUTSIDE and not frame.f_globals.get("__name__", "").startswith(_HARMLESS):
            stack = [(f.f_code.co_filename, line) for f, line in traceback.walk_stack(frame)]
            remedy = f"use its argument t, or a parameter{users_line(reversed(stack))}"
            effects.found.append(f"it calls {called.__name__}(); {remedy}")

    before, profiler, collects = surroundings(), sys.getprofile(), gc.isenabled()
    named = _globals_of(function, home)
    gc.disable()  # a collector's callbacks may read a clock, in the middle of the function
    if profiler is None:
        sys.setprofile(watch)
    try:
        yield effects
    finally:
        if profiler is None:
            sys.setprofile(None)
        if collects:
            gc.enable()
    if surroundings() != before:
        changed = [n for n, now in _globals_of(function, home).items() if now != named.get(n)]
        through = f", through {', '.join(changed)}" if changed else ""
        effects.found.append(
            f"it draws random numbers or changes variables outside itself{through}, so robots "
            "will disagree on what it does; keep its state in @memory"
        )
