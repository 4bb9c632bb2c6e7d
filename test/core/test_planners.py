import numpy as np
import pytest
from scipy.optimize import minimize

from onevision_ros.api import Delays, Problem, bicycle
from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.planning import gauss_newton
from onevision_ros.core.planning.planner import Planner
from onevision_ros.core.planning.stage import stage_of

CAR, HORIZON = bicycle(), 15
PROBLEM = Problem(
    robots=[CAR],
    controller=None,
    dt=0.05,
    delays=Delays(observation=1, actuation=1, communication=1),
    horizon=HORIZON,
)
STAGE = stage_of(dynamics_of(CAR, 0.05), 1)


def question(seed, off_by):
    """Return a start off a target path."""
    rng = np.random.default_rng(seed)
    commands = np.tile([rng.uniform(0.5, 2.3), rng.uniform(-0.3, 0.3)], (HORIZON, 1))
    start = np.array([0, 0, rng.uniform(-3, 3), *commands[0]])
    states = dynamics_of(CAR, 0.05).step.mapaccum(HORIZON)(start, commands.T).full().T
    return start + off_by * rng.normal(size=5) * [1, 1, 0.5, 0.5, 0], states, commands


def cost(commands, start, states, targets):
    loop = STAGE.function.mapaccum(HORIZON)
    return loop(start, commands.reshape(-1, 2).T, states.T, targets.T)[1].full().sum()


@pytest.mark.parametrize("solver", ["gauss_newton", "ipopt"])
@pytest.mark.parametrize("seed", range(6))
def test_saturated_plans_keep_the_limits_and_match_a_general_optimizer(seed, solver):
    asked, planner = question(seed, 0.4), Planner(PROBLEM, 0, solver=solver)
    planner.command(*asked)
    plan = planner.plan.commands
    assert ((plan >= CAR.lower) & (plan <= CAR.upper)).all()
    assert (np.minimum(plan - CAR.lower, CAR.upper - plan) < 1e-4).any()
    bounds = list(zip(CAR.lower, CAR.upper, strict=True)) * HORIZON
    best = minimize(cost, plan.ravel(), asked, method="L-BFGS-B", bounds=bounds)
    assert cost(plan, *asked) <= 1.01 * best.fun


@pytest.mark.parametrize("seed", range(10))
def test_no_gauss_newton_iteration_raises_the_cost(seed, monkeypatch):
    asked, solver, costs = question(seed, 3.0), gauss_newton.GaussNewton(STAGE, HORIZON), []
    costs.append(cost(asked[2], *asked))
    for iterations in range(1, 7):
        monkeypatch.setattr(gauss_newton, "_MAX_ITERATIONS", iterations)
        plan = solver.solve(*asked, asked[2])
        assert plan.cost == pytest.approx(cost(plan.commands, *asked))
        costs.append(plan.cost)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


def test_on_the_target_the_command_is_the_ideal_one():
    asked = question(0, 0.0)
    assert Planner(PROBLEM, 0, solver="ipopt").command(*asked) == pytest.approx(
        asked[2][0], abs=1e-5
    )


def test_when_ipopt_gives_nothing_the_answer_is_gauss_newtons():
    asked = question(1, 0.1)
    given = []
    planner = Planner(PROBLEM, 0, solver="ipopt", supervisor=given.append)
    command = planner.command(*asked)
    assert (command == given[0].args[0].commands[0]).all()
    assert command == pytest.approx(given[0]().commands[0], abs=1e-3)
    assert planner.fell_back


@pytest.mark.parametrize("solver", ["gauss_newton", "ipopt"])
def test_after_nan_the_planner_follows_its_last_plan_and_then_recovers(solver):
    (start, *targets), planner = question(2, 0.1), Planner(PROBLEM, 0, solver=solver)
    first = planner.command(start, *targets)
    second = planner.plan.commands[1]
    assert planner.command(start * np.nan, *targets) == pytest.approx(second)
    assert planner.fell_back
    assert planner.command(start, *targets) == pytest.approx(first, abs=0.01)
    assert not planner.fell_back


@pytest.mark.parametrize(("iterations", "runs"), [(20, 2), (1, 10)])
def test_ipopt_gets_a_few_converged_plans_and_all_others(iterations, runs, monkeypatch):
    solves = []
    monkeypatch.setattr(gauss_newton, "_MAX_ITERATIONS", iterations)
    planner = Planner(
        PROBLEM, 0, solver="ipopt", supervisor=lambda s: solves.append(s) or s(), confirm_every=5
    )
    for seed in range(10):
        planner.command(*question(seed, 0.1))
    assert len(solves) == runs
