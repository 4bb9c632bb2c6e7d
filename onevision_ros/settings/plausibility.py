"""What is allowed in a fleet file, and yet probably not what its author wants."""

import itertools
from collections.abc import Sequence

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.core.problem import Robot
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_MARGINS_M, _DOUBT, _REACTION_S = 0.25, 0.06, 0.11  # about what the shield allows two sound cars


def warnings(fleet: Fleet, robots: Sequence[Robot]) -> list[str]:
    """Return a sentence for each doubt."""
    found = []
    chassis = max(map(chassis_of, robots), key=lambda each: each.length)
    speed = fleet.teleop.max_speed
    ahead_m = ((1 - _DOUBT) * speed) ** 2 / (2 * chassis.hardest_braking)
    behind_m = chassis.stopping_distance((1 + _DOUBT) * speed) + _REACTION_S * speed
    needed_m = chassis.length + _MARGINS_M + behind_m - ahead_m
    for formation in fleet.formations:
        pairs = itertools.combinations([(0.0, 0.0), *fleet.slots(formation)], 2)
        apart = [(abs(ahead - x), abs(left - y)) for (ahead, left), (x, y) in pairs]
        if any(x < needed_m and y < 2 * chassis.half_width + _MARGINS_M for x, y in apart):
            found.append(
                f"in {formation.name!r} the shield will hold cars back from their slots: at "
                f"teleop.max_speed, cars in file need {needed_m:.2f} m between their rear axles"
            )
    users: dict[str, list[str]] = {}
    for index, name in enumerate(fleet.names):
        for topic in (*topics.sensor_topics(fleet, index), fleet.car(index).command.topic):
            users.setdefault(topics.of_car(name, topic), []).append(name)
    found += [f"{' and '.join(cars)} share the topic {t}" for t, cars in users.items() if cars[1:]]
    return found
