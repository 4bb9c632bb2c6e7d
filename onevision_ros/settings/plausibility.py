"""What is allowed in a fleet file, and yet probably not what its author wants."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.core.problem import Robot
from onevision_ros.settings import topics, units
from onevision_ros.settings.fleet_file import as_data
from onevision_ros.settings.schema import CONVOY, FORMATION, Fleet

_MARGINS_M, _DOUBT, _REACTION_S = 0.25, 0.06, 0.11  # about what the shield allows two sound cars
_USUAL_NOISE_M, _FAN = 0.02, 0.07  # the last in 1/m: how a stop widens with doubt of the steering
_KMH = 3.6


def warnings(fleet: Fleet, robots: Sequence[Robot]) -> list[str]:
    """Return a sentence for each doubt. Wrong units come first, since they cause the others."""
    scale = _car_scale(robots)
    found = [
        *_units_of_models(fleet, robots, scale),
        *_units_of_settings(fleet, scale),
        *_units_of_slots(fleet, scale),
        *_stick_beyond_limits(fleet, robots),
        *_short_sight(fleet, robots),
        *_short_gaps(fleet, robots),
        *_shared_topics(fleet),
    ]
    return list(dict.fromkeys(found))


def _car_scale(robots: Sequence[Robot]) -> float:
    """Return by how much the largest believable car exceeds one of 1/10 scale."""
    usual = units.USUAL["model.wheelbase"]
    wheelbases = [chassis_of(robot).wheelbase for robot in robots]
    return max([1.0, *(each / usual.typical for each in wheelbases if each <= usual.most)])


def _units_of_models(fleet: Fleet, robots: Sequence[Robot], scale: float) -> Iterator[str]:
    for car, robot in zip(fleet.cars, robots, strict=True):
        for name, value in robot.parameters.items():
            is_own = car.model.use or name in car.model.parameters
            section = ("cars", car.name, "model") if is_own else ("model",)
            yield from _units_in(value, (*section, name), scale)


def _units_of_settings(fleet: Fleet, scale: float) -> Iterator[str]:
    data = as_data(fleet)
    data["cars"] = dict(zip(fleet.names, data["cars"], strict=True))
    for section in (data, *data["cars"].values()):
        section.pop("model", None)
    if fleet.controller.use not in (FORMATION, CONVOY):
        del data["controller"]  # only its author knows the units
    return _units_in(data, (), scale)


def _units_in(value: Any, path: tuple[str, ...], scale: float) -> Iterator[str]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _units_in(item, (*path, key), scale)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            if doubt := _doubt(item, units.usual_at((*path, index)), scale):
                comma = units.split_number(value[max(index - 1, 0) : index + 1])
                yield f"{'.'.join(path)}.{index}: {doubt}" + (f"; {comma}" if comma else "")
    elif doubt := _doubt(value, units.usual_at(path), scale):
        yield f"{'.'.join(path)}: {doubt}"


def _doubt(value: Any, usual: units.Usual | None, scale: float) -> str | None:
    try:
        number = float(value)  # a parameter may be in quotes
    except (TypeError, ValueError, OverflowError):
        return None
    return units.doubt(number, usual, car_scale=scale) if usual and math.isfinite(number) else None


def _units_of_slots(fleet: Fleet, scale: float) -> Iterator[str]:
    """Doubt the gaps between neighbours, since a long file of cars does reach far back."""
    for formation in fleet.formations:
        joined = [(0.0, 0.0)]
        for slot in sorted(formation.slots or (), key=lambda each: math.hypot(*each)):
            gap = min(math.dist(slot, other) for other in joined)
            if gap > scale * units.SLOT_GAP.most:
                doubt = _doubt(max(slot, key=abs), units.SLOT_GAP, scale)
                causes = filter(None, [doubt, units.split_number(slot)])
                where = f"formations.{formation.name}.slots"
                yield "; ".join([f"{where}: {list(slot)} is {gap:.0f} m from the others", *causes])
                break
            joined.append(slot)


def _stick_beyond_limits(fleet: Fleet, robots: Sequence[Robot]) -> Iterator[str]:
    def limit(command: str) -> float:
        return min(float(robot.upper[robot.command.index(command)]) for robot in robots)

    speed, steering = fleet.teleop.max_speed, fleet.teleop.max_steering
    if speed > limit("speed"):
        could_be_kmh = speed / _KMH <= limit("speed")
        yield (
            f"teleop.max_speed: {speed:g} m/s is beyond the model's limit of {limit('speed'):g}"
            + (f"; if that is km/h, write {speed / _KMH:.3g}" if could_be_kmh else "")
        )
    if steering > limit("steering"):
        yield (
            f"teleop.max_steering: {steering:g} rad is beyond the model's limit of "
            f"{limit('steering'):g}"
        )


def _short_sight(fleet: Fleet, robots: Sequence[Robot]) -> Iterator[str]:
    speed = fleet.teleop.max_speed
    unbraked_m = speed * (fleet.delays.observation + fleet.delays.actuation)
    needed_m = unbraked_m + max(chassis_of(robot).stopping_distance(speed) for robot in robots)
    if fleet.obstacles.count and fleet.obstacles.range < needed_m:
        yield (
            f"obstacles.range: {fleet.obstacles.range:g} m is shorter than the stopping distance "
            f"at teleop.max_speed, which is {needed_m:.2f} m with the delays"
        )


def _short_gaps(fleet: Fleet, robots: Sequence[Robot]) -> Iterator[str]:
    chassis = max(map(chassis_of, robots), key=lambda each: each.length)
    speed = fleet.teleop.max_speed
    ahead_m = ((1 - _DOUBT) * speed) ** 2 / (2 * chassis.hardest_braking)
    behind_m = chassis.stopping_distance((1 + _DOUBT) * speed) + _REACTION_S * speed
    margins_m = _MARGINS_M + 5 * max(fleet.localization.position_noise - _USUAL_NOISE_M, 0)
    needed_m = chassis.length + margins_m + behind_m - ahead_m
    abreast_m = 2 * chassis.half_width + margins_m + _FAN * behind_m**2
    for formation in fleet.formations:
        pairs = itertools.combinations([(0.0, 0.0), *fleet.slots(formation)], 2)
        apart = [(abs(ahead - x), abs(left - y)) for (ahead, left), (x, y) in pairs]
        if any(x < needed_m and y < abreast_m for x, y in apart):
            yield (
                f"in {formation.name!r} the shield will hold cars back from their slots: at "
                f"teleop.max_speed, cars need {needed_m:.2f} m between their rear axles in file, "
                f"or {abreast_m:.2f} m abreast"
            )


def _shared_topics(fleet: Fleet) -> list[str]:
    users: dict[str, list[str]] = {}
    for index, name in enumerate(fleet.names):
        for topic in (*topics.sensor_topics(fleet, index), fleet.car(index).command.topic):
            users.setdefault(topics.in_bag(fleet, name, topic), []).append(name)
    return [
        f"{' and '.join(cars)} share the topic {topic}" for topic, cars in users.items() if cars[1:]
    ]
