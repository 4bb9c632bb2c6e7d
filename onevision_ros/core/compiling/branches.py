"""Follow both sides of a branch on a traced value, and join what they leave behind."""

import copy
import enum
import functools
import types
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph, identity
from onevision_ros.core.compiling.arithmetic import SCALARS
from onevision_ros.core.compiling.arrays import elementwise, lift, symbol, varies, widest
from onevision_ros.core.compiling.formulas import truth
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.origins import is_foundation
from onevision_ros.core.compiling.recording import assuming, now, refuse
from onevision_ros.core.compiling.sources import SCOPE_MARK, names_in
from onevision_ros.core.compiling.values import Masked, Symbol, Traced, Value

_TABLE_ROWS = 1000  # a longer list is taken for a constant
DIFFERENT = (
    "a value chooses between results of different types or lengths; let every branch give "
    "numbers, or lists and arrays of the same shape"
)


class Unlike(Exception):
    """Two values cannot be made one."""


def condition_of(value: Any) -> Node:
    """Return 1 where ``if value`` would pass."""
    if hasattr(type(value), "truth") and isinstance(value, Value):
        return value.truth()
    if isinstance(value, Value) and varies(value):
        return truth(symbol(value).node)
    return ONE if value else ZERO


def has_attributes(value: Any) -> bool:
    """Whether ``value`` is an object in whose attributes the traced code may keep things."""
    if isinstance(value, types.SimpleNamespace):
        return True
    module = type(value).__module__.partition(".")[0]
    known = ("builtins", "numpy", "scipy", "casadi", "onevision_ros", "logging", "functools")
    return module not in known and hasattr(value, "__dict__") and not isinstance(value, type)


def reached_by(function: Any) -> list[Any]:
    """Return the globals and enclosing variables that a function names."""
    found = [function.__globals__.get(name) for name in names_in(function.__code__)]
    for cell in function.__closure__ or ():
        found += [cell.cell_contents] if cell != types.CellType() else []
    return found


