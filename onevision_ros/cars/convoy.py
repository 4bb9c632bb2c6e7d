"""A convoy: followers drive where the leader drove, and hold a gap by PID. Forward only."""

from typing import Any

import numpy as np

from onevision_ros.cars import trail
from onevision_ros.cars.avoidance import Arc, brake, ramp, soft_limit
from onevision_ros.cars.leading import (
    catching_up,
    deceleration,
    geometry,
    haste,
    paced,
    patience,
    sharpest_curve,
    speed_to_match,
    steering_for,
    urge,
)
from onevision_ros.cars.observation import is_active, obstacles
from onevision_ros.cars.parked import lay_trail
from onevision_ros.cars.passing import absent_car, backed_off, round_it, veered
from onevision_ros.cars.slots import Shape
from onevision_ros.core.central import at_start, memory

_STOP_DISTANCE = 0.9


def _spacing(gap: float, robots: Any) -> float:
    return trail.spacing_for(gap * (len(robots) - 1), robots)


def _prepare(states: Any, seen: Any, memory: Any, *, robots: Any, gap: float, **_: Any) -> None:
    lay_trail(states, memory, _spacing(gap, robots))


def _curvature(car: Any, foot: trail.Foothold, absent: Any, lookahead: float) -> Any:
    """Return the trail's curvature, and what turns the car onto it within the lookahead."""
    beyond, lookahead = foot.beyond(), lookahead * haste(car.speed)
    aside = round_it(soft_limit(-foot.left, 1 + beyond), car, foot.heading, absent)
    off_course = foot.heading + np.arctan(aside / (lookahead + beyond)) - car.heading
    turn = np.sin(off_course) / np.sqrt(0.5005 + np.cos(off_course) / 2)
    return foot.curvature * ramp(beyond + abs(foot.left), 1.5, 0.5) + 2 * turn / lookahead


@at_start(_prepare)
@memory(
    slot_shape=float(Shape.BENT),
    speed=0.0,
    lag=0.0,
    integral=np.zeros,
    behind=lambda cars: np.zeros(cars - 1),
    trail=trail.no_crumbs,
)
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
    if min(gap, lookahead) <= 0:
        raise ValueError("the convoy's gap and lookahead must be above zero")
    leader, driver, wheelbase = states[0], observations[0], geometry(robots[0])[0]
    spacing = _spacing(gap, robots)
    path, _ = trail.extend(memory, leader, np.tan(leader.steering) / wheelbase, spacing)

    most = min(sharpest_curve(robots), trail.sharpest_for(spacing))
    curvature = np.clip(veered(np.tan(driver.steering) / wheelbase, leader, driver), -most, most)
    stick, slowing = np.maximum(driver.speed, 0), deceleration(robots[0])
    speed = paced(memory.speed, stick * patience(memory.lag), 1.0, robots, dt)
    speed = brake(speed, leader, obstacles(driver), _STOP_DISTANCE, Arc(curvature), slowing)
    commands, integral = [(speed, steering_for(curvature, *geometry(robots[0])))], [0.0]
    eagerness, memory.speed, memory.lag = urge(stick, speed), speed, 0.0

    place, ahead_speed, wanted_gap, resume = 0.0, leader.speed, 0.0, []
    for i in range(1, len(states)):
        # The car ahead is the nearest that is active, and an absent one keeps its gap open.
        car, active, wanted_gap = states[i], is_active(observations[i]), wanted_gap + gap
        slowing = deceleration(robots[i])
        foot = trail.foothold(path, car, memory.behind[i - 1], slowing, _STOP_DISTANCE)
        resume.append(np.where(active > 0, foot.resume, i * gap))
        error = foot.behind - place - wanted_gap
        memory.lag = np.maximum(memory.lag, active * (foot.behind - i * gap))
        integral.append(active * np.clip(memory.integral[i] + eagerness * error * dt, -0.5, 0.5))
        pid = kp * error + ki * integral[i] + kd * (ahead_speed - car.speed)
        own = speed_to_match(speed, ahead_speed)
        own = np.maximum(own + eagerness * ramp(t, 0, 1.5) * catching_up(pid, 0.8), 0)
        ahead = Arc(foot.arc_curvature, foot.arc_length)
        own = brake(own, car, obstacles(observations[i]), _STOP_DISTANCE, ahead, slowing)
        speed, ahead_speed, place, wanted_gap = np.where(
            active > 0, (own, car.speed, foot.behind, 0.0), (speed, ahead_speed, place, wanted_gap)
        )
        curvature = _curvature(car, foot, absent_car(observations[i]), lookahead)
        commands.append((own, steering_for(curvature, *geometry(robots[i]))))
    memory.integral, memory.behind = np.array(integral), np.array(resume)
    return backed_off(commands, states, observations, eagerness)
