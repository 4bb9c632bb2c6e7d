"""The place that each follower tracks. It begins where the car is, and glides to the slot."""

import functools
from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import in_frame, ramp
from onevision_ros.cars.observation import is_active
from onevision_ros.cars.passing import absent_car
from onevision_ros.cars.shaping import Layout
from onevision_ros.cars.trail import Foothold
from onevision_ros.core.compiling.tracing import subroutine

_GLIDE_ALONG, _GLIDE_ASIDE = 0.45, 0.28  # metres that a place moves for each of the leader's
_GLIDE_EASING_M = 0.8
_CLOSING_ALONG, _CLOSING_ASIDE = 0.85, 0.45  # into a file, where cars only fall back


def largest(values: Any) -> Any:
    """Return the greatest of some lengths, and never quite zero."""
    return functools.reduce(np.maximum, values, 1e-3)


@subroutine
def _way(place: Any, slot: Any, swirl: Any, along: Any, aside: Any) -> tuple[Any, Any, Any]:
    """Return where a place heads, and the square of the leader's distance that this takes."""
    dx, dy = slot - place
    ahead, left = dx - swirl * dy, dy + swirl * dx
    return ahead, left, (ahead / along) ** 2 + (left / aside) ** 2


def _glides(places: Any, slots: Any, swirl: Any, speeds: Any, rolled: Any) -> Any:
    """Return how far each place moves towards its slot, for each metre of the leader's."""
    ways = np.array([_way(*each, swirl, *speeds) for each in zip(places, slots, strict=True)])
    ways = ways.reshape(-1, 3)
    share = ramp(rolled, 0, _GLIDE_EASING_M)
    return ways[:, :2] * (share / np.sqrt(largest(ways[:, 2]) + _GLIDE_EASING_M**2))


def _begun(memory: Any, states: Any, footholds: list[Foothold], bent: Any) -> Any:
    """Return the places, which begin afresh where the cars are whenever their frame changes."""
    car, xs, ys = states[0], np.array([s.x for s in states]), np.array([s.y for s in states])
    rigid = np.array(in_frame(xs[1:] - car.x, ys[1:] - car.y, car.heading)).T
    on_trail = np.array([each.place() for each in footholds]).reshape(-1, 2)
    afresh = (memory.formation < 0) | (bent != (memory.slot_shape > 0))
    return np.where(afresh, np.where(bent, on_trail, rigid), memory.places)


def move_places(
    memory: Any,
    states: Any,
    observations: Any,
    footholds: list[Foothold],
    layout: Layout,
    *,
    rolled: Any,
    catch_up: float,
) -> Any:
    """Move ``memory.places`` on as the leader has ``rolled``. Return their way for each metre."""
    car, driver, slots = states[0], observations[0], layout.slots
    places = _begun(memory, states, footholds, layout.bent)
    is_same = (driver.formation == memory.formation) & (layout.shape == memory.slot_shape)
    memory.rolled = np.where(is_same, memory.rolled + rolled, 0)
    memory.formation, memory.slot_shape = driver.formation, layout.shape

    if absent_car(driver):  # an absent car's place waits in its slot
        active = np.array([is_active(each) for each in observations[1:]]).reshape(-1, 1)
        places = slots + active * (places - slots)
        memory.behind = np.where(active[:, 0] > 0, memory.behind, abs(slots[:, 0]))
    along = np.minimum(_GLIDE_ALONG, catch_up / (abs(car.speed) + 1e-3))
    along = along * (1 - 0.6 * ramp(car.speed, 0, -0.5))  # there is less speed to spare in reverse
    speeds = np.where(
        layout.closed & (car.speed > 0), (_CLOSING_ALONG, _CLOSING_ASIDE), (along, _GLIDE_ASIDE)
    )
    glides = _glides(places, slots, layout.swirl, speeds, memory.rolled)
    memory.places = places + glides * rolled
    return glides
