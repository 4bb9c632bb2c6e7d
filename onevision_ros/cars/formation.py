"""A formation controller for real cars: bounded, and smooth through standstill and reverse."""

from typing import Any

import numpy as np

from onevision_ros.cars import trail
from onevision_ros.cars.avoidance import STRAIGHT_ON, Arc, brake, ramp, soft_limit
from onevision_ros.cars.following import Frame, follow, frame_on_trail
from onevision_ros.cars.leading import (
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
from onevision_ros.cars.passing import absent_car, backed_off, veered
from onevision_ros.cars.places import largest, move_places
from onevision_ros.cars.shaping import lay_out, size_of, watch_walls
from onevision_ros.cars.slots import with_files
from onevision_ros.cars.switching import neighbours
from onevision_ros.core.central import at_start, memory

# The leader's curvature, times the formation's length and times its half-width, stays under these.
_MOST_SWING, _MOST_SQUEEZE = 1.4, 0.5
_SWING_RATE = 0.7  # how fast the last car's course may swing out, in rad for each metre
_BENT_LENGTH_M = 0.1  # a formation that bends swings out no more than one this long


def _spacing(formations: Any, robots: Any) -> float:
    return trail.spacing_for(abs(with_files(formations)[..., 0]).max(initial=0), robots)


def _lead(car: Any, driver: Any, memory: Any, bounds: Any, robots: Any, dt: float) -> Any:
    """Set the leader's speed and curvature in ``memory``. Return how fast the curve sharpens."""
    length, half_width, gliding, sharpest, calm = bounds
    most = np.minimum(_MOST_SWING / length, _MOST_SQUEEZE / half_width)
    # Cars are slow in reverse, so there a fleet that is asked for speed gives up curvature for it.
    top = robots[0].limits["speed"][0] or -1.0
    most = np.minimum(most * (1 - 0.7 * ramp(driver.speed, top / 2, top)), sharpest)
    wanted = np.clip(
        veered(np.tan(driver.steering) / geometry(robots[0])[0], car, driver), -most, most
    )
    distance = np.maximum(abs(car.speed), 0.15) * dt
    easing = np.maximum(calm * length / 6, distance)
    sharpening = soft_limit((wanted - memory.curvature) / easing, _SWING_RATE / (calm * length))
    memory.curvature = memory.curvature + sharpening * distance

    bend = abs(memory.curvature)
    stretch = np.hypot(1 + bend * half_width + gliding, bend * length)
    wanted = driver.speed * patience(memory.lag)
    memory.speed = paced(memory.speed, wanted, stretch, robots, dt)
    return sharpening


def _keep_trail(memory: Any, car: Any, curvature: Any, spacing: float) -> trail.Trail:
    """Extend the trail. A leader that has backed off it lays a straight one until it drives on."""
    path, is_off = trail.extend(memory, car, curvature, spacing)
    is_off = is_off | ((memory.off_trail > 0) & (memory.speed <= 0))
    straight = trail.straight_behind(car, len(memory.trail), spacing)
    memory.trail, memory.off_trail = np.where(is_off, straight, memory.trail), 1.0 * is_off
    return path


def _prepare(
    states: Any, seen: Any, memory: Any, *, robots: Any, formations: Any, **_: Any
) -> None:
    formations = np.asarray(formations)
    lay_trail(states, memory, _spacing(formations, robots))
    size = size_of(formations, seen[0].formation)
    for car, observation in zip(states, seen, strict=True):  # the leader may be past the walls
        watch_walls(memory, car, STRAIGHT_ON, obstacles(observation), size, 0.0)


@at_start(_prepare)
@memory(
    formation=-1.0,
    slot_shape=0.0,
    rolled=0.0,  # metres since the last switch
    speed=0.0,  # the leader's command
    curvature=0.0,
    lag=0.0,  # of the worst straggler
    walled=0.0,
    narrow=0.0,
    off_trail=0.0,
    places=lambda cars: np.zeros((cars - 1, 2)),
    behind=lambda cars: np.zeros(cars - 1),
    trail=trail.no_crumbs,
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
    formations_bend: Any = (),
    gain: float = 2.0,
    catch_up: float = 0.6,
    lookahead: float = 0.7,
    turn_gain: float = 5.0,
    reach: float = 1.1,
    clearance: float = 0.55,
    stop_distance: float = 0.9,
) -> list[Any]:
    """Hold each follower in its slot of the formation that the leader's driver has chosen.

    Each follower tracks a place, in the leader's frame or along its path. That place begins where
    the car stands, and glides to the slot as the leader rolls. The leader keeps to what its
    followers can do, and waits for one that lags.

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
    tuning.update(reach=reach, stop_distance=stop_distance)
    if min(clearance, *tuning.values()) <= 0:
        raise ValueError("all parameters of the formation controller must be above zero")

    car, driver, formations = states[0], observations[0], np.asarray(formations)
    distance, seen = abs(car.speed) * dt, obstacles(driver)
    curvature = np.tan(car.steering) / geometry(robots[0])[0]
    spacing = _spacing(formations, robots)
    path = _keep_trail(memory, car, curvature, spacing)
    footholds = [
        trail.foothold(path, each, behind, deceleration(robot), stop_distance)
        for each, behind, robot in zip(states[1:], memory.behind, robots[1:], strict=True)
    ]
    memory.behind = np.array([each.resume for each in footholds])

    size = size_of(formations, driver.formation)
    walls = watch_walls(memory, car, Arc(curvature), seen, size, distance)
    layout = lay_out(formations, formations_bend, driver.formation, walls, memory.off_trail == 0)
    glides = move_places(
        memory, states, observations, footholds, layout, rolled=distance, catch_up=catch_up
    )
    places, slots, bent = memory.places, layout.slots, layout.bent

    gear = soft_limit((memory.speed + 0.05 * driver.speed) / 0.005, 1.0)
    length, half_width = (largest(abs(np.append(places[:, i], slots[:, i]))) for i in (0, 1))
    swings = ~bent | (driver.speed < 0)
    length, calm = np.where(swings, (length, haste(car.speed) ** 2), (_BENT_LENGTH_M, 1))
    sharpest = np.minimum(
        sharpest_curve(robots), np.where(bent, trail.sharpest_for(spacing), np.inf)
    )
    bounds = length, half_width, largest(gear * glides[:, 0]), sharpest, calm
    sharpening = _lead(car, driver, memory, bounds, robots, dt)
    ahead, slowing = Arc(memory.curvature), deceleration(robots[0])
    memory.speed = brake(memory.speed, car, seen, stop_distance, ahead, slowing)
    commands = [(memory.speed, steering_for(memory.curvature, *geometry(robots[0])))]

    pace = np.maximum(gear * speed_to_match(memory.speed, car.speed), 0)
    eagerness = urge(driver.speed, memory.speed)
    xs, ys, lags = np.array([s.x for s in states]), np.array([s.y for s in states]), []
    for i, near in enumerate(neighbours(with_files(formations))[1:], 1):
        (ahead, left), foot = places[i - 1], footholds[i - 1]
        on_leader = Frame(car.x, car.y, car.heading, curvature, sharpening, ahead, ahead, clearance)
        frame = np.where(bent, frame_on_trail(foot, ahead, clearance), on_leader)
        speed, steering, lag = follow(
            states[i][:4],
            (*geometry(robots[i]), deceleration(robots[i])),
            (left, *glides[i - 1]),
            frame,
            (pace, gear, eagerness),
            xs[near],
            ys[near],
            obstacles(observations[i]).ravel(),
            absent_car(observations[i]),
            **tuning,
        )
        commands.append((speed, steering))
        lags.append(lag * is_active(observations[i]))
    memory.lag = largest(lags)
    return backed_off(commands, states, observations, eagerness)
