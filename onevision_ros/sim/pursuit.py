"""A person who steers the leader along a course, and allows for its delays."""

import cmath
import math

import numpy as np

from onevision_ros.sim.paths import STEP_M, Course
from onevision_ros.sim.plant import Plant
from onevision_ros.sim.scenarios import SLOWEST

_LOOK_M, _LOOK_S = 0.5, 0.2
_SEARCH = np.arange(-round(1 / STEP_M), round(2 / STEP_M))  # round the last nearest point
_STOPPING = 1.0  # m/s², at the end of a course that is no loop


class Pursuit:
    """Pure pursuit, from where the car will be when the stick has had its effect."""

    def __init__(self, course: Course, leader: Plant, delay_s: float) -> None:
        self._course, self._leader = course, leader
        self._delay_s = delay_s + leader.chassis.steering_lag
        self._nearest = int(abs(course.points - complex(leader.x, leader.y)).argmin())

    def steer(self, most_speed: float) -> tuple[float, float]:
        """Return the speed and the curvature to ask for."""
        car, course = self._leader, self._course
        way = car.speed * self._delay_s
        turn = way * math.tan(car.steering) / car.wheelbase
        position = complex(car.x, car.y) + cmath.rect(way, car.heading + turn / 2)
        self._nearest += int(_SEARCH[abs(course.at(self._nearest + _SEARCH) - position).argmin()])
        goal = course.at(self._nearest + round((_LOOK_M + _LOOK_S * abs(car.speed)) / STEP_M))
        offset = (complex(goal) - position) * cmath.rect(1, -car.heading - turn)
        count, speed = len(course.points), most_speed
        if course.speeds is not None:
            speed = min(speed, max(float(course.speeds[self._nearest % count]), SLOWEST))
        if not course.is_loop:
            speed = min(speed, math.sqrt(2 * _STOPPING * STEP_M * max(count - self._nearest, 0)))
        return speed, 2 * offset.imag / (abs(offset) ** 2 + 1e-6)
