"""What the built-in controllers share: a leader that asks only what its followers can do."""

from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import ramp, soft_limit
from onevision_ros.cars.chassis import chassis_of

_SPEED_SHARE = 0.95  # of a follower's top speed; the rest is for catching up
_CURVATURE_SHARE = 0.85
_ACCELERATION_SHARE = 0.6
_BRAKING_SHARE = 0.9
TUNED_FOR = 2.0  # m/s; above this, steering gains fall


def steering_for(curvature: Any, wheelbase: Any, bias: Any) -> Any:
    """Return the steering command that drives a circle of ``curvature``."""
    return np.arctan(curvature * wheelbase) - bias


def geometry(robot: Any) -> tuple[float, float]:
    """Return the wheelbase and the steering bias of a car's model."""
    chassis = chassis_of(robot)
    return chassis.wheelbase, chassis.steering_bias


def deceleration(robot: Any) -> float:
    """Return how hard a car brakes for an obstacle, which leaves the shield some to spare."""
    return _BRAKING_SHARE * chassis_of(robot).braking


def haste(speed: Any) -> Any:
    """Return by how much steering distances stretch, so that a fast car reacts in the same time."""
    return np.maximum(abs(speed) / TUNED_FOR, 1)


def sharpest_curve(robots: Any) -> float:
    """Return the greatest curvature on which every follower still has steering to spare."""
    turns = [np.tan(each.limits["steering"][1]) / geometry(each)[0] for each in robots[1:]]
    return _CURVATURE_SHARE * min(turns, default=np.inf)


def paced(last: Any, wanted: Any, stretch: Any, robots: Any, dt: float) -> Any:
    """Move the leader's speed command on towards ``wanted``.

    ``stretch`` is how many times as far as the leader the fastest follower has to go.
    """
    limits = [_SPEED_SHARE * np.array(each.limits["speed"]) for each in robots[1:]]
    lowest, highest = np.array(limits or [robots[0].limits["speed"]]).T
    wanted = np.clip(wanted, lowest.max() / stretch, highest.min() / stretch)
    bodies = [chassis_of(each) for each in robots]
    faster = _ACCELERATION_SHARE * min(each.acceleration for each in bodies) / stretch
    slower = min(each.braking for each in bodies)
    most = dt * np.where((wanted - last) * last < 0, slower, faster)
    return last + np.clip(wanted - last, -most, most)


def patience(lag: Any) -> Any:
    """Return the share of the stick's speed that is left when a follower lags by ``lag`` metres."""
    return ramp(lag, 1.5, 0.6)


def urge(stick: Any, command: Any) -> Any:
    """Return 0 with the stick centred and the leader at rest, so that nobody moves, up to 1."""
    return np.minimum(np.maximum(abs(stick), abs(command)) / 0.25, 1)


def speed_to_match(command: Any, speed: Any) -> Any:
    """Return another car's command, so that both motors lag alike, unless it is being held."""
    leeway = 0.3 + 0.5 * abs(speed)
    return np.clip(command, speed - leeway, speed + leeway)


def catching_up(wanted: Any, most: float) -> Any:
    """Bound an extra speed. Falling back has no bound, since a car can always wait."""
    return np.minimum(wanted, soft_limit(wanted, most))
