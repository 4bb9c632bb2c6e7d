"""One tick of an extended Kalman filter on a car's own model."""

import functools

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.native import compiled
from onevision_ros.core.dynamics import Dynamics

# The columns of a tick's readings: the command that led into it, and what was measured near it.
COMMAND, POSE = slice(0, 2), slice(2, 5)
POSE_LEAD, HAS_POSE, SPEED, HAS_SPEED, RESTART, WIDTH = range(5, 11)  # RESTART: trust the pose

_DRIFT = (0.02, 0.02, 0.03, 0.3)  # how far x, y, heading and speed stray from the model in 1 s
_OTHER_DRIFT = 0.05
_SPEED_NOISE = 0.05


@functools.lru_cache(maxsize=128)
def kalman_step(
    dynamics: Dynamics, dt: float, position_noise: float, heading_noise: float
) -> ca.Function:
    """Return the function from a belief and a tick's readings to the next belief.

    A belief is the state, then its covariance. The second output is how far the pose was from
    the expected one, in metres and radians.
    """
    size = len(dynamics.robot.state)
    belief, readings = ca.SX.sym("belief", size + size * size), ca.SX.sym("readings", WIDTH)
    before = belief[:size]
    state = dynamics.step(before, readings[COMMAND])
    slope = ca.jacobian(state, before)
    drift = np.array([*_DRIFT, *[_OTHER_DRIFT] * (size - len(_DRIFT))])
    spread = slope @ ca.reshape(belief[size:], size, size) @ slope.T + np.diag(drift**2 * dt)

    # The pose was taken a fraction of a tick off the grid: compare it with the state at that time.
    expected = state + (dynamics.step(state, readings[COMMAND]) - state) * readings[POSE_LEAD]
    errors = ca.vertcat(readings[POSE], readings[SPEED]) - ca.vertcat(expected[:3], state[3])
    errors[2] = ca.atan2(ca.sin(errors[2]), ca.cos(errors[2]))
    present = [readings[HAS_POSE]] * 3 + [readings[HAS_SPEED]]
    change = ca.SX.zeros(size)
    for i, noise in enumerate((position_noise, position_noise, heading_noise, _SPEED_NOISE)):
        gain = present[i] * spread[:, i] / (spread[i, i] + noise**2)
        change = change + gain * (errors[i] - change[i])
        spread = ca.triu2symm(ca.triu(spread - gain @ spread[i, :]))
    surprise = readings[HAS_POSE] * ca.vertcat(ca.norm_2(errors[:2]), ca.fabs(errors[2]))
    after = ca.densify(ca.vertcat(state + change, ca.vec(spread)))
    function = ca.Function("kalman", [belief, readings], [after, surprise], {"cse": True})
    return compiled([function])[0]
