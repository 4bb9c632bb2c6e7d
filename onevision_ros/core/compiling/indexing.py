"""Read and write arrays by constant or traced indices. A constant array becomes a table."""

import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arrays import (
    LONG,
    check_ordinary,
    converted,
    each,
    elementwise,
    kind_in,
    lift,
    plain,
    result,
    same_mask,
    symbol,
    unrolled,
    varies,
    where,
)
from onevision_ros.core.compiling.graph import ROW, ZERO, Node, add, const, eq, le, lt, mul, select
from onevision_ros.core.compiling.recording import check_size, check_unshared, fails_if, now, refuse
from onevision_ros.core.compiling.values import (
    NOT_A_COUNT,
    UNKNOWN_LENGTH,
    Masked,
    Symbol,
    Traced,
    Value,
)
from onevision_ros.core.problem import Array


def position(index: Any, size: int) -> Any:
    """Return traced indices as counted from the start, and note that others fail."""
    if kind_in(index) != "i":
        raise IndexError("an index must be an integer; use int() or .astype(int)")
    inside = elementwise(lambda i: graph.both(le(const(-size), i), lt(i, const(size))), "b", index)
    fails_if(graph.negation(symbol(np.all(inside) if inside.ndim else inside).node))
    return elementwise(lambda i: select(lt(i, ZERO), add(i, const(size)), i), "i", index)


def pick(nodes: Sequence[Node], index: Node) -> Node:
    """Return the node at a traced place."""
    if all(node.op == "const" for node in nodes):
        return graph.lookup(graph.table(np.array([node.data for node in nodes])), index)
    chosen = nodes[0]
    for place, node in enumerate(nodes[1:], 1):
        chosen = select(eq(index, const(place)), node, chosen)
    return chosen


def _parts(key: Any) -> list[Any]:
    parts = [plain(part) for part in (key if isinstance(key, tuple) else (key,))]
    if any(map(_is_window, parts)):
        refuse(NOT_A_COUNT)
    return parts


def _is_window(part: Any) -> bool:
    return isinstance(part, slice) and varies([part.start, part.stop, part.step])


def is_traced(key: Any) -> bool:
    """Whether an index depends on the inputs."""
    return varies(key) or any(map(_is_window, key if isinstance(key, tuple) else (key,)))


def distance(start: Any, stop: Any) -> int | None:
    """Return ``stop - start`` for integers that differ by a constant."""

    def split(node: Node) -> tuple[Node, float]:
        for index, sign in {"add": ((1, 1), (0, 1)), "sub": ((1, -1),)}.get(node.op, ()):
            if node.args[index].op == "const":
                rest, offset = split(node.args[1 - index])
                return rest, offset + sign * node.args[index].data
        return node, 0

    if start is None or stop is None or kind_in(start) + kind_in(stop) != "ii":
        return None
    (a, low), (b, high) = split(symbol(start).node), split(symbol(stop).node)
    return int(high - low) if a is b else None


def _window(array: Any, part: slice, rest: tuple[Any, ...]) -> Masked:
    """Return ``array[i : i + n]``, which is cut short at the array's end."""
    count, size = distance(part.start, part.stop), len(array)
    if count is None or part.step is not None or not 0 < count <= size:
        refuse(NOT_A_COUNT)
    start, stop = (np.clip(where(i < 0, i + size, i), 0, size) for i in (part.start, part.stop))
    rows = start + np.arange(count)
    return Masked(get(array, (np.minimum(rows, size - 1), *rest)), rows < stop)


def _get_masked(array: Masked, parts: list[Any]) -> Any:
    first, mask = parts[0], array.mask
    if mask.ndim == 1 and isinstance(first, slice) and first == slice(None):
        return Masked(get(array.values, tuple(parts)), mask)
    if mask.ndim > 1 or isinstance(first, (slice, Masked)) or first is None or lift(first).ndim:
        refuse(UNKNOWN_LENGTH)
    count = np.sum(mask)
    fails_if(symbol((first < -count) | (first >= count)).node)
    is_first = not varies(first) and first == 0
    place = np.argmax(
        mask if is_first else np.cumsum(mask) > where(first < 0, first + count, first)
    )
    return get(array.values, (place, *parts[1:]))


def _is_mask(part: Any) -> bool:
    return varies(part) and kind_in(part) == "b"


