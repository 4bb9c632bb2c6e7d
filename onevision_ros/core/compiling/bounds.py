"""The least that an expression can be in a block of rows, so that a search may skip the block.

Rounding never reverses an order, so these bounds hold for the computed values too, and the search
finds the very row that a scan of all would.
"""

import functools

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.formulas import maximum, minimum
from onevision_ros.core.compiling.graph import ROW, ZERO, Node, add, const, mul, neg, node, sub
from onevision_ros.core.problem import Array

BLOCK = 8  # rows that are scanned together
_SLACK = 1e-14  # for a hypot that is not rounded exactly
Range = tuple[Node, Node]


def leaves(rows: int) -> int:
    """Return the number of smallest blocks. Block i holds the blocks 2i and 2i + 1."""
    return 1 << max(-(-rows // BLOCK) - 1, 0).bit_length()


def _by_block(values: Array, extreme: np.ufunc) -> Node:
    padded = np.pad(values, (0, leaves(len(values)) * BLOCK - len(values)), mode="edge")
    levels = [extreme.reduce(padded.reshape(-1, BLOCK), axis=1)]
    while len(levels[0]) > 1:
        levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
    return graph.lookup(graph.table(np.concatenate([[0.0], *levels])), ROW)


def _column(each: Node, rows: int) -> Array | None:
    """Return the values of a node that only depends on the row."""
    if each is ROW:
        return np.arange(rows, dtype=float)
    if each.op == "const":
        return np.full(rows, each.data)
    if each.op not in ("lookup", "add", "mul"):
        return None
    args = [_column(arg, rows) if arg.rowwise or arg.op == "const" else None for arg in each.args]
    if args[0] is None or args[-1] is None:
        return None
    if each.op == "lookup":
        inside = (args[0] >= 0) & (args[0] < len(each.data.values))
        return each.data.values[np.where(inside, args[0], 0).astype(int)]
    return args[0] + args[-1] if each.op == "add" else args[0] * args[-1]


def _magnitude(a: Range) -> Range:
    return maximum(maximum(a[0], neg(a[1])), ZERO), maximum(neg(a[0]), a[1])


def _range(each: Node, a: Range, b: Range) -> Range | None:
    if each.op == "mul" and each.args[0] is each.args[1]:
        low, high = _magnitude(a)
        return mul(low, low), mul(high, high)
    if each.op == "mul" or (each.op == "div" and not each.args[1].rowwise):
        corners = [node(each.op, x, y) for x in a for y in b]
        return functools.reduce(minimum, corners), functools.reduce(maximum, corners)
    if each.op == "hypot":
        low, high = (node("hypot", x, y) for x, y in zip(_magnitude(a), _magnitude(b), strict=True))
        return mul(low, const(1 - _SLACK)), mul(high, const(1 + _SLACK))
    return {
        "add": lambda: (add(a[0], b[0]), add(a[1], b[1])),
        "sub": lambda: (sub(a[0], b[1]), sub(a[1], b[0])),
        "neg": lambda: (neg(a[1]), neg(a[0])),
        "fabs": lambda: _magnitude(a),
        "sqrt": lambda: (node("sqrt", a[0]), node("sqrt", a[1])),
    }.get(each.op, lambda: None)()


def least(body: Node, rows: int) -> Node | None:
    """Return the bound, in which ``ROW`` numbers the block. None if there is no rule for one."""
    ranges: dict[Node, Range] = {}
    for each in graph.rowwise_part(body):
        found: Range | None = each, each
        if each.rowwise and (values := _column(each, rows)) is not None:
            found = _by_block(values, np.minimum), _by_block(values, np.maximum)
        elif each.rowwise:
            found = _range(each, ranges[each.args[0]], ranges[each.args[-1]])
        if found is None:
            return None
        ranges[each] = found
    # A block that may hold a NaN, which counts as the least, is never skipped.
    spread = functools.reduce(add, (sub(high, low) for low, high in ranges.values()))
    return graph.select(graph.is_finite(spread), ranges[body][0], const(-np.inf))
