"""The state of the trace that is under way: where it is, what may fail, and what was refused."""

import contextlib
import itertools
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.origins import users_line

MOST_OPERATIONS = 300_000  # past this, a controller is interpreted


class TraceError(Exception):
    """Something was done to a traced value that cannot be recorded."""


@dataclass(frozen=True)
class Choice:
    """``chosen`` stands for ``a`` under ``condition`` and else for ``b``, or for a table's row."""

    chosen: Any
    condition: Node | None
    a: Any
    b: Any


@dataclass
class Recording:
    """One trace.

    Attributes:
        condition: 1 for the inputs that reach the code which is being traced.
        failure: 1 for the inputs at which Python would raise an exception.
        refusals: Kept as well as raised, because the traced code may catch them and carry on.
        catching: How many ``try`` statements are open.
        shared: By id, containers that a branch has made two of, so that neither may change.
        choices: By id, the objects that stand for one of several.
        subroutines: Those that have been traced.
        matrices: The nodes that each CasADi symbol stands for.
        unstable: What is sorted in a way that leaves the order of equal entries open.
        outside: What the globals and closures of the traced functions held at first.
    """

    condition: Node = ONE
    failure: Node = ZERO
    refusals: list[TraceError] = field(default_factory=list)
    catching: int = 0
    shared: dict[int, Any] = field(default_factory=dict)
    choices: dict[int, Choice] = field(default_factory=dict)
    subroutines: dict[Any, Any] = field(default_factory=dict)
    matrices: dict[str, list[Node]] = field(default_factory=dict)
    unstable: list[Node] = field(default_factory=list)
    outside: dict[Any, Any] = field(default_factory=dict)


now = Recording()


def begin() -> None:
    """Forget the last trace."""
    graph.forget()
    vars(now).update(vars(Recording()))


def refuse(why: str, at: tuple[str, int] | None = None) -> NoReturn:
    """Give up tracing, and name the user's line. ``at`` is a place inside the current call."""
    stack = traceback.walk_stack(sys._getframe())
    inside = itertools.takewhile(lambda each: each[0].f_code.co_name != "_recorded", stack)
    places = [(frame.f_code.co_filename, line) for frame, line in inside][::-1]
    now.refusals.append(TraceError(why + users_line([*places, at] if at else places)))
    raise now.refusals[-1]


def check_size(operations: int = 0, at: tuple[str, int] | None = None) -> None:
    """Refuse if the graph, with so many more operations, is too large to compile."""
    if graph.count() + operations > MOST_OPERATIONS:
        refuse(
            f"it takes over {MOST_OPERATIONS:,} operations, which is too many to compile; search "
            "a table with numpy.argmin, work on a window of it, or mark a helper with @subroutine",
            at,
        )


def fails_if(condition: Node) -> None:
    """Note that Python raises an exception here under ``condition``."""
    if condition is not ZERO and now.catching:
        refuse("it may catch an exception that depends on a value; test the value with if instead")
    now.failure = graph.either(now.failure, graph.both(now.condition, condition))


@contextlib.contextmanager
def assuming(condition: Node) -> Iterator[None]:
    """Trace code that only runs under ``condition``."""
    before = now.condition
    now.condition = graph.both(before, condition)
    try:
        yield
    finally:
        now.condition = before


def check_unshared(container: Any) -> None:
    """Refuse to change a container that may be another under a second name."""
    if id(container) in now.shared:
        refuse("it changes a list or array that a value has chosen among several; change a copy")
