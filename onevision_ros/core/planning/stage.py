"""One command of the local planning problem, as compiled pieces that the planners loop over."""

import functools

import casadi as ca

from onevision_ros.core.compiling.native import compiled
from onevision_ros.core.dynamics import Dynamics
from onevision_ros.core.problem import Robot


class Stage:
    """A command ``u`` held for some ticks from state ``x``, and the regret that it collects.

    ``target`` holds the ideal states after each of those ticks, then the ideal commands on them.
    """

    def __init__(self, dynamics: Dynamics, ticks: int) -> None:
        self.robot = robot = dynamics.robot
        self.nx, self.nu = nx, nu = len(robot.state), len(robot.command)
        self.x, self.u = ca.SX.sym("x", nx), ca.SX.sym("u", nu)
        target_x, target_u = ca.SX.sym("target_x", nx * ticks), ca.SX.sym("target_u", nu * ticks)
        self.inputs = [self.x, self.u, target_x, target_u]
        residuals, end = [], self.x
        for ideal_x, ideal_u in zip(
            ca.vertsplit(target_x, nx), ca.vertsplit(target_u, nu), strict=True
        ):
            end = dynamics.step(end, self.u)
            residuals += [ca.DM(robot.q**0.5) * (end - ideal_x)]
            residuals += [_command_scales(robot, ideal_x) * (self.u - ideal_u)]
        self.residual = residual = ca.vertcat(*residuals)
        self.end, self.cost = ca.densify(end), ca.sumsqr(residual)
        self.function = ca.Function("stage", self.inputs, [self.end, self.cost])

        both = ca.vertcat(self.x, self.u)
        slopes = ca.jacobian(ca.vertcat(end, residual), both)
        self.jacobian, slope = slopes[:nx, :], slopes[nx:, :]
        self.gradient = 2 * slope.T @ residual
        self.hessian = 2 * slope.T @ slope  # Gauss-Newton's, so never indefinite

    @functools.cached_property
    def riccati(self) -> list[ca.Function]:
        """The steps of a Gauss-Newton iteration: linearize, go back, and go forward."""
        parts = [ca.cse(each) for each in (self.jacobian, self.gradient, ca.triu(self.hessian))]
        varying = [each for part in parts for each in part.nonzeros() if not each.is_constant()]
        outputs = [self.end, self.cost, ca.vertcat(*varying)]
        numbers = ca.SX.sym("linearization", len(varying))
        return [
            _function("linearize", self.inputs, outputs),
            self._backward(numbers, *_with_symbols(parts, numbers)),
            self._forward(),
        ]

    @functools.cached_property
    def derivatives(self) -> list[ca.Function]:
        """The value, gradient, Jacobian, Hessian and costate step that IPOPT needs."""
        costate = ca.SX.sym("costate", self.nx)
        pull = ca.densify(self.gradient + self.jacobian.T @ costate)
        scale = ca.SX.sym("scale")
        lagrangian = scale * self.cost + ca.dot(costate, self.end)
        # The exact one: with Gauss-Newton's, IPOPT stalls where an acceleration limit bites.
        hessian = ca.triu(ca.hessian(lagrangian, ca.vertcat(self.x, self.u))[0])
        return compiled(
            [
                _function("value", self.inputs, [self.end, self.cost]),
                _function("gradient", self.inputs, [self.cost, ca.densify(self.gradient)]),
                _function("jacobian", self.inputs, [self.end, self.jacobian]),
                _function("hessian", [*self.inputs, scale, costate], [hessian]),
                _function("adjoint", [costate, *self.inputs], [pull[: self.nx], pull[self.nx :]]),
            ]
        )

    def _backward(
        self, numbers: ca.SX, jacobian: ca.SX, gradient: ca.SX, hessian: ca.SX
    ) -> ca.Function:
        """Carry the quadratic cost-to-go one command back, within the command's limits."""
        nx, nu = self.nx, self.nu
        upper = ca.SX.sym("curvature", ca.Sparsity.upper(nx))
        slope = ca.SX.sym("slope", nx)
        g = ca.densify(gradient + jacobian.T @ slope)
        h = ca.densify(ca.triu2symm(hessian) + jacobian.T @ (ca.triu2symm(upper) @ jacobian))
        gx, gu, hxx, hux, huu = g[:nx], g[nx:], h[:nx, :nx], h[nx:, :nx], h[nx:, nx:]
        step, free = _box_qp(huu, gu, self.robot.lower - self.u, self.robot.upper - self.u)
        gain = -_solve_free(huu, ca.diag(free) @ hux, free)
        new_slope = gx + hux.T @ step  # the terms in the gain vanish at the optimum
        new_upper = ca.triu(hxx + hux.T @ gain)
        promised = -ca.dot(step, gu + huu @ step / 2)
        return _function(
            "backward",
            [ca.vertcat(slope, *upper.nonzeros()), self.u, numbers],
            [
                ca.vertcat(new_slope, *ca.project(new_upper, upper.sparsity()).nonzeros()),
                ca.densify(ca.vertcat(step, ca.vec(gain))),
                ca.vertcat(promised, nu - ca.sum1(free)),
            ],
        )

    def _forward(self) -> ca.Function:
        """Apply a fraction of the step, with feedback on the change of state."""
        nx, nu = self.nx, self.nu
        x, fraction = ca.SX.sym("new_x", nx), ca.SX.sym("fraction")
        policy = ca.SX.sym("policy", nu + nu * nx)
        wanted = self.u + fraction * policy[:nu] + ca.reshape(policy[nu:], nu, nx) @ (x - self.x)
        u = ca.fmin(ca.fmax(wanted, self.robot.lower), self.robot.upper)
        end, cost = self.function(x, u, *self.inputs[2:])
        clipped = ca.sum1(ca.fabs(u - wanted))
        return _function(
            "forward", [x, *self.inputs, policy, fraction], [end, u, ca.vertcat(cost, clipped)]
        )