def _mask(parts: list[Any], shape: tuple[int, ...]) -> Traced:
    if not _is_mask(parts[0]):
        refuse("it has a mask after a slice or a list of indices; put it first, as in a.T[mask]")
    mask = lift(parts[0]).copy()
    if varies(parts[1:]) or not mask.ndim or mask.shape != shape[: mask.ndim]:
        refuse(UNKNOWN_LENGTH)
    return mask


def _before_mask(parts: list[Any]) -> tuple[Any, ...]:
    """Return the single indices that lead up to a mask, such as the ``i`` of ``a[i, mask]``."""
    leading = tuple(itertools.takewhile(lambda part: not _is_mask(part), parts))
    are_single = all(isinstance(part, (int, np.integer, Symbol)) for part in leading)
    return leading if are_single and len(leading) < len(parts) else ()


def _places(shape: tuple[int, ...], parts: list[Any]) -> tuple[Array, Array]:
    """Return flat places with each traced index at zero, and the nodes to add to them."""
    zeros = [np.zeros(lift(p).shape, int) if varies(p) else p for p in parts]
    places = np.asarray(np.arange(math.prod(shape)).reshape(shape)[tuple(zeros)])
    used = [0 if p is None or p is ... else _axes_used(p) for p in parts]
    used = [len(shape) - sum(used) if p is ... else n for p, n in zip(parts, used, strict=True)]
    offsets = np.full(places.shape, ZERO, dtype=object)
    for at, part in enumerate(parts):
        if varies(part):
            axis = sum(used[:at])
            nodes = unrolled(position(part, shape[axis])).nodes
            # numpy itself says where each of the indices ends up.
            numbered = np.arange(nodes.size).reshape(-1, *[1] * (len(shape) - axis - 1))
            spread = np.broadcast_to(numbered, (*shape[:axis], nodes.size, *shape[axis + 1 :]))
            key = (*zeros[:at], np.arange(nodes.size).reshape(nodes.shape), *zeros[at + 1 :])
            step = const(math.prod(shape[axis + 1 :]))
            offsets = each(
                lambda total, i, step=step: (
                    mul(i, step) if total is ZERO else add(total, mul(i, step))
                ),
                offsets,
                nodes.reshape(-1)[spread[key]],
            )
    return places, offsets


def _axes_used(part: Any) -> int:
    is_mask = not isinstance(part, slice) and not varies(part) and np.asarray(part).dtype == bool
    return np.ndim(part) if is_mask else 1


def _reachable(shape: tuple[int, ...], parts: list[Any]) -> list[int]:
    """Return every offset that the traced indices can add."""
    whole = [slice(None) if varies(p) else p if p is None or p is ... else 0 for p in parts]
    if any(_axes_used(p) > 1 for p in parts if p is not None and p is not ...):
        return list(range(math.prod(shape)))
    grid = np.arange(math.prod(shape)).reshape(shape)
    spare = len(shape) - sum(p is not None and p is not ... for p in parts)
    at = next((i for i, p in enumerate(whole) if p is ...), len(whole))
    return grid[(*whole[:at], *[0] * spare, *whole[at + 1 :])].ravel().tolist()


def _get_long(array: Traced, parts: list[Any]) -> Any:
    """Index an array with a long axis by putting the index in the place of the row."""
    axis = array.long_axis or 0
    spare = [slice(None)] * (array.ndim - sum(p is not None and p is not ... for p in parts))
    at = next((i for i, p in enumerate(parts) if p is ...), len(parts))
    parts = [*parts[:at], *spare, *parts[at + 1 :]]
    at = [i for i, part in enumerate(parts) if part is not None][axis]
    part, others = parts[at], parts[:at] + parts[at + 1 :]
    if not all(p is None or isinstance(p, (slice, int, np.integer)) for p in others):
        return get(unrolled(array), tuple(parts))
    if isinstance(part, slice):
        rows = range(array.shape[axis])[part]
        shape = np.broadcast_to(0, array.shape)[tuple(parts)].shape
        nodes = array.nodes[(*parts[:at], slice(None), *parts[at + 1 :])]
        if len(rows) == array.shape[axis] and rows.step > 0:
            return Traced(nodes, array.kind, shape)
        row = (
            add(const(rows.start), mul(ROW, const(rows.step))) if len(rows) != 1 else const(rows[0])
        )
        rest = Traced(each(lambda n: graph.at_row(n, row), nodes), array.kind, shape)
        return rest if len(rows) > LONG else unrolled(rest)
    if varies(part):
        rows_wanted = unrolled(position(part, array.shape[axis])).nodes
    else:
        rows_wanted = each(const, np.arange(array.shape[axis])[part])
    column = rows_wanted.reshape(-1, *[1] * (array.ndim - axis - 1))
    key = (*parts[:at], np.arange(column.size).reshape(rows_wanted.shape), *parts[at + 1 :])
    return result(each(graph.at_row, array.nodes, column)[key], array.kind)


