"""Which of numpy's functions take traced values, and how."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from onevision_ros.core.compiling import algebra, graph, indexing, reductions
from onevision_ros.core.compiling.arithmetic import apply
from onevision_ros.core.compiling.arrays import (
    alike,
    check_ordinary,
    converted,
    each,
    kind_in,
    kind_of,
    lift,
    plain,
    result,
    symbol,
    unrolled,
    varies,
    where,
    widest,
)
from onevision_ros.core.compiling.recording import assuming, refuse
from onevision_ros.core.compiling.values import TYPES, UNKNOWN_LENGTH, Masked, Symbol, Traced, Value

# These only move numbers about, so numpy itself can do them on the nodes.
_KEEP_ROWS = "transpose swapaxes moveaxis expand_dims atleast_1d atleast_2d"
_MOVE = (
    "reshape ravel squeeze roll flip fliplr flipud tile repeat delete diagonal broadcast_to rot90 "
    "split array_split hsplit vsplit diag tril triu"
)
_JOIN = "stack column_stack concatenate vstack hstack dstack"
REARRANGING = {getattr(np, name) for name in f"{_KEEP_ROWS} {_MOVE}".split()}


def _on_nodes(function: Any, arrays: list[Traced], kind: str, keeps_rows: bool) -> Any:
    """Apply ``function`` of a list of arrays, and keep a long axis if it leaves that alone."""
    if keeps_rows and all(array.long_axis is not None for array in arrays):
        shape = function([np.broadcast_to(False, array.shape) for array in arrays]).shape
        nodes = function([array.nodes for array in arrays])
        lengths = {array.shape[array.long_axis or 0] for array in arrays}
        changed = [pair for pair in zip(nodes.shape, shape, strict=True) if pair[0] != pair[1]]
        if changed == [(1, *lengths)]:
            return Traced(nodes, kind, shape)
    nodes = function([unrolled(array).nodes for array in arrays])
    if isinstance(nodes, list):
        return [Traced(part, kind) for part in nodes]
    if any(not isinstance(node, graph.Node) for node in nodes.flat):  # numpy has filled in zeros
        nodes[nodes == 0] = graph.ZERO
    return result(nodes, kind)


def _moved(function: Any, a: Any, *args: Any, **options: Any) -> Any:
    array, keeps_rows = lift(a), function.__name__ in _KEEP_ROWS.split()
    if function is np.roll and varies([args, options]):
        return _rolled(a, *args, **options)
    if varies([args, options]):
        refuse(UNKNOWN_LENGTH)
    return _on_nodes(
        lambda v: function(*v, *plain(args), **options), [array], array.kind, keeps_rows
    )


def _rolled(a: Any, shift: Any, axis: Any = None) -> Any:
    array = lift(a, as_table=True)
    size = array.size if axis is None else array.shape[axis]
    is_along_rows = array.ndim == 1 or (axis is not None and axis % array.ndim == array.long_axis)
    if array.long_axis is not None and is_along_rows:
        row = symbol((Symbol(graph.ROW, "i") - shift) % size).node
        return Traced(each(lambda n: graph.at_row(n, row), array.nodes), array.kind, array.shape)
    return _take(a, (np.arange(size) - shift) % size, axis).reshape(array.shape)


def _joined(function: Any, parts: Any, *args: Any, **options: Any) -> Any:
    arrays = [lift(part, as_table=True) for part in parts]
    kind = widest(array.kind for array in arrays)
    return _on_nodes(lambda v: function(v, *args, **options), arrays, kind, keeps_rows=True)


def _append(arr: Any, values: Any, axis: Any = None) -> Any:
    parts = [lift(v).ravel() if axis is None else v for v in (arr, values)]
    return _joined(np.concatenate, parts, axis or 0)


def _array(a: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    if isinstance(a, Masked):
        return Masked(_array(a.values, dtype), a.mask)
    array = lift(a)
    if dtype not in (None, object) and np.dtype(dtype).type not in TYPES.values():
        refuse(f"it computes with {np.dtype(dtype)}; use float, int or bool")
    kind = array.kind if dtype in (None, object) else kind_of(dtype)
    array = array[(*[None] * (ndmin - array.ndim), ...)] if array.ndim < ndmin else array
    return converted(array, kind) if copy or kind != array.kind or not array.ndim else array


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    nodes = np.broadcast_to(unrolled(_array(fill_value, dtype)).nodes, plain(shape))
    return result(nodes.copy(), kind_of(dtype) if dtype else kind_in(fill_value))


def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _full(lift(a).shape, fill_value, dtype or lift(a).dtype)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for ufunc, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        for bound in bounds:
            a = a if bound is None else apply(ufunc, a, bound)
    return a


def _round(a: Any, decimals: int = 0) -> Any:
    if kind_in(a) != "f" and decimals >= 0:
        return converted(a, kind_in(a))
    a, kind, scale = converted(a, "f"), kind_in(a), 10.0 ** abs(decimals)
    rounded = np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale
    return converted(rounded, kind)


def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    if kind_in(x) != "f":
        return x
    x, most = converted(x, "f"), np.finfo(float).max
    finite = where(x == np.inf, most if posinf is None else posinf, where(np.isnan(x), nan, x))
    return where(x == -np.inf, -most if neginf is None else neginf, finite)


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = converted(a, "f"), converted(b, "f")
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)


def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    array = lift(a)
    before = [slice(None)] * (axis % array.ndim)
    for _ in range(n):
        later, earlier = array[(*before, slice(1, None))], array[(*before, slice(-1))]
        array = later != earlier if array.kind == "b" else later - earlier
    return array


def _take(a: Any, indices: Any, axis: Any = None, *, mode: str = "raise") -> Any:
    check_ordinary(a)
    a = lift(a) if varies(a) else np.asarray(plain(a))
    a, axis = (a if a.ndim == 1 else a.ravel(), 0) if axis is None else (a, axis % a.ndim)
    if mode != "raise":
        size, indices = a.shape[axis], converted(indices, "i")
        indices = indices % size if mode == "wrap" else _clip(indices, 0, size - 1)
    return indexing.get(a, (*[slice(None)] * axis, indices)).copy()


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    points, conditions = lift(x), lift(converted(condlist, "b"))
    if conditions.shape[1:] != points.shape and (
        conditions.shape != points.shape or points.ndim > 1
    ):
        refuse("numpy.piecewise is compiled for a list of conditions, each in the shape of its x")
    shape = points.shape or (1,)
    masks = list(conditions.reshape(-1, *shape))
    if len(funclist) == len(masks) + 1:
        masks.append(np.logical_not(reductions.any_of(masks, 0)))
    values = _full(shape, 0, points.dtype)
    for mask, piece in zip(masks, funclist, strict=True):
        is_used = symbol(reductions.any_of(mask)).node
        if is_used is not graph.ZERO:
            with assuming(is_used):  # numpy calls no function for an empty piece
                chosen = points.reshape(shape)[mask]
                is_function = callable(piece)
                values[mask] = Value.call(piece, chosen, *args, **options) if is_function else piece
    return values if points.ndim else values[0]


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    start, stop = converted(start, "f"), converted(stop, "f")
    counts = np.arange(num, dtype=float).reshape(-1, *[1] * np.ndim(stop - start))
    values = counts * ((stop - start) / max(num - endpoint, 1)) + start
    return where(counts == num - 1, stop, values) if endpoint and num > 1 else values


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return reductions.mean(a, axis)
    a, weights = alike([lift(a, as_table=True), lift(weights, as_table=True)])
    if a.shape != weights.shape:
        weights = weights[(..., *[None] * (a.ndim - 1 - axis % a.ndim))]
    return reductions.total(a * weights, axis) / reductions.total(np.ones(a.shape) * weights, axis)


def _median(a: Any, axis: Any = None) -> Any:
    ordered = np.moveaxis(reductions.sort(a, axis), axis or 0, 0)
    middle = reductions.mean(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1], 0)
    return where(np.isnan(ordered[-1]), np.nan, middle)


def _fill_diagonal(a: Any, val: Any) -> None:
    places = np.arange(min(a.shape))
    a[(places,) * a.ndim] = val


def _arange(start: Any, *stop: Any) -> Any:
    count = indexing.distance(start, stop[0]) if len(stop) == 1 else None
    return _unknown_length() if count is None else start + np.arange(count)


def _nonzero(a: Any) -> tuple[Masked, ...]:
    mask = converted(a, "b")
    return tuple(Masked(lift(each, as_table=True), mask) for each in np.indices(mask.shape))


def _unravel_index(index: Any, shape: Any) -> tuple[Any, ...]:
    return tuple(indexing.get(places.ravel(), index) for places in np.indices(tuple(plain(shape))))


def _block(rows: Any) -> Any:
    if not isinstance(rows[0], list):
        return np.hstack([lift(part) for part in rows])
    return np.vstack([lift(_block(row)) for row in rows])


def _unknown_length(*args: Any, **options: Any) -> None:
    refuse(UNKNOWN_LENGTH)


def _named(names: str, function: Callable[..., Any]) -> dict[Any, Callable[..., Any]]:
    return {getattr(np, name): function for name in names.split()}


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{function: partial(_moved, function) for function in REARRANGING},
    **{getattr(np, name): partial(_joined, getattr(np, name)) for name in _JOIN.split()},
    **_named("array copy", _array),
    **_named("asarray asanyarray ascontiguousarray", partial(_array, copy=False)),
    np.float64: partial(_array, dtype=float),
    np.int64: partial(_array, dtype=int),
    np.full: _full,
    np.full_like: _full_like,
    **_named("zeros_like empty_like", lambda a, dtype=None: _full_like(a, 0, dtype)),
    np.ones_like: lambda a, dtype=None: _full_like(a, 1, dtype),
    np.shape: lambda a: lift(a).shape,
    np.ndim: lambda a: lift(a).ndim,
    np.size: lambda a: lift(a).size,
    np.append: _append,
    np.fill_diagonal: _fill_diagonal,
    np.linspace: _linspace,
    np.take: _take,
    np.diff: _diff,
    np.where: lambda condition, *ab: where(condition, *ab) if ab else _nonzero(condition),
    np.select: _select,
    np.piecewise: _piecewise,
    np.clip: _clip,
    **_named("round around", _round),
    np.nan_to_num: _nan_to_num,
    np.isclose: _isclose,
    np.allclose: lambda *args, **options: reductions.all_of(_isclose(*args, **options)).item(),
    np.divmod: lambda a, b: (apply(np.floor_divide, a, b), apply(np.remainder, a, b)),
    **_named("argwhere unique", _unknown_length),
    np.nonzero: _nonzero,
    np.flatnonzero: lambda a: _nonzero(a if lift(a).ndim == 1 else lift(a).ravel())[0],
    np.arange: _arange,
    np.unravel_index: _unravel_index,
    np.block: _block,
    np.ptp: lambda a, axis=None: np.max(lift(a), axis) - np.min(lift(a), axis),
    np.sum: reductions.total,
    np.prod: reductions.product,
    np.mean: reductions.mean,
    np.average: _average,
    np.median: _median,
    np.var: reductions.variance,
    np.std: lambda *args, **options: np.sqrt(reductions.variance(*args, **options)),
    np.any: reductions.any_of,
    np.all: reductions.all_of,
    np.count_nonzero: reductions.count,
    **_named("min amin", partial(reductions.extreme, greatest=False)),
    **_named("max amax", partial(reductions.extreme, greatest=True)),
    np.argmin: partial(reductions.place_of_extreme, greatest=False),
    np.argmax: partial(reductions.place_of_extreme, greatest=True),
    np.cumsum: partial(reductions.accumulated, by=graph.add),
    np.cumprod: partial(reductions.accumulated, by=graph.mul),
    np.sort: reductions.sort,
    np.argsort: reductions.argsort,
    np.searchsorted: reductions.searchsorted,
    np.interp: reductions.interp,
    np.matmul: algebra.matmul,
    np.dot: algebra.dot,
    np.einsum: algebra.einsum,
    np.outer: lambda a, b: lift(a).ravel()[:, None] * lift(b).ravel(),
    np.trace: lambda a: reductions.total(lift(a).diagonal(), -1),
    np.cross: algebra.cross,
    np.linalg.norm: algebra.norm,
    np.linalg.solve: algebra.solve,
    np.linalg.inv: algebra.inv,
    np.linalg.det: algebra.det,
}


def numpy_call(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Return what a ufunc or one of ``FUNCTIONS`` does with traced values."""
    options = {name: plain(value) for name, value in options.items() if name != "out"} | (
        {"out": options["out"]} if options.get("out") is not None else {}
    )
    out, chosen = options.pop("out", None), options.pop("where", True)
    out = out[0] if isinstance(out, tuple) else out
    traced = FUNCTIONS.get(function) or (lambda *operands: apply(function, *operands))
    if options or len(args) > 2 or chosen is not True:
        try:
            inspect.signature(traced).bind(*args, **options)
            if chosen is not True and (out is None or function in FUNCTIONS):
                raise TypeError("got an unexpected keyword argument 'where'")
        except TypeError as error:
            refuse(f"numpy.{function.__name__} is compiled without that option: it {error}")
    value = traced(*args, **options)
    if out is None:
        return value
    if not isinstance(out, Traced) and out.dtype != object:
        refuse("it writes a value into an array from outside; make a copy with numpy.array first")
    out[...] = value if chosen is True else where(chosen, value, out)
    return out
