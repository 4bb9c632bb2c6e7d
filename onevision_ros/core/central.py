"""Call a user's central controller on flat vectors, and check what it returns."""

import inspect
import itertools
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.recording import TraceError
from onevision_ros.core.compiling.tracing import directly, fields_in_order, name_of, place_of, trace
from onevision_ros.core.dynamics import record
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import ControllerError, notices

F = TypeVar("F", bound=Callable[..., Any])

_SIGNS_OF_A_FLOAT = "only integers", "must be integers", "as an integer", "'bitwise_", "'invert'"
_ALL_ARE_FLOATS = "; states, observations and memory are all floats, so apply int() or bool() first"


def memory(**initial: Any) -> Callable[[F], F]:
    """Give a controller state of its own, as a fourth argument whose fields it may assign.

    Each initial value is a number, an array, or a function from the number of robots to one.
    """

    def decorate(controller: F) -> F:
        controller.initial_memory = initial  # type: ignore[attr-defined]
        return controller

    return decorate


def at_start(prepare: Callable[..., None]) -> Callable[[F], F]:
    """Have ``prepare(states, observations, memory, **parameters)`` set the memory as a run begins.

    It runs once, on the leader and as plain Python, and gets all of the controller's parameters.
    """

    def decorate(controller: F) -> F:
        controller.prepare_memory = prepare  # type: ignore[attr-defined]
        return controller

    return decorate


def spans(sizes: Iterable[int], start: int = 0) -> list[slice]:
    """Return the slices of consecutive blocks with the given sizes."""
    ends = list(itertools.accumulate(sizes, initial=start))
    return [slice(a, b) for a, b in itertools.pairwise(ends)]


class CentralController:
    """The paper's pi-c on a fleet vector: all states, then memory, then all observations."""

    def __init__(self, problem: Problem) -> None:
        self.robots = robots = problem.robots
        self.function = function = problem.controller
        self.name, self._inputs = name_of(function), problem.inputs
        inner = getattr(function, "func", function)
        declared = getattr(inner, "initial_memory", None)
        self._prepare = getattr(inner, "prepare_memory", None)
        self._has_memory = declared is not None
        self._initial = {
            name: np.array(value(len(robots)) if callable(value) else value, dtype=float)
            for name, value in (declared or {}).items()
        }
        self.initial_memory = np.concatenate([[], *(v.ravel() for v in self._initial.values())])
        self.states = spans(len(robot.state) for robot in robots)
        self.memory = slice(self.states[-1].stop, self.states[-1].stop + len(self.initial_memory))
        self.observations = spans((len(robot.observation) for robot in robots), self.memory.stop)
        self.commands = spans(len(robot.command) for robot in robots)
        self.size = self.observations[-1].stop
        sizes = [each.size for each in self._initial.values()]
        self.memory_spans = dict(zip(self._initial, spans(sizes, self.memory.start), strict=True))

        signature = inspect.signature(function)
        offered = {"dt": problem.dt, "robots": robots}
        self._keywords = {k: v for k, v in offered.items() if k in signature.parameters}
        self._keywords.update(problem.parameters)
        expected = "states, observations, t" + (", memory" if self._has_memory else "")
        try:
            bound = signature.bind(*expected.split(), **self._keywords)
        except TypeError as error:
            raise ControllerError(
                f"the controller {self.name}{signature} cannot be called with ({expected}) and "
                f"the parameters {list(problem.parameters)}: {error}"
            ) from error
        bound.apply_defaults()
        self._all_keywords = bound.kwargs

    def _unpacked(self, fleet: Array) -> tuple[list[Any], list[Any], SimpleNamespace]:
        """Return the states, the observations and the memory, as a controller takes them."""
        robots = self.robots
        states = [record(r.state, fleet[self.states[i]]) for i, r in enumerate(robots)]
        seen = [record(r.observation, fleet[self.observations[i]]) for i, r in enumerate(robots)]
        if inputs := {name: getattr(seen[0], name) for name in self._inputs}:
            seen = [each._replace(**inputs) for each in seen]
        kept = SimpleNamespace()
        for name, span in self.memory_spans.items():
            shape = self._initial[name].shape
            setattr(kept, name, fleet[span].reshape(shape).copy() if shape else fleet[span.start])
        return states, seen, kept

    def prepare(self, fleet: Array) -> None:
        """Set the memory in the fleet vector with which a run begins."""
        if self._prepare:
            states, seen, kept = self._unpacked(fleet)
            self._prepare(states, seen, kept, **self._all_keywords)
            for name, span in self.memory_spans.items():
                fleet[span] = np.ravel(getattr(kept, name))

    def _flat(self, call: Callable[..., Any], fleet: Array, t: Array) -> list[Any]:
        """Return all commands, then the new memory, for numbers or traced values."""
        robots, (states, seen, kept) = self.robots, self._unpacked(fleet)
        arguments = (states, seen, t[0], kept) if self._has_memory else (states, seen, t[0])
        result = call(self.function, *arguments, **self._keywords)

        what = f"the controller {self.name}"
        listed = isinstance(result, (list, tuple)) or getattr(result, "ndim", 0) > 0
        if not listed or len(result) != len(robots):
            got = f"{len(result)} commands" if listed else type(result).__name__
            raise ControllerError(f"{what} returned {got}, not a list of {len(robots)} commands")
        values = []
        for index, robot in enumerate(robots):
            values += fields_in_order(result[index], robot.command, f"command {index} of {what}")
        for name, value in vars(kept).items():
            if name not in self._initial:
                raise ControllerError(f"{what} set memory.{name}, which @memory does not declare")
            array = call(np.array, value, dtype=float)
            if array.shape != self._initial[name].shape:
                raise ControllerError(
                    f"{what} gave memory.{name} the shape {array.shape}, "
                    f"not {self._initial[name].shape}"
                )
            values += list(array.ravel())
        return values

    def __call__(self, fleet: Array, t: float) -> Array:
        """Run the controller as plain Python."""
        try:
            with np.errstate(all="ignore"):
                return np.array(self._flat(directly, fleet, np.array([t])), dtype=float)
        except ControllerError:
            raise
        except Exception as error:
            is_of_a_float = any(sign in str(error) for sign in _SIGNS_OF_A_FLOAT)
            raise ControllerError(
                f"the controller {self.name} raised {error!r}{place_of(error)}"
                + (_ALL_ARE_FLOATS if is_of_a_float else "")
            ) from error

    def traced(self) -> ca.Function | None:
        """Return the controller as a CasADi function, or None after a notice of why not."""
        try:
            return trace(
                "controller",
                self._flat,
                [self.size, 1],
                source=self.function,
                arguments=self._keywords,
            )
        except TraceError as error:
            try:
                self(np.zeros(self.size), 0.0)
            except ControllerError as failure:
                if type(failure.__cause__) is type(error.__cause__):
                    raise  # a plain bug, and nothing to do with tracing
            notices.warning(f"the controller {self.name} runs uncompiled, so slower: {error}")
            return None
