"""Make a graph callable: as machine code, or as CasADi expressions, which have derivatives."""

import ctypes
import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.c_code import Routine, Writer
from onevision_ros.core.compiling.graph import Node
from onevision_ros.core.compiling.native import Buffered, loaded
from onevision_ros.core.compiling.recording import TraceError
from onevision_ros.core.compiling.reductions import first_least

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int, _DOUBLES, _DOUBLES)
_callbacks: list[Any] = []  # machine code holds their addresses
_MOST_UNROLLED = 20_000  # rows of tables, in one function of expressions
_TOO_LONG = "its tables are too long for a model, or to do without a C compiler; shorten them"


def _callback(functions: list[ca.Function]) -> int:
    """Return the address of a C function that runs one of ``functions``."""
    buffers = [Buffered(function) for function in functions]

    def run(index: int, given: Any, results: Any) -> None:
        buffer = buffers[index]
        inputs, outputs = buffer.inputs[0], buffer.outputs[0]
        ctypes.memmove(inputs.ctypes.data, given, inputs.nbytes)
        try:
            buffer.run()
            results[0] = bool(buffer.buffer.ret())
        except Exception:
            results[0] = 1
        ctypes.memmove(ctypes.addressof(results.contents) + 8, outputs.ctypes.data, outputs.nbytes)

    _callbacks.append(_CALLBACK(run))
    return ctypes.cast(_callbacks[-1], ctypes.c_void_p).value or 0


def machine_code(name: str, routine: Routine) -> ca.Function | None:
    """Return the routine compiled, or None after a notice if there is no working compiler."""
    writer = Writer()
    functions = loaded(writer.external(name, routine), [name])
    if not functions or not writer.callbacks:
        return functions[0] if functions else None
    inputs = [ca.MX.sym("in", size) for size in routine.sizes]
    return ca.Function(name, inputs, [functions[0](*inputs, float(_callback(writer.callbacks)))])


def _rint(a: ca.SX) -> ca.SX:
    return a - ca.remainder(a, 1)


_OPERATIONS: dict[str, Callable[..., ca.SX]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le", "eq", "ne")},
    "div": operator.truediv,
    "pow": operator.pow,
    "and": ca.logic_and,
    "or": ca.logic_or,
    "not": ca.logic_not,
    "select": ca.if_else,
    "isnan": lambda a: ca.logic_not(a <= np.inf),
    "trunc": lambda a: ca.if_else(a < 0, ca.ceil(a), ca.floor(a)),
    "rint": _rint,
    "exp2": lambda a: 2**a,
    "log2": lambda a: ca.log(a) / math.log(2),
    "cbrt": lambda a: ca.sign(a) * ca.fabs(a) ** (1 / 3),
    "erfc": lambda a: 1 - ca.erf(a),
}


def _of_table(node: Node, x: ca.SX) -> ca.SX:
    values = ca.DM(node.data.values)
    if node.op == "lookup":
        return ca.sum1(ca.if_else(x == ca.DM(np.arange(values.numel())), values, 0))
    return ca.sum1(values < x if node.op == "search_left" else values <= x)


def _without_loops(outputs: Sequence[Node]) -> list[Node]:
    new: dict[Node, Node] = {}
    for each in graph.in_order(outputs):
        args = [new[arg] for arg in each.args]
        if each.op in graph.LOOPS:
            if each.data > _MOST_UNROLLED:
                raise TraceError(_TOO_LONG)
            rows = [graph.at_row(args[0], graph.const(row)) for row in range(each.data)]
            new[each] = functools.reduce(graph.add, rows) if each.op == "sum" else first_least(rows)
        else:
            same = all(a is b for a, b in zip(args, each.args, strict=True))
            new[each] = each if same else Node(each.op, tuple(args), each.data)
    return [new[each] for each in outputs]


@functools.lru_cache(maxsize=16)
def expressions(name: str, routine: Routine) -> ca.Function:
    """Return the routine as a function of CasADi's scalar expressions.

    Raises:
        TraceError: if it has long tables.
    """
    inputs = [ca.SX.sym(f"in{index}", size) for index, size in enumerate(routine.sizes)]
    known: dict[Node, Any] = {}
    outputs, rows = _without_loops(routine.outputs), 0
    for each in graph.in_order(outputs):
        args = [known[arg] for arg in each.args]
        rows += len(each.data.values) if isinstance(each.data, graph.Table) else 0
        if rows > _MOST_UNROLLED:
            raise TraceError(_TOO_LONG)
        if each.op == "const":
            known[each] = ca.SX(each.data)
        elif each.op == "input":
            known[each] = inputs[each.data[0]][each.data[1]]
        elif each.op == "output":
            known[each] = args[0][each.data]
        elif each.op == "call":
            known[each] = expressions("subroutine", each.data)(ca.vertcat(ca.SX(0, 1), *args))
        elif each.op == "casadi":
            known[each] = ca.vertcat(0, each.data(ca.vertcat(ca.SX(0, 1), *args[1:])))
        elif isinstance(each.data, graph.Table):
            known[each] = _of_table(each, *args)
        else:
            known[each] = (_OPERATIONS.get(each.op) or getattr(ca, each.op))(*args)
    output = ca.densify(ca.vertcat(ca.SX(0, 1), *(known[each] for each in outputs)))
    return ca.Function(name, inputs, [output], {"never_inline": name == "subroutine"})
