"""Local planning by IPOPT: multiple shooting on compiled callbacks, from a given plan."""

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.planning.gauss_newton import Plan, backwards, horizon_symbols
from onevision_ros.core.planning.stage import Stage
from onevision_ros.core.problem import Array

# The start is nearly optimal, multipliers included, so the barrier starts nearly closed.
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-4,
    "max_iter": 50,
    "mu_init": 1e-6,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-7,
    "warm_start_mult_bound_push": 1e-7,
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}


def _solver(stage: Stage, horizon: int) -> ca.Function:
    """Build the program. Its variables are each command with the state in which it begins."""
    nx, width = stage.nx, stage.nx + stage.nu
    value, gradient, jacobian, hessian = (f.map(horizon) for f in stage.derivatives[:4])
    sizes = [each.numel() for each in stage.inputs[2:]]
    w, p = ca.MX.sym("w", width * horizon), ca.MX.sym("p", sum(sizes) * horizon)
    grid = ca.reshape(w, width, horizon)
    targets = ca.vertsplit(p, [0, sizes[0] * horizon, p.numel()])
    inputs = [grid[:nx, :], grid[nx:, :], *(ca.reshape(each, -1, horizon) for each in targets)]

    def gaps(ends: ca.MX) -> ca.MX:
        return ca.vec(ends)[: nx * (horizon - 1), :] - ca.vec(inputs[0])[nx:, :]

    def diagonal(blocks: ca.MX) -> ca.MX:
        return ca.diagcat(*ca.horzsplit(blocks, width))

    ends, costs = value(*inputs)
    program = {"x": w, "p": p, "f": ca.sum2(costs), "g": gaps(ends)}
    costs, slopes = gradient(*inputs)
    ends, blocks = jacobian(*inputs)
    states = ca.diagcat(*[ca.horzcat(ca.DM.eye(nx), ca.DM(nx, stage.nu))] * horizon)
    gap_slopes = diagonal(blocks)[: nx * (horizon - 1), :] - states[nx:, :]
    scale, multipliers = ca.MX.sym("scale"), ca.MX.sym("multipliers", nx * (horizon - 1))
    costates = ca.reshape(ca.vertcat(multipliers, ca.DM.zeros(nx)), nx, horizon)
    curvature = diagonal(hessian(*inputs, scale, costates))
    options = {
        "grad_f": ca.Function("grad_f", [w, p], [ca.sum2(costs), ca.vec(slopes)]),
        "jac_g": ca.Function("jac_g", [w, p], [gaps(ends), gap_slopes]),
        "hess_lag": ca.Function("hess_lag", [w, p, scale, multipliers], [curvature]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "ipopt": _OPTIONS,
    }
    return ca.nlpsol("local_planning", "ipopt", program, options)


class Ipopt:
    """Takes a plan to IPOPT's optimum."""

    def __init__(self, stage: Stage, horizon: int) -> None:
        self._robot, self._nx, self._horizon = stage.robot, stage.nx, horizon
        inputs = horizon_symbols(stage, horizon)
        outputs = backwards(stage.derivatives[4], stage.nx, inputs)
        self._adjoint = Buffered(ca.Function("adjoint", inputs, outputs))
        self._solver = Buffered(_solver(stage, horizon))
        w, self._targets, low, high, _, _, pressure, self._multipliers = self._solver.inputs
        self._w, self._low, self._high, self._pressure = (
            array.reshape(horizon, -1) for array in (w, low, high, pressure)
        )
        self._low[:], self._high[:] = -np.inf, np.inf
        self._low[:, stage.nx :], self._high[:, stage.nx :] = stage.robot.lower, stage.robot.upper

    def refine(self, plan: Plan, target_x: Array, target_u: Array) -> Plan | None:
        """Return the optimal plan near ``plan``, or None if IPOPT does not converge."""
        nx, horizon, robot = self._nx, self._horizon, self._robot
        targets = target_x.reshape(horizon, -1), target_u.reshape(horizon, -1)
        self._adjoint(plan.states, plan.commands, *targets)
        costates, slopes = (array.reshape(horizon, -1) for array in self._adjoint.outputs)
        at_limit = (plan.commands <= robot.lower) | (plan.commands >= robot.upper)
        self._pressure[:, nx:] = np.where(at_limit, -slopes, 0.0)
        self._multipliers[:] = costates[1:].ravel()
        self._targets[:] = np.concatenate(targets, axis=None)
        self._w[:, :nx], self._w[:, nx:] = plan.states, plan.commands
        self._low[0, :nx] = self._high[0, :nx] = plan.states[0]
        self._solver.run()
        best = self._solver.outputs[0].reshape(horizon, -1)
        if not (self._solver.buffer.stats()["success"] and np.isfinite(best).all()):
            return None
        commands = np.minimum(np.maximum(best[:, nx:], robot.lower), robot.upper)
        return Plan(commands, best[:, :nx].copy(), float(self._solver.outputs[1][0]))
