"""Operators and ufuncs on traced values, with the types and the errors of plain ones."""

import functools
import operator
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arrays import NUMBERS, elementwise, kind_in, symbol
from onevision_ros.core.compiling.formulas import formula_for
from onevision_ros.core.compiling.graph import ONE, ZERO, Node, both, is_finite, lt, negation
from onevision_ros.core.compiling.recording import assuming, fails_if, refuse
from onevision_ros.core.compiling.values import TYPES, Symbol

SCALARS = (Symbol, *NUMBERS)
_PAIRS = (
    "add:add sub:subtract mul:multiply truediv:true_divide pow:power mod:remainder "
    "floordiv:floor_divide and_:bitwise_and or_:bitwise_or xor:bitwise_xor neg:negative "
    "pos:positive abs:absolute invert:invert lt:less le:less_equal gt:greater ge:greater_equal "
    "eq:equal ne:not_equal"
)
OPERATORS = {
    getattr(operator, name): getattr(np, ufunc)
    for name, ufunc in (pair.split(":") for pair in _PAIRS.split())
}
_BITWISE = (operator.and_, operator.or_, operator.xor)
_DIVISIONS = (operator.truediv, operator.mod, operator.floordiv)


@functools.cache
def _result_type(ufunc: np.ufunc, kinds: str) -> Any:
    return ufunc(*(np.ones(1, TYPES[kind]) for kind in kinds)).dtype.type


@functools.cache
def _formula(ufunc: np.ufunc, kinds: str) -> tuple[Any, str]:
    name = ufunc.__name__
    if ufunc.nout != 1 or getattr(np, name, None) is not ufunc:
        refuse(f"it calls {name}, which cannot be compiled; write that with numpy's functions")
    kind = next((k for k, each in TYPES.items() if each is _result_type(ufunc, kinds)), None)
    if kind is None:
        refuse(f"numpy.{name} of truth values has few digits; multiply them by 1.0 first")
    formula = formula_for(name, kind)
    if formula is None:
        refuse(f"it calls numpy.{name}; write that with arithmetic, numpy.where and numpy.clip")
    return formula, kind


def apply(ufunc: np.ufunc, *operands: Any) -> Any:
    """Return what a ufunc does."""
    if all(isinstance(each, SCALARS) for each in operands):
        return _on_scalars(ufunc, [symbol(each) for each in operands], python=ZERO)
    formula, kind = _formula(ufunc, "".join(map(kind_in, operands)))
    if ufunc is np.power:
        if kind == "i":
            fails_if(symbol(np.any(operands[1] < np.zeros(1))).node)
        elif isinstance(operands[1], float) and operands[1] == 0.5:
            return apply(np.sqrt, operands[0] * 1.0)  # as numpy does for an array
    return elementwise(formula, kind, *operands)


def _on_scalars(ufunc: np.ufunc, operands: list[Symbol], python: Node) -> Symbol:
    kinds = "".join([each.kind for each in operands])
    if ufunc is np.power and "f" not in kinds and not _is_natural(operands[1].node):
        if python is ZERO:
            fails_if(lt(operands[1].node, ZERO))
        else:
            kinds = "ff"
    formula, kind = _formula(ufunc, kinds)
    node, whole = formula(*[each.node for each in operands]), ZERO
    may_be_whole = kind == "f" and all(each.whole is not ZERO for each in operands)
    if may_be_whole and ufunc is not np.power and _result_type(ufunc, "i" * len(kinds)) is np.int64:
        whole = functools.reduce(both, [each.whole for each in operands])
        on_integers = formula_for(ufunc.__name__, "i") or formula
        node = graph.select(whole, on_integers(*[each.node for each in operands]), node)
    return Symbol(node, kind, python, whole)


def _is_natural(node: Node) -> bool:
    return node.op == "const" and node.data >= 0


def operate(function: Any, *operands: Any) -> Any:
    """Return what one of Python's operators does."""
    ufunc = OPERATORS[function]
    for each in operands:
        if not isinstance(each, SCALARS):
            if each is None or isinstance(each, str):
                return function(*(0.0 if isinstance(o, Symbol) else o for o in operands))
            return apply(ufunc, *operands)
    symbols = [symbol(each) for each in operands]
    python = both(symbols[0].python, symbols[-1].python)
    if python is ZERO:
        return _on_scalars(ufunc, symbols, python)
    if function not in _BITWISE:
        counts = function in (operator.add, operator.invert)
        if python is not ONE and counts and all(each.kind == "b" for each in symbols):
            refuse("it adds or inverts truth values of mixed types; use or, not, or int() of each")
        symbols = [Symbol(each.node, "i") if each.kind == "b" else each for each in symbols]
    value = _on_scalars(ufunc, symbols, python)
    with assuming(python):
        if function in _DIVISIONS:
            fails_if(negation(symbols[1].node))
        elif function is operator.pow:
            fails_unless_finite(value.node, [each.node for each in symbols])
    return value


def fails_unless_finite(value: Node, arguments: list[Node]) -> None:
    """Note that Python raises rather than make an infinity or a NaN of finite numbers."""
    finite = functools.reduce(both, map(is_finite, arguments))
    fails_if(both(finite, negation(is_finite(value))))
