"""The public Python interface. Every other module may change between releases."""

from onevision_ros.cars.bicycle import bicycle
from onevision_ros.cars.observation import obstacles
from onevision_ros.core.controller import memory
from onevision_ros.core.errors import ControllerError, InputError
from onevision_ros.core.problem import Delays, Problem, Robot, wrap_angle
from onevision_ros.core.tracing import subroutine
from onevision_ros.sim.lockstep import Result, simulate

__all__ = [
    "ControllerError",
    "Delays",
    "InputError",
    "Problem",
    "Result",
    "Robot",
    "bicycle",
    "memory",
    "obstacles",
    "simulate",
    "subroutine",
    "wrap_angle",
]
