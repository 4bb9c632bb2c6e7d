"""Who drives with the fleet. Unless it carries on without some cars, that is always everyone.

The leader alone decides, and says so in every message. A follower that fails or falls silent
becomes absent, and the others keep out of its territory. When its slot comes near, the leader
invites it. It accepts once it has a new border with every other car, and is then active again.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from onevision_ros.onboard.link.messages import TERRITORY_SIZE, FleetHistory, Standing
from onevision_ros.onboard.link.peer import Link


class Entry(NamedTuple):
    """What the leader says of one car."""

    standing: int
    invited: int = 0  # the tick of its last invitation
    heard: int = -1  # the sequence of its newest message


class Territory(NamedTuple):
    """A rectangle that a car does not leave unheard. One with no width is nowhere."""

    x: float
    y: float
    heading: float
    back: float = 0.0
    ahead: float = 0.0
    half_width: float = 0.0
    is_guess: bool = False  # the leader has never had the car's position


class Reply(NamedTuple):
    """The tick of a follower's newest roster, and of the invitation that it holds, or zero."""

    seen: int
    accepted: int


def reply_in(message: FleetHistory, period_ns: int) -> Reply:
    """Return a follower's reply. The leader has always seen its own roster."""
    if len(message.roster_reply):
        return Reply(*message.roster_reply.tolist())
    return Reply(message.stamp_ns // period_ns, 0)


class Roster:
    """One car's newest roster.

    Attributes:
        territories: Of the cars that are not active.
        best_known: The same, but where the leader can only guess, what an earlier leader knew.
        tick: When the leader made it.
    """

    def __init__(self, cars: int, *, everyone: bool) -> None:
        first = Entry(Standing.ACTIVE if everyone else Standing.ABSENT)
        self.entries = [Entry(Standing.ACTIVE), *[first] * (cars - 1)]
        self.territories: dict[int, Territory] = {}
        self.best_known: dict[int, Territory] = {}
        self.tick = 0

    def standing(self, car: int) -> int:
        return self.entries[car].standing

    def active(self, links: Mapping[int, Link]) -> Mapping[int, Link]:
        """Return those of ``links`` whose cars are active."""
        return {car: link for car, link in links.items() if self.standing(car) == Standing.ACTIVE}

    def paired_at(self, a: int, b: int) -> int:
        """Return the tick from which the borders between two cars count."""
        return max(self.entries[a].invited, self.entries[b].invited)

    def read(self, message: FleetHistory, period_ns: int) -> None:
        """Take the roster in a message of the leader."""
        self.tick = message.stamp_ns // period_ns
        self.entries = [Entry(*row) for row in message.roster.reshape(-1, 3).tolist()]
        cars = [car for car, each in enumerate(self.entries) if each.standing != Standing.ACTIVE]
        rows = message.territories.reshape(-1, TERRITORY_SIZE).tolist()
        self.territories = {car: Territory(*row) for car, row in zip(cars, rows, strict=True)}
        known = {car: each for car, each in self.best_known.items() if not each.is_guess}
        self.best_known = {
            car: known.get(car, each) if each.is_guess else each
            for car, each in self.territories.items()
        }

    def fields(self) -> dict[str, Any]:
        """Return its part of the leader's message."""
        rows = [self.territories[car] for car in sorted(self.territories)]
        return {
            "roster": np.array(self.entries, np.int64).ravel(),
            "territories": np.array(rows, np.float32).ravel(),
        }
