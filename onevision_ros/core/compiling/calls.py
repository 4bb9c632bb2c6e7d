"""Decide how each call in traced code is made: as it is, by a rule, or statement by statement."""

import functools
import operator
import types
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from onevision_ros.core.compiling import (
    algebra,
    filtering,
    identity,
    indexing,
    numpy_functions,
    python_functions,
    remedies,
    subscripts,
)
from onevision_ros.core.compiling.arithmetic import OPERATORS, SCALARS, operate
from onevision_ros.core.compiling.arrays import (
    check_ordinary,
    fillable,
    holds,
    kind_in,
    lift,
    plain,
    varies,
    widest,
)
from onevision_ros.core.compiling.branches import choose, has_attributes
from onevision_ros.core.compiling.graph import ONE
from onevision_ros.core.compiling.interpreter import Frame, program_of
from onevision_ros.core.compiling.matrices import casadi_call, is_casadi
from onevision_ros.core.compiling.origins import is_foundation
from onevision_ros.core.compiling.recording import TraceError, check_unshared, now, refuse
from onevision_ros.core.compiling.sources import SCOPE_MARK
from onevision_ros.core.compiling.values import BINARY_NAMES, UNKNOWN_LENGTH, Symbol, Traced, Value

_IN_PLACE = {
    getattr(operator, f"__i{name}__"): getattr(operator, f"__{name}__")
    for name in (*BINARY_NAMES, "lshift", "rshift")
}
_CREATING = (np.zeros, np.ones, np.empty, np.full, np.zeros_like, np.ones_like, np.empty_like)
_MOST_FILLED = 20_000
_CHANGING = {"append", "extend", "insert", "pop", "remove", "clear", "update", "sort", "reverse"}
_COMPARING = {"count", "remove", "get", "pop", "setdefault"}
_REDUCING = {np.add: np.sum, np.multiply: np.prod, np.minimum: np.min, np.maximum: np.max}


def call(function: Any, /, *args: Any, **options: Any) -> Any:
    """Return ``function(*args, **options)``, where the arguments may be traced."""
    if type(function) is types.BuiltinFunctionType:
        if function in OPERATORS or function is operator.matmul:
            return _operator(function, *args)
        if function in _IN_PLACE:
            return _in_place(function, *args)
        if function is operator.getitem or function is operator.setitem:
            return (subscripts.get if function is operator.getitem else subscripts.put)(*args)
        if function is abs or (function is pow and len(args) == 2):
            return _operator(getattr(operator, function.__name__), *args)
    elif type(function) is functools.partial:
        return call(function.func, *function.args, *args, **{**function.keywords, **options})
    elif type(function) is types.FunctionType and not is_foundation(function.__code__.co_filename):
        return _users(function, args, options)
    elif type(function) is types.MethodType and not is_casadi(function):
        if isinstance(function.__self__, Value):
            return function(*args, **options)
        return call(function.__func__, function.__self__, *args, **options)
    elif has_attributes(function) and isinstance(type(function).__call__, types.FunctionType):
        return call(type(function).__call__, function, *args, **options)
    elif _is_users_class(function):
        made = object.__new__(function)
        call(function.__init__, made, *args, **options)
        return made
    if function is call or function is casadi_call:
        return function(*args, **options)
    return _library(function, args, options)


def _is_users_class(value: Any) -> bool:
    if type(value) is not type or value.__new__ is not object.__new__:
        return False
    start = value.__init__  # type: ignore[misc]
    return isinstance(start, types.FunctionType) and not is_foundation(start.__code__.co_filename)


def _users(function: Any, args: Any, options: dict[str, Any]) -> Any:
    def may_vary(value: Any) -> bool:
        return isinstance(value, (Value, types.FunctionType)) or has_attributes(value)

    code, is_inner = function.__code__, SCOPE_MARK in function.__globals__
    if is_inner and code.co_name == "<lambda>":  # rewritten with the expression around it
        return function(*args, **options)
    is_traced = is_inner or function.__closure__ or holds([args, options], may_vary)
    if is_traced and (program := program_of(code, code.co_filename)):
        return Frame(program, function, _HOOKS).call(args, options)
    refused = len(now.refusals)
    try:
        if is_traced and now.choices and identity.is_tested_in(code):
            refuse(identity.BY_INDEX)
        return fillable(function(*args, **options))
    finally:
        if is_traced and len(now.refusals) > refused:
            why = "has no source file, or uses yield, :=, global, nonlocal or super()"
            now.refusals[refused] = TraceError(
                f"{code.co_name} {why}, and so {now.refusals[refused]}"
            )


