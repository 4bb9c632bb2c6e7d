"""How one follower of a formation holds its place."""

from typing import Any, NamedTuple

import numpy as np

from onevision_ros.cars.avoidance import Arc, brake, in_frame, repulsion, soft_limit, swerve
from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
from onevision_ros.cars.leading import catching_up, haste, steering_for
from onevision_ros.cars.passing import round_it
from onevision_ros.cars.trail import Foothold
from onevision_ros.core.compiling.tracing import subroutine

_PASSING_TURN = 0.4  # rad; cars that push straight at each other would never get past
_ON_TRAIL_CLEARANCE_M = 0.3  # where the leader has passed, there is room
_FAR_M = 30.0


class Frame(NamedTuple):
    """What a place is fixed to: the leader itself, or the point of its trail abreast of a car."""

    x: Any
    y: Any
    heading: Any
    curvature: Any
    sharpening: Any  # of the curvature, for each metre
    ahead: Any  # the place, of this point
    arm: Any  # how far ahead of this point the place turns with it
    clearance: Any
    beyond: Any = 0.0  # the car, past the end of the trail
    arc_curvature: Any = 0.0  # what the path ahead has more than the place's own
    arc_length: Any = _FAR_M


def frame_on_trail(foot: Foothold, ahead: Any, clearance: float) -> Frame:
    """Return the frame of a place that lies ``ahead`` of the leader along the trail."""
    return Frame(
        foot.x,
        foot.y,
        foot.heading,
        foot.curvature,
        sharpening=0.0,
        ahead=foot.ahead + foot.behind + ahead,
        arm=0.0,
        clearance=np.minimum(clearance, _ON_TRAIL_CLEARANCE_M + abs(foot.left)),
        beyond=foot.beyond(),
        arc_curvature=foot.arc_curvature - foot.curvature,
        arc_length=foot.arc_length,
    )


@subroutine
def follow(
    car: Any,
    model: Any,
    place: Any,
    frame: Any,
    drive: Any,
    xs: Any,
    ys: Any,
    seen: Any,
    absent: Any,
    **tuning: float,
) -> tuple[Any, Any, Any]:
    """Return a follower's command, and how far it lags."""
    frame, (pace, gear, eagerness) = Frame(*frame), drive
    (left, glide_ahead, glide_left), (wheelbase, bias, slowing) = place, model

    # The place is a point of a rigid body, which also glides. Its course depends on the frame's
    # curvature and not on the leader's speed, so it has one at standstill too.
    forward = np.maximum(1 - frame.curvature * left + gear * glide_ahead, 0.2)
    sideways = frame.curvature * frame.arm + gear * glide_left
    stretch = np.sqrt(forward * forward + sideways * sideways)
    course = frame.heading + np.arctan(sideways / forward)
    dx, dy = in_frame(frame.ahead, left, -frame.heading)
    along, aside = in_frame(frame.x + dx - car[X], frame.y + dy - car[Y], course)
    push_along, push_aside = in_frame(*repulsion(car, xs, ys, tuning["reach"]), course)
    push_along = push_along - _PASSING_TURN * push_aside
    seen = seen.reshape(-1, 2)
    path = Arc((frame.curvature + frame.arc_curvature) / stretch, frame.arc_length)
    # A car that is only off to the side needs the fleet to roll, and so never halts it.
    lag = np.maximum(gear * along, np.minimum(abs(aside), 1.1))

    # A follower moves in the leader's gear or not at all.
    extra = catching_up(gear * (tuning["gain"] * along + 2 * push_along), tuning["catch_up"])
    aligned = 0.7 + 0.3 * np.cos(course - car[HEADING])
    command = gear * np.maximum(pace * stretch + eagerness * extra, 0) * aligned
    command = brake(command, car, seen, tuning["stop_distance"], path, slowing)

    # A car past the end of the trail heads for that end.
    most, stretched = 1.0 + frame.beyond, haste(car[SPEED])
    aside = soft_limit(aside, most) + 2 * push_aside
    aside = round_it(swerve(aside, car, course, seen, frame.clearance, path), car, course, absent)
    rolling = soft_limit((car[SPEED] + 0.3 * command) / 0.15, 1.0)
    lookahead = stretched * tuning["lookahead"] + frame.beyond
    off_course = course + rolling * np.arctan(soft_limit(aside, most) / lookahead) - car[HEADING]
    turn = np.sin(off_course) / np.sqrt(1.001 + np.cos(off_course))
    turn = rolling * tuning["turn_gain"] / stretched * turn
    swing = rolling * frame.sharpening * (frame.arm * forward + left * sideways) / stretch**2
    return command, steering_for((frame.curvature + swing) / stretch + turn, wheelbase, bias), lag
