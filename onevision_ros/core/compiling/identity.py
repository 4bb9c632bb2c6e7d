"""Answer ``is`` for an object that a value has chosen, and whose stand-in is therefore a copy."""

import dis
import functools
import itertools
import types
from collections import deque
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arithmetic import SCALARS
from onevision_ros.core.compiling.arrays import plain, varies
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.recording import Choice, now, refuse
from onevision_ros.core.compiling.values import Symbol, Traced

BY_INDEX = (
    "it depends on the identity of an object that a value has chosen; choose its index instead, "
    "as with numpy.argmax, and compare indices with =="
)


def note(chosen: Any, condition: Node | None = None, a: Any = None, b: Any = None) -> Any:
    """Return ``chosen``, noting that it stands for ``a`` under ``condition``, and else ``b``."""
    now.choices[id(chosen)] = Choice(chosen, condition, a, b)
    return chosen


def same(a: Any, b: Any) -> Node:
    """Return 1 where ``a is b``."""
    if a is None or b is None:  # no stand-in is ever made for None
        return ONE if a is b else ZERO
    known: dict[tuple[int, int], Node] = {}

    def compare(x: Any, y: Any) -> Node:
        if id(x) not in now.choices:
            x, y = y, x
        choice = now.choices.get(id(x))
        if choice is None or x is y:
            return _same_unchosen(x, y)
        if choice.condition is None:
            refuse(BY_INDEX)
        if (id(x), id(y)) not in known:
            sides = compare(choice.a, y), compare(choice.b, y)
            known[id(x), id(y)] = graph.select(choice.condition, *sides)
        return known[id(x), id(y)]

    return compare(a, b)


def _same_unchosen(a: Any, b: Any) -> Node:
    if a is b:
        return ONE
    if isinstance(b, Symbol):
        a, b = b, a
    if isinstance(a, Symbol) and isinstance(b, SCALARS):
        if a.kind != "b" or not isinstance(b, bool):
            refuse("it compares numbers with is; use ==")
        return graph.both(a.python, a.node if b else graph.negation(a.node))
    are_arrays = all(isinstance(each, (Traced, np.ndarray)) for each in (a, b))
    are_constants = are_arrays and Traced in (type(a), type(b)) and not varies([a, b])
    if are_constants and np.array_equal(plain(a), plain(b), equal_nan=True):
        # One constant array may have several stand-ins.
        refuse("it compares equal constant arrays with is; compare their indices with ==")
    return ZERO


def is_chosen(value: Any) -> bool:
    """Whether ``value`` stands for one of several objects."""
    return id(value) in now.choices


def equals_only_itself(value: Any) -> bool:
    """Whether ``==`` and hashing go by the identity of ``value``."""
    return type(value).__eq__ is object.__eq__


def decides_equality(value: Any) -> bool:
    """Whether ``value``, or an item or key in it, is chosen and equals only itself."""
    if now.choices and isinstance(value, (list, tuple, deque, set, frozenset, dict)):
        return any(decides_equality(each) for each in value if type(each) is not float)
    return is_chosen(value) and equals_only_itself(value)


def check_comparable(*values: Any) -> None:
    """Refuse to let Python itself compare or hash the copy of an object that equals only itself."""
    if decides_equality(values):
        refuse(BY_INDEX)


@functools.lru_cache(maxsize=1024)
def is_tested_in(code: types.CodeType) -> bool:
    """Whether code has an ``is`` with anything but ``None``."""
    for before, step in itertools.pairwise(dis.get_instructions(code)):
        if step.opname == "IS_OP" and (before.opname, before.argval) != ("LOAD_CONST", None):
            return True
    return any(is_tested_in(each) for each in code.co_consts if isinstance(each, types.CodeType))
