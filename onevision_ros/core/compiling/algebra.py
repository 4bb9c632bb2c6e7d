"""Linear algebra on small traced matrices."""

from typing import Any

import numpy as np

from onevision_ros.core.compiling.arrays import converted, lift, symbol, unrolled, where
from onevision_ros.core.compiling.recording import fails_if, refuse
from onevision_ros.core.compiling.reductions import any_of, extreme, total
from onevision_ros.core.compiling.values import Masked, Traced


def _summed(products: Traced, axis: Any) -> Any:
    return any_of(products, axis) if products.kind == "b" else total(products, axis)


def matmul(a: Any, b: Any) -> Any:
    a, b = lift(a, as_table=True), lift(b, as_table=True)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} cannot be multiplied")
    if b.ndim == 1:
        return _summed(a * b, -1)
    return _summed(a[..., None] * (b if a.ndim == 1 else b[..., None, :, :]), -2)


def dot(a: Any, b: Any) -> Any:
    a, b = lift(a, as_table=True), lift(b, as_table=True)
    if b.ndim > 2:
        refuse("it calls numpy.dot on a stack of matrices; use @")
    return matmul(a, b) if a.ndim and b.ndim else a * b


def einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms, letters = given.split(","), sorted(set(given) - {","})
    if "." in given or any(len(set(term)) < len(term) for term in terms):
        refuse("it calls numpy.einsum with dots or a repeated letter; name each axis once")
    wanted = wanted if arrow else "".join(each for each in letters if given.count(each) == 1)
    order = [*wanted, *(each for each in letters if each not in wanted)]
    products: Any = True
    for term, operand in zip(terms, operands, strict=True):
        array = lift(operand, as_table=True).transpose([term.index(i) for i in order if i in term])
        products = products * array[tuple(slice(None) if i in term else None for i in order)]
    return _summed(products, tuple(range(len(wanted), len(order))))


def cross(a: Any, b: Any) -> Any:
    a, b = lift(a, as_table=True), lift(b, as_table=True)
    np.cross(np.zeros(a.shape[-1]), np.zeros(b.shape[-1]))  # raises what this numpy would
    z = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    if a.shape[-1] == b.shape[-1] == 2:
        return z
    az, bz = (v[..., 2] if v.shape[-1] == 3 else 0 for v in (a, b))
    return np.stack([a[..., 1] * bz - az * b[..., 1], az * b[..., 0] - a[..., 0] * bz, z], -1)


def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = converted(x, "f")
    if isinstance(x, Masked) and x.mask.ndim == 1 and axis in (1, -1):
        return Masked(norm(x.values, ord, axis, keepdims), x.mask)
    of_matrix = lift(x).ndim > 1 if axis is None else np.size(axis) > 1
    if ord is None or ord == ("fro" if of_matrix else 2):
        return np.sqrt(total(x * x, axis, keepdims=keepdims))
    if of_matrix or ord not in (1, np.inf, -np.inf):
        refuse(f"it takes a norm of order {ord}; write that with abs, sum and max")
    if ord == 1:
        return total(abs(x), axis, keepdims=keepdims)
    return extreme(abs(x), axis, keepdims=keepdims, greatest=ord > 0)


def _square(a: Any) -> Traced:
    matrix = unrolled(converted(a, "f"))
    if matrix.ndim > 2:
        refuse("it solves a stack of matrices at once; loop over them")
    if matrix.ndim < 2 or matrix.shape[0] != matrix.shape[1]:
        raise np.linalg.LinAlgError(f"a matrix of the shape {matrix.shape} is not square")
    return matrix


def _eliminated(matrix: Traced) -> tuple[list[Any], Any]:
    """Return the rows in upper triangular form, by partial pivoting, and the sign of the swaps."""
    rows, sign = list(matrix), 1.0
    for k in range(len(rows)):
        for i in range(k + 1, len(rows)):
            swap = abs(rows[i][k]) > abs(rows[k][k])
            rows[k], rows[i] = where(swap, rows[i], rows[k]), where(swap, rows[k], rows[i])
            sign = where(swap, -sign, sign)
        for i in range(k + 1, len(rows)):
            factor = where(rows[k][k] == 0, 0.0, rows[i][k] * (1 / rows[k][k]))
            rows[i] = rows[i] - factor * rows[k]
    return rows, sign


def solve(a: Any, b: Any) -> Any:
    matrix, right = _square(a), unrolled(b)
    size = len(matrix)
    rows, _ = _eliminated(lift(np.column_stack([matrix, right])))
    solved: dict[int, Any] = {}
    for k in reversed(range(size)):
        fails_if(symbol(rows[k][k] == 0).node)
        rest = rows[k][size:]
        for j, known in solved.items():
            rest = rest - rows[k][j] * known
        solved[k] = rest / rows[k][k]
    return lift([solved[k] for k in range(size)]).reshape(right.shape)


def inv(a: Any) -> Any:
    return solve(a, np.eye(len(_square(a))))


def det(a: Any) -> Any:
    rows, value = _eliminated(_square(a))
    for k, row in enumerate(rows):
        value = value * row[k]
    return value + 0.0
