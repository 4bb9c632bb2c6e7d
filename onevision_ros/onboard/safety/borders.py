"""A straight border between every two cars, which both keep to whatever the network does.

The car that comes first in the fleet file draws it, afresh whenever it hears the other. The other
keeps to one border, takes a newer one when its stop fits behind it, and says which. The first
keeps to every border from that one on. So there is always a border that both respect.
"""

import math
from collections import deque
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from onevision_ros.cars.chassis import Chassis
from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import NO_BORDER, SIDES, FleetHistory
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.safety.reach import COMMAND, NORMALS, Build, Intent, kernels, opposite

_MOST_UNANSWERED = 200  # borders; after that, the last is repeated
_NO_LIMITS = np.full(SIDES, np.inf)
_FORESIGHT_S, _LONGEST_FORESIGHT_S = 0.25, 1.5  # room is shared out for a round trip plus the first
# With old news, a border that swings about finds the other car somewhere else by the time it comes.
_STEADINESS = 20.0  # for each second of age
# From the first car of interest and a time ahead to that car's and each later one's pose, speed and
# steering then, and their commands.
Forecast = Callable[[int, float], tuple[Array, Array]]


class Border(NamedTuple):
    """This car's reach in direction ``side`` may not pass ``place``."""

    sequence: int
    side: int
    place: float


def _drawing(builds: Sequence[Build]) -> Buffered:
    """Return a function from the cars' intents to the first car's borders.

    It also takes their wishes, the intents' ages, how long the wishes are followed, and the pull
    towards each border's last direction.
    """
    reach, later, outline, border = kernels()
    count, numbers = len(builds), ca.DM([each.flat() for each in builds]).T
    intents = ca.MX.sym("intents", len(Intent._fields), count)
    wishes = ca.MX.sym("wishes", *intents.shape)
    ages, seconds = ca.MX.sym("ages", count), ca.MX.sym("seconds")
    last = ca.MX.sym("last", 2, count - 1)
    cars = ca.vertcat(
        outline.map(count)(intents, numbers, ages.T),
        reach.map(count)(intents, numbers),
        reach.map(count)(later.map(count)(wishes, numbers, seconds), numbers),
    )
    lines = border.map(count - 1)(cars[:, 0], cars[:, 1:], builds[0].margin, last)
    return Buffered(ca.Function("drawing", [intents, wishes, ages, seconds, last], [lines]))


def _extent(x: float, y: float, heading: float, body: Chassis, side: int) -> float:
    """Return how far a car's body extends in one direction."""
    angle = side * math.tau / SIDES
    along, aside = math.cos(angle - heading), abs(math.sin(angle - heading))
    axle = x * math.cos(angle) + y * math.sin(angle)
    return axle + max(body.front * along, -body.rear * along) + body.half_width * aside


