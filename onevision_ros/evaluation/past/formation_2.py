"""A formation controller for real cars: bounded, and smooth through standstill and reverse."""

import functools
from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import brake, in_frame, ramp, repulsion, soft_limit, swerve
from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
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
from onevision_ros.cars.switching import neighbours, swirls
from onevision_ros.core.central import memory
from onevision_ros.core.compiling.tracing import subroutine

# The leader's curvature, times the formation's length and times its half-width, stays under these.
_MOST_SWING, _MOST_SQUEEZE = 1.4, 0.5
_SWING_RATE = 0.7  # how fast the last car's course may swing out, in rad for each metre
_GLIDE_ALONG, _GLIDE_ASIDE = 0.45, 0.28  # metres that a place moves for each of the leader's
_GLIDE_EASING_M = 0.8
_PASSING_TURN = 0.4  # rad; cars that push straight at each other would never get past


def _largest(values: Any) -> Any:
    return functools.reduce(np.maximum, values, 1e-3)


@subroutine
def _way(place: Any, slot: Any, swirl: Any, along: Any) -> tuple[Any, Any, Any]:
    """Return where a place heads, and the square of the leader's distance that this takes."""
    dx, dy = slot - place
    ahead, left = dx - swirl * dy, dy + swirl * dx
    return ahead, left, (ahead / along) ** 2 + (left / _GLIDE_ASIDE) ** 2


@subroutine
def _follow(
    car: Any,
    model: Any,
    place: Any,
    leader: Any,
    xs: Any,
    ys: Any,
    seen: Any,
    absent: Any,
    **tuning: float,
) -> tuple[Any, Any, Any]:
    """Return a follower's command, and how far it lags."""
    x, y, cos, sin, heading, curvature, sharpening, pace, gear, eagerness = leader
    ahead, left, glide_ahead, glide_left = place
    # The place is a point of a rigid body, which also glides. Its course depends on the leader's
    # curvature and not on its speed, so it has one at standstill too.
    forward = np.maximum(1 - curvature * left + gear * glide_ahead, 0.2)
    sideways = curvature * ahead + gear * glide_left
    stretch = np.sqrt(forward * forward + sideways * sideways)
    course = heading + np.arctan(sideways / forward)
    dx, dy = x + cos * ahead - sin * left - car[X], y + sin * ahead + cos * left - car[Y]
    along, aside = in_frame(dx, dy, course)
    push_along, push_aside = in_frame(*repulsion(car, xs, ys, tuning["reach"]), course)
    push_along = push_along - _PASSING_TURN * push_aside
    seen = seen.reshape(-1, 2)
    # A car that is only off to the side needs the fleet to roll, and so never halts it.
    lag = np.maximum(gear * along, np.minimum(abs(aside), 1.1))

    # A follower moves in the leader's gear or not at all.
    extra = catching_up(gear * (tuning["gain"] * along + 2 * push_along), tuning["catch_up"])
    aligned = 0.7 + 0.3 * np.cos(course - car[HEADING])
    command = gear * np.maximum(pace * stretch + eagerness * extra, 0) * aligned
    command = brake(command, car, seen, tuning["stop_distance"])

    aside = swerve(soft_limit(aside, 1.0) + 2 * push_aside, car, course, seen, tuning["clearance"])
    aside = round_it(aside, car, course, absent)
    rolling = soft_limit((car[SPEED] + 0.3 * command) / 0.15, 1.0)
    closing = rolling * np.arctan(soft_limit(aside, 1.0) / tuning["lookahead"])
    off_course = course + closing - car[HEADING]
    turn = rolling * tuning["turn_gain"] * np.sin(off_course) / np.sqrt(1.001 + np.cos(off_course))
    swing = rolling * sharpening * (ahead * forward + left * sideways) / stretch**2
    return command, steering_for((curvature + swing) / stretch + turn, *model), lag


def _lead(car: Any, driver: Any, memory: Any, size: Any, robots: Any, dt: float) -> Any:
    """Set the leader's speed and curvature in ``memory``. Return how fast the curve sharpens."""
    length, half_width, gliding = size
    most = np.minimum(_MOST_SWING / length, _MOST_SQUEEZE / half_width)
    # Cars are slow in reverse, so there a fleet that is asked for speed gives up curvature for it.
    top = robots[0].limits["speed"][0] or -1.0
    most = np.minimum(most * (1 - 0.7 * ramp(driver.speed, top / 2, top)), sharpest_curve(robots))
    wanted = np.clip(
        veered(np.tan(driver.steering) / geometry(robots[0])[0], car, driver), -most, most
    )
    distance = np.maximum(abs(car.speed), 0.15) * dt
    easing = np.maximum(length / 6, distance)
    sharpening = soft_limit((wanted - memory.curvature) / easing, _SWING_RATE / length)
    memory.curvature = memory.curvature + sharpening * distance
    bend = abs(memory.curvature)
    stretch = np.hypot(1 + bend * half_width + gliding, bend * length)
    wanted = driver.speed * patience(memory.lag)
    memory.speed = paced(memory.speed, wanted, stretch, robots, dt)
    return sharpening


