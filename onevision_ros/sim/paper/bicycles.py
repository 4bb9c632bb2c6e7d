"""The paper's tasks in the plane: three small cars in formation round a driven leader.

The controller is the benchmark's, pole and jumps included. Real cars use ``cars.formation``.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from onevision_ros.core.problem import Robot
from onevision_ros.sim.paper.lockstep import ObservationSource

WHEELBASE = 0.1
_MAX_SPEED, _MAX_STEERING = 5.0, math.radians(30)
RING = [(0.8 * math.cos(a), 0.8 * math.sin(a)) for a in np.radians([120, 240, 360])]
LINE = [(0.6, 0.0), (1.2, 0.0), (-0.6, 0.0)]
_SWIRL = math.radians(10)


@functools.cache
def small_car(wheelbase: float = WHEELBASE) -> Robot:
    """Return the benchmark's bicycle, integrated by one Runge-Kutta step a tick."""

    def step(state: Any, command: Any, dt: float) -> Any:
        def rates(values: Any) -> Any:
            _, _, heading, speed, steering = values
            return np.array(
                [
                    speed * np.cos(heading),
                    speed * np.sin(heading),
                    speed * np.tan(steering) / wheelbase,
                    5 * (command.speed - speed),
                    10 * (command.steering - steering),
                ]
            )

        start = np.array(state)
        k1 = rates(start)
        k2 = rates(start + k1 * (dt / 2))
        k3 = rates(start + k2 * (dt / 2))
        k4 = rates(start + k3 * dt)
        return start + (k1 + 2 * k2 + 2 * k3 + k4) * (dt / 6)

    return Robot(
        state=("x", "y", "heading", "speed", "steering"),
        command=("speed", "steering"),
        observation=("speed", "steering", "formation"),
        step=step,
        limits={"speed": (-_MAX_SPEED, _MAX_SPEED), "steering": (-_MAX_STEERING, _MAX_STEERING)},
        state_weights={"x": 100, "y": 100, "heading": 1, "speed": 0, "steering": 0},
        command_weights={"speed": 1, "steering": 10},
        angles=("heading",),
    )


def _turned(vector: Any, angle: Any) -> Any:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1]])


def reference_points(states: Any, observations: Any, t: Any, *, wheelbase: float) -> list[Any]:
    """Steer a point ahead of each follower to its place in the leader's frame."""
    leader, driver = states[0], observations[0]
    spin = leader.speed * np.tan(leader.steering) / wheelbase
    commands = [(driver.speed, driver.steering)]
    for car, ring, line in zip(states[1:], RING, LINE, strict=True):
        ahead, left = (np.where(driver.formation > 0.5, line[i], ring[i]) for i in (0, 1))
        ahead = ahead + wheelbase
        target = np.array(leader[:2]) + _turned((ahead, left), leader.heading)
        point = np.array(car[:2]) + _turned((wheelbase, 0), car.heading)
        wanted = _turned((leader.speed - spin * left, spin * ahead), leader.heading)
        wanted = wanted + (target - point)
        for other in states:
            if other is not car:
                away = np.array([car.x - other.x, car.y - other.y])
                distance = np.maximum(np.hypot(*away), 1e-9)
                size = 2 * wheelbase / np.maximum(distance - wheelbase, 1e-6)
                size = np.where(distance < 3 * wheelbase, size, 0)
                wanted = wanted + _turned(away * (size / distance), _SWIRL)
        forward, sideways = _turned(wanted, -car.heading)
        speed = np.clip(forward, -_MAX_SPEED, _MAX_SPEED)
        yaw_rate = np.where(forward < 0, -sideways, sideways) / wheelbase
        steering = np.where(abs(speed) < 1e-4, 0, np.arctan(yaw_rate * wheelbase / speed))
        commands.append((speed, steering))
    return commands


def initial_states() -> list[dict[str, float]]:
    """Return the fleet at rest in the ring, facing along y."""
    return [{"x": -left, "y": ahead, "heading": math.pi / 2} for ahead, left in [(0, 0), *RING]]


def driver(*, switches: bool, noise: float, seed: int) -> ObservationSource:
    """Return the leader's scripted, slightly unsteady driver."""
    rng = np.random.default_rng([seed, 1])

    def observe(t: float, states: Sequence[Any]) -> list[dict[str, float]]:
        if t < 9:
            speed, degrees = 1.0, 4.0 if 3 <= t < 5 else 0.0
        else:
            speed, degrees = 2.0 * min(max((20 - t) / 5, 0), 1), 2.0
        wobble = rng.normal(scale=noise, size=2)
        controls = {"speed": speed + wobble[0], "steering": math.radians(degrees) + wobble[1]}
        return [{**controls, "formation": float(switches and t >= 8)}, {}, {}, {}]

    return observe
