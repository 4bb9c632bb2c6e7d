"""CasADi's own functions inside a controller. The compiled code calls back to CasADi for them."""

import functools
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arrays import holds, lift, plain, symbol, unrolled, varies
from onevision_ros.core.compiling.recording import fails_if, now, refuse
from onevision_ros.core.compiling.values import Symbol, Traced, Value


class Matrix(Value):
    """Stands for a ``casadi.DM`` that depends on the inputs."""

    __slots__ = ("expression",)

    def __init__(self, expression: ca.MX) -> None:
        self.expression = expression

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "kind":
            raise AttributeError(name)
        found = getattr(self.expression, name)
        return functools.partial(casadi_call, found) if callable(found) else _wrapped(found)

    def __getitem__(self, key: Any) -> Any:
        if varies(key):
            refuse("it indexes a CasADi matrix by a value; index its .full() instead")
        return Matrix(self.expression[plain(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        refuse("it writes into a CasADi matrix; build it with vertcat and horzcat")

    def full(self) -> Traced:
        """Return the numbers, as an array with two axes."""
        dense, symbols = ca.densify(self.expression), ca.symvar(self.expression)
        arguments = [node for each in symbols for node in now.matrices[each.name()]]
        inputs = [ca.vertcat(ca.MX(0, 1), *symbols)] if symbols else [ca.MX.sym("none", 0)]
        function = ca.Function("inside", inputs, [ca.vec(dense)])
        called = graph.node("casadi", now.condition, *arguments, data=function)
        failed, *nodes = (graph.node("output", called, data=i) for i in range(1 + dense.numel()))
        fails_if(failed)
        return Traced(np.array(nodes, dtype=object).reshape(dense.shape, order="F").copy(), "f")

    toarray = full

    def elements(self) -> list[Any]:
        return self.full().ravel("F").tolist()


def is_casadi(value: Any) -> bool:
    """Whether ``value`` is one of CasADi's functions, matrices or methods."""
    owner = getattr(value, "__self__", value) if not isinstance(value, Value) else None
    if isinstance(value, Matrix) or isinstance(owner, (ca.Function, ca.DM, ca.SX, ca.MX)):
        return True
    return callable(value) and str(getattr(value, "__module__", "")).partition(".")[0] == "casadi"


def _expression(value: Any) -> Any:
    if isinstance(value, Matrix):
        return value.expression
    if isinstance(value, dict):
        return {key: _expression(each) for key, each in value.items()}
    if not varies(value):
        return plain(value)
    if isinstance(value, (list, tuple)) and holds(value, lambda v: isinstance(v, (Traced, Matrix))):
        return [_expression(each) for each in value]
    array, name = unrolled(value), f"traced{len(now.matrices)}"
    now.matrices[name] = list(array.nodes.ravel("F"))
    return ca.reshape(ca.MX.sym(name, array.size), *(*array.shape, 1, 1)[:2])


def _wrapped(value: Any, *, evaluated: bool = False) -> Any:
    if isinstance(value, dict):
        return dict(zip(value, _wrapped(list(value.values()), evaluated=evaluated), strict=True))
    if isinstance(value, ca.MX):
        return _wrapped([value], evaluated=True)[0] if evaluated else Matrix(value)
    if not isinstance(value, (list, tuple)):
        return value
    if not evaluated or not all(isinstance(each, ca.MX) for each in value):
        return type(value)(map(_wrapped, value))
    # All results of a solver come from one call.
    numbers = Matrix(ca.veccat(*value)).full().ravel()
    ends = np.cumsum([0, *(each.numel() for each in value)])
    return type(value)(
        Matrix(ca.reshape(ca.MX(_expression(numbers[a:b])), *each.shape))
        for each, a, b in zip(value, ends, ends[1:], strict=False)
    )


def casadi_call(function: Any, *args: Any, **options: Any) -> Any:
    """Return what a function of CasADi's, or an operator on its matrices, does."""
    if holds([args, options], lambda each: isinstance(each, (ca.SX, ca.MX))):
        refuse(
            "it mixes a value into CasADi's symbols; build a casadi.Function or a solver with "
            "parameters outside the controller, and call that"
        )
    if function is ca.DM:
        return Matrix(ca.MX(_expression(args[0] if isinstance(args[0], Matrix) else lift(args[0]))))
    is_function = isinstance(getattr(function, "__self__", function), ca.Function)
    if function in (ca.vcat, ca.hcat):
        args = ([lift(each) if isinstance(each, Symbol) else each for each in args[0]], *args[1:])
    value = _wrapped(
        function(*map(_expression, args), **_expression(options)), evaluated=is_function
    )
    on_floats = not is_function and all(isinstance(each, (Symbol, float, int)) for each in args)
    if on_floats and isinstance(value, Matrix):
        sample = function(*(0.5 if isinstance(each, Symbol) else each for each in args))
        return symbol(value).item() if isinstance(sample, float) else value
    return value
