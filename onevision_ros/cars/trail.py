"""The leader's path, as evenly spaced crumbs in a controller's memory, and places along it."""

from typing import Any, NamedTuple

import numpy as np

from onevision_ros.cars.avoidance import braking_distance, in_frame, ramp
from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
from onevision_ros.core.compiling.tracing import subroutine

_MOST_CRUMBS = 24  # they travel in every checkpoint
_TAIL_M, _TAIL_S = 2.0, 0.8  # past the last slot, for a straggler: fixed, and at top speed
_MOST_TURN = 0.9  # rad, from one crumb to the next
_MOST_REVERSED_M = 1.0  # behind the newest crumb; farther back, the trail is given up
_MOST_SLIDE_M = 0.2  # how far a car's place on the trail moves in a tick
_PREVIEW_S, _LEAST_PREVIEW_M = 0.25, 0.3  # the middle of this is the steering's lag


def no_crumbs(cars: int) -> Any:
    """Return room for x, y and heading of each crumb, the newest first."""
    return np.zeros((min(3 + 3 * cars, _MOST_CRUMBS), 3))


def spacing_for(length: float, robots: Any) -> float:
    """Return the distance between crumbs, for a formation of that length."""
    tail = _TAIL_M + _TAIL_S * robots[0].limits["speed"][1]
    return float(length + tail) / (len(no_crumbs(len(robots))) - 1)


def sharpest_for(spacing: float) -> float:
    """Return the greatest curvature that crumbs so far apart can describe."""
    return _MOST_TURN / spacing


class Trail(NamedTuple):
    """Nodes, each ``spacing`` behind the last. The first lies ``lead`` ahead of the leader."""

    nodes: Any
    lead: Any
    spacing: float


def extend(memory: Any, leader: Any, curvature: Any, spacing: float) -> tuple[Trail, Any]:
    """Move ``memory.trail`` on with the leader. Also return whether it has backed off the trail."""
    newest, cos, sin = memory.trail[0], np.cos(leader[HEADING]), np.sin(leader[HEADING])
    turned = leader[HEADING] - newest[HEADING]
    past = cos * (leader[X] - newest[X]) + sin * (leader[Y] - newest[Y])
    lead = spacing - past * (1 + np.minimum(turned * turned, 1) / 6)
    turn = curvature * lead
    coming = np.array(
        [
            leader[X] + lead * (cos - sin * turn / 2),
            leader[Y] + lead * (sin + cos * turn / 2),
            leader[HEADING] + turn,
        ]
    )
    nodes = np.array([coming, *memory.trail])
    memory.trail = np.where(lead <= 0, nodes[:-1], nodes[1:])
    return Trail(nodes, lead, spacing), past < -_MOST_REVERSED_M


def straight_behind(leader: Any, count: int, spacing: float) -> Any:
    """Return the crumbs of a leader that has come straight."""
    step = spacing * np.array([np.cos(leader[HEADING]), np.sin(leader[HEADING]), 0.0])
    return np.array([np.array(leader[:3]) - back * step for back in range(count)])


class Foothold(NamedTuple):
    """The point of the trail that is abreast of a car."""

    x: Any
    y: Any
    heading: Any
    curvature: Any  # where the car will be when its steering has come round
    behind: Any  # the car, along the trail from the leader
    left: Any  # the car, of the trail
    ahead: Any  # the car, of this point: negative once it is past the trail's end
    arc_curvature: Any  # of the arc to where braking begins, or else to the leader
    arc_length: Any
    resume: Any  # where to look for the car on the next tick

    def beyond(self) -> Any:
        """Return how far the car is past the trail's end."""
        return np.maximum(-self.ahead, 0)

    def place(self) -> tuple[Any, Any]:
        """Return the car's place as ahead and left. A straggler's is the trail's end."""
        return self.beyond() - self.behind, self.left * ramp(self.beyond(), 1.0, 0.3)


def _at(nodes: Any, place: Any) -> Any:
    """Return the rows of ``nodes`` interpolated at a fractional index, with no lookup."""
    distances = abs(place - np.arange(len(nodes)))
    shares = distances[:-1] - distances[1:]  # 1 for each step that is passed, and -1 before it
    return (nodes[0] + nodes[-1] + shares @ (nodes[1:] - nodes[:-1])) / 2


@subroutine
def _foothold(
    car: Any, behind: Any, nodes: Any, lead: Any, slowing: Any, *, spacing: float, stop_m: float
) -> tuple[Any, ...]:
    nodes, speed = nodes.reshape(-1, 3), abs(car[SPEED])
    place = (behind + lead) / spacing
    x, y, heading = _at(nodes, place)
    preview = np.maximum(_PREVIEW_S * speed, _LEAST_PREVIEW_M)
    curvature = (_at(nodes[:, HEADING], place - preview / spacing) - heading) / preview
    share = place - np.floor(place)
    bulge = curvature * spacing**2 / 2 * share * (1 - share)  # of the arc over its chord
    x, y = x + bulge * np.sin(heading), y - bulge * np.cos(heading)
    ahead, left = in_frame(car[X] - x, car[Y] - y, heading)

    length = np.minimum(braking_distance(speed, stop_m, slowing), np.maximum(behind, stop_m))
    far_x, far_y = _at(nodes[:, :HEADING], place - length / spacing)
    far_ahead, far_left = in_frame(far_x - x, far_y - y, heading)
    arc = 2 * far_left / (far_ahead * far_ahead + far_left * far_left + 1e-2)

    resume = behind - np.clip(0.7 * ahead, -_MOST_SLIDE_M, _MOST_SLIDE_M)
    resume = np.minimum(np.maximum(resume, 0), (len(nodes) - 2) * spacing)
    return x, y, heading, curvature, behind - ahead, left, ahead, arc, length, resume


def foothold(trail: Trail, car: Any, behind: Any, slowing: float, stop_m: float) -> Foothold:
    """Find a car on the trail, near where it was: ``behind`` the leader by that many metres.

    A search of the whole trail could not tell the two sides of a hairpin apart.
    """
    nodes = trail.nodes.ravel()
    return Foothold(
        *_foothold(
            car[:4], behind, nodes, trail.lead, slowing, spacing=trail.spacing, stop_m=stop_m
        )
    )
