"""Make traced arrays of anything that numpy would, and apply a formula to each element."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.formulas import to_integer, truth
from onevision_ros.core.compiling.graph import ROW, Node
from onevision_ros.core.compiling.recording import check_size, refuse
from onevision_ros.core.compiling.values import (
    TYPES,
    UNKNOWN_LENGTH,
    Masked,
    Symbol,
    Traced,
    Value,
    scalar,
)
from onevision_ros.core.problem import Array

LONG = 128  # constants with more rows than this are a table
_PYTHON_KINDS = {bool: "b", int: "i", float: "f"}
NUMBERS = (float, int, np.floating, np.integer, np.bool_)


def kind_of(dtype: Any) -> str:
    """Return ``b``, ``i`` or ``f`` for a type of number."""
    kind = np.dtype(dtype).kind.replace("u", "i")
    if kind not in TYPES:
        refuse(f"it computes with {np.dtype(dtype)}; use float, int or bool, and x and y apart")
    return kind


def widest(kinds: Any) -> str:
    """Return the kind that holds all of ``kinds``."""
    return max(kinds, key="bif".index, default="f")


def symbol(value: Any) -> Symbol:
    """Return a plain or traced number as a traced one."""
    if isinstance(value, Symbol):
        return value
    if kind := _PYTHON_KINDS.get(type(value)):
        return Symbol(graph.const(value), kind, python=graph.ONE)
    if isinstance(value, NUMBERS):
        return Symbol(graph.const(value), kind_of(np.asarray(value).dtype))
    array = lift(value)
    if array.size != 1:
        raise ValueError(f"an array of {array.size} numbers stands where one number should")
    return Symbol(array.nodes.item(), array.kind)


def each(function: Callable[..., Any], *arrays: Any) -> Array:
    """Apply ``function`` to the elements of arrays, which broadcast."""
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def holds(value: Any, test: Callable[[Any], bool]) -> bool:
    """Whether ``test`` is true of ``value`` or of anything in its lists, tuples and dicts."""
    if isinstance(value, (list, tuple)):
        return any(holds(item, test) for item in value if type(item) is not float)
    if isinstance(value, dict):
        return any(holds(item, test) for item in value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(holds(item, test) for item in value.flat)
    return test(value)


def varies(value: Any) -> bool:
    """Whether ``value`` holds a number that depends on the inputs."""
    return holds(
        value, lambda v: isinstance(v, Value) and not (isinstance(v, Traced) and v.is_constant())
    )


def plain(value: Any) -> Any:
    """Return ``value`` with plain arrays in the place of constant traced ones."""
    if isinstance(value, Traced):
        return value.numbers() if value.is_constant() else value
    if type(value) in (list, tuple) and holds(value, lambda v: isinstance(v, Traced)):
        return type(value)(map(plain, value))
    return value


def fillable(value: Any, most: int = 1024) -> Any:
    """Return a new array as a traced one, so that traced values can be written into it."""
    if type(value) is np.ndarray and value.ndim:
        if value.dtype == object and varies(value):
            return lift(value)
        if value.size <= most and value.dtype.type in TYPES.values():
            return lift(value)
    return value


def check_ordinary(value: Any) -> None:
    """Refuse the kinds of array that give operators another meaning."""
    if isinstance(value, np.matrix):
        refuse("it computes with a numpy.matrix; use numpy.asarray of it, and @ for the product")
    if isinstance(value, np.ma.MaskedArray):
        refuse("it computes with a masked array; use a[mask] or numpy.where")


def lift(value: Any, *, as_table: bool = False) -> Traced:
    """Return ``value`` as a traced array. ``as_table`` lets many constants have a long axis."""
    if isinstance(value, Traced):
        is_table = as_table and max(value.shape, default=0) > LONG and value.is_constant()
        return lift(value.numbers(), as_table=True) if is_table else value
    if isinstance(value, Symbol):
        return Traced(np.array(value.node, dtype=object), value.kind)
    if isinstance(value, Masked):
        refuse(UNKNOWN_LENGTH)
    if isinstance(value, Value):
        return value.full()
    check_ordinary(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return lift(value.tolist())
    if isinstance(value, (list, tuple)) and holds(value, lambda v: isinstance(v, Value)):
        if all(isinstance(item, (Symbol, *NUMBERS)) for item in value):
            items = [symbol(item) for item in value]
            nodes = np.array([item.node for item in items], dtype=object)
            return Traced(nodes, widest(item.kind for item in items))
        rows = alike([lift(item, as_table=as_table) for item in value])
        if len({row.shape for row in rows}) > 1:
            raise ValueError("the rows of an array have different lengths")
        nodes = np.stack([row.nodes for row in rows])
        return Traced(nodes, widest(row.kind for row in rows), (len(rows), *rows[0].shape))
    array = np.asarray(value)
    kind = kind_of(array.dtype)
    if as_table and max(array.shape, default=0) > LONG:
        axis = int(np.argmax(array.shape))
        columns = np.moveaxis(array, axis, -1)
        nodes = np.empty(columns.shape[:-1], dtype=object)
        for index in np.ndindex(nodes.shape):
            nodes[index] = graph.lookup(graph.table(columns[index]), ROW)
        return Traced(np.expand_dims(nodes, axis), kind, array.shape)
    check_size(array.size)
    return Traced(each(graph.const, array), kind)


def unrolled(value: Any) -> Traced:
    """Return ``value`` as a traced array with a node for every element."""
    array = lift(value)
    if (axis := array.long_axis) is None:
        return array
    check_size(array.shape[axis] * sum(len(graph.rowwise_part(n)) for n in array.nodes.flat))
    rows = each(graph.const, np.arange(array.shape[axis]))
    rows = rows.reshape(-1, *[1] * (array.ndim - axis - 1))
    return Traced(each(graph.at_row, array.nodes, rows), array.kind)


def alike(arrays: Sequence[Traced]) -> Sequence[Traced]:
    """Return arrays that broadcast, unrolled unless all are long on the same axis or lack it."""
    axes = {a.long_axis - a.ndim for a in arrays if a.long_axis is not None}
    if not axes:
        return arrays
    axis = min(axes)
    if len(axes) == 1 and all(a.ndim < -axis or a.nodes.shape[axis] == 1 for a in arrays):
        return arrays
    return [unrolled(array) for array in arrays]


def result(nodes: Any, kind: str, shape: tuple[int, ...] | None = None) -> Any:
    """Return nodes as numpy returns numbers: an array, unless there is no axis."""
    nodes = np.asarray(nodes, dtype=object)
    return Traced(nodes, kind, shape) if nodes.ndim else scalar(nodes.item(), kind)


def same_mask(a: Traced, b: Traced) -> bool:
    """Whether two masks are sure to be equal."""
    return a.shape == b.shape and bool((a.nodes == b.nodes).all())


def elementwise(formula: Callable[..., Node], kind: str, *operands: Any) -> Any:
    """Apply a formula to operands that broadcast."""
    if masked := [operand for operand in operands if isinstance(operand, Masked)]:
        mask, rest = masked[0].mask, masked[0].values.ndim - masked[0].mask.ndim
        if not all(
            same_mask(o.mask, mask) and o.values.ndim == mask.ndim + rest
            if isinstance(o, Masked)
            else lift(o).ndim <= rest
            for o in operands
        ):
            refuse(UNKNOWN_LENGTH)
        whole = [o.values if isinstance(o, Masked) else o for o in operands]
        return Masked(elementwise(formula, kind, *whole), mask)
    arrays = alike([lift(operand, as_table=True) for operand in operands])
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    nodes = [array.nodes for array in arrays]
    check_size(np.broadcast(*nodes).size)
    return result(each(formula, *nodes), kind, shape)


def kind_in(value: Any) -> str:
    """Return the kind of the numbers in ``value``."""
    if isinstance(value, Masked):
        return value.values.kind
    return kind_of(value.dtype) if _is_numeric(value) else lift(value, as_table=True).kind


def _is_numeric(value: Any) -> bool:
    return isinstance(value, (np.ndarray, np.generic, Symbol, Traced)) and value.dtype != object


def converted(value: Any, kind: str) -> Any:
    """Return a copy of ``value`` with numbers of another kind."""
    before = kind_in(value)
    convert: Callable[[Node], Node] = functools.partial(graph.mul, graph.ONE)
    if kind == "b" != before:
        convert = truth
    elif (before, kind) == ("f", "i"):
        convert = lambda a: graph.const(int(a.data)) if a.op == "const" else to_integer(a)  # noqa: E731
    return elementwise(convert, kind, value)


def where(condition: Any, a: Any, b: Any) -> Any:
    """Return ``numpy.where``."""
    return elementwise(graph.select, widest(map(kind_in, (a, b))), condition, a, b)