class Borders:
    """One car's borders with all others.

    Attributes:
        optional: The cars with which it needs none.
    """

    def __init__(self, builds: Sequence[Build], index: int) -> None:
        self._index, self._builds = index, builds
        self._by_car: dict[int, deque[Border]] = {
            car: deque() for car in range(len(builds)) if car != index
        }
        self._last_heard: dict[int, FleetHistory] = {}
        self._fresh: set[int] = set()  # later cars that were heard since the last drawing
        after = len(builds) - 1 - index
        self._draw = _drawing(builds[index:]) if after else None
        if self._draw:
            self._draw.inputs[0].fill(1)
        self._sides, self._places = [NO_BORDER] * after, [0.0] * after
        self._kept = [0] * index
        self.optional: Container[int] = ()

    def has(self, car: int) -> bool:
        """Whether this car keeps to a border with ``car``."""
        return bool(self._by_car[car])

    def is_shared(self, car: int) -> bool:
        """Whether ``car`` is known to keep to one of them too."""
        if car < self._index or not self.has(car):
            return self.has(car)
        return bool(self._last_heard[car].borders_kept[self._index] > self._by_car[car][0].sequence)

    def forget(self, car: int) -> None:
        """Begin afresh with ``car``."""
        self._by_car[car].clear()
        self._fresh.discard(car)
        if car > self._index:
            self._sides[car - self._index - 1] = NO_BORDER
        else:
            self._kept[car] = 0

    def hear(
        self, links: Mapping[int, Link], own: Intent, stop: Array, now_ns: int, *, parked: bool
    ) -> None:
        """Take the newest messages. ``stop`` is this car's reach if it stops at once."""
        for car, link in links.items():
            if (message := link.newest) is None or message is self._last_heard.get(car):
                continue
            self._last_heard[car], borders = message, self._by_car[car]
            if car > self._index:
                kept = int(message.borders_kept[self._index]) - 1
                while len(borders) > 1 and borders[1].sequence <= kept:
                    borders.popleft()
                if len(message.intent) and len(borders) < _MOST_UNANSWERED:
                    self._fresh.add(car)
                else:
                    self._fresh.discard(car)
            elif (side := int(message.border_sides[self._index - car - 1])) != NO_BORDER and len(
                message.intent
            ):
                place = float(message.border_places[self._index - car - 1])
                new = Border(message.sequence, opposite(side), -place)
                over = max(
                    [
                        self._builds[self._index].margin / 2,
                        *(stop[old.side] - old.place for old in borders),
                    ]
                )
                fits = stop[new.side] - new.place <= over
                if parked or (fits and self._is_short_of(car, message, own, new.side, now_ns)):
                    self._by_car[car], self._kept[car] = deque([new]), message.sequence + 1

    def _is_short_of(
        self, car: int, message: FleetHistory, own: Intent, side: int, now_ns: int
    ) -> bool:
        """Whether this car's body ends before the other's begins, however hard that has braked."""
        x, y, heading, speed = message.intent.tolist()[:4]
        body, age_s = self._builds[car].chassis, max(now_ns - message.stamp_ns, 0) / 1e9
        seconds = min(age_s, abs(speed) / body.hardest_braking)
        moved = math.copysign((abs(speed) - body.hardest_braking * seconds / 2) * seconds, speed)
        x, y = x + moved * math.cos(heading), y + moved * math.sin(heading)
        own_end = _extent(own.x, own.y, own.heading, self._builds[self._index].chassis, side)
        return own_end <= -_extent(x, y, heading, body, opposite(side))

    def limits(self) -> Array:
        """Return how far this car may reach in each direction. A car unheard of leaves no room."""
        limits = _NO_LIMITS.copy()
        for car, borders in self._by_car.items():
            if not borders and car not in self.optional:
                return -_NO_LIMITS
            for _, side, place in borders:
                if place < limits[side]:
                    limits[side] = place
        return limits

    def car_at(self, side: int, place: float) -> int | None:
        """Return the car whose border sets that limit."""
        for car, borders in self._by_car.items():
            is_missing = not borders and car not in self.optional
            if is_missing or any((each.side, each.place) == (side, place) for each in borders):
                return car
        return None

    def draw(
        self, intent: Array, sequence: int, now_ns: int, forecast: Forecast | None = None
    ) -> None:
        """Draw new borders with the cars newly heard, for the message numbered ``sequence``."""
        if not (self._draw and self._fresh):
            return
        intents, wishes, ages, seconds, last = self._draw.inputs
        intents[0], oldest_s = intent, 0.0
        for car in self._fresh:
            intents[car - self._index] = self._last_heard[car].intent
            ages[car - self._index] = age_s = (now_ns - self._last_heard[car].stamp_ns) / 1e9
            oldest_s = max(oldest_s, age_s)
        seconds[0] = min(_FORESIGHT_S + 2 * oldest_s, _LONGEST_FORESIGHT_S)
        wishes[:] = intents
        if forecast:
            wishes[:, :5], wishes[:, COMMAND] = forecast(self._index, seconds[0] - oldest_s)
            seconds[0] = 0.0
        self._draw.run()
        # Rounded as in the message, so that both cars hold the very same line.
        lines = self._draw.outputs[0].astype(np.float32).reshape(-1, 2).tolist()
        for car in self._fresh:
            side, place = lines[slot := car - self._index - 1]
            self._sides[slot], self._places[slot] = int(side), place
            last.reshape(-1, 2)[slot] = _STEADINESS * oldest_s * NORMALS[:, int(side)]
            self._by_car[car].append(Border(sequence, int(side), place))
        self._fresh.clear()

    def fields(self) -> dict[str, Any]:
        """Return its part of the history message."""
        return {
            "border_sides": np.array(self._sides, np.uint8),
            "border_places": np.array(self._places, np.float32),
            "borders_kept": np.array(self._kept, np.uint32),
        }
