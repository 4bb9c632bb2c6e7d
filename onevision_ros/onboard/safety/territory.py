"""Where a car can be after its last message that the leader heard.

Every message of a follower implies a rectangle. The follower keeps within those of all messages
from the last that the leader has confirmed. So whichever was the last to get through, the others
need only keep out of its rectangle, and can forget their borders with the car.
"""

import cmath
import math
from collections import deque

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.roster import Territory
from onevision_ros.onboard.safety.reach import ANGLES, NORMALS, Build, Intent

STANDING = 0.15  # m/s
_SLACK_M, _SLACK_SHARE = 0.3, 0.12  # to each side: fixed, and of the way ahead
_SLOW = 0.5  # m/s; a slower car may be about to go the other way
_MOST_TURN = 2.0  # rad
_MOST_UNCONFIRMED = 1024


def territory_of(intent: Array, build: Build, *, driving: bool, seconds: float) -> Territory:
    """Return room for a car to go on for ``seconds`` and then stop, or only to stand."""
    car, body = Intent(*intent.tolist()), build.chassis
    back, ahead, aside = (each + build.margin for each in (body.rear, body.front, body.half_width))
    if not driving and abs(car.speed) < STANDING:
        return Territory(car.x, car.y, car.heading, back, ahead, aside)

    def way(gear: int) -> float:
        speeds = gear * car.speed, gear * car.speed_command, gear * car.wanted_speed
        speed = max(*speeds, 0.0) * car.most_speed_gain
        rolling = speed * seconds + body.stopping_distance(speed)
        return rolling + _SLACK_M if max(speeds) > -_SLOW else 0.0

    forward, backward = way(1), way(-1)
    longest = max(forward, backward)
    curvature = math.tan(car.steering_command + body.steering_bias) / body.wheelbase
    turn = min(max((forward - backward) * curvature, -_MOST_TURN), _MOST_TURN)
    aside += _SLACK_M + longest * (_SLACK_SHARE + abs(turn) / 8)
    return Territory(car.x, car.y, car.heading + turn / 2, back + backward, ahead + forward, aside)


def extents(territory: Territory) -> Array:
    """Return how far a territory extends in each direction of a reach."""
    along, aside = np.cos(ANGLES - territory.heading), abs(np.sin(ANGLES - territory.heading))
    ends = np.maximum(territory.ahead * along, -territory.back * along)
    return territory.x * NORMALS[0] + territory.y * NORMALS[1] + ends + territory.half_width * aside


def nearest_on_axis(territory: Territory, point: complex) -> complex:
    """Return the point of a territory's middle line that is nearest to ``point``."""
    origin, facing = complex(territory.x, territory.y), cmath.rect(1, territory.heading)
    along = ((point - origin) / facing).real
    return origin + min(max(along, -territory.back), territory.ahead) * facing


class Leash:
    """The territories that a follower has to keep within."""

    def __init__(self) -> None:
        self._unconfirmed: deque[tuple[int, Array]] = deque()

    def add(self, sequence: int, territory: Territory) -> None:
        """Take the territory of a message that goes out."""
        limits = extents(territory)
        if len(self._unconfirmed) >= _MOST_UNCONFIRMED:
            limits = np.minimum(limits, self._unconfirmed.pop()[1])
        self._unconfirmed.append((sequence, limits))

    def confirm(self, sequence: int) -> None:
        """Take the leader's word that it has heard that message."""
        while len(self._unconfirmed) > 1 and self._unconfirmed[1][0] <= sequence:
            self._unconfirmed.popleft()

    def limits(self) -> Array | float:
        """Return how far the car may reach in each direction."""
        if not self._unconfirmed:
            return -math.inf
        return np.min([limits for _, limits in self._unconfirmed], axis=0)
