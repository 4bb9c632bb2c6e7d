"""acados' real-time iteration on the local planning problem, where acados is installed."""

import contextlib
import ctypes
import importlib
import importlib.util
import io
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from onevision_ros.bench.rivals import working_in
from onevision_ros.core.planning.gauss_newton import Plan
from onevision_ros.core.planning.stage import Stage
from onevision_ros.core.problem import Array


def has_acados() -> bool:
    """Whether acados' own Python interface is there, or the wheel that bundles it."""
    specs = map(importlib.util.find_spec, ("acados_template", "acados"))
    has_interface = any(spec and spec.origin for spec in specs)  # and not just a folder
    return has_interface and shutil.which("make") is not None


def _interface() -> Any:
    if importlib.util.find_spec("acados_template"):
        return importlib.import_module("acados_template")
    wheel = importlib.import_module("acados")
    os.environ["ACADOS_SOURCE_DIR"], os.environ["TERA_PATH"] = wheel.DIR, wheel.TERA_PATH
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = wheel.TEMPLATE_DIR
    for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
        ctypes.CDLL(str(Path(wheel.LIB_DIR, f"lib{name}.so")), ctypes.RTLD_GLOBAL)
    return importlib.import_module("acados.acados_template")


def _description(acados: Any, stage: Stage, horizon: int) -> Any:
    ocp, targets = acados.AcadosOcp(), ca.vertcat(*stage.inputs[2:])
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.name, model.x, model.u, model.p = "planning", stage.x, stage.u, targets
    model.disc_dyn_expr, model.cost_y_expr = stage.end, stage.residual
    size = stage.residual.numel()
    cost.cost_type, cost.W, cost.yref = "NONLINEAR_LS", np.eye(size), np.zeros(size)
    limits.lbu, limits.ubu = stage.robot.lower, stage.robot.upper
    limits.idxbu, limits.x0 = np.arange(stage.nu), np.zeros(stage.nx)
    ocp.dims.N, ocp.parameter_values = horizon, np.zeros(targets.numel())
    options.tf, options.integrator_type = float(horizon), "DISCRETE"
    options.nlp_solver_type, options.hessian_approx = "SQP_RTI", "GAUSS_NEWTON"
    # The fastest here of HPIPM's modes, partial condensing and qpOASES.
    options.qp_solver, options.hpipm_mode = "FULL_CONDENSING_HPIPM", "SPEED"
    return ocp


class Acados:
    """One Gauss-Newton step with HPIPM for each problem.

    Attributes:
        own_seconds: Each solve by acados' own clock, without the way from Python.
    """

    def __init__(self, stage: Stage, horizon: int) -> None:
        self._horizon = horizon
        self.own_seconds: list[float] = []
        acados, quiet = _interface(), contextlib.redirect_stdout(io.StringIO())
        with tempfile.TemporaryDirectory() as folder, working_in(folder), quiet:
            description = _description(acados, stage, horizon)
            self._solver = acados.AcadosOcpSolver(description, verbose=False)

    def refine(self, guess: Plan, target_x: Array, target_u: Array) -> Plan:
        """Return the plan after one iteration from ``guess``."""
        solver, horizon, state = self._solver, self._horizon, guess.states[0]
        rows = np.hstack((target_x.reshape(horizon, -1), target_u.reshape(horizon, -1)))
        for k, row in enumerate(rows):
            solver.set(k, "p", row)
            solver.set(k, "x", guess.states[k])
            solver.set(k, "u", guess.commands[k])
        solver.set(horizon, "x", target_x[-1])
        solver.set(0, "lbx", state)
        solver.set(0, "ubx", state)
        solver.solve()
        self.own_seconds.append(float(np.ravel(solver.get_stats("time_tot"))[0]))
        return guess._replace(commands=np.array([solver.get(k, "u") for k in range(horizon)]))
