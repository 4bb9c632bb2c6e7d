"""The public Python interface. Every other module may change between releases."""

from onevision_ros.cars.bicycle import bicycle
from onevision_ros.cars.observation import is_active, obstacles
from onevision_ros.core.central import memory
from onevision_ros.core.compiling.tracing import subroutine
from onevision_ros.core.problem import Delays, Problem, Robot, wrap_angle
from onevision_ros.errors import ControllerError, InputError
from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.sim.paper.lockstep import Result, simulate

__all__ = [
    "ControllerError",
    "Delays",
    "Gamepad",
    "InputError",
    "Onboard",
    "Problem",
    "Result",
    "Robot",
    "bicycle",
    "is_active",
    "memory",
    "obstacles",
    "simulate",
    "subroutine",
    "wrap_angle",
]
