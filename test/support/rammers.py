"""Controllers that try to make cars collide."""

import numpy as np

from onevision_ros.api import wrap_angle


def from_behind(states, observations, t, *, leader=1.2, follower=2.2):
    return [(leader, 0), (follower, 0)]


def straight_on(states, observations, t):
    return [(1.2, 0) for _ in states]


def hunt(states, observations, t, *, speed=2.5, prey=0.0, lead=0.0, hunter=1):
    """One car aims at the other, which goes at ``prey`` and turns towards it if ``lead`` < 0."""
    car, target = states[hunter], states[1 - hunter]
    ahead = 0.15 + max(lead, 0) * target.speed
    dx = target.x + ahead * np.cos(target.heading) - car.x
    dy = target.y + ahead * np.sin(target.heading) - car.y
    bearing = np.arctan2(dy, dx)
    aim = (
        wrap_angle(bearing - car.heading)
        if speed > 0
        else wrap_angle(car.heading + np.pi - bearing)
    )
    turn = wrap_angle(bearing + np.pi - target.heading) if lead < 0 else 0
    commands = [(prey, turn), (speed, aim)]
    return commands if hunter else commands[::-1]


def pile_up(states, observations, t):
    """Every car makes for the middle of the fleet at full speed."""
    x, y = (sum(each) / len(states) for each in zip(*((s.x, s.y) for s in states), strict=True))
    return [(2.5, wrap_angle(np.arctan2(y - s.y, x - s.x) - s.heading)) for s in states]


def obey(states, observations, t):
    """Every car does as the stick says, and looks at nothing."""
    return [(observations[0].speed, observations[0].steering)] * len(states)