@memory(
    formation=-1.0,
    rolled=0.0,  # metres since the last switch
    speed=0.0,  # the leader's command
    curvature=0.0,
    lag=0.0,  # of the worst straggler
    places=lambda cars: np.zeros((cars - 1, 2)),
)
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

    Each follower tracks a place in the leader's frame. That place begins where the car stands, and
    glides to the slot as the leader rolls. The leader keeps to what its followers can do, and
    waits for one that lags.

    Args:
        gain: Extra speed for each metre behind the slot, in 1/s.
        catch_up: The most extra speed, in m/s.
        lookahead: The distance over which a sideways error is closed, in metres.
        turn_gain: Curvature for a heading error, in 1/m.
        reach: Cars nearer than this repel each other, in metres.
        clearance: How far to the side followers pass an obstacle, in metres.
        stop_distance: How far before an obstacle a car's rear axle stops, in metres.
    """
    tuning = {"gain": gain, "catch_up": catch_up, "lookahead": lookahead, "turn_gain": turn_gain}
    tuning.update(reach=reach, clearance=clearance, stop_distance=stop_distance)
    if min(tuning.values()) <= 0:
        raise ValueError("all parameters of the formation controller must be above zero")
    car, driver = states[0], observations[0]
    cos, sin, distance = np.cos(car.heading), np.sin(car.heading), abs(car.speed) * dt
    xs, ys = np.array([s.x for s in states]), np.array([s.y for s in states])
    dxs, dys = xs[1:] - car.x, ys[1:] - car.y
    standing = np.array([cos * dxs + sin * dys, cos * dys - sin * dxs]).T
    places: Any = np.where(memory.formation < 0, standing, memory.places)
    memory.rolled = np.where(driver.formation == memory.formation, memory.rolled + distance, 0)
    memory.formation = driver.formation

    chosen = [abs(driver.formation - i) < 0.5 for i in range(len(formations))]
    slots: Any = sum(each * is_it for each, is_it in zip(formations, chosen, strict=True))
    swirl = sum(each * is_it for each, is_it in zip(swirls(formations), chosen, strict=True))
    if absent_car(driver):  # an absent car's place waits in its slot
        active = np.array([is_active(each) for each in observations[1:]]).reshape(-1, 1)
        places = slots + active * (places - slots)
    along = np.minimum(_GLIDE_ALONG, catch_up / (abs(car.speed) + 1e-3))
    along = along * (1 - 0.6 * ramp(car.speed, 0, -0.5))  # there is less speed to spare in reverse
    ways = np.array([_way(*each, swirl, along) for each in zip(places, slots, strict=True)])
    ways = ways.reshape(-1, 3)
    share = ramp(memory.rolled, 0, _GLIDE_EASING_M)
    glides = ways[:, :2] * (share / np.sqrt(_largest(ways[:, 2]) + _GLIDE_EASING_M**2))
    memory.places = places = places + glides * distance

    gear = soft_limit((memory.speed + 0.05 * driver.speed) / 0.005, 1.0)
    length, half_width = (_largest(abs(np.append(places[:, i], slots[:, i]))) for i in (0, 1))
    size = length, half_width, _largest(gear * glides[:, 0])
    sharpening = _lead(car, driver, memory, size, robots, dt)
    memory.speed = brake(memory.speed, car, obstacles(driver), stop_distance)
    commands = [(memory.speed, steering_for(memory.curvature, *geometry(robots[0])))]

    curvature = np.tan(car.steering) / geometry(robots[0])[0]
    pace = np.maximum(gear * speed_to_match(memory.speed, car.speed), 0)
    eagerness = urge(driver.speed, memory.speed)
    leader = (car.x, car.y, cos, sin, car.heading, curvature, sharpening, pace, gear, eagerness)
    lags = []
    for i, near in enumerate(neighbours(formations)[1:], 1):
        place, seen = (*places[i - 1], *glides[i - 1]), obstacles(observations[i]).ravel()
        model, absent = geometry(robots[i]), absent_car(observations[i])
        speed, steering, lag = _follow(
            states[i][:4], model, place, leader, xs[near], ys[near], seen, absent, **tuning
        )
        commands.append((speed, steering))
        lags.append(lag * is_active(observations[i]))
    memory.lag = _largest(lags)
    return backed_off(commands, states, observations, eagerness)
