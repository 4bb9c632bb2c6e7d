"""What a traced function computes, as a graph of operations on doubles.

The operations are C's, and nothing is simplified unless that holds for NaN, infinity and minus
zero too. CasADi would turn ``x - x`` into 0 and ``0 - x`` into ``-x``.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from onevision_ros.core.problem import Array

LOOPS = ("sum", "argmin")  # over ROW, from 0 to their ``data``


class Node:
    """One number. Equal expressions are the same node.

    Attributes:
        data: A constant's value, an input's place, a table, a loop's length or a callee.
        rowwise: Whether it depends on ``ROW``, and so stands for a whole column of numbers.
    """

    __slots__ = ("args", "data", "op", "rowwise")

    def __init__(self, op: str, args: tuple["Node", ...] = (), data: Any = None) -> None:
        self.op, self.args, self.data = op, args, data
        self.rowwise: bool = op == "row"
        if op not in LOOPS:
            for each in args:
                self.rowwise |= each.rowwise


class Table:
    """A column of constants."""

    def __init__(self, values: Array) -> None:
        self.values = values


ROW, ZERO, ONE = Node("row"), Node("const", data=0.0), Node("const", data=1.0)
_known: dict[Any, Any] = {}


def forget() -> None:
    """Begin a new graph."""
    _known.clear()
    _known.update({(0.0).hex(): ZERO, (1.0).hex(): ONE})


def count() -> int:
    """Return how many nodes have been made."""
    return len(_known)


def const(value: Any) -> Node:
    """Return the node of a plain number."""
    key = float(value).hex()
    if key not in _known:
        _known[key] = Node("const", data=float(value))
    return _known[key]


def node(op: str, *args: Node, data: Any = None) -> Node:
    """Return the node of an operation."""
    if op in ("mul", "div") and args[1] is ONE:
        return args[0]
    if op == "mul" and args[0] is ONE:
        return args[1]
    key = op, args, data
    found = _known.get(key)
    if found is None:
        found = _known[key] = Node(op, args, data)
    return found


add, sub, mul, div, neg, lt, le, eq, ne = (
    functools.partial(node, op)
    for op in ("add", "sub", "mul", "div", "neg", "lt", "le", "eq", "ne")
)


def is_nan(a: Node) -> Node:
    return const(a.data != a.data) if a.op == "const" else node("isnan", a)


def is_finite(a: Node) -> Node:
    return lt(node("fabs", a), const(np.inf))


def negation(a: Node) -> Node:
    """Return 1 for zero, and otherwise 0."""
    return const(not a.data) if a.op == "const" else node("not", a)


def both(a: Node, b: Node) -> Node:
    """Return ``a and b``, of nodes that are 0 or 1."""
    if a is ZERO or b is ONE:
        return a
    return b if a is ONE or b is ZERO else node("and", a, b)


def either(a: Node, b: Node) -> Node:
    """Return ``a or b``, of nodes that are 0 or 1. The two sides of a branch add up again."""
    if a is ONE or b is ZERO:
        return a
    if a is ZERO or b is ONE:
        return b
    if a.op == b.op == "and" and a.args[0] is b.args[0]:
        return both(a.args[0], either(a.args[1], b.args[1]))
    opposed = (b.op == "not" and b.args[0] is a) or (a.op == "not" and a.args[0] is b)
    return ONE if opposed else node("or", a, b)


def select(condition: Node, a: Node, b: Node) -> Node:
    """Return ``a`` where ``condition`` is not zero, and otherwise ``b``."""
    if condition.op == "const":
        return a if condition.data else b
    return a if a is b else node("select", condition, a, b)


def table(values: Array) -> Table:
    """Return the one table that holds these numbers."""
    values = np.array(values, dtype=float)
    return _known.setdefault(values.tobytes(), Table(values))


def lookup(column: Table, index: Node) -> Node:
    """Return a table's entry. An index outside it gives the first."""
    if index.op == "const":
        return const(column.values[int(index.data) if 0 <= index.data < len(column.values) else 0])
    return node("lookup", index, data=column)


def in_order(roots: Iterable[Node], enters: Callable[[Node], bool] = lambda _: True) -> list[Node]:
    """Return nodes after their arguments. Those for which ``enters`` is false count as leaves."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        each, is_ready = stack.pop()
        if each in done:
            continue
        if is_ready or not each.args or not enters(each):
            done[each] = None
        else:
            stack.append((each, True))
            stack += [(arg, False) for arg in reversed(each.args) if arg not in done]
    return list(done)


def rowwise_part(root: Node) -> list[Node]:
    """Return what a loop over ``root`` computes for each row, and the values that enter it."""
    return in_order([root], lambda each: each.rowwise)


def at_row(root: Node, index: Node) -> Node:
    """Return ``root`` with ``index`` in the place of ``ROW``."""
    new = {ROW: index}
    for each in rowwise_part(root):
        if each.rowwise and each is not ROW:
            args = [new.get(arg, arg) for arg in each.args]
            is_lookup = each.op == "lookup"
            new[each] = (
                lookup(each.data, *args) if is_lookup else node(each.op, *args, data=each.data)
            )
    return new.get(root, root)


forget()