def _library(function: Any, args: Any, options: dict[str, Any]) -> Any:
    owner = getattr(function, "__self__", None)
    if isinstance(owner, (list, dict, deque)):
        return _container_method(owner, function, args, options)
    if isinstance(owner, (set, frozenset)) or function is set or function is frozenset:
        identity.check_comparable(owner, args)
    try:
        always = python_functions.ALWAYS.get(function)
    except TypeError:  # it has no hash, so it is none of those below
        return function(*args, **options)
    if always:
        return always(*args, **options)
    is_numpys = str(getattr(function, "__module__", "")).startswith("numpy")
    if is_numpys or isinstance(function, np.ufunc):
        args = [a.masked() if isinstance(a, filtering.Filtered) else a for a in args]
    if function in numpy_functions.REARRANGING and args and isinstance(args[0], Traced):
        return numpy_functions.numpy_call(function, args, options)  # a view, even of constants
    if isinstance(owner, np.ndarray) and function.__name__ in ("fill", "sort", "put"):
        subscripts.check_plain_write(args)
    if not varies([args, options]):
        return _with_plain_arrays(function, args, options)
    if function in python_functions.FUNCTIONS:
        return python_functions.FUNCTIONS[function](*args, **options)
    if is_casadi(function) or (isinstance(function, np.ufunc) and holds(args, is_casadi)):
        return casadi_call(function, *args, **options)
    if isinstance(function, np.ufunc) or function in numpy_functions.FUNCTIONS:
        return numpy_functions.numpy_call(function, args, options)
    if isinstance(owner, (np.ndarray, np.generic)):
        return call(getattr(np, function.__name__), owner, *args, **options)
    if isinstance(owner, np.ufunc) and function.__name__ == "outer":
        a, b = map(lift, args)
        return call(owner, a[(..., *[None] * b.ndim)], b)
    if isinstance(owner, np.ufunc) and function.__name__ == "reduce" and owner in _REDUCING:
        return call(
            _REDUCING[owner], *args, **({"axis": 0, **options} if not args[1:] else options)
        )
    if isinstance(owner, np.ufunc) or is_numpys:
        return _on_objects(function, args, options)
    if library := remedies.library_of(function):
        return _attempted(library, function, lambda: function(*args, **options))
    return fillable(function(*args, **options))


