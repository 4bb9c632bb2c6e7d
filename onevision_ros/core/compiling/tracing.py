"""Turn a plain Python function into a CasADi function, but only if both behave the same."""

import functools
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.core.compiling import symbol
from onevision_ros.core.compiling.purity import side_effects
from onevision_ros.core.compiling.symbol import Symbol, TraceError, stack, symbols
from onevision_ros.core.problem import Array
from onevision_ros.errors import ControllerError

_PROBE_SCALES = (0.01, 0.3, 1.0, 1.0, 3.0, 30.0)
_subroutines: dict[Any, ca.Function] = {}


def name_of(function: Any) -> str:
    """Return ``module:name``, as a fleet file would."""
    function = getattr(function, "func", function)
    name = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', '')}:{name}"


def place_of(error: BaseException) -> str:
    """Return the innermost line of the user's code that ``error`` passed through."""
    libraries = (str(Path(__file__).parents[1]), str(Path(np.__file__).parent), "<")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(libraries):
            return f" ({Path(frame.filename).name}, line {frame.lineno})"
    return ""


def fields_in_order(value: Any, names: Sequence[str], what: str) -> list[Any]:
    """Return the numbers of a dict or sequence that should have exactly the fields ``names``."""
    if isinstance(value, Mapping):
        if set(value) != set(names):
            raise ControllerError(f"{what} has the fields {list(value)}, not {list(names)}")
        value = [value[name] for name in names]
    elif isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) > 0:
        value = list(value)
    else:
        value = [value]
    if len(value) != len(names):
        raise ControllerError(f"{what} has {len(value)} values, not the fields {list(names)}")
    for name, number in zip(names, value, strict=True):
        if not isinstance(number, (Symbol, float, int, np.number, np.bool_)) and not (
            isinstance(number, np.ndarray) and number.ndim == 0
        ):
            raise ControllerError(f"{what} has {number!r} as {name}, not a single number")
    return value


def trace(
    name: str, flat: Callable[..., Any], sizes: Sequence[int], *, source: Any, arguments: Any = ()
) -> ca.Function:
    """Record ``flat``, which maps vectors of the given sizes to one vector.

    ``source`` is the user's function inside ``flat``, and ``arguments`` its constant arguments.

    Raises:
        TraceError: with the reason and the remedy, if the record might behave differently.
    """
    inputs = [ca.SX.sym(f"in{index}", size) for index, size in enumerate(sizes)]
    # With numbers first, since tracing would leave symbols in any state that the function keeps.
    with side_effects(source, arguments) as effects, suppress(Exception), np.errstate(all="ignore"):
        flat(*map(np.ones, sizes))
    if effects:
        raise TraceError(effects[0])
    symbol.refusals.clear()
    _subroutines.clear()
    with side_effects(source, arguments) as effects:
        try:
            output = stack(flat(*map(symbols, inputs)))
        except ControllerError:
            raise
        except Exception as error:
            if not symbol.refusals:
                raise TraceError(f"tracing it raised {error!r}{place_of(error)}") from error
    if symbol.refusals:
        raise TraceError(f"{symbol.refusals[0]}{place_of(symbol.refusals[0])}")
    if effects:
        raise TraceError(effects[0])
    function = ca.Function(name, inputs, [ca.densify(output)])
    _compare(function, flat, sizes)
    return function


def _compare(function: ca.Function, flat: Callable[..., Any], sizes: Sequence[int]) -> None:
    rng = np.random.default_rng(0)
    for scale in _PROBE_SCALES:
        values = [rng.normal(scale=scale, size=size) for size in sizes]
        try:
            with np.errstate(all="ignore"):
                expected = np.array(flat(*values), dtype=float)
        except Exception as error:
            raise TraceError(f"only with numbers it raises {error!r}{place_of(error)}") from error
        traced = function(*values).full().ravel()
        if not np.allclose(traced, expected, rtol=1e-7, atol=1e-9, equal_nan=True):
            raise TraceError(
                "it gives other results when traced; look for tests of a value's type, "
                "random numbers, and state kept outside @memory"
            )


def subroutine(function: Callable[..., Sequence[Any]]) -> Callable[..., Sequence[Any]]:
    """Compile a helper once, instead of once for each robot that it is called for.

    Positional arguments are numbers or flat sequences of numbers, and arrive as numpy values.
    Keyword arguments are constants. The helper returns a tuple of numbers.
    """

    @functools.wraps(function)
    def call(*args: Any, **constants: Any) -> Sequence[Any]:
        arrays: list[Array] = [np.array(arg) for arg in args]
        if all(array.dtype != object for array in arrays):
            return function(*(array.astype(float)[()] for array in arrays), **constants)
        key = (function, tuple(a.shape for a in arrays), tuple(sorted(constants.items())))
        if key not in _subroutines:
            inputs = [ca.SX.sym("in", array.size) for array in arrays]
            traced = [symbols(i).reshape(a.shape)[()] for i, a in zip(inputs, arrays, strict=True)]
            outputs = [ca.cse(stack(function(*traced, **constants)))]
            _subroutines[key] = ca.Function("subroutine", inputs, outputs, {"never_inline": True})
        return tuple(symbols(_subroutines[key](*(stack(array.flat) for array in arrays))))

    return call
