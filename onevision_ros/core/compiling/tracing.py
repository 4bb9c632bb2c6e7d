"""Turn a plain Python function into a CasADi function, but only if both behave the same."""

import functools
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.core.compiling import backends, graph, recording
from onevision_ros.core.compiling.arrays import converted, plain, symbol, unrolled, varies
from onevision_ros.core.compiling.c_code import Routine
from onevision_ros.core.compiling.calls import call
from onevision_ros.core.compiling.matrices import Matrix
from onevision_ros.core.compiling.native import showing_progress
from onevision_ros.core.compiling.origins import users_line
from onevision_ros.core.compiling.purity import side_effects
from onevision_ros.core.compiling.recording import TraceError, now
from onevision_ros.core.compiling.sources import SCOPE_MARK
from onevision_ros.core.compiling.trials import differences, trial_inputs
from onevision_ros.core.compiling.values import Symbol, Traced
from onevision_ros.core.problem import Array
from onevision_ros.errors import ControllerError

_one_at_a_time = threading.RLock()


def name_of(function: Any) -> str:
    """Return ``module:name``, as a fleet file would."""
    function = getattr(function, "func", function)
    name = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', '')}:{name}"


def place_of(error: BaseException) -> str:
    """Return the innermost line of the user's code that ``error`` passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    return users_line((frame.f_code.co_filename, line) for frame, line in frames)


def _is_one_by_one(value: Any) -> bool:
    return isinstance(value, (ca.DM, Matrix)) and value.shape == (1, 1)


def fields_in_order(value: Any, names: Sequence[str], what: str) -> list[Any]:
    """Return the numbers of a dict or sequence that should have exactly the fields ``names``."""
    if isinstance(value, Mapping):
        if set(value) != set(names):
            raise ControllerError(f"{what} has the fields {list(value)}, not {list(names)}")
        value = [value[name] for name in names]
    elif isinstance(value, (ca.DM, Matrix)):
        value = value.elements()
    elif isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) > 0:
        value = list(value)
    else:
        value = [value]
    if len(value) != len(names):
        raise ControllerError(f"{what} has {len(value)} values, not the fields {list(names)}")
    value = [v.elements()[0] if _is_one_by_one(v) else v for v in value]
    for name, number in zip(names, value, strict=True):
        if not isinstance(number, (Symbol, float, int, np.number, np.bool_)) and not (
            isinstance(number, (np.ndarray, Traced)) and number.ndim == 0
        ):
            raise ControllerError(f"{what} has {number!r} as {name}, not a single number")
    return value


def _inputs(vector: int, first: int, shape: tuple[int, ...]) -> Any:
    places = range(first, first + int(np.prod(shape)))
    nodes = [graph.node("input", data=(vector, place)) for place in places]
    return Traced(np.array(nodes, dtype=object).reshape(shape), "f")[()]


def _recorded(flat: Callable[..., Any], sizes: Sequence[int]) -> Routine:
    """Run ``flat`` on stand-ins. Where Python would raise, every output is NaN."""
    recording.begin()
    try:
        with np.errstate(all="ignore"):
            values = flat(call, *(_inputs(index, 0, (size,)) for index, size in enumerate(sizes)))
        nodes = [symbol(value).node for value in values]
    except ControllerError:
        if not now.refusals:
            raise
    except Exception as error:
        if not now.refusals:
            raise TraceError(f"tracing it raised {error!r}{place_of(error)}") from error
    finally:
        changed = [each for each in now.outside.values() if not each.is_current()]
        for snapshot in reversed(changed):
            snapshot.restore()
    if now.refusals:
        raise now.refusals[0]
    if changed:
        raise TraceError("it changes variables outside itself; keep its state in @memory")
    return Routine(sizes, [graph.select(now.failure, graph.const(np.nan), each) for each in nodes])


def directly(function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
    """Call a function as Python does."""
    return function(*args, **keywords)


def trace(
    name: str,
    flat: Callable[..., Any],
    sizes: Sequence[int],
    *,
    source: Any,
    arguments: Any = (),
    differentiable: bool = False,
) -> ca.Function:
    """Record ``flat(call, *vectors)``, which maps vectors of the given sizes to one vector.

    ``source`` is the user's function, which ``flat`` runs by ``call(source, ...)``, and
    ``arguments`` its constant arguments.

    Raises:
        TraceError: with the reason and the remedy, if the record might behave differently.
    """

    def numbers(*vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(flat(directly, *vectors), dtype=float)

    with _one_at_a_time, showing_progress(name_of(source)):
        for _ in range(2):  # the first call may fill a cache from a file
            with side_effects(source, arguments) as effects, suppress(Exception):
                numbers(*map(np.ones, sizes))
            if not (effects.found and effects.has_read):
                break
        if not effects.found:
            with side_effects(source, arguments) as effects:
                routine = _recorded(flat, sizes)
        if effects.found:
            raise TraceError(effects.found[0])
        function = None if differentiable else backends.machine_code(name, routine)
        if function is None:
            function = backends.expressions(name, routine)
        _compare(function, numbers, routine)
    return function


def _compare(function: ca.Function, numbers: Callable[..., Array], routine: Routine) -> None:
    for vectors in trial_inputs(routine, now.unstable):
        got = function(*vectors).full().ravel()
        try:
            wrong = differences(numbers, got, vectors)
        except Exception as error:
            if np.isnan(got).any():  # it fails in both forms
                continue
            raise TraceError(f"only with numbers it raises {error!r}{place_of(error)}") from error
        if wrong.any():
            raise TraceError(
                "it gives other results when traced; look for tests of a value's type, "
                "random numbers, and state kept outside @memory"
            )


def _subroutine(function: Any, shapes: Sequence[tuple[int, ...]], constants: Any) -> Routine:
    """Trace a helper on its own. Its first output says whether it fails."""
    ends = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)]).tolist()
    inputs = [_inputs(0, first, shape) for first, shape in zip(ends, shapes, strict=False)]
    outer = now.condition, now.failure
    now.condition, now.failure = graph.ONE, graph.ZERO
    try:
        nodes = [symbol(value).node for value in call(function, *inputs, **constants)]
        return Routine([ends[-1]], [now.failure, *nodes])
    finally:
        now.condition, now.failure = outer


def subroutine(function: Callable[..., Sequence[Any]]) -> Callable[..., Sequence[Any]]:
    """Compile a helper once, instead of once for each robot that it is called for.

    Positional arguments are numbers or flat sequences of numbers, and arrive as numpy values.
    Keyword arguments are constants. The helper returns a tuple of numbers.
    """

    @functools.wraps(function)
    def helper(*args: Any, **constants: Any) -> Sequence[Any]:
        if not varies(args):
            return function(*(np.array(plain(arg), dtype=float)[()] for arg in args), **constants)
        arrays = [unrolled(arg) for arg in args]
        if varies(constants) or SCOPE_MARK in function.__globals__:  # it has other traced inputs
            return call(function, *(converted(array, "f") for array in arrays), **constants)
        shapes = tuple(array.shape for array in arrays)
        named = tuple((name, _as_key(value)) for name, value in sorted(constants.items()))
        if (key := (function, shapes, named)) not in now.subroutines:
            now.subroutines[key] = _subroutine(function, shapes, constants)
        routine = now.subroutines[key]
        called = graph.node("call", *(n for a in arrays for n in a.nodes.flat), data=routine)
        failed, *nodes = (graph.node("output", called, data=i) for i in range(len(routine.outputs)))
        if routine.outputs[0] is not graph.ZERO:
            recording.fails_if(failed)
        return tuple(Symbol(each) for each in nodes)

    return helper


def _as_key(constant: Any) -> Any:
    constant = plain(constant)
    if isinstance(constant, np.ndarray):
        return constant.shape, constant.dtype, constant.tobytes()
    return repr(constant) if isinstance(constant, (list, dict)) else constant
