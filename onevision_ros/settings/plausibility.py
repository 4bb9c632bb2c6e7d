"""What is allowed in a fleet file, and yet probably not what its author wants."""

import itertools

from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_PACKET_BYTES = 1400
_CAR_LENGTH_M, _CAR_WIDTH_M = 0.55, 0.4


def warnings(fleet: Fleet, message_bytes: int) -> list[str]:
    """Return a sentence for each doubt."""
    found = []
    if message_bytes > _PACKET_BYTES:
        found.append("the leader's message needs several packets, and is lost if any of them is")
    blind_m = fleet.teleop.max_speed * fleet.blind_time + _CAR_LENGTH_M
    for formation in fleet.formations:
        pairs = itertools.combinations([(0.0, 0.0), *fleet.slots(formation)], 2)
        if any(abs(a[1] - b[1]) < _CAR_WIDTH_M and abs(a[0] - b[0]) < blind_m for a, b in pairs):
            found.append(
                f"in {formation.name!r} a car could hit one that stops unheard: at "
                f"teleop.max_speed, cars in file need {blind_m:.2f} m between them"
            )
    users: dict[str, list[str]] = {}
    for index, name in enumerate(fleet.names):
        for topic in (*topics.sensor_topics(fleet, index), fleet.car(index).command.topic):
            users.setdefault(topics.of_car(name, topic), []).append(name)
    found += [f"{' and '.join(cars)} share the topic {t}" for t, cars in users.items() if cars[1:]]
    return found
