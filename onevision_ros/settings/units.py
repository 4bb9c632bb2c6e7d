"""The unit of each key, and the unit that a strange value was probably typed in."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple


class Unit(NamedTuple):
    """What a key is measured in, and what people type instead."""

    phrase: str
    mistakes: tuple[str, ...]
    grows_with_the_car: bool = False


class Usual(NamedTuple):
    """A key's values on a 1/10-scale car. Anything above ``most`` is doubted."""

    unit: Unit
    typical: float
    most: float


# Each unit that people type: its name, and its size in the unit that files take.
_TYPED = {
    "mm": ("millimetres", 0.001),
    "cm": ("centimetres", 0.01),
    "ms": ("milliseconds", 0.001),
    "deg": ("degrees", math.pi / 180),
    "km/h": ("km/h", 1 / 3.6),
    "mm/s": ("mm/s", 0.001),
    "cm/s²": ("cm/s²", 0.01),
    "mm/s²": ("mm/s²", 0.001),
    "%": ("percent", 0.01),
}
METRES = Unit("in metres", ("cm", "mm"), grows_with_the_car=True)
SECONDS = Unit("in seconds", ("ms",))
RADIANS = Unit("in radians", ("deg",))
SPEED = Unit("in m/s", ("km/h", "mm/s"), grows_with_the_car=True)
ACCELERATION = Unit("in m/s²", ("cm/s²", "mm/s²"))
FACTOR = Unit("a plain factor", ("%",))
_BY_SYMBOL = {"m": METRES, "s": SECONDS, "rad": RADIANS, "m/s": SPEED, "m/s²": ACCELERATION}

YAW = Usual(RADIANS, 0.3, 2 * math.pi)
SLOT_GAP = Usual(METRES, 1.5, 15)
_OFFSET = (Usual(METRES, 0.2, 0.9), Usual(METRES, 0.1, 0.5), YAW)
_OVERHANG = Usual(METRES, 0.11, 0.9)
# By section and key. Those under controller are the built-in controllers'.
USUAL = {
    "model.wheelbase": Usual(Unit("in metres", METRES.mistakes), 0.33, 5),
    "model.width": Usual(METRES, 0.3, 1.5),
    "model.front_overhang": _OVERHANG,
    "model.rear_overhang": _OVERHANG,
    "model.steering_bias": Usual(RADIANS, 0.02, 0.19),
    "model.max_steering": Usual(RADIANS, 0.34, 0.9),
    "model.understeer": Usual(Unit("in radians for each m/s²", ("deg",)), 0.02, 0.19),
    "model.speed_lag": Usual(SECONDS, 0.2, 3),
    "model.steering_lag": Usual(SECONDS, 0.1, 2),
    "model.max_acceleration": Usual(ACCELERATION, 4, 20),
    "model.braking": Usual(ACCELERATION, 3, 20),
    "model.max_speed": Usual(SPEED, 2.5, 8),
    "model.max_reverse_speed": Usual(SPEED, 1, 3),
    "model.speed_gain": Usual(FACTOR, 1, 3),
    "model.steering_gain": Usual(FACTOR, 1, 3),
    "controller.gain": Usual(FACTOR, 2, 20),
    "controller.turn_gain": Usual(FACTOR, 5, 40),
    "controller.kp": Usual(FACTOR, 1.5, 15),
    "controller.ki": Usual(FACTOR, 0.3, 9),
    "controller.kd": Usual(FACTOR, 0.4, 9),
    "controller.catch_up": Usual(SPEED, 0.6, 2),
    "controller.lookahead": Usual(METRES, 0.7, 9),
    "controller.reach": Usual(METRES, 1.1, 9),
    "controller.clearance": Usual(METRES, 0.55, 5),
    "controller.stop_distance": Usual(METRES, 0.9, 15),
    "controller.gap": SLOT_GAP,
    "delays.observation": Usual(SECONDS, 0.04, 0.5),
    "delays.actuation": Usual(SECONDS, 0.08, 0.5),
    "delays.communication": Usual(SECONDS, 0.1, 2),
    "planner.horizon": Usual(SECONDS, 0.5, 3),
    "localization.position_noise": Usual(METRES, 0.02, 0.45),
    "localization.heading_noise": Usual(RADIANS, 0.02, 0.45),
    "obstacles.range": Usual(METRES, 4, 30),
    "obstacles.mate_radius": Usual(METRES, 0.5, 3),
    "safety.max_pose_jump": Usual(METRES, 0.5, 9),
    "safety.max_heading_jump": Usual(RADIANS, 0.7, 3.2),
    "safety.max_tracking_error": Usual(METRES, 0.75, 15),
    "safety.min_separation": Usual(METRES, 0.6, 9),
    "safety.max_start_distance": Usual(METRES, 2, 25),
    "teleop.max_speed": Usual(SPEED, 1.6, 8),
    "teleop.max_steering": Usual(RADIANS, 0.15, 0.9),
    "teleop.max_hold": Usual(SECONDS, 5, 450),
    **{
        f"{section}.offset.{index}": usual
        for section in ("localization", "obstacles")
        for index, usual in enumerate(_OFFSET)
    },
}
_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9]*[.,]?[0-9]+) *([^0-9 ,.].{0,11})?")


