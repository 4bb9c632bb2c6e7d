"""Python's built-in functions, ``math``, and lists and dicts, for traced values."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from onevision_ros.core.compiling import filtering, graph, identity, indexing
from onevision_ros.core.compiling.arithmetic import SCALARS, fails_unless_finite
from onevision_ros.core.compiling.arrays import lift, plain, symbol, varies
from onevision_ros.core.compiling.branches import condition_of, one_of
from onevision_ros.core.compiling.formulas import FORMULAS
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.recording import fails_if, refuse
from onevision_ros.core.compiling.values import TYPES, Masked, Symbol, Traced, Value

_PYTHON_TYPES = {"b": bool, "i": int, "f": float}


def _truth(node: Node) -> Any:
    return bool(node.data) if node.op == "const" else Symbol(node, "b", python=ONE)


def _math(formula: Callable[..., Node], may_overflow: bool = True) -> Callable[..., Symbol]:
    def function(*args: Any) -> Symbol:
        nodes = [symbol(each).node for each in args]
        value = formula(*nodes)
        if may_overflow:
            fails_unless_finite(value, nodes)
        given_nan = functools.reduce(graph.either, map(graph.is_nan, nodes))
        fails_if(graph.both(graph.is_nan(value), graph.negation(given_nan)))
        return Symbol(value, "f", python=ONE)

    return function


def _integer(op: str) -> Callable[[Any], Symbol]:
    def function(value: Any) -> Symbol:
        number = symbol(value)
        if number.kind != "f":
            return Symbol(number.node, "i", python=ONE)
        fails_if(graph.negation(graph.is_finite(number.node)))
        return Symbol(graph.add(graph.node(op, number.node), ZERO), "i", python=ONE)

    return function


def _round(number: Any, ndigits: Any = None) -> Any:
    if ndigits is None:
        return _integer("rint")(number)
    if symbol(number).python is not ZERO and symbol(number).kind == "f":
        refuse("it rounds a Python float to decimals; use numpy.round")
    return np.round(number, ndigits)


def _sorted(items: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(items)
    scores = [Value.call(key, item) for item in items] if key else items
    if not varies(scores):
        return [
            items[i] for i in sorted(range(len(items)), key=scores.__getitem__, reverse=reverse)
        ]
    if not all(isinstance(each, SCALARS) for each in scores):
        refuse("it sorts by several values at once; sort by one number, or use numpy.argsort")
    return [
        item_of(items, i)
        for i in np.argsort(np.multiply(lift(scores), -1 if reverse else 1), kind="stable")
    ]


def _compare_tuples(function: Any, a: Any, b: Any) -> Any:
    """Compare as Python does: by the first pair that differs."""
    pairs = list(zip(a, b, strict=False))
    options = [(condition_of(x != y), Value.call(function, x, y)) for x, y in pairs]
    return one_of([*options, (ZERO, function(len(a), len(b)))])


def _contains(container: Any, item: Any) -> Any:
    is_constant = not varies(item) and (isinstance(container, dict) or not varies(container))
    if is_constant and not identity.decides_equality([container, item]):
        return plain(item) in plain(container)
    equal = (Value.call(operator.eq, item, each) for each in container)
    return _truth(filtering.fold(graph.either, ZERO, equal))


def _id(value: Any) -> int:
    if identity.is_chosen(value) or isinstance(value, Symbol):
        refuse(identity.BY_INDEX)
    return id(value)


def _by_type(value: Any, question: Callable[[type], Any]) -> Any:
    """Answer for the type that a value has when the function runs on numbers."""
    if not isinstance(value, Symbol):
        return question(np.ndarray if isinstance(value, (Traced, Masked)) else type(value))
    kinds = {value.kind, "i"} if value.kind == "f" and value.whole is not ZERO else {value.kind}
    families = {ONE: [_PYTHON_TYPES], ZERO: [TYPES]}.get(value.python, [_PYTHON_TYPES, TYPES])
    answers = {question(family[kind]) for family in families for kind in kinds}
    if len(answers) > 1:
        refuse("it tests the type of a value that a branch has chosen; apply float() first")
    return answers.pop()


def _type(value: Any, *rest: Any) -> Any:
    return type(value, *rest) if rest else _by_type(value, lambda kind: kind)


def _hasattr(value: Any, name: str) -> Any:
    if isinstance(value, (Symbol, Traced, Masked)):
        return _by_type(value, lambda kind: hasattr(kind, name))
    return hasattr(value, name)


def _getattr(value: Any, name: str, *default: Any) -> Any:
    return default[0] if default and not _hasattr(value, name) else getattr(value, name)


def _is_grid(rows: Any) -> bool:
    """Whether a list holds plain numbers, or equally long lists or tuples of them."""
    if all(isinstance(row, SCALARS) for row in rows):
        return not varies(rows)
    alike = all(type(row) is type(rows[0]) and type(row) in (list, tuple) for row in rows)
    return alike and all(len(row) == len(rows[0]) and _is_grid(row) for row in rows)


def _matches(container: Any, key: Any) -> list[tuple[Node, Any]]:
    """Return each key of a list or dict, with the condition under which a traced key is it."""
    if isinstance(container, dict):
        return [(condition_of(Value.call(operator.eq, key, each)), each) for each in container]
    place = indexing.position(_as_index(key), len(container))
    return [(condition_of(place == each), each) for each in range(len(container))]


def _as_index(key: Any) -> Any:
    return Symbol(key.node, "i") if isinstance(key, Symbol) and key.kind == "b" else key


def item_of(container: Any, key: Any, *default: Any) -> Any:
    """Return ``container[key]`` of a list, tuple or dict, or the default if one is given."""
    if isinstance(container, dict):
        identity.check_comparable(container, key)
    if not varies(key):
        return container[key]
    if not isinstance(container, dict) and len(container) > 8 and _is_grid(container):
        columns = container[0] if isinstance(container[0], (list, tuple)) else None
        if columns is not None:
            row = type(columns)(item_of(each, key) for each in zip(*container, strict=True))
            return identity.note(row)
        value = symbol(indexing.get(np.array(container), _as_index(key)))
        return Symbol(value.node, value.kind, symbol(container[0]).python)
    options = [(condition, container[each]) for condition, each in _matches(container, key)]
    if default:
        options.append((ZERO, default[0]))
    elif isinstance(container, dict):
        fails_if(graph.negation(functools.reduce(graph.either, [c for c, _ in options], ZERO)))
    return one_of(options, [container])


def index_of(items: Any, item: Any) -> Any:
    """Return ``items.index(item)``."""
    options = [(condition_of(Value.call(operator.eq, e, item)), i) for i, e in enumerate(items)]
    fails_if(graph.negation(functools.reduce(graph.either, [c for c, _ in options], ZERO)))
    return one_of(options)


def set_item(container: Any, key: Any, value: Any) -> None:
    """Do ``container[key] = value`` for a list and a traced key."""
    if not isinstance(container, list):
        hash(key)
    for condition, each in _matches(container, key):
        container[each] = one_of([(condition, value), (condition, container[each])])


def _hypot(*nodes: Node) -> Node:
    return functools.reduce(FORMULAS["hypot"], nodes[1:], graph.node("fabs", nodes[0]))


def _log(value: Any, *base: Any) -> Any:
    logs = [_math(FORMULAS["log"])(each) for each in (value, *base)]
    return functools.reduce(operator.truediv, logs)


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    allowed = np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    return _truth(condition_of((a == b) | np.isfinite(a - b) & (abs(a - b) <= allowed)))


def _c(name: str) -> Callable[..., Node]:
    return functools.partial(graph.node, name)


_UNBOUNDED = "sinh cosh atanh exp expm1 log2 log10 log1p pow"
_BOUNDED = "sin cos tan tanh asin acos atan atan2 asinh acosh sqrt fabs copysign erf erfc fmod"
# These call back, or take iterators, so they are used whether or not their arguments vary.
ALWAYS: dict[Any, Callable[..., Any]] = {
    min: functools.partial(filtering.extreme, operator.lt),
    max: functools.partial(filtering.extreme, operator.gt),
    sorted: _sorted,
    any: lambda items: _truth(filtering.fold(graph.either, ZERO, items)),
    all: lambda items: _truth(filtering.fold(graph.both, ONE, items)),
    sum: filtering.total,
    next: filtering.first,
    map: lambda function, *items: map(functools.partial(Value.call, function), *items),
    functools.reduce: lambda function, *rest: functools.reduce(
        functools.partial(Value.call, function), *rest
    ),
    isinstance: lambda value, classes: _by_type(value, lambda kind: issubclass(kind, classes)),
    type: _type,
    hasattr: _hasattr,
    getattr: _getattr,
    np.isscalar: lambda value: isinstance(value, Symbol) or np.isscalar(value),
    len: filtering.length,
    id: _id,
    operator.is_: lambda a, b: _truth(identity.same(a, b)),
    operator.is_not: lambda a, b: _truth(graph.negation(identity.same(a, b))),
    operator.contains: _contains,
    operator.not_: lambda value: _truth(graph.negation(condition_of(value))),
}
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): _math(_c(name)) for name in _UNBOUNDED.split()},
    **{getattr(math, name): _math(_c(name), may_overflow=False) for name in _BOUNDED.split()},
    math.remainder: _math(_c("remainder"), may_overflow=False),
    **{getattr(math, n): _math(FORMULAS[n], may_overflow=False) for n in ("radians", "degrees")},
    **{getattr(math, name): _integer(name) for name in ("floor", "ceil", "trunc")},
    **{
        getattr(math, name): lambda x, name=name: _truth(FORMULAS[name](symbol(x).node))  # type: ignore[misc]
        for name in ("isnan", "isinf", "isfinite")
    },
    math.hypot: _math(_hypot, may_overflow=False),
    math.dist: lambda p, q: FUNCTIONS[math.hypot](*(a - b for a, b in zip(p, q, strict=True))),
    math.log: _log,
    math.isclose: _isclose,
    float: lambda value: Symbol(symbol(value).node, "f", python=ONE),
    int: _integer("trunc"),
    bool: lambda value: _truth(condition_of(value)),
    round: _round,
    divmod: lambda a, b: (a // b, a % b),
}
COMPARISONS = {
    function: functools.partial(_compare_tuples, function)
    for function in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)
}
