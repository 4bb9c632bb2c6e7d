"""numpy's elementwise functions in the graph's operations, with their edge cases."""

import functools
import math
from collections.abc import Callable

from onevision_ros.core.compiling.graph import (
    ONE,
    ZERO,
    Node,
    add,
    both,
    const,
    div,
    either,
    eq,
    is_finite,
    is_nan,
    le,
    lt,
    mul,
    ne,
    neg,
    negation,
    node,
    select,
    sub,
)

_MOST_MULTIPLIED = 16  # a whole power up to this is a product, which is far quicker
_TRUTHS = ("lt", "le", "eq", "ne", "and", "or", "not", "isnan")


def truth(a: Node) -> Node:
    """Return 1 where Python takes a number for true."""
    if a.op == "const":
        return const(bool(a.data))
    return a if a.op in _TRUTHS else ne(a, ZERO)


def minimum(a: Node, b: Node) -> Node:
    """Unlike C's fmin, pass a NaN on."""
    if b.op == "const" and is_nan(b) is ZERO:
        return select(le(b, a), b, a)
    return select(either(lt(a, b), is_nan(a)), a, b)


def maximum(a: Node, b: Node) -> Node:
    """Unlike C's fmax, pass a NaN on."""
    if b.op == "const" and is_nan(b) is ZERO:
        return select(le(a, b), b, a)
    return select(either(lt(b, a), is_nan(a)), a, b)


def _wraps(rest: Node, b: Node) -> Node:
    return both(truth(rest), ne(lt(b, ZERO), lt(rest, ZERO)))


def _remainder(a: Node, b: Node) -> Node:
    rest = node("fmod", a, b)
    signed = select(eq(rest, ZERO), node("copysign", ZERO, b), rest)
    return select(_wraps(rest, b), add(rest, b), signed)


def _floor_divide(a: Node, b: Node) -> Node:
    """Round as numpy does, since a time is often a hair from a multiple of a period."""
    rest = node("fmod", a, b)
    quotient = sub(div(sub(a, rest), b), _wraps(rest, b))
    below = node("floor", quotient)
    nearest = add(below, lt(const(0.5), sub(quotient, below)))
    signed = select(eq(quotient, ZERO), node("copysign", ZERO, div(a, b)), nearest)
    return select(eq(b, ZERO), div(a, b), signed)


def _power(a: Node, b: Node) -> Node:
    if b.op != "const" or not 1 <= b.data <= _MOST_MULTIPLIED or b.data % 1:
        return node("pow", a, b)
    if b.data == 1:
        return a
    if b.data % 2:
        return mul(a, _power(a, const(b.data - 1)))
    half = _power(a, const(b.data / 2))
    return mul(half, half)


def _logaddexp(a: Node, b: Node) -> Node:
    lesser = node("log1p", node("exp", neg(node("fabs", sub(a, b)))))
    return select(eq(a, b), add(a, const(math.log(2))), add(maximum(a, b), lesser))


def to_integer(a: Node) -> Node:
    """Cut a float's fraction off. What no 64-bit integer holds becomes the least of them."""
    fits = lt(node("fabs", a), const(2.0**63))
    return select(fits, add(node("trunc", a), ZERO), const(-(2.0**63)))


_AS_IN_C = (
    "sin cos tan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p sqrt cbrt floor ceil trunc "
    "rint fabs hypot fmod copysign"
)
FORMULAS: dict[str, Callable[..., Node]] = {
    **{name: functools.partial(node, name) for name in _AS_IN_C.split()},
    **{
        f"arc{name}": functools.partial(node, f"a{name}")
        for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
    },
    "add": add,
    "subtract": sub,
    "multiply": mul,
    **dict.fromkeys(("divide", "true_divide"), div),
    **dict.fromkeys(("power", "float_power"), _power),
    "negative": neg,
    **dict.fromkeys(("positive", "conjugate"), lambda a: a),
    "absolute": functools.partial(node, "fabs"),
    "square": lambda a: mul(a, a),
    "reciprocal": lambda a: div(ONE, a),
    "sign": lambda a: select(is_nan(a), a, sub(lt(ZERO, a), lt(a, ZERO))),
    "heaviside": lambda a, b: select(is_nan(a), a, select(eq(a, ZERO), b, lt(ZERO, a))),
    "logaddexp": _logaddexp,
    "floor_divide": _floor_divide,
    "remainder": _remainder,
    "minimum": minimum,
    "maximum": maximum,
    "fmin": lambda a, b: select(either(lt(a, b), is_nan(b)), a, b),
    "fmax": lambda a, b: select(either(lt(b, a), is_nan(b)), a, b),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: mul(a, const(math.pi / 180))),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: mul(a, const(180 / math.pi))),
    "less": lt,
    "less_equal": le,
    "greater": lambda a, b: lt(b, a),
    "greater_equal": lambda a, b: le(b, a),
    "equal": eq,
    "not_equal": ne,
    "isnan": is_nan,
    "isfinite": is_finite,
    "isinf": lambda a: eq(node("fabs", a), const(math.inf)),
    "signbit": lambda a: lt(node("copysign", ONE, a), ZERO),
    "logical_and": lambda a, b: both(truth(a), truth(b)),
    "logical_or": lambda a, b: either(truth(a), truth(b)),
    "logical_xor": lambda a, b: ne(truth(a), truth(b)),
    "logical_not": negation,
}
_ON_TRUTHS: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("add", "bitwise_or"), either),
    **dict.fromkeys(("multiply", "bitwise_and"), both),
    "bitwise_xor": ne,
    "invert": negation,
}
_DIVISIONS = ("floor_divide", "remainder", "fmod")


def formula_for(name: str, kind: str) -> Callable[..., Node] | None:
    """Return a ufunc's formula for a result of the kind ``b``, ``i`` or ``f``, if it has one."""
    if kind == "b" and name in _ON_TRUTHS:
        return _ON_TRUTHS[name]
    formula = FORMULAS.get(name)
    if kind != "i":
        return formula
    if name == "invert":
        return lambda a: sub(const(-1), a)
    if formula is None or name == "reciprocal":
        return None
    # Adding zero turns minus zero, which no integer is, into zero.
    if name in _DIVISIONS:
        return lambda a, b: select(truth(b), add(formula(a, b), ZERO), ZERO)
    return lambda *args: add(formula(*args), ZERO)