def _on_objects(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Leave a function without a rule to numpy, which may manage it by arithmetic on objects."""

    def objects(value: Any) -> Any:
        if not varies(value):
            return plain(value)
        return np.array(value, dtype=object) if isinstance(value, Symbol) else np.array(lift(value))

    def evaluate() -> Any:
        return function(*map(objects, args), **{k: objects(v) for k, v in options.items()})

    return _attempted("numpy", function, evaluate)


def _attempted(library: str, function: Any, evaluate: Callable[[], Any]) -> Any:
    """Return what a library makes of traced values, or refuse with its function's remedy."""
    refused = len(now.refusals)
    try:
        value = evaluate()
        check_ordinary(value)
        if len(now.refusals) == refused:
            return fillable(value)
    except Exception:
        pass
    del now.refusals[refused:]
    refuse(remedies.instead_of(library, function))


def _with_plain_arrays(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Call a library on constants. What it writes into an array is carried back."""
    if isinstance(function, type) and function.__module__ != "numpy" and not is_casadi(function):
        return function(*args, **options)  # it may keep its arguments
    if function in (np.asarray, np.asanyarray) and isinstance(args[0], Traced):
        return numpy_functions.numpy_call(function, args, options)
    numbers, named = [plain(each) for each in args], {k: plain(v) for k, v in options.items()}
    value = function(*numbers, **named)
    for before, after in zip([*args, *options.values()], [*numbers, *named.values()], strict=True):
        if isinstance(before, Traced) and before.numbers().tobytes() != after.tobytes():
            before[...] = after
        if value is after and isinstance(before, Traced):
            return before
    if function in (np.empty, np.empty_like):
        value[...] = 0  # so that every car compiles the same
    return fillable(value, _MOST_FILLED) if function in _CREATING else fillable(value)


def _container_method(owner: Any, method: Any, args: Any, options: dict[str, Any]) -> Any:
    name = method.__name__
    if name in _CHANGING:
        check_unshared(owner)
    if name in _COMPARING and (name != "pop" or isinstance(owner, dict)):
        identity.check_comparable(owner, args[:1])
    if name == "get" and varies(args[0]):
        return python_functions.item_of(owner, args[0], args[1] if args[1:] else None)
    if name == "sort":
        owner[:] = call(sorted, owner, **options)
        return None
    if name == "index" and (varies([owner, args]) or identity.decides_equality([owner, args])):
        return python_functions.index_of(owner, *args)
    return method(*args, **options)


def _operator(function: Any, *operands: Any) -> Any:
    a, b = operands[0], operands[-1]
    if isinstance(a, SCALARS) and isinstance(b, SCALARS):
        is_traced = isinstance(a, Symbol) or isinstance(b, Symbol)
        return operate(function, *operands) if is_traced else function(*operands)
    if function in (operator.eq, operator.ne) and all(map(identity.equals_only_itself, operands)):
        return call(operator.is_ if function is operator.eq else operator.is_not, a, b)
    if has_attributes(a):
        method = getattr(type(a), f"__{function.__name__.rstrip('_')}__", None)
        value = (
            call(method, *operands) if isinstance(method, types.FunctionType) else NotImplemented
        )
        if value is not NotImplemented:
            return value
    if not any(isinstance(each, (Value, np.ndarray, np.generic)) for each in operands):
        are_sequences = isinstance(a, (tuple, list)) and type(a) is type(b)
        if are_sequences and function in python_functions.COMPARISONS and varies(operands):
            return python_functions.COMPARISONS[function](a, b)
        if isinstance(a, (set, frozenset)) or (are_sequences and function is not operator.add):
            identity.check_comparable(a, b)
        return function(*operands)
    if not varies(operands):
        return fillable(function(*map(plain, operands)))
    if any(map(is_casadi, operands)):
        return casadi_call(function, *operands)
    if has_attributes(b):
        return call(getattr(b, f"__r{function.__name__.rstrip('_')}__"), a)
    if any(isinstance(each, filtering.Filtered) for each in operands):
        refuse(UNKNOWN_LENGTH)
    return algebra.matmul(a, b) if function is operator.matmul else operate(function, *operands)


def _in_place(function: Any, target: Any, value: Any) -> Any:
    if isinstance(target, (list, dict, deque, set)) and not isinstance(value, (Value, np.ndarray)):
        check_unshared(target)
        return function(target, value)
    if isinstance(target, np.ndarray) and now.condition is ONE and not varies(value):
        return function(target, plain(value))
    new = call(_IN_PLACE[function], target, value)
    if not isinstance(target, Traced):
        return new
    indexing.check_holds(target, new)
    if widest([target.kind, kind_in(new)]) != target.kind or new.shape != target.shape:
        raise TypeError(f"an array of {target.dtype} {target.shape} cannot hold the result")
    target[...] = new
    return target


def _short_circuit(is_and: bool, first: Any, rest: Callable[[], Any]) -> Any:
    return choose(first, rest, lambda: first) if is_and else choose(first, lambda: first, rest)


_HOOKS = {
    SCOPE_MARK: call,
    "_ov_operator": operator,
    "_ov_keys": np.s_,
    "_ov_item": subscripts.Item,
    "_ov_owner": subscripts.owner,
    "_ov_attribute": subscripts.attribute,
    "_ov_has_gaps": filtering.has_gaps,
    "_ov_candidates": filtering.candidates,
    "_ov_entry": filtering.entry,
    "_ov_listed": filtering.listed,
    "_ov_filtered": filtering.Filtered,
    "_ov_choose": choose,
    "_ov_and": functools.partial(_short_circuit, True),
    "_ov_or": functools.partial(_short_circuit, False),
}
Value.call = staticmethod(call)
