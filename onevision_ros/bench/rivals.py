"""The local planning problem, posed as a user of other tools would pose it, and tuned."""

import contextlib
import importlib.util
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.core.compiling.native import Buffered, compiled
from onevision_ros.core.planning.gauss_newton import Plan
from onevision_ros.core.planning.ipopt import Ipopt
from onevision_ros.core.planning.stage import Stage
from onevision_ros.core.problem import Array

# From a start and the targets to the planned commands. It keeps its own warm start.
Solver = Callable[[Array, Array, Array], Array]
_QUIET: dict[str, Any] = {
    "ipopt": {"ipopt": {"print_level": 0, "sb": "yes"}},
    "fatrop": {"fatrop": {"print_level": 0}, "structure_detection": "auto"},
}


def opti_solver(stage: Stage, horizon: int, plugin: str) -> Solver:
    """Return multiple shooting in ``casadi.Opti``, expanded, with a primal warm start."""
    opti, robot = ca.Opti(), stage.robot
    start = opti.parameter(stage.nx)
    targets = [opti.parameter(each.numel(), horizon) for each in stage.inputs[2:]]
    states, commands, cost = [opti.variable(stage.nx)], [], 0
    for k in range(horizon):  # in the order that FATROP detects
        commands.append(opti.variable(stage.nu))
        states.append(opti.variable(stage.nx))
        end, regret = stage.function(states[k], commands[k], targets[0][:, k], targets[1][:, k])
        cost += regret
        opti.subject_to(states[k + 1] == end)
        if k == 0:
            opti.subject_to(states[0] == start)
        opti.subject_to(opti.bounded(ca.DM(robot.lower), commands[k], ca.DM(robot.upper)))
    opti.minimize(cost)
    opti.solver(plugin, {"expand": True, "print_time": False, **_QUIET[plugin]})
    variables, guess = opti.x, np.zeros((horizon + 1, stage.nx + stage.nu))
    guess[0, 0] = np.nan

    def solve(state: Array, target_x: Array, target_u: Array) -> Array:
        if np.isnan(guess[0, 0]):
            guess[:, : stage.nx] = state
        opti.set_value(start, state)
        opti.set_value(targets[0], target_x.reshape(horizon, -1).T)
        opti.set_value(targets[1], target_u.reshape(horizon, -1).T)
        opti.set_initial(variables, guess.ravel()[: -stage.nu])
        found = np.append(opti.solve_limited().value(variables), np.zeros(stage.nu))
        found = found.reshape(horizon + 1, -1)
        guess[:-1] = found[1:]
        guess[-1], guess[-2, stage.nx :] = found[-1], found[-2, stage.nx :]
        return found[:-1, stage.nx :]

    return solve


@contextlib.contextmanager
def working_in(folder: str) -> Iterator[None]:
    """Work in ``folder``, for tools that write their generated code where they stand."""
    before = os.getcwd()
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def warm_started(stage: Stage, horizon: int, refine: Callable[..., Plan | None]) -> Solver:
    """Return a solver that gives ``refine`` the last plan moved on, as our planner would."""
    one = compiled([stage.function])[0]
    rollout = Buffered(one.mapaccum("rollout", horizon, {"base": -1}))
    offsets = np.zeros((horizon, stage.nu))

    def solve(state: Array, target_x: Array, target_u: Array) -> Array:
        targets = target_x.reshape(horizon, -1), target_u.reshape(horizon, -1)
        ideal = targets[1][:, : stage.nu]
        guess = (ideal + offsets).clip(stage.robot.lower, stage.robot.upper)
        states = np.vstack((state, rollout(state, guess, *targets)[:-1]))
        plan = refine(Plan(guess, states, 0.0), target_x, target_u)
        commands = plan.commands if plan else guess
        offsets[:-1] = commands[1:] - ideal[1:]
        return commands

    return solve


def tuned_ipopt(stage: Stage, horizon: int) -> Solver:
    """Return our IPOPT, with its compiled callbacks and options but no Gauss-Newton start."""
    return warm_started(stage, horizon, Ipopt(stage, horizon).refine)


