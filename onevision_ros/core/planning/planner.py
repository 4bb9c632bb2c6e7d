"""The planner that a robot keeps from tick to tick: warm starts, the solver and its fallbacks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.planning.gauss_newton import GaussNewton, Plan
from onevision_ros.core.planning.ipopt import Ipopt
from onevision_ros.core.planning.stage import stage_of
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import InputError

SOLVERS = ("ipopt", "gauss_newton")
# Tolerances. A further Gauss-Newton pass costs far less than the IPOPT iteration that it saves.
_BEFORE_IPOPT, _IN_PLACE_OF_IPOPT = 1e-10, 1e-4

# Runs an IPOPT solve, and may give up on it. A node uses this to keep its deadline.
Supervisor = Callable[[Callable[[], Plan | None]], Plan | None]


def unsupervised(solve: Callable[[], Plan | None]) -> Plan | None:
    """Wait for the solve, however long it takes."""
    return solve()


class Planner:
    """Always answers: with IPOPT's plan, else Gauss-Newton's, else the last plan moved on.

    Args:
        confirm_every: A plan on which Gauss-Newton has converged is optimal already, so IPOPT
            gets only one in this many. It gets all of the others.

    Attributes:
        fell_back: Whether the last answer was not the chosen solver's.
    """

    def __init__(
        self,
        problem: Problem,
        index: int,
        *,
        solver: str,
        supervisor: Supervisor = unsupervised,
        confirm_every: int = 1,
    ) -> None:
        if solver not in SOLVERS:
            raise InputError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
        self._robot = problem.robots[index]
        self._every = problem.command_every
        stage = stage_of(dynamics_of(self._robot, problem.dt), self._every)
        self._gauss_newton = GaussNewton(stage, problem.horizon)
        self._confirm_every, self._count = confirm_every, index  # robots take turns
        self._ipopt = Ipopt(stage, problem.horizon) if solver == "ipopt" else None
        self._supervisor = supervisor
        self._offsets = np.zeros((problem.horizon, stage.nu))  # last plan minus ideal commands
        self.fell_back = False
        self.plan: Plan | None = None

    def reset(self) -> None:
        """Forget the last plan."""
        self._offsets.fill(0)
        self.fell_back, self.plan = False, None

    def command(self, start: Array, target_x: Array, target_u: Array) -> Array:
        """Return the first command of the plan that best follows the targets from ``start``."""
        ideal = target_u[:: self._every]
        guess = ideal + self._offsets
        gauss_newton, self._count = self._gauss_newton, self._count + 1
        confirms = self.fell_back or self._count % self._confirm_every == 0
        if self._ipopt:
            gauss_newton.tolerance = _BEFORE_IPOPT if confirms else _IN_PLACE_OF_IPOPT
        plan = gauss_newton.solve(start, target_x, target_u, guess)
        self.fell_back = plan is None
        if plan and self._ipopt and (confirms or not gauss_newton.converged):
            # Copies, because a solve that is given up on runs on.
            solve = partial(self._ipopt.refine, plan, target_x.copy(), target_u.copy())
            refined = self._supervisor(solve)
            self.fell_back = refined is None
            plan = refined or plan
        self.plan = plan
        commands = plan.commands if plan else np.clip(guess, self._robot.lower, self._robot.upper)
        np.subtract(commands[1:], ideal[1:], out=self._offsets[:-1])
        return commands[0]