def get(array: Any, key: Any) -> Any:
    """Return ``array[key]``."""
    check_ordinary(array)
    first, *others = key if isinstance(key, tuple) and key else (key,)
    if _is_window(first) and not isinstance(array, Masked):
        return _window(array, first, tuple(others))
    parts = _parts(key)
    if isinstance(array, Masked):
        return _get_masked(array, parts)
    if isinstance(first, Masked) and kind_in(first) == "i":
        rows = where(first.spread_mask(), first.values, 0)
        return Masked(get(array, (rows, *others)), first.mask)
    if leading := _before_mask(parts):
        row = Value.call(operator.getitem, array, leading)
        return get(row, tuple(parts[len(leading) :]))
    if any(map(_is_mask, parts)):
        mask = _mask(parts, array.shape)
        rest = (*[slice(None)] * mask.ndim, *parts[1:])
        return Masked(lift(array, as_table=True)[rest].copy(), mask)
    if isinstance(array, Traced) and array.long_axis is not None:
        return _get_long(array, parts)
    if not varies(parts):
        return result(array.nodes[tuple(parts)], array.kind)
    places, offsets = _places(array.shape, parts)
    if varies(array):
        flat, reachable = lift(array).nodes.reshape(-1), _reachable(array.shape, parts)
        check_size(places.size * len(reachable))

        def element(place: int, offset: Node) -> Node:
            chosen = flat[place]
            for o in reachable[1:]:
                chosen = select(eq(offset, const(o)), flat[place + o], chosen)
            return chosen

    else:
        table = graph.table(np.ravel(plain(array)))

        def element(place: int, offset: Node) -> Node:
            return graph.lookup(table, add(offset, const(place)) if place else offset)

    chosen = result(each(element, places, offsets), kind_in(array))
    if isinstance(chosen, Traced) and all(lift(p).ndim == 0 for p in parts if varies(p)):
        now.shared[id(chosen.owner)] = chosen.owner  # numpy's would be a view
    return chosen


def check_holds(array: Traced, value: Any) -> None:
    """Refuse a traced float for an array of integers, which is rarely meant and may raise."""
    if array.kind == "i" and varies(value) and kind_in(value) == "f":
        refuse(
            "it puts a float into an array of integers; make the array of floats, as in "
            "numpy.array([0.0, 0.0]), or cut the fraction off with int() or .astype(int)"
        )


def put(array: Traced, key: Any, value: Any) -> None:
    """Do ``array[key] = value``."""
    check_unshared(array.owner)
    check_holds(array, value)
    parts, value = _parts(key), converted(value, array.kind)
    if leading := _before_mask(parts):
        row = get(array, leading).copy()
        put(row, tuple(parts[len(leading) :]), value)
        put(array, leading, row)
    elif any(map(_is_mask, parts)):
        mask = _mask(parts, array.shape)
        target = array[(*[slice(None)] * mask.ndim, *parts[1:])]
        if isinstance(value, Masked) and same_mask(value.mask, mask):
            value = value.values
        elif lift(value).ndim > target.ndim - mask.ndim:
            refuse(UNKNOWN_LENGTH)
        changed = where(Masked(target, mask).spread_mask(), value, target)
        put(array, (*[slice(None)] * mask.ndim, *parts[1:]), changed)
    elif array.long_axis is not None:
        chosen = np.zeros(array.shape, bool)
        if not varies(parts):
            chosen[tuple(parts)] = True
        if varies(parts) or (value.ndim and not chosen.all()):
            refuse("it writes into part of an array as long as a table; use numpy.where on it all")
        changed = where(True if chosen.all() else chosen, value, array)
        array.nodes[...] = changed.nodes
    elif not varies(parts):
        nodes = unrolled(value).nodes
        array.nodes[tuple(parts)] = nodes if nodes.ndim else nodes.item()
    else:
        places, offsets = _places(array.shape, parts)
        nodes, flat = np.broadcast_to(unrolled(value).nodes, places.shape), array.nodes.flat
        reachable = _reachable(array.shape, parts)
        check_size(places.size * len(reachable))
        for place, offset, node in zip(places.flat, offsets.flat, nodes.flat, strict=True):
            for o in reachable:
                flat[place + o] = select(eq(offset, const(o)), node, flat[place + o])
