"""Where a car's body can get to, if it obeys one command and then stops.

A reach is a convex set, given by how far it extends in each of ``SIDES`` directions of the map.
Two sets are apart if, in some direction, one ends before the other begins.

A reach begins where the hardest braking would leave the car, not where the car is. That is what
lets cars follow closely. It is safe between two cars that are apart in that same direction now: the
one behind is taken to brake less hard, so their gap is least either now or when both stand.
"""

import functools
import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from onevision_ros.cars.chassis import Chassis
from onevision_ros.core.compiling.native import compiled
from onevision_ros.onboard.link.messages import SIDES

ANGLES = np.arange(SIDES) * math.tau / SIDES
NORMALS = np.array([np.cos(ANGLES), np.sin(ANGLES)])
STEERING_BIAS = 0.05  # rad, on top of the model's
_SLIGHT = 0.05  # a gain this near to one is within the margin
_POSES = 3  # along the path
_BETWEEN = (1 / 3, 2 / 3)  # from the least to the most steering
_BULGE, _WIDEST = 0.014, 3.2  # between those: m for each rad² of a fan, up to this many rad
_RESERVE_M = 0.03  # between a border and a car's own reach, for the noise in its next estimate


class Intent(NamedTuple):
    """A car at the moment when its new command acts. Gains are of the truth over the model."""

    x: Any
    y: Any
    heading: Any
    speed: Any
    steering: Any
    least_speed_gain: Any
    most_speed_gain: Any
    least_steering_gain: Any
    most_steering_gain: Any
    wanted_speed: Any
    wanted_steering: Any
    speed_command: Any
    steering_command: Any
    most_bias: Any = STEERING_BIAS


COMMAND = slice(Intent._fields.index("speed_command"), Intent._fields.index("most_bias"))


class Build(NamedTuple):
    """What does not change about a car.

    Attributes:
        margin: Round the body, for the error of the pose.
        hold_s: How long one command may last.
        unseen_s: For how long the estimate misses what the car does beyond its model.
    """

    chassis: Chassis
    margin: Any
    hold_s: Any
    unseen_s: Any

    def flat(self) -> list[float]:
        return [*self.chassis, self.margin, self.hold_s, self.unseen_s]