def usual_at(path: Sequence[Any]) -> Usual | None:
    """Return what is usual for the key at ``path``, be it the fleet's or one car's."""
    tails = (".".join(map(str, path[start:])) for start in range(len(path)))
    return next((USUAL[tail] for tail in tails if tail in USUAL), None)


def usual_by_schema(description: str, most: float) -> Usual | None:
    """Return what is usual for a bounded key whose description names a unit, as in ``, s.``"""
    symbols = re.findall(r", (m/s²|m/s|rad|m|s)(?:\.|$)", description)
    return Usual(_BY_SYMBOL[symbols[0]], most / 10, most) if symbols and most > 0 else None


def doubt(value: float, usual: Usual, *, car_scale: float = 1.0) -> str | None:
    """Say what is odd about a number, for a car that is ``car_scale`` times the usual size."""
    scale = car_scale if usual.unit.grows_with_the_car else 1.0
    is_whole_yaw = usual is YAW and value != 0 and value == round(value)
    if abs(value) <= scale * usual.most and not is_whole_yaw:
        return None
    typical = scale * usual.typical
    name, size = min(
        (_TYPED[symbol] for symbol in usual.unit.mistakes),
        key=lambda typed: abs(math.log(abs(value) * typed[1] / typical)),
    )
    if typical / 20 <= abs(value) * size <= 4 * scale * usual.most:
        guess = f"looks like {name}: if so, write {value * size:.4g}"
    else:
        guess = f"is far above the usual {typical:.2g}"
    return f"this is {usual.unit.phrase}, and {value:g} {guess}"


def misspelt_number(text: str) -> str | None:
    """Say how to write a number that has a decimal comma, a unit or a typographic minus."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().replace("−", "-").replace("–", "-"))
    if not match:
        return None
    digits, unit = match.groups()
    number = float(digits.replace(",", "."))
    if unit is None:
        cause = "a decimal comma" if "," in digits else "a typographic minus"
        return f"that has {cause}: write {number:g}"
    unit = {"°": "deg", "degrees": "deg", "kph": "km/h"}.get(unit, unit)
    if unit in _TYPED:
        name, size = _TYPED[unit]
        return f"that is {name}: write {number * size:.4g}, with no unit"
    return "write it in SI units, as a bare number"


def split_number(values: Sequence[Any]) -> str | None:
    """Say which neighbours in a list may be one number, cut in two by a decimal comma."""
    for index in range(1, len(values)):
        before, after = values[index - 1], values[index]
        is_whole = (type(each) in (int, float) and each % 1 == 0 for each in (before, after))
        if all(is_whole) and 0 < after < 1e6 and abs(before) < 10:
            whole, fraction = f"{before:g}", f"{after:g}"
            return f"if {whole},{fraction} has a decimal comma, write {whole}.{fraction}"
    return None


def hint(value: Any, usual: Usual | None) -> str:
    """Return what to add to the refusal of ``value``, which may be nothing."""
    found = None
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            found = misspelt_number(value)
    if usual and type(value) in (int, float) and abs(value) < 1e100:
        found = doubt(value, usual)
    return f"; {found}" if found else ""
