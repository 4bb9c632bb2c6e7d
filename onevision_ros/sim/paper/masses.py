"""The paper's tasks on a line: a leader and a follower that should stay on top of it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from onevision_ros.core.problem import Robot
from onevision_ros.sim.paper.lockstep import ObservationSource

_CRUISE_SPEED = 2.0
_WALL, _SENSOR_RANGE, _BRAKING_DISTANCE = 30.0, 8.0, 4.0
_WARM_UP_S = 0.035  # the first four ticks


@functools.cache
def mass(gain: float = 1.0) -> Robot:
    """Return a unit mass whose acceleration is ``gain`` times the command."""

    def step(state: Any, command: Any, dt: float) -> tuple[Any, Any, Any]:
        push = gain * command.acceleration
        position = state.position + state.speed * dt + push * dt * dt / 2
        return position, state.speed + push * dt, command.acceleration

    return Robot(
        state=("position", "speed", "last_acceleration"),
        command=("acceleration",),
        observation=("sees_wall", "wall"),
        step=step,
        state_weights={"position": 100, "speed": 10, "last_acceleration": 0},
    )


def leader_follower(states: Any, observations: Any, t: Any, *, wall: bool) -> list[Any]:
    """Bring the leader to speed, or to rest before a wall, and the follower to the leader."""
    (leader, follower), seen = states, observations[0]
    error = _CRUISE_SPEED - leader.speed
    if wall:
        near = (seen.sees_wall > 0.5) & (seen.wall - leader.position <= _BRAKING_DISTANCE)
        error = np.clip(np.where(near, -leader.speed, error), -1, 1)
    follow = (
        leader.last_acceleration
        + 3 * (leader.speed - follower.speed)
        + 2 * (leader.position - follower.position)
    )
    return [np.where(t < _WARM_UP_S, 0, push) for push in (3 * error, follow)]


def wall_sensor() -> ObservationSource:
    """Return a sensor that sees the wall from when the leader first comes in range."""
    seen: dict[str, float] = {}

    def observe(t: float, states: Sequence[Any]) -> list[dict[str, float]]:
        if _WALL - states[0].position <= _SENSOR_RANGE:
            seen.update(sees_wall=1.0, wall=_WALL)
        return [seen, {}]

    return observe