def opposite(side: int) -> int:
    """Return the direction that points the other way."""
    return (side + SIDES // 2) % SIDES


def _larger(a: Any, b: Any) -> ca.SX:
    """Return the maximum. Unlike ``fmax``, this compiles to no call."""
    return (a + b + ca.fabs(a - b)) / 2


def _clip(value: Any, limit: Any) -> ca.SX:
    return ca.fmin(ca.fmax(value, -limit), limit)


def _arc(pose: tuple[Any, Any, Any], distance: Any, steering: Any, wheelbase: Any) -> Any:
    x, y, heading = pose
    half_turn = _clip(distance * ca.tan(_clip(steering, 1.2)) / wheelbase / 2, math.pi)
    chord = distance * (1 - half_turn**2 / 6 * (1 - half_turn**2 / 20))
    course = heading + half_turn
    return x + chord * ca.cos(course), y + chord * ca.sin(course), course + half_turn


def _travel(car: Intent, build: Build) -> ca.SX:
    """Return the signed distance to standstill, at the most."""
    body, hold_s = build.chassis, build.hold_s
    change = car.speed_command - car.speed
    # A motor may well be quicker than its model, but brakes are not counted on to be.
    faster = _clip(change / 2, body.acceleration * (hold_s + body.speed_lag / 2))
    slower = _clip(change * ca.fmin(hold_s / body.speed_lag, 1), body.braking * hold_s)
    through_zero = car.speed * (car.speed + faster) < 0
    after = car.speed + ca.if_else(
        ca.logic_or(change * car.speed >= 0, through_zero), faster, slower
    )
    top = ca.fabs(after) * car.most_speed_gain
    fading = ca.fmin(top, body.braking * body.speed_lag)
    stopping = (top**2 - fading**2) / (2 * body.braking) + fading * body.speed_lag
    return (car.speed + after) / 2 * car.most_speed_gain * hold_s + ca.sign(after) * stopping


def _extents(pose: tuple[Any, Any, Any], front: Any, rear: Any, half_width: Any) -> ca.SX:
    """Return how far a rectangle extends in every direction."""
    (x, y, heading), (across, up) = pose, (ca.DM(row[: SIDES // 2]) for row in NORMALS)
    cos, sin = ca.cos(heading), ca.sin(heading)
    along, aside = across * cos + up * sin, up * cos - across * sin
    middle = across * x + up * y + along * ((front - rear) / 2)
    half = ca.fabs(along) * ((front + rear) / 2) + ca.fabs(aside) * half_width
    return ca.vertcat(half + middle, half - middle)


def _reach(car: Intent, build: Build) -> ca.SX:
    body, travel = build.chassis, _travel(car, build)
    gear, most = ca.sign(travel), ca.fabs(travel)
    least = ca.fmax(gear * car.speed * car.least_speed_gain, 0) ** 2 / (2 * body.hardest_braking)
    least = ca.fmin(least, most)
    # The wheels take a moment to come round to the command, which then lasts through the stop.
    lagging = ca.fabs(car.speed) * body.steering_lag

    def pose(distance: Any, first: Any, then: Any) -> Any:
        early = ca.fmin(distance, lagging)
        turned = _arc((car.x, car.y, car.heading), gear * early, first, body.wheelbase)
        return _arc(turned, gear * (distance - early), then, body.wheelbase)

    poses, turns, shares = [], [], np.linspace(0, 1, _POSES)
    for extreme, bias in ((ca.fmin, -car.most_bias), (ca.fmax, car.most_bias)):
        first, then = (
            extreme(angle * car.least_steering_gain, angle * car.most_steering_gain) + bias
            for angle in (car.steering, car.steering_command + body.steering_bias)
        )
        turns.append((first, then))
        poses += [pose(least + share * (most - least), first, then) for share in shares]
    # The fan of paths bulges between its edges.
    for share in _BETWEEN:
        poses.append(pose(most, *(a + share * (b - a) for a, b in zip(*turns, strict=True))))
    # The estimate trails a car that is faster than its model, and leads one that is slower.
    gains = ca.fmin(car.least_speed_gain + _SLIGHT, 1), ca.fmax(car.most_speed_gain - _SLIGHT, 1)
    errors = [(gain - 1) * car.speed * build.unseen_s for gain in gains]
    # A car that is told to change gear may not get as far as that, and roll out the old way.
    turning_back = ca.logic_and(
        car.speed * car.speed_command < 0, car.speed * travel < car.speed**2 * body.speed_lag
    )
    rolling = turning_back * car.speed * car.most_speed_gain * (body.speed_lag + build.hold_s)
    front = body.front + ca.fmax(ca.fmax(*errors), rolling)
    rear = body.rear - ca.fmin(ca.fmin(*errors), rolling)
    extents = [_extents(each, front, rear, body.half_width) for each in poses]
    fan = poses[2 * _POSES - 1][2] - poses[_POSES - 1][2]  # rad, at its far end
    return functools.reduce(_larger, extents) + build.margin + _BULGE * ca.fmin(fan**2, _WIDEST**2)


def _outline(car: Intent, build: Build, age_s: Any) -> ca.SX:
    """Return where the body is by now, going by an intent of that age."""
    body = build.chassis
    pose = _arc((car.x, car.y, car.heading), car.speed * age_s, car.steering, body.wheelbase)
    return _extents(pose, body.front, body.rear, body.half_width) + build.margin / 2


def _later(car: Intent, build: Build, seconds: Any) -> Intent:
    """Return the car after it has had its way for a while."""
    body = build.chassis
    speed = car.speed + _clip(car.wanted_speed - car.speed, body.acceleration * seconds)
    steering = car.wanted_steering + body.steering_bias
    distance = (car.speed + speed) / 2 * seconds
    mean = steering + (car.steering - steering) * body.steering_lag / (body.steering_lag + seconds)
    x, y, heading = _arc((car.x, car.y, car.heading), distance, mean, body.wheelbase)
    moved = car._replace(x=x, y=y, heading=heading, speed=speed, steering=steering)
    return moved._replace(speed_command=car.wanted_speed, steering_command=car.wanted_steering)


def _border(this: ca.SX, other: ca.SX, margin: ca.SX, last: ca.SX) -> ca.SX:
    """Return the direction and the place of the line that best parts two cars' wishes."""
    own_body, own, own_wish = ca.vertsplit(this, SIDES)
    peer_body, peer, peer_wish = ca.vertsplit(other, SIDES)
    best = None
    for side in range(SIDES):
        far = opposite(side)
        gap = -peer[far] - own[side]
        own_need, peer_need = (
            _larger(own_wish[side] - own[side], 0),
            _larger(peer_wish[far] - peer[far], 0),
        )
        overlap = _larger(2 * _RESERVE_M - gap, own_body[side] + peer_body[far])
        # Short of room, what counts is the share of their ways that the two can still go.
        need = own_need + peer_need + 2 * _RESERVE_M
        spare = ca.if_else(gap < need, gap / need - 1, gap - need)
        score = spare - 8 * _larger(overlap, 0) + ca.dot(last, ca.DM(NORMALS[:, side]))
        row = ca.vertcat(score, side, own[side], gap, own_need, peer_need)
        best = row if best is None else ca.if_else(score > best[0], row, best)
    _, side, edge, gap, own_need, peer_need = ca.vertsplit(best)
    own_need, peer_need = own_need + _RESERVE_M, peer_need + _RESERVE_M
    spare = gap - own_need - peer_need
    share = ca.if_else(spare > 0, own_need + spare / 2, gap * own_need / (own_need + peer_need))
    reserve = ca.fmin(_RESERVE_M, gap / 2)
    share = ca.fmin(ca.fmax(share, reserve), gap - reserve)
    return ca.vertcat(side, edge + ca.fmax(share, -margin / 2))


class Kernels(NamedTuple):
    """The compiled functions. The first three take an intent and a flat build."""

    reach: ca.Function
    later: ca.Function  # also takes a time, and gives an intent
    outline: ca.Function  # also takes the intent's age
    border: ca.Function  # takes outline, reach and later reach of two cars, the margin and a pull


@functools.cache
def kernels() -> Kernels:
    """Return the functions, which serve every car."""
    intent = ca.SX.sym("intent", len(Intent._fields))
    numbers, seconds = ca.SX.sym("build", len(Chassis._fields) + 3), ca.SX.sym("seconds")
    *chassis, margin, hold_s, unseen_s = ca.vertsplit(numbers)
    car, build = Intent(*ca.vertsplit(intent)), Build(Chassis(*chassis), margin, hold_s, unseen_s)
    cars = [ca.SX.sym("this", 3 * SIDES), ca.SX.sym("other", 3 * SIDES), ca.SX.sym("margin")]
    cars.append(ca.SX.sym("last", 2))
    functions = [
        ca.Function("reach", [intent, numbers], [_reach(car, build)], {"cse": True}),
        ca.Function(
            "later", [intent, numbers, seconds], [ca.vertcat(*_later(car, build, seconds))]
        ),
        ca.Function("outline", [intent, numbers, seconds], [_outline(car, build, seconds)]),
        ca.Function("border", cars, [_border(*cars)]),
    ]
    return Kernels(*compiled(functions))
