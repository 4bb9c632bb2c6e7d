"""A stand-in for a number that records what is done to it, as a CasADi expression.

CasADi's own symbols will not do: ``math.sin`` of one is NaN, without an error. This one has
numpy's meaning for every operation that it accepts, and refuses the others aloud.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import casadi as ca
import numpy as np


class TraceError(Exception):
    """Something was done to a traced value that cannot be recorded."""


# Kept as well as raised, because the traced code may catch the error and carry on.
refusals: list[TraceError] = []


def _refuse(why: str) -> NoReturn:
    refusals.append(TraceError(why))
    raise refusals[-1]


def expression(value: Any) -> ca.SX:
    """Return the expression of a traced value or a plain number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return value.expression if isinstance(value, Symbol) else ca.SX(float(value))


def _is_nan(a: ca.SX) -> ca.SX:
    return ca.logic_not(a <= np.inf)


def _minimum(a: ca.SX, b: ca.SX) -> ca.SX:
    """Unlike C's fmin, pass a NaN on, so that it is reported."""
    return ca.if_else(b < a if b.is_constant() else ca.logic_or(b < a, _is_nan(b)), b, a)


def _maximum(a: ca.SX, b: ca.SX) -> ca.SX:
    return -_minimum(-a, -b)


def _remainder(a: ca.SX, b: ca.SX) -> ca.SX:
    """Round as numpy does, since a time is often a hair from a multiple of a period."""
    rest = ca.fmod(a, b)
    return rest + ca.if_else(ca.sign(rest) * ca.sign(b) < 0, b, 0)


_NUMERIC: dict[str, Callable[..., ca.SX]] = {
    **{
        name: getattr(ca, name)
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10"]
    },
    **{
        name: getattr(ca, name)
        for name in ["sqrt", "floor", "ceil", "sign", "hypot", "fmod", "fmin", "fmax"]
    },
    **{name: getattr(ca, name) for name in ["fabs", "copysign", "log1p", "expm1"]},
    **{
        f"arc{name}": getattr(ca, f"a{name}")
        for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
    },
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "true_divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "absolute": ca.fabs,
    "square": lambda a: a * a,
    "floor_divide": lambda a, b: ca.floor((a - _remainder(a, b)) / b + 0.5),
    "remainder": _remainder,
    "minimum": _minimum,
    "maximum": _maximum,
    "clip": lambda a, low, high: _minimum(_maximum(a, low), high),
    "where": ca.if_else,
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (np.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * (180 / np.pi)),
}
_LOGICAL: dict[str, Callable[..., ca.SX]] = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "isnan": _is_nan,
    "isfinite": lambda a: ca.fabs(a) < np.inf,
    **dict.fromkeys(("logical_and", "bitwise_and"), ca.logic_and),
    **dict.fromkeys(("logical_or", "bitwise_or"), ca.logic_or),
    **dict.fromkeys(("logical_not", "invert"), ca.logic_not),
}


def _apply(name: str, *operands: Any) -> Any:
    if name not in _NUMERIC and name not in _LOGICAL:
        _refuse(f"it calls numpy.{name}; write that with arithmetic, numpy.where and numpy.clip")
    if any(isinstance(each, (list, tuple)) or getattr(each, "ndim", 0) for each in operands):
        each_element = np.frompyfunc(lambda *items: _apply(name, *items), len(operands), 1)
        return each_element(*(np.array(each, dtype=object) for each in operands))
    if name == "add" and all(getattr(each, "is_truth", False) for each in operands):
        # numpy's + takes them for "or", and its sum counts them. From here both look the same.
        _refuse("it adds truth values; use | for either, or multiply each by 1.0 to count them")
    function = _NUMERIC.get(name) or _LOGICAL[name]
    return Symbol(function(*map(expression, operands)), is_truth=name in _LOGICAL)


class Symbol:
    """A traced scalar. It supports arithmetic, comparisons and numpy's elementwise functions."""

    __slots__ = ("expression", "is_truth")

    def __init__(self, expression: ca.SX, *, is_truth: bool = False) -> None:
        self.expression = expression
        self.is_truth = is_truth

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        (out,) = options.pop("out", (None,))
        if method != "__call__" or options or (out is not None and out.dtype != object):
            _refuse("it writes a value into an array of floats; build a new array instead")
        result = _apply(ufunc.__name__, *operands)
        if out is None:
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if kwargs:
            _refuse(f"it calls numpy.{function.__name__} with keywords; pass them by position")
        return _apply(function.__name__, *args)

    def __getattr__(self, name: str) -> Any:
        """Serve numpy, which applies ``sin`` to an array of objects by calling ``.sin()``."""
        if name not in _NUMERIC:
            raise AttributeError(name)
        return lambda *others: _apply(name, self, *others)

    def __bool__(self) -> bool:
        _refuse(
            "it branches on a value (if, and, or, min, max, or numpy.clip on an array); use "
            "numpy.where, &, |, numpy.minimum, numpy.maximum or numpy.clip on single values"
        )

    def __float__(self) -> float:
        _refuse(
            "it needs a plain number (math, float, an array of floats or another library); "
            "use numpy's functions, such as numpy.sin, and build arrays with numpy.array"
        )

    def __index__(self) -> int:
        _refuse("it uses a value as an integer or an index; choose with numpy.where instead")

    __int__ = __index__

    def __hash__(self) -> int:
        _refuse("it uses a value as a key; choose with numpy.where instead")


def _define_operators() -> None:
    def forward(name: str) -> Callable[..., Any]:
        return lambda *operands: _apply(name, *operands)

    def reflected(name: str) -> Callable[..., Any]:
        return lambda right, left: _apply(name, left, right)

    binary = (
        "add:add sub:subtract mul:multiply truediv:divide pow:power mod:remainder "
        "floordiv:floor_divide and:logical_and or:logical_or"
    )
    others = (
        "neg:negative pos:positive abs:absolute invert:logical_not lt:less le:less_equal "
        "gt:greater ge:greater_equal eq:equal ne:not_equal"
    )
    for pair in f"{binary} {others}".split():
        method, name = pair.split(":")
        setattr(Symbol, f"__{method}__", forward(name))
        if pair in binary.split():
            setattr(Symbol, f"__r{method}__", reflected(name))


_define_operators()


def symbols(vector: ca.SX) -> Any:
    """Return a CasADi vector as a numpy array of traced values."""
    values = np.empty(vector.numel(), dtype=object)
    for index, element in enumerate(ca.vertsplit(vector) if len(values) else ()):
        values[index] = Symbol(element)
    return values


def stack(values: Any) -> ca.SX:
    """Return traced values and plain numbers as one CasADi vector."""
    return ca.vertcat(ca.SX(0, 1), *map(expression, values))