def tuned_fatrop(stage: Stage, horizon: int) -> Solver:
    """Return FATROP with compiled callbacks, a warm start, and IPOPT's tolerance."""
    nx, width = stage.nx, stage.nx + stage.nu
    w, start = ca.MX.sym("w", width * horizon + nx), ca.MX.sym("start", nx)
    targets = [ca.MX.sym("target", each.numel(), horizon) for each in stage.inputs[2:]]
    cost, gaps = 0, []
    for k in range(horizon):
        x, u = w[k * width : k * width + nx], w[k * width + nx : (k + 1) * width]
        end, regret = stage.function(x, u, targets[0][:, k], targets[1][:, k])
        cost += regret
        gaps.append(w[(k + 1) * width : (k + 1) * width + nx] - end)
        if k == 0:
            gaps.append(x - start)
    parameters = ca.vertcat(start, *map(ca.vec, targets))
    options = {
        "structure_detection": "auto",
        "equality": [True] * (nx * (horizon + 1)),
        "fatrop": {"print_level": 0, "tol": 1e-4, "mu_init": 1e-4},
        "print_time": False,
        "jit": shutil.which("gcc") is not None,
        "jit_cleanup": False,
        "jit_options": {"flags": ["-O2"], "cleanup": False},
    }
    program = {"x": w, "p": parameters, "f": cost, "g": ca.vertcat(*gaps)}
    with tempfile.TemporaryDirectory() as folder, working_in(folder):
        solver = Buffered(ca.nlpsol("fatrop", "fatrop", program, options))
    guess, given, low, high = solver.inputs[:4]
    low[:], high[:] = -np.inf, np.inf
    low[:-nx].reshape(horizon, -1)[:, nx:] = stage.robot.lower
    high[:-nx].reshape(horizon, -1)[:, nx:] = stage.robot.upper

    def refine(plan: Plan, target_x: Array, target_u: Array) -> Plan:
        guess[:-nx], guess[-nx:] = np.hstack((plan.states, plan.commands)).ravel(), target_x[-1]
        given[:] = np.concatenate((plan.states[0], target_x, target_u), axis=None)
        solver.run()
        return plan._replace(commands=solver.outputs[0][:-nx].reshape(horizon, -1)[:, nx:].copy())

    return warm_started(stage, horizon, refine)


def has_do_mpc() -> bool:
    """Whether the benchmark extra is installed."""
    return importlib.util.find_spec("do_mpc") is not None


def do_mpc_solver(stage: Stage, horizon: int) -> Solver:
    """Return do-mpc's controller, with its defaults."""
    warnings.filterwarnings("ignore", module="do_mpc")  # about its optional parts
    warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")  # about its calls
    import do_mpc

    sizes = [each.numel() for each in stage.inputs]
    model = do_mpc.model.Model("discrete")
    x, u = model.set_variable("_x", "x", sizes[0]), model.set_variable("_u", "u", sizes[1])
    target = model.set_variable("_tvp", "target", sizes[2] + sizes[3])
    end, regret = stage.function(x, u, target[: sizes[2]], target[sizes[2] :])
    model.set_rhs("x", end)
    model.set_expression("regret", regret)
    model.setup()
    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.t_step = horizon, 1.0
    mpc.settings.supress_ipopt_output()
    mpc.set_objective(lterm=model.aux["regret"], mterm=ca.DM(0))
    mpc.set_rterm(u=0)
    mpc.bounds["lower", "_u", "u"] = stage.robot.lower
    mpc.bounds["upper", "_u", "u"] = stage.robot.upper
    template: Any = mpc.get_tvp_template()
    mpc.set_tvp_fun(lambda t: template)
    mpc.setup()
    mpc.set_initial_guess()
    planned = mpc.opt_x.f["_u"]

    def solve(state: Array, target_x: Array, target_u: Array) -> Array:
        rows = np.hstack((target_x.reshape(horizon, -1), target_u.reshape(horizon, -1)))
        template.master = ca.DM(np.vstack((rows, rows[-1])).ravel())
        mpc.make_step(state)
        return mpc.opt_x_num.cat[planned].full().reshape(horizon, -1)

    return solve
