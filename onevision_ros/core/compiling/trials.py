"""Inputs on which a function's compiled and plain forms are compared, and the comparison."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.c_code import Routine
from onevision_ros.core.compiling.graph import Node
from onevision_ros.core.problem import Array

_SCALES = (0.01, 0.3, 1.0, 1.0, 3.0, 30.0)
_SMALL_NUMBERS = (0.0, 1.0, 2.0, 3.0)  # such as a formation or a mode
_MOST_THRESHOLDS = 12  # for one input
_NUDGE = 1e-13
_KEEP_VALUE = ("trunc", "rint", "floor", "ceil", "fabs")


def _solved(node: Node, value: float) -> Iterator[tuple[tuple[int, int], float]]:
    """Yield an input and its value at which ``node`` is ``value``, if that is simple to see."""
    constants = [each.data for each in node.args if each.op == "const"]
    others = [each for each in node.args if each.op != "const"]
    if node.op == "input":
        yield node.data, value
    elif node.op in _KEEP_VALUE:
        yield from _solved(node.args[0], value)
    elif node.op == "select":
        yield from _solved(node.args[1], value) if node.args[2].op == "const" else ()
    elif len(constants) == len(others) == 1:
        constant, is_first = constants[0], node.args[0] is others[0]
        if node.op == "add":
            yield from _solved(others[0], value - constant)
        elif node.op == "sub":
            yield from _solved(others[0], constant + value if is_first else constant - value)
        elif node.op == "mul" and constant:
            yield from _solved(others[0], value / constant)
        elif node.op == "div" and is_first:
            yield from _solved(others[0], value * constant)


def _thresholds(routine: Routine) -> dict[tuple[int, int], list[float]]:
    """Return, for each input that is compared with constants, values that turn each comparison."""
    found: defaultdict[tuple[int, int], dict[float, None]] = defaultdict(dict)
    for each in graph.in_order(routine.outputs):
        for a, b in (
            itertools.permutations(each.args) if each.op in ("eq", "ne", "lt", "le") else ()
        ):
            if b.op == "const" and np.isfinite(b.data):
                for offset in (0.0,) if each.op in ("eq", "ne") else (-0.37, 0.37):
                    for place, value in _solved(a, b.data + offset):
                        found[place][value] = None
    return {place: list(values) for place, values in found.items()}


def trial_inputs(routine: Routine, never_tied: Sequence[Node]) -> Iterator[list[Array]]:
    """Yield random inputs, then some with small whole numbers, then some across thresholds."""
    rng = np.random.default_rng(0)
    free = [np.ones(size, bool) for size in routine.sizes]
    for each in graph.in_order(never_tied):
        if each.op == "input" and each.data[1] < routine.sizes[each.data[0]]:
            free[each.data[0]][each.data[1]] = False

    def random(scale: float = 1.0) -> list[Array]:
        return [rng.normal(scale=scale, size=size) for size in routine.sizes]

    yield from map(random, _SCALES)
    for number in _SMALL_NUMBERS:
        halves = [rng.random(size) < 0.5 for size in routine.sizes]
        for side in (True, False):
            parts = zip(halves, free, random(), strict=True)
            yield [np.where((half == side) & may, number, v) for half, may, v in parts]
    thresholds = _thresholds(routine)
    for turn in range(min(max(map(len, thresholds.values()), default=0), _MOST_THRESHOLDS)):
        vectors = random()
        for (vector, index), values in thresholds.items():
            spread = max(len(values) / _MOST_THRESHOLDS, 1)
            vectors[vector][index] = values[int(turn * spread) % len(values)]
        yield vectors


def differences(plain: Callable[..., Array], got: Array, vectors: Sequence[Array]) -> Array:
    """Return where ``got`` is further from ``plain(*vectors)`` than rounding explains."""
    expected = plain(*vectors)
    wrong = ~np.isclose(got, expected, rtol=1e-7, atol=1e-9, equal_nan=True)
    rng = np.random.default_rng(0)
    for _ in range(8):
        if not wrong.any():
            break
        # At a tie, or beside a singular matrix, the last digit of an input changes numpy's result.
        factors = [1 + _NUDGE * rng.normal(size=len(v)) * (v % 1 != 0) for v in vectors]
        nudged = plain(*(v * factor for v, factor in zip(vectors, factors, strict=True)))
        with np.errstate(all="ignore"):
            wrong &= ~(abs(got - expected) <= 2 * abs(nudged - expected))
    return wrong
