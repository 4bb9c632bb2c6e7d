"""numpy's functions along an axis: sums, extremes, sorting and searching."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arrays import (
    converted,
    elementwise,
    kind_in,
    lift,
    plain,
    result,
    symbol,
    unrolled,
    varies,
    where,
    widest,
)
from onevision_ros.core.compiling.formulas import maximum, minimum
from onevision_ros.core.compiling.graph import ONE, ZERO, Node, add, both, const, either, lt, select
from onevision_ros.core.compiling.indexing import pick
from onevision_ros.core.compiling.recording import check_size, fails_if, now, refuse
from onevision_ros.core.compiling.values import UNKNOWN_LENGTH, Masked, Traced

Nodes = list[Node]


def _along(array: Traced, axis: int, function: Callable[[Nodes], Nodes], length: int) -> Any:
    """Return the nodes of ``array`` with each line along ``axis`` replaced by one of ``length``."""
    lines = np.moveaxis(array.nodes, axis, -1)
    nodes = np.empty((*lines.shape[:-1], length), dtype=object)
    for index in np.ndindex(lines.shape[:-1]):
        nodes[index] = function(list(lines[index]))
    return np.moveaxis(nodes, -1, axis)


def _reduce(
    a: Any,
    axis: Any,
    keepdims: bool,
    kind: str,
    short: Callable[[Nodes], Node],
    long: Callable[[Node, int], Node] | None,
) -> Any:
    """Reduce lines of nodes by ``short``, and a long axis by ``long``, given its length."""
    array = lift(a) if long else unrolled(a)
    axes = range(array.ndim) if axis is None else [range(array.ndim)[i] for i in np.ravel(axis)]
    for i in sorted(axes, reverse=True):
        if long and i == array.long_axis:
            nodes = _along(array, i, lambda line, n=array.shape[i]: [long(line[0], n)], 1)  # type: ignore[misc]
        else:
            nodes = _along(array, i, lambda line: [short(line)], 1)
        array = Traced(nodes, kind, (*array.shape[:i], 1, *array.shape[i + 1 :]))
    kept = [i for i in range(array.ndim) if keepdims or i not in axes]
    nodes = array.nodes.reshape([array.nodes.shape[i] for i in kept]).copy()
    return result(nodes, kind, tuple(array.shape[i] for i in kept))


def _filled(a: Any, axis: Any, keepdims: bool, neutral: Any) -> Any:
    """Return an array in which entries that a mask leaves out change no result."""
    if not isinstance(a, Masked):
        return a
    if keepdims or not (axis is None or (axis == 0 and a.mask.ndim == 1)):
        refuse(UNKNOWN_LENGTH)
    return elementwise(select, a.values.kind, a.spread_mask(), a.values, neutral)


def _loop(op: str) -> Callable[[Node, int], Node]:
    return lambda body, length: graph.node(op, body, data=length)


def total(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    if isinstance(a, Masked) and a.mask.ndim == 1 < a.values.ndim and axis not in (None, 0):
        return Masked(total(a.values, axis, keepdims=keepdims), a.mask)
    a = _filled(a, axis, keepdims, 0)
    kind = widest([kind_in(a), "i"])
    return _reduce(a, axis, keepdims, kind, lambda n: functools.reduce(add, n, ZERO), _loop("sum"))


def product(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = _filled(a, axis, keepdims, 1)
    kind = widest([kind_in(a), "i"])
    value = _reduce(a, axis, keepdims, kind, lambda n: functools.reduce(graph.mul, n, ONE), None)
    return value + 0 if kind == "i" else value


def count(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(converted(a, "b"), axis, keepdims=keepdims)


def any_of(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return count(a, axis, keepdims=keepdims) > 0


def all_of(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return count(np.logical_not(converted(a, "b")), axis, keepdims=keepdims) == 0


def _how_many(a: Any, axis: Any) -> Any:
    if isinstance(a, Masked):
        return total(a.spread_mask(), axis)
    shape = np.array(lift(a).shape, int)
    return np.prod(shape if axis is None else shape[np.ravel(axis)])


def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(a, axis, keepdims=keepdims) / _how_many(a, axis)


def variance(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    apart = lift(a) - mean(a, axis, keepdims=True)
    return total(apart * apart, axis, keepdims=keepdims) / max(_how_many(a, axis) - ddof, 0)


def extreme(
    a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None, greatest: bool
) -> Any:
    if isinstance(a, Masked) and initial is None:
        fails_if(graph.negation(symbol(any_of(a.mask)).node))
    a = _filled(a, axis, keepdims, -np.inf if greatest else np.inf)
    if initial is not None and not lift(a).size and axis is None:
        return converted(initial, kind_in(a))

    def short(nodes: Nodes) -> Node:
        if not nodes:
            raise ValueError("an empty array has no least or greatest entry")
        return functools.reduce(maximum if greatest else minimum, nodes)

    def long(body: Node, length: int) -> Node:
        return graph.at_row(body, _loop("argmin")(graph.neg(body) if greatest else body, length))

    value = _reduce(a, axis, keepdims, kind_in(a), short, long)
    if initial is None:
        return value
    return elementwise(maximum if greatest else minimum, kind_in(a), initial, value)


def first_least(nodes: Nodes) -> Node:
    """As numpy does, take the first NaN for the least."""
    best, place = nodes[0], ZERO
    for index, node in enumerate(nodes[1:], 1):
        better = graph.negation(either(graph.le(best, node), graph.is_nan(best)))
        best, place = select(better, node, best), select(better, const(index), place)
    return place


def place_of_extreme(a: Any, axis: Any = None, *, keepdims: bool = False, greatest: bool) -> Any:
    if isinstance(a, Masked):
        if a.values.ndim > 1:
            refuse(UNKNOWN_LENGTH)
        fails_if(graph.negation(symbol(any_of(a.mask)).node))
        filled = _filled(a, axis, keepdims, -np.inf if greatest else np.inf)
        place = place_of_extreme(filled, greatest=greatest)
        return total(a.mask & (np.arange(len(a.mask)) < place))
    array = lift(elementwise(graph.neg, "f", a) if greatest else a)
    if axis is None and array.ndim != 1:
        place = place_of_extreme(unrolled(array).ravel(), greatest=False)
        return lift(place).reshape([1] * array.ndim) if keepdims else place
    return _reduce(array, axis, keepdims, "i", first_least, _loop("argmin"))


def _lines(a: Any, axis: Any, kind: str, function: Callable[[Nodes], Nodes]) -> Any:
    array, axis = (unrolled(a).ravel(), 0) if axis is None else (unrolled(a), axis)
    return Traced(_along(array, axis, function, array.shape[axis]), kind)


def accumulated(a: Any, axis: Any = None, *, by: Callable[[Node, Node], Node]) -> Any:
    kind = widest([kind_in(a), "i"])
    value = _lines(a, axis, kind, lambda nodes: list(itertools.accumulate(nodes, by)))
    return value + 0 if kind == "i" else value


def _before(a: Node, b: Node) -> Node:
    """Whether ``a`` sorts before ``b``. NaN comes last."""
    return both(graph.negation(graph.le(b, a)), graph.negation(graph.is_nan(a)))


def _order(nodes: Nodes) -> Nodes:
    """Sort by swapping neighbours, which keeps equal entries in their order."""
    check_size(4 * len(nodes) ** 2)
    places = [const(index) for index in range(len(nodes))]
    for step in range(len(nodes)):
        for i in range(step % 2, len(nodes) - 1, 2):
            swap = _before(nodes[i + 1], nodes[i])
            for line in (nodes, places):
                a, b = line[i : i + 2]
                line[i : i + 2] = select(swap, b, a), select(swap, a, b)
    return places


def argsort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> Any:
    if not stable and kind not in ("stable", "mergesort"):
        now.unstable += unrolled(a).nodes.flat
    return _lines(a, axis, "i", _order)


def sort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> Any:
    def in_order(nodes: Nodes) -> Nodes:
        _order(nodes)
        return nodes

    return _lines(a, axis, kind_in(a), in_order)


def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    if side not in ("left", "right"):
        raise ValueError(f"side must be left or right, not {side!r}")
    if not varies(a):
        table = graph.table(plain(a))
        return elementwise(lambda x: graph.node(f"search_{side}", x, data=table), "i", v)
    entries = list(unrolled(a).nodes)

    def search(x: Node) -> Node:
        passed = [
            _before(e, x) if side == "left" else graph.negation(_before(x, e)) for e in entries
        ]
        return functools.reduce(add, passed, ZERO)

    return elementwise(search, "i", v)


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    x, xp, fp = (converted(v, "f") if varies(v) else np.array(plain(v), float) for v in (x, xp, fp))
    if xp.ndim != 1 or xp.shape != fp.shape or not len(xp):
        raise ValueError("xp and fp must be flat, of the same length and not empty")
    if period is not None:
        period, left, right = abs(period), None, None
        x, xp = x % period, xp % period
        order = np.argsort(xp, kind="stable")
        xp, fp = (v[order] if not varies(order) else lift(v)[order] for v in (xp, fp))
        xp = np.concatenate([xp[-1:] - period, xp, xp[:1] + period])
        fp = np.concatenate([fp[-1:], fp, fp[:1]])
    x_at, f_at = (
        functools.partial(pick, list(unrolled(v).nodes))
        if varies(v)
        else functools.partial(graph.lookup, graph.table(plain(v)))
        for v in (xp, fp)
    )

    def between(x: Node, after: Node) -> Node:
        before = graph.sub(after, ONE)
        (x0, x1), (f0, f1) = ([at(before), at(after)] for at in (x_at, f_at))
        slope = graph.div(graph.sub(f1, f0), graph.sub(x1, x0))
        value, backwards = (
            add(graph.mul(slope, graph.sub(x, a)), f) for a, f in ((x0, f0), (x1, f1))
        )
        backwards = select(both(graph.is_nan(backwards), graph.eq(f0, f1)), f0, backwards)
        value = select(graph.is_nan(value), backwards, value)
        value = select(either(graph.eq(x, x0), lt(const(len(xp) - 1), after)), f0, value)
        return select(graph.is_nan(x), x, value) if len(xp) > 1 else f0

    inside = elementwise(between, "f", x, searchsorted(xp, x, "right"))
    inside = where(x < xp[0], fp[0] if left is None else left, inside)
    return where(x > xp[-1], fp[-1] if right is None else right, inside)