class Snapshot:
    """What all lists, dicts, objects and traced arrays that ``roots`` reach hold just now."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.held: dict[int, tuple[Any, Any]] = {}
        self.views: dict[int, tuple[Traced, Any]] = {}
        waiting, functions = list(roots), set()
        while waiting:
            each = waiting.pop()
            if isinstance(each, (Symbol, float, int, str)) or id(each) in self.held:
                continue
            if isinstance(each, Traced):
                self.views[id(each)] = each, each.nodes.copy()
                self.held[id(each.owner)] = each.owner, each.owner.copy()
            elif isinstance(each, (list, deque, set, dict)) and len(each) <= _TABLE_ROWS:
                self.held[id(each)] = each, dict(each) if isinstance(each, dict) else list(each)
                waiting += each.values() if isinstance(each, dict) else each
            elif isinstance(each, tuple) and len(each) <= _TABLE_ROWS:
                waiting += each
            elif isinstance(each, types.FunctionType):
                if each not in functions and SCOPE_MARK in each.__globals__:
                    functions.add(each)
                    waiting += reached_by(each)
            elif isinstance(each, types.MethodType):
                waiting += [] if is_foundation(each.__code__.co_filename) else [each.__self__]
            elif has_attributes(each):
                waiting.append(vars(each))

    def restore(self) -> None:
        for container, content in self.held.values():
            _refill(container, content)

    def is_current(self) -> bool:
        return all(_same(container, content) for container, content in self.held.values())

    def content(self, value: Any) -> Any:
        """Return what a container held."""
        if isinstance(value, Traced) and id(value) in self.views:
            return Traced(self.views[id(value)][1], value.kind, value.shape)
        return self.held.get(id(value), (value, value))[1]


def _refill(container: Any, content: Any) -> None:
    if isinstance(container, np.ndarray):
        container[...] = content
    elif not _same(container, content):
        container.clear()
        (container.update if isinstance(container, (dict, set)) else container.extend)(content)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray):
        return bool((a == b).all())
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(a[key] is b[key] for key in a)
    return len(a) == len(b) and all(x is y for x, y in zip(a, b, strict=True))


class Joining:
    """Makes one value of two: ``a`` where ``condition`` holds, and ``b`` elsewhere."""

    def __init__(self, condition: Node, first: Snapshot, second: Snapshot) -> None:
        self._condition, self._first, self._second = condition, first, second
        self._copies: dict[tuple[int, int], tuple[Any, Any, Any]] = {}

    def values(self, a: Any, b: Any) -> Any:
        """Return the joined value, or raise ``Unlike``."""
        if a is b or (isinstance(a, str) and isinstance(b, str) and a == b):
            return a
        if isinstance(a, SCALARS) and isinstance(b, SCALARS):
            return self._numbers(a, b)
        if type(a) is type(b) and isinstance(a, tuple):
            items = self._items(a, b)
            joined = type(a)(*items) if hasattr(a, "_fields") else tuple(items)
            return identity.note(joined, self._condition, a, b)
        if (id(a), id(b)) not in self._copies:
            joined = identity.note(self._containers(a, b), self._condition, a, b)
            self._copies[id(a), id(b)] = joined, a, b
        return self._copies[id(a), id(b)][0]

    def _numbers(self, a: Any, b: Any) -> Any:
        x, y, pick = symbol(a), symbol(b), functools.partial(graph.select, self._condition)
        if type(a) is type(b) and x.node is y.node and x.node.op == "const":
            return a
        kind = widest([x.kind, y.kind])
        return Symbol(pick(x.node, y.node), kind, pick(x.python, y.python), pick(x.whole, y.whole))

    def _containers(self, a: Any, b: Any) -> Any:
        x, y = self._first.content(a), self._second.content(b)
        if type(a) is type(b) and type(a) in (list, dict):
            return self._items(x, y)
        if type(a) is type(b) and has_attributes(a) and not isinstance(a, enum.Enum):
            joined = copy.copy(a)
            vars(joined).update(self.values(vars(a), vars(b)))
            return joined
        if not all(isinstance(each, (np.ndarray, Value)) for each in (x, y)):
            raise Unlike
        if isinstance(x, Masked) or isinstance(y, Masked) or x.shape != y.shape:
            raise Unlike
        x, y = lift(x, as_table=True), lift(y, as_table=True)
        return elementwise(graph.select, widest([x.kind, y.kind]), Symbol(self._condition), x, y)

    def _items(self, a: Any, b: Any) -> Any:
        if isinstance(a, np.ndarray):
            return np.frompyfunc(functools.partial(graph.select, self._condition), 2, 1)(a, b)
        if len(a) != len(b) or (isinstance(a, dict) and a.keys() != b.keys()):
            raise Unlike
        if isinstance(a, dict):
            return {key: self.values(a[key], b[key]) for key in a}
        return [self.values(x, y) for x, y in zip(a, b, strict=True)]

    def contents(self) -> None:
        """Fill every container with its joined content, or raise ``Unlike`` and change none."""
        first, second = self._first.held, self._second.held
        joined = {**second, **first}
        for key in [key for key in first if key in second]:
            (container, a), (_, b) = first[key], second[key]
            if not _same(a, b):
                if isinstance(container, set):
                    raise Unlike
                joined[key] = container, self._items(a, b)
        for container, content in joined.values():
            _refill(container, content)

    def protect(self, roots: Callable[[], Iterable[Any]]) -> None:
        """Forbid changes to a joined container while one of its sources is still in use."""
        alive = Snapshot(roots()).held if self._copies else {}
        for group in self._copies.values():
            joined, *sources = (each.owner if isinstance(each, Traced) else each for each in group)
            if used := [each for each in sources if id(each) in alive or id(each) in now.shared]:
                now.shared.update({id(each): each for each in (joined, *used)})


def one_of(options: Sequence[tuple[Node, Any]], roots: Any = ()) -> Any:
    """Return the value of the first option whose condition holds, or else of the last."""
    nothing, chosen = Snapshot(()), options[-1][1]
    for condition, value in reversed(options[:-1]):
        if condition.op == "const":
            chosen = value if condition is ONE else chosen
            continue
        joining = Joining(condition, nothing, nothing)
        try:
            chosen = joining.values(value, chosen)
        except Unlike:
            refuse(DIFFERENT)
        joining.protect(lambda: roots)
    return chosen


def choose(test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """Return ``then() if test else otherwise()``."""
    condition = condition_of(test)
    if condition.op == "const":
        return then() if condition is ONE else otherwise()
    before, options = Snapshot([then, otherwise]), []
    for side, evaluate in ((condition, then), (graph.negation(condition), otherwise)):
        with assuming(side):
            options.append((side, evaluate()))
    if not before.is_current():
        refuse("it changes something inside and, or or a conditional expression; use if instead")
    return one_of(options, [then, otherwise])
