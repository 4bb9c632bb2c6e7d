"""Stand-ins for numbers and arrays, which record what is done to them."""

import functools
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.formulas import FORMULAS
from onevision_ros.core.compiling.graph import Node
from onevision_ros.core.compiling.recording import refuse
from onevision_ros.core.problem import Array

TYPES: dict[str, Any] = {"b": np.bool_, "i": np.int64, "f": np.float64}
_METHODS = (
    "all any argmax argmin argsort clip copy cumprod cumsum diagonal dot max mean min nonzero "
    "prod ravel repeat round searchsorted squeeze std sum swapaxes take trace var"
)


class Value:
    """What all stand-ins share: every operation on one goes to ``call``."""

    __slots__ = ()
    call: ClassVar[Callable[..., Any]]  # set by the module ``calls``, which needs these classes

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return Value.call(function, *operands, **options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return Value.call(function, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS.split():
            return functools.partial(Value.call, getattr(np, name), self)
        raise AttributeError(name)

    def __bool__(self) -> bool:
        refuse(
            "it branches on a value where only one way can be followed, as inside a library; "
            "use numpy.where, &, |, numpy.minimum or numpy.maximum"
        )

    def __float__(self) -> float:
        refuse(
            "it passes a value to code that needs a plain number, such as another library; "
            "write that with numpy's functions, such as numpy.sin or numpy.interp"
        )

    def __index__(self) -> int:
        refuse(NOT_A_COUNT)

    __int__ = __index__

    def __hash__(self) -> int:
        refuse("it uses a value as a key; choose with if or numpy.where instead")

    def __format__(self, _: str) -> str:
        return "<traced>"


class Symbol(Value):
    """A traced number.

    Attributes:
        kind: ``b``, ``i`` or ``f``, as in numpy.
        python: 1 where it is one of Python's own numbers, whose truths add up and whose division
            by zero raises.
        whole: For a float, 1 where a branch has made it an integer, which has no minus zero.
    """

    __slots__ = ("kind", "node", "python", "whole")
    shape, ndim, size = (), 0, 1

    def __init__(
        self, node: Node, kind: str = "f", python: Node = graph.ZERO, whole: Node = graph.ZERO
    ) -> None:
        self.node, self.kind, self.python = node, kind, python
        self.whole = whole if kind == "f" else graph.ONE

    def __getattr__(self, name: str) -> Any:
        """Serve numpy, which applies ``sin`` to an array of objects by calling ``.sin()``."""
        if name in FORMULAS:
            return functools.partial(Value.call, getattr(np, name), self)
        return super().__getattr__(name)

    @property
    def dtype(self) -> Any:
        return np.dtype(TYPES[self.kind])

    def astype(self, dtype: Any) -> Any:
        return Value.call(np.array, self, dtype)

    def item(self) -> "Symbol":
        return Symbol(self.node, self.kind, python=graph.ONE)


def scalar(node: Node, kind: str) -> Any:
    """Return a node as numpy would return a number: a plain one, if it is constant."""
    return TYPES[kind](node.data) if node.op == "const" else Symbol(node, kind)


class Traced(Value):
    """A traced array, whose ``nodes`` are viewed and changed as its numbers would be.

    One axis may be *long*. There ``nodes`` has a single entry, which depends on ``graph.ROW``.
    So work on a table takes the same few nodes, however many rows it has.
    """

    __slots__ = ("kind", "nodes", "shape")

    def __init__(self, nodes: Array, kind: str, shape: tuple[int, ...] | None = None) -> None:
        self.nodes, self.kind, self.shape = nodes, kind, nodes.shape if shape is None else shape

    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    dtype = property(lambda self: np.dtype(TYPES[self.kind]))
    T = property(lambda self: Traced(self.nodes.T, self.kind, self.shape[::-1]))
    flat = property(lambda self: iter(self.ravel()))

    @property
    def long_axis(self) -> int | None:
        if self.shape == self.nodes.shape:
            return None
        return next(i for i, size in enumerate(self.shape) if size != self.nodes.shape[i])

    @property
    def owner(self) -> Array:
        """The array of nodes that this one is a view of."""
        return self.nodes if self.nodes.base is None else self.nodes.base

    def is_constant(self) -> bool:
        return self.long_axis is None and all(each.op == "const" for each in self.nodes.flat)

    def numbers(self) -> Array:
        """Return a constant array as a plain one."""
        return np.array([each.data for each in self.nodes.flat], self.dtype).reshape(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> bool:
        return bool(self.numbers()) if self.is_constant() else super().__bool__()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        if self.is_constant():
            return np.asarray(self.numbers(), dtype)
        elements = np.empty(self.size, dtype=object)
        elements[:] = list(self.flat)
        return np.asarray(elements.reshape(self.shape), dtype)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        return Value.call(np.array if copy else np.asarray, self, dtype)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return Value.call(np.reshape, self, shape[0] if len(shape) == 1 else shape, **options)

    def transpose(self, *axes: Any) -> Any:
        return Value.call(np.transpose, self, axes[0] if len(axes) == 1 else axes or None)

    def flatten(self, order: str = "C") -> Any:
        return self.ravel(order).copy()

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1, **options: Any) -> None:
        self.fill(Value.call(np.sort, self, axis, **options))

    def item(self, *index: Any) -> Any:
        if not index and self.size != 1:
            raise ValueError("can only convert an array of size 1 to a Python scalar")
        return (self[index] if len(index) > 1 else self.ravel()[(index or (0,))[0]]).item()

    def tolist(self) -> list[Any]:
        return [each.tolist() if self.ndim > 1 else each.item() for each in self]

    def __getitem__(self, key: Any) -> Any:
        return Value.call(operator.getitem, self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        Value.call(operator.setitem, self, key, value)


class Masked(Value):
    """``values[mask]``, whose length is not known. It can be reduced, or put back by its mask."""

    __slots__ = ("mask", "values")

    def __init__(self, values: Traced, mask: Traced) -> None:
        self.values, self.mask = values, mask

    size = property(lambda self: self.spread_mask().sum().item())

    shape = property(lambda self: (Value.call(len, self), *self.values.shape[self.mask.ndim :]))

    @property
    def T(self) -> Any:
        """The columns, as a tuple that can be unpacked."""
        if self.values.ndim == self.mask.ndim:
            return self
        return tuple(self[:, column] for column in range(self.values.shape[1]))

    def __getitem__(self, key: Any) -> Any:
        return Value.call(operator.getitem, self, key)

    def spread_mask(self) -> Any:
        """Return the mask in the shape of the values."""
        mask = self.mask[(..., *[None] * (self.values.ndim - self.mask.ndim))]
        return Value.call(np.logical_and, mask, np.ones(self.values.shape, bool))

    def __iter__(self) -> Iterator[Any]:
        refuse(UNKNOWN_LENGTH)


NOT_A_COUNT = (
    "it uses a value as a count or as the end of a slice; keep sizes fixed, and take a "
    "window with table[(i + numpy.arange(20)) % len(table)]"
)
BINARY_NAMES = (
    "add",
    "sub",
    "mul",
    "truediv",
    "pow",
    "mod",
    "floordiv",
    "and",
    "or",
    "xor",
    "matmul",
)
UNKNOWN_LENGTH = (
    "it makes an array whose length depends on a value; keep all entries, and neutralize the "
    "unwanted ones with numpy.where"
)


def _add_from_outside(a: Any, b: Any) -> Any:
    if all(getattr(each, "kind", "") == "b" and not each.ndim for each in (a, b)):
        # numpy's + takes them for "or", and its sum counts them. From here both look the same.
        refuse("it adds truth values; use | for either, or multiply each by 1.0 to count them")
    return Value.call(operator.add, a, b)


def _define_operators() -> None:
    def forward(function: Any) -> Callable[..., Any]:
        return lambda *operands: Value.call(function, *operands)

    def reflected(function: Any) -> Callable[..., Any]:
        return lambda right, left: Value.call(function, left, right)

    for name in BINARY_NAMES:
        function = getattr(operator, f"__{name}__")
        setattr(Value, f"__{name}__", forward(function))
        setattr(Value, f"__r{name}__", reflected(function))
        setattr(Traced, f"__i{name}__", forward(getattr(operator, f"__i{name}__")))
    for name in ["neg", "pos", "abs", "invert", "lt", "le", "gt", "ge", "eq", "ne"]:
        setattr(Value, f"__{name}__", forward(getattr(operator, name)))
    Symbol.__add__ = _add_from_outside  # type: ignore[operator]


_define_operators()
