"""Notice a function whose result may depend on more than its arguments."""

from __future__ import annotations

import contextlib
import functools
import itertools
import random
import sys
import types
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

_OUTSIDE = {"time", "perf_counter", "monotonic", "now", "utcnow", "today", "urandom", "open"}
_DEPTH = 7


def _contents(value: Any, home: str, depth: int = _DEPTH) -> Any:
    """Return a comparable copy of the data that ``value`` reaches, within module ``home``."""
    if isinstance(value, (bool, int, float, str, itertools.count)):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, random.Random):
        return value.getstate()
    if depth == 0 or isinstance(value, types.ModuleType):
        return None
    if isinstance(value, dict):
        parts = [item for key, item in value.items() if not str(key).startswith("__")]
    elif isinstance(value, (list, tuple, set, deque)):
        parts = list(value)
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, value.keywords]
    elif isinstance(value, types.MethodType):
        parts = [value.__self__, value.__func__]
    elif getattr(value, "__module__", None) != home and not isinstance(
        value, types.SimpleNamespace
    ):
        return id(value)
    elif hasattr(value, "__wrapped__"):
        parts = [value.__wrapped__]
    elif isinstance(value, types.FunctionType):
        parts = [value.__defaults__, value.__kwdefaults__, vars(value)]
        parts += [value.__globals__.get(name) for name in value.__code__.co_names]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                parts.append(cell.cell_contents)
    else:
        parts = [dict(getattr(value, "__dict__", {}))]
    return [_contents(part, home, depth - 1) for part in parts]


@contextlib.contextmanager
def side_effects(function: Any, arguments: Any) -> Iterator[list[str]]:
    """Yield a list that, after the block, says how ``function`` reached outside itself."""
    found: list[str] = []
    home = getattr(getattr(function, "func", function), "__module__", "")

    def surroundings() -> Any:
        generator: Any = np.random.get_state()
        reached = [_contents(each, home) for each in (function, arguments)]
        return reached, random.getstate(), generator[1].tobytes(), generator[2]

    def watch(frame: types.FrameType, event: str, called: Any) -> None:
        caller = frame.f_globals.get("__name__", "")
        harmless = event != "c_call" or caller.startswith(("logging", "importlib", "_frozen_"))
        if not harmless and called.__name__.removesuffix("_ns") in _OUTSIDE:
            found.append(f"it calls {called.__name__}(); use its argument t, or a parameter")

    before, profiler = surroundings(), sys.getprofile()
    if profiler is None:
        sys.setprofile(watch)
    try:
        yield found
    finally:
        if profiler is None:
            sys.setprofile(None)
    if surroundings() != before:
        found.append(
            "it draws random numbers or changes variables outside itself, so robots will "
            "disagree on what it does; keep its state in @memory"
        )