def _command_scales(robot: Robot, ideal_x: ca.SX) -> ca.SX:
    """Return the roots of the commands' weights."""
    scales = ca.SX(robot.r**0.5)
    for name, speed in robot.gentle_above.items():
        ratio = ideal_x[list(robot.state).index("speed")] / speed
        scales[list(robot.command).index(name)] *= ca.if_else(ratio**2 > 1, ratio**2, 1)
    return scales


def _function(name: str, inputs: list[ca.SX], outputs: list[ca.SX]) -> ca.Function:
    return ca.Function(name, inputs, outputs, {"cse": True})


def _with_symbols(matrices: list[ca.SX], symbols: ca.SX) -> list[ca.SX]:
    """Return the matrices with one of ``symbols`` for each entry that is not a constant."""
    supply = iter(ca.vertsplit(symbols) if symbols.numel() else ())
    return [
        ca.SX(
            m.sparsity(),
            ca.vertcat(*(e if e.is_constant() else next(supply) for e in m.nonzeros())),
        )
        for m in matrices
    ]


def _solve_free(hessian: ca.SX, right: ca.SX, free: ca.SX) -> ca.SX:
    """Solve for the free components; the others take their value in ``right``."""
    masked = hessian * (free @ free.T) + ca.diag(1 - free)
    return ca.ldl_solve(right, *ca.ldl(ca.triu2symm(ca.triu(masked)), False))


def _box_qp(hessian: ca.SX, gradient: ca.SX, low: ca.SX, high: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Minimize a small convex quadratic in a box, by primal-dual active sets.

    Returns the minimizer, and a mask of its components that are off the limits.
    """
    free = ca.SX.ones(gradient.numel())
    step = -_solve_free(hessian, gradient, free)
    for _ in range(gradient.numel() + 1):
        wish = step - (gradient + hessian @ step) / ca.diag(hessian)
        free = ca.logic_and(wish > low, wish < high)
        fixed = (1 - free) * ca.fmin(ca.fmax(wish, low), high)
        step = _solve_free(hessian, fixed - free * (gradient + hessian @ fixed), free)
    return ca.fmin(ca.fmax(step, low), high), free


@functools.lru_cache(maxsize=128)
def stage_of(dynamics: Dynamics, ticks: int) -> Stage:
    """Return the stage of a robot, built once."""
    return Stage(dynamics, ticks)
