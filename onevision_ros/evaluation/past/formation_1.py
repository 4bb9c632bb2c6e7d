"""A formation controller for real cars: bounded, and smooth through standstill and reverse."""

import functools
from typing import Any

import numpy as np

from onevision_ros.cars import avoidance
from onevision_ros.cars.avoidance import in_frame, ramp, repulsion, soft_limit, swerve
from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
from onevision_ros.cars.observation import obstacles
from onevision_ros.core.central import memory
from onevision_ros.core.compiling.tracing import subroutine

_EASE_IN_S = 1.5
brake = functools.partial(avoidance.brake, lane=(0.22, 0.22 + 0.15))


def steering_for(curvature: Any, wheelbase: Any, bias: Any) -> Any:
    """Return the steering command that drives a circle of ``curvature``."""
    return np.arctan(curvature * wheelbase) - bias


def geometry(robot: Any) -> tuple[float, float]:
    """Return the wheelbase and the steering bias of a car's model."""
    return robot.parameters["wheelbase"], robot.parameters.get("steering_bias", 0.0)


def lead(car: Any, driver: Any, t: Any, robot: Any, stop_distance: float) -> tuple[Any, Any]:
    """Return the leader's command: the driver's, eased in at the start and braked for obstacles."""
    speed = brake(driver.speed * ramp(t, 0, _EASE_IN_S), car, obstacles(driver), stop_distance)
    return speed, driver.steering - geometry(robot)[1]


@subroutine
def _glide(place: Any, slot: Any, speeds: Any, *, dt: float) -> tuple[Any, Any, Any]:
    """Move a follower's place towards its slot. Return it, and its speed along the leader."""
    rates = [speeds[i] * soft_limit(4 * (slot[i] - place[i]), 1.0) for i in (0, 1)]
    return place[0] + rates[0] * dt, place[1] + rates[1] * dt, rates[0]


@subroutine
def _follow(
    car: Any, model: Any, slot: Any, leader: Any, xs: Any, ys: Any, seen: Any, **tuning: float
) -> tuple[Any, Any]:
    x, y, heading, curvature, wanted_speed, ease = leader
    ahead, left, gliding = slot
    # The slot is a point of a rigid body. Its course depends on the leader's curvature and not on
    # its speed, so it has one at standstill too. Inside the turning centre it is held forward.
    forward, sideways = np.maximum(1 - curvature * left, 0.2), curvature * ahead
    stretch = np.sqrt(forward * forward + sideways * sideways)
    course = heading + np.arctan(sideways / forward)
    slot_x, slot_y = in_frame(ahead, left, -heading)
    along, aside = in_frame(x + slot_x - car[X], y + slot_y - car[Y], course)
    push_along, push_aside = in_frame(*repulsion(car, xs, ys, tuning["reach"]), course)
    seen = seen.reshape(-1, 2)

    correction = soft_limit(tuning["gain"] * along + 2 * push_along, tuning["catch_up"])
    aligned = 0.7 + 0.3 * np.cos(course - car[HEADING])
    # The leader's command, not its speed, so that both cars' motors lag alike.
    command = (wanted_speed * stretch + gliding + ease * correction) * aligned
    command = brake(command, car, seen, tuning["stop_distance"])

    aside = swerve(soft_limit(aside, 1.0) + 2 * push_aside, car, course, seen, tuning["clearance"])
    gear = np.tanh(car[SPEED] / 0.2)
    off_course = (
        course + gear * np.arctan(soft_limit(aside, 1.0) / tuning["lookahead"]) - car[HEADING]
    )
    turn = gear * tuning["turn_gain"] * np.sin(off_course) / np.sqrt(1.001 + np.cos(off_course))
    return command, steering_for(curvature / stretch + turn, *model)


@memory(formation=-1.0, since=0.0, places=lambda cars: np.zeros((cars - 1, 2)))
def formation(
    states: Any,
    observations: Any,
    t: Any,
    memory: Any,
    *,
    dt: float,
    robots: Any,
    formations: Any,
    gain: float = 2.0,
    catch_up: float = 0.6,
    lookahead: float = 0.7,
    turn_gain: float = 5.0,
    reach: float = 1.1,
    clearance: float = 0.55,
    stop_distance: float = 0.9,
) -> list[Any]:
    """Hold each follower in its slot of the formation that the leader's driver has chosen.

    Each follower tracks a place in the leader's frame. That place begins where the car stands,
    and glides to the slot, so neither a start nor a switch of formation is abrupt.

    Args:
        gain: Extra speed for each metre behind the slot, in 1/s.
        catch_up: The most extra speed, in m/s.
        lookahead: The distance over which a sideways error is closed, in metres.
        turn_gain: Curvature for a heading error, in 1/m.
        reach: Cars nearer than this repel each other, in metres.
        clearance: How far to the side followers pass an obstacle, in metres.
        stop_distance: How far before an obstacle a car's rear axle stops, in metres.
    """
    if min(gain, catch_up, lookahead, turn_gain, reach, clearance, stop_distance) <= 0:
        raise ValueError("all parameters of the formation controller must be above zero")
    car, driver = states[0], observations[0]
    commands = [lead(car, driver, t, robots[0], stop_distance)]
    curvature = np.tan(car.steering) / geometry(robots[0])[0]
    wanted_speed = np.clip(commands[0][0], *robots[0].limits["speed"])
    leader = (*car[:3], curvature, wanted_speed, ramp(t, 0, _EASE_IN_S))
    slots: Any = sum(each * (abs(driver.formation - i) < 0.5) for i, each in enumerate(formations))
    xs, ys = np.array([s.x for s in states]), np.array([s.y for s in states])
    fresh = memory.formation < 0
    memory.since = np.where(driver.formation == memory.formation, memory.since, t)
    memory.formation = driver.formation
    pace = ramp(t - memory.since, 0, _EASE_IN_S)
    speeds = pace * catch_up, pace * soft_limit(0.3 * abs(car.speed), catch_up)
    for index in range(1, len(states)):
        standing = in_frame(states[index].x - car.x, states[index].y - car.y, car.heading)
        place: Any = np.where(fresh, np.array(standing), memory.places[index - 1])
        place = _glide(place, slots[index - 1], speeds, dt=dt)
        memory.places[index - 1] = place[:2]
        speed, steering = _follow(
            states[index][:4],
            geometry(robots[index]),
            place,
            leader,
            xs,
            ys,
            obstacles(observations[index]).ravel(),
            gain=gain,
            catch_up=catch_up,
            lookahead=lookahead,
            turn_gain=turn_gain,
            reach=reach,
            clearance=clearance,
            stop_distance=stop_distance,
        )
        commands.append((speed, steering))
    return commands
