"""Sequences whose length depends on a value: all candidates, each with a condition."""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.arrays import lift, symbol, unrolled
from onevision_ros.core.compiling.branches import condition_of, one_of
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.recording import assuming, fails_if, refuse
from onevision_ros.core.compiling.values import UNKNOWN_LENGTH, Masked, Symbol, Value

Entry = tuple[Node, Any]


class Filtered(Value):
    """A comprehension with a filter. Iterating it is refused if a value decides on an entry."""

    __slots__ = ("entries",)

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = entries

    def __iter__(self) -> Iterator[Any]:
        for condition, item in entries_of(self):
            if condition is not ONE:
                refuse(UNKNOWN_LENGTH)
            yield item

    def __getitem__(self, key: Any) -> Any:
        return self.masked()[key]

    def masked(self) -> Any:
        """Return the entries in a form that numpy's functions take."""
        entries = listed(list(entries_of(self)))
        if isinstance(entries, list):
            return entries
        conditions, items = zip(*entries.entries, strict=True)
        return Masked(lift(items), lift([Symbol(each, "b") for each in conditions]))

    def full(self) -> Any:
        refuse(UNKNOWN_LENGTH)

    def truth(self) -> Node:
        return functools.reduce(graph.either, [each for each, _ in entries_of(self)], ZERO)


def entry(test: Any, item: Callable[[], Any]) -> Entry:
    """Return one candidate of a comprehension."""
    condition = condition_of(test)
    with assuming(condition):
        return condition, None if condition is ZERO else item()


def listed(entries: list[Entry]) -> Any:
    """Return a list comprehension's result, which is a list if no value decides on an entry."""
    kept = [each for each in entries if each[0] is not ZERO]
    return Filtered(kept) if any(c is not ONE for c, _ in kept) else [item for _, item in kept]


def entries_of(items: Any) -> Iterator[Entry]:
    """Yield the items of anything iterable, each with the condition under which it is there."""
    if isinstance(items, Filtered):
        return (each for each in items.entries if each[0] is not ZERO)
    if isinstance(items, Masked) and items.mask.ndim == 1:
        return entries_of(Filtered(zip(unrolled(items.mask).nodes, items.values, strict=True)))
    return ((ONE, item) for item in items)


def candidates(items: Any) -> Iterator[tuple[Any, Any]]:
    """Yield ``entries_of`` with truth values for conditions."""
    return ((c is ONE or Symbol(c, "b"), item) for c, item in entries_of(items))


def has_gaps(items: Any) -> bool:
    """Whether a value may decide which items are there."""
    return isinstance(items, (Filtered, Masked))


def length(items: Any) -> Any:
    if not has_gaps(items):
        return len(items)
    if isinstance(items, Masked):
        return symbol(np.sum(items.mask)).item()
    return Symbol(functools.reduce(graph.add, [c for c, _ in entries_of(items)], ZERO), "i", ONE)


def total(items: Any, start: Any = 0) -> Any:
    for condition, item in entries_of(items):
        start = one_of([(condition, Value.call(operator.add, start, item)), (ONE, start)])
    return start


def fold(join: Callable[[Node, Node], Node], start: Node, items: Any) -> Node:
    """Return ``any`` or ``all``, and stop as soon as the answer is sure."""
    value = start
    for condition, item in entries_of(items):
        value = join(value, graph.select(condition, condition_of(item), start))
        if value is graph.negation(start):
            break
    return value


def first(items: Any, *default: Any) -> Any:
    """Return ``next(items)``."""
    if not isinstance(items, Filtered):
        return next(items, *default)
    options = []
    for option in entries_of(items):
        options.append(option)
        if option[0] is ONE:
            return one_of(options)
    if not default:
        fails_if(graph.negation(Filtered(options).truth()))
    return one_of([*options, *((ONE, each) for each in default)])


def extreme(beats: Any, *args: Any, key: Any = None, **default: Any) -> Any:
    """Return Python's ``min`` or ``max``."""
    if len(args) == 1 and getattr(args[0], "long_axis", None) == 0 and not key:
        refuse("it takes min or max of a table row by row; use numpy.min or numpy.max")
    entries = list(entries_of(args[0] if len(args) == 1 else args))
    if not entries:
        return min((), **default)
    items, found = [item for _, item in entries], ZERO
    best = least = None
    for condition, item in entries:
        with assuming(condition):
            score = Value.call(key, item) if key else item
        if found is ZERO:
            best, least = item, score
        else:
            wins = graph.either(
                graph.negation(found), condition_of(Value.call(beats, score, least))
            )
            better = graph.both(condition, wins)
            best = one_of([(better, item), (ONE, best)], items)
            least = one_of([(better, score), (ONE, least)]) if key else best
        found = graph.either(found, condition)
    if default:
        return one_of([(found, best), (ONE, default["default"])])
    fails_if(graph.negation(found))
    return best
