"""Local planning by Gauss-Newton: Riccati passes within the limits, and a line search."""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.planning.stage import Stage
from onevision_ros.core.problem import Array

_NEGLIGIBLE_COST = 1e-14
_MAX_ITERATIONS = 20
_FRACTIONS = (1.0, 0.5, 0.2, 0.05, 0.01)


class Plan(NamedTuple):
    """Commands, the state in which each begins, and the regret of them all."""

    commands: Array
    states: Array
    cost: float


def backwards(step: ca.Function, carried: int, columns: list[ca.MX]) -> list[ca.MX]:
    """Loop ``step`` from the last column to the first; its first input starts at zero."""
    loop = step.mapaccum("backwards", columns[0].size2(), {"base": -1})
    outputs = loop(ca.DM.zeros(carried), *(each[:, ::-1] for each in columns))
    return [each[:, ::-1] for each in outputs]


def horizon_symbols(stage: Stage, horizon: int) -> list[ca.MX]:
    """Return symbols for the stage's inputs, with a column for each command."""
    return [ca.MX.sym("input", each.numel(), horizon) for each in stage.inputs]


class GaussNewton:
    """Minimizes the paper's local planning objective. No iteration raises the cost."""

    def __init__(self, stage: Stage, horizon: int, *, tolerance: float = 1e-3) -> None:
        """Iterations end when they gain less than ``tolerance`` times the cost."""
        self._tolerance = tolerance
        backward, forward = stage.riccati
        inputs = horizon_symbols(stage, horizon)
        _, policy, notes = backwards(backward, backward.numel_in(0), inputs)
        self._backward = Buffered(ca.Function("backward", inputs, [policy, ca.sum2(notes)]))

        given = ca.MX.sym("policy", *policy.shape)
        start, fraction = ca.MX.sym("start", stage.nx), ca.MX.sym("fraction")
        loop = forward.mapaccum("forwards", horizon, {"base": -1})
        ends, commands, notes = loop(start, *inputs, given, fraction)
        outputs = [ca.horzcat(start, ends)[:, :horizon], commands, ca.sum2(notes)]
        self._forward = Buffered(
            ca.Function("forward", [*inputs, given, start, fraction], outputs),
            *self._backward.inputs,
            self._backward.outputs[0],
        )
        arrays = [a.reshape(horizon, -1) for a in self._forward.inputs[:5]]
        self._states, self._commands, target_x, target_u, self._policy = arrays
        self._target_x = target_x.reshape(-1, stage.nx)
        self._target_u = target_u.reshape(-1, stage.nu)
        self._start, self._fraction = self._forward.inputs[5:]
        self._new_states, self._new_commands = (
            a.reshape(horizon, -1) for a in self._forward.outputs[:2]
        )

    def solve(self, start: Array, target_x: Array, target_u: Array, guess: Array) -> Plan | None:
        """Return the best plan from ``start``, or None if its cost is not finite.

        Args:
            target_x: The ideal state after each tick of the horizon.
            target_u: The ideal command on each tick.
            guess: Commands to start from, which may exceed the limits.
        """
        self._start[:] = start
        self._target_x[:], self._target_u[:], self._commands[:] = target_x, target_u, guess
        self._policy.fill(0)
        self._states.fill(0)
        cost, _ = self._try(0.0)
        if not math.isfinite(cost):
            return None
        self._accept()
        for iteration in range(_MAX_ITERATIONS):
            self._backward.run()
            promised, at_limits = self._backward.outputs[1].tolist()
            enough = self._tolerance * cost if iteration else 0.0
            if not promised > enough + _NEGLIGIBLE_COST:
                break
            for fraction in _FRACTIONS:
                new_cost, clipped = self._try(fraction)
                if new_cost < cost:
                    break
            else:
                break
            self._accept()
            surprise, cost = abs(cost - new_cost - promised), new_cost
            # Off the limits, a step that kept its promise has solved a problem that was linear.
            if surprise < self._tolerance * cost and not (at_limits or clipped):
                break
        return Plan(np.array(self._commands), np.array(self._states), cost)

    def _try(self, fraction: float) -> list[float]:
        self._fraction[0] = fraction
        self._forward.run()
        return self._forward.outputs[2].tolist()

    def _accept(self) -> None:
        self._states[:], self._commands[:] = self._new_states, self._new_commands
