"""A robot's dynamics and observation models as CasADi functions."""

import functools
from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca

from onevision_ros.core.compiling.native import Buffered, compiled
from onevision_ros.core.compiling.recording import TraceError
from onevision_ros.core.compiling.tracing import fields_in_order, name_of, trace
from onevision_ros.core.problem import Array, Robot
from onevision_ros.errors import ControllerError


@functools.cache
def _record_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Fields", names)


def record(names: Sequence[str], values: Any) -> Any:
    """Return ``values`` with named fields."""
    return _record_type(tuple(names))(*values)


def _trace_model(function: Callable[..., Any], dt: float, *kinds: Sequence[str]) -> ca.Function:
    what = f"the model {name_of(function)}"

    def flat(call: Callable[..., Any], *vectors: Array) -> list[Any]:
        result = call(function, *map(record, kinds, vectors), dt)
        return fields_in_order(result, kinds[0], f"the result of {what}")

    try:
        sizes = [len(names) for names in kinds]
        return trace("model", flat, sizes, source=function, differentiable=True)
    except TraceError as error:
        raise ControllerError(f"planning needs the derivatives of {what}, but {error}") from error


class Dynamics:
    """The paper's f-hat (``step``) and h-hat (``observe``), for use inside other expressions."""

    def __init__(self, robot: Robot, dt: float) -> None:
        self.robot = robot
        self.step = _trace_model(robot.step, dt, robot.state, robot.command)
        self.observe = _trace_model(robot.observe or (lambda z, dt: z), dt, robot.observation)

    @functools.cached_property
    def _native_step(self) -> ca.Function:
        return compiled([self.step])[0]

    def roller(self, ticks: int) -> Buffered:
        """Return a function from a state and ``ticks`` commands to the state after them all."""
        return Buffered(self._native_step.fold(ticks))


@functools.lru_cache(maxsize=128)
def dynamics_of(robot: Robot, dt: float) -> Dynamics:
    """Return the robot's dynamics, traced once."""
    return Dynamics(robot, dt)
