"""Local planning by Gauss-Newton: Riccati passes within the limits, and a line search."""

import functools
import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.native import Buffered, compiled
from onevision_ros.core.planning.stage import Stage
from onevision_ros.core.problem import Array

_NEGLIGIBLE_COST = 1e-14
_MAX_ITERATIONS = 20
_NESTING = {"base": 25}  # longer loops are nested, which keeps their code short
_FRACTIONS = (1.0, 0.5, 0.2, 0.05, 0.01)


class Plan(NamedTuple):
    """Commands, the state in which each begins, and the regret of them all."""

    commands: Array
    states: Array
    cost: float


def backwards(step: ca.Function, carried: int, columns: list[ca.MX]) -> list[ca.MX]:
    """Loop ``step`` from the last column to the first; its first input starts at zero."""
    loop = step.mapaccum("backwards", columns[0].size2(), _NESTING)
    outputs = loop(ca.DM.zeros(carried), *(each[:, ::-1] for each in columns))
    return [each[:, ::-1] for each in outputs]


def horizon_symbols(stage: Stage, horizon: int) -> list[ca.MX]:
    """Return symbols for the stage's inputs, with a column for each command."""
    return [ca.MX.sym("input", each.numel(), horizon) for each in stage.inputs]


@functools.lru_cache(maxsize=128)
def _passes(stage: Stage, horizon: int) -> list[ca.Function]:
    """Return the two halves of an iteration, each compiled as a whole.

    The first rolls the commands out and finds a policy that improves on them. It differentiates
    on its way, so that the model's functions are evaluated once. The second follows that policy.
    """
    linearize, backward, forward = stage.riccati
    states, commands, *targets = horizon_symbols(stage, horizon)
    start, fraction = ca.MX.sym("start", stage.nx), ca.MX.sym("fraction")
    shared = [start, commands, *targets]
    ends, costs, slopes = linearize.mapaccum("rollout", horizon, _NESTING)(*shared)
    _, policy, notes = backwards(backward, backward.numel_in(0), [commands, slopes])
    found = [ca.horzcat(start, ends)[:, :horizon], policy, ca.sum2(ca.vertcat(costs, notes))]
    sweep = ca.Function("sweep", shared, found)

    given = ca.MX.sym("policy", *policy.shape)
    loop = forward.mapaccum("forwards", horizon, _NESTING)
    ends, changed, notes = loop(start, states, commands, *targets, given, fraction)
    found = [ca.horzcat(start, ends)[:, :horizon], changed, ca.sum2(notes)]
    return compiled([sweep, ca.Function("follow", [*shared, states, given, fraction], found)])


class GaussNewton:
    """Minimizes the paper's local planning objective. No iteration raises the cost.

    Attributes:
        tolerance: Iterations end when they gain less than this share of the cost.
        converged: Whether the last solve ended that way, and not because it was stuck.
    """

    def __init__(self, stage: Stage, horizon: int, *, tolerance: float = 1e-3) -> None:
        self.tolerance, self.converged = tolerance, False
        self._lower, self._upper = stage.robot.lower, stage.robot.upper
        sweep, follow = _passes(stage, horizon)
        self._sweep = Buffered(sweep)
        self._follow = Buffered(follow, *self._sweep.inputs, *self._sweep.outputs[:2])
        self._start, commands, target_x, target_u = self._sweep.inputs
        self._commands, self._states, self._new_states, self._new_commands = (
            each.reshape(horizon, -1)
            for each in (commands, self._sweep.outputs[0], *self._follow.outputs[:2])
        )
        self._target_x = target_x.reshape(-1, stage.nx)
        self._target_u = target_u.reshape(-1, stage.nu)
        self._fraction = self._follow.inputs[-1]

    def solve(self, start: Array, target_x: Array, target_u: Array, guess: Array) -> Plan | None:
        """Return the best plan from ``start``, or None if its cost is not finite.

        Args:
            target_x: The ideal state after each tick of the horizon.
            target_u: The ideal command on each tick.
            guess: Commands to start from, which may exceed the limits.
        """
        self._start[:], self._target_x[:], self._target_u[:] = start, target_x, target_u
        np.minimum(np.maximum(guess, self._lower), self._upper, out=self._commands)
        self.converged = False
        for iteration in range(_MAX_ITERATIONS):
            self._sweep.run()
            cost, promised, at_limits = self._sweep.outputs[2].tolist()
            if not math.isfinite(cost):
                return None
            enough = self.tolerance * cost if iteration else 0.0
            if not promised > enough + _NEGLIGIBLE_COST:
                self.converged = True
                break
            for fraction in _FRACTIONS:
                self._fraction[0] = fraction
                self._follow.run()
                new_cost, clipped = self._follow.outputs[2].tolist()
                if new_cost < cost:
                    break
            else:
                break
            self._states[:], self._commands[:] = self._new_states, self._new_commands
            surprise, cost = abs(cost - new_cost - promised), new_cost
            # Off the limits, a step that kept its promise has solved a problem that was linear.
            if surprise < self.tolerance * cost and not (at_limits or clipped):
                self.converged = True
                break
        return Plan(self._commands.copy(), self._states.copy(), cost)
