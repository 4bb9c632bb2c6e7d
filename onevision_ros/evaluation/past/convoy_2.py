"""A convoy: followers drive where the leader drove, and hold a gap by PID. Forward only."""

from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import brake, in_frame, ramp, soft_limit
from onevision_ros.cars.leading import (
    catching_up,
    geometry,
    paced,
    patience,
    sharpest_curve,
    speed_to_match,
    steering_for,
    urge,
)
from onevision_ros.cars.observation import is_active, obstacles
from onevision_ros.cars.passing import absent_car, backed_off, round_it, veered
from onevision_ros.core.central import memory

_CRUMBS = 12  # the trail travels in every checkpoint, so it is kept short
_STOP_DISTANCE = 0.9


def _extend_trail(memory: Any, leader: Any, spacing: float) -> None:
    """Drop a crumb when the leader is ``spacing`` past the last. The first trail is straight."""
    here = np.array([leader.x, leader.y])
    backwards = -spacing * np.array([np.cos(leader.heading), np.sin(leader.heading)])
    straight = np.array([here + i * backwards for i in range(_CRUMBS)])
    trail = np.where(memory.started > 0, memory.trail, straight)
    moved = np.hypot(*(here - trail[0]))
    crumb = trail[0] + (here - trail[0]) * (spacing / np.maximum(moved, spacing))
    memory.trail = np.where(moved >= spacing, np.array([crumb, *trail[:-1]]), trail)
    memory.started = 1.0


def _trail_near(point: Any, trail: Any, spacing: float) -> tuple[Any, Any, Any]:
    """Return how far down the trail ``point`` is, how far to its right, and the trail's course."""
    steps = trail[:-1] - trail[1:]
    offsets = point - (trail[:-1] + trail[1:]) / 2
    weights = 1 / (spacing**2 / 2 + (offsets * offsets).sum(axis=1)) ** 4
    weights = weights / weights.sum()
    down = spacing * (np.arange(len(steps)) + 0.5) - (offsets * steps).sum(axis=1) / spacing
    right = (offsets[:, 0] * steps[:, 1] - offsets[:, 1] * steps[:, 0]) / spacing
    dx, dy = (weights[:, None] * steps).sum(axis=0)
    return (weights * down).sum(), (weights * right).sum(), np.arctan2(dy, dx)


@memory(started=0.0, speed=0.0, lag=0.0, trail=np.zeros((_CRUMBS, 2)), integral=np.zeros)
def convoy(
    states: Any,
    observations: Any,
    t: Any,
    memory: Any,
    *,
    dt: float,
    robots: Any,
    gap: float = 1.5,
    kp: float = 1.5,
    ki: float = 0.3,
    kd: float = 0.4,
    lookahead: float = 0.6,
) -> list[Any]:
    """Keep each car ``gap`` metres behind the one before it, measured along the leader's path."""
    spacing = (gap * (len(states) - 1) + 1) / (_CRUMBS - 1)
    leader, driver = states[0], observations[0]
    _extend_trail(memory, leader, spacing)
    stick, most = np.maximum(driver.speed, 0), sharpest_curve(robots)
    speed = paced(memory.speed, stick * patience(memory.lag), 1.0, robots, dt)
    memory.speed = speed = brake(speed, leader, obstacles(driver), _STOP_DISTANCE)
    curvature = veered(np.tan(driver.steering) / geometry(robots[0])[0], leader, driver)
    curvature = np.clip(curvature, -most, most)
    commands, integral = [(speed, steering_for(curvature, *geometry(robots[0])))], [0.0]
    eagerness, memory.lag = urge(stick, speed), 0.0
    place = -np.hypot(leader.x - memory.trail[0, 0], leader.y - memory.trail[0, 1])
    head, ahead_speed, wanted_gap = place, leader.speed, 0.0
    for i in range(1, len(states)):
        # The car ahead is the nearest that is active, and an absent one keeps its gap open.
        car, active, wanted_gap = states[i], is_active(observations[i]), wanted_gap + gap
        here = np.array([car.x, car.y])
        own_place, right, course = _trail_near(here, memory.trail, spacing)
        error = own_place - place - wanted_gap
        memory.lag = np.maximum(memory.lag, active * (own_place - head - i * gap))
        integral.append(active * np.clip(memory.integral[i] + eagerness * error * dt, -0.5, 0.5))
        pid = kp * error + ki * integral[i] + kd * (ahead_speed - car.speed)
        own = speed_to_match(speed, ahead_speed)
        own = np.maximum(own + eagerness * ramp(t, 0, 1.5) * catching_up(pid, 0.8), 0)
        own = brake(own, car, obstacles(observations[i]), _STOP_DISTANCE)
        passed_on = np.where(
            active > 0, (own, car.speed, own_place, 0.0), (speed, ahead_speed, place, wanted_gap)
        )
        speed, ahead_speed, place, wanted_gap = passed_on

        # Pure pursuit of the point on the trail that is a lookahead further on.
        onward = here + lookahead * np.array([np.cos(course), np.sin(course)])
        _, right, course = _trail_near(onward, memory.trail, spacing)
        aside = round_it(soft_limit(right, 1.0), car, course, absent_car(observations[i]))
        goal = onward + aside * np.array([-np.sin(course), np.cos(course)])
        ahead, left = in_frame(goal[0] - car.x, goal[1] - car.y, car.heading)
        curvature = 2 * left / (ahead * ahead + left * left + 1e-3)
        commands.append((own, steering_for(curvature, *geometry(robots[i]))))
    memory.integral = np.array(integral)
    return backed_off(commands, states, observations, eagerness)
