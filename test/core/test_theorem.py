"""The paper's stability theorem and its lemmas, on random stable linear fleets."""

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_discrete_are

from onevision_ros.api import Delays, Problem, Robot, memory, simulate
from onevision_ros.core.planning.planner import Planner
from onevision_ros.sim.paper.lockstep import Lockstep

SEEDS = range(8)


def riccati_gain(a, b, q, r):
    p = solve_discrete_are(a, b, q, r)
    return np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)


def random_robot(rng):
    nx, nu = rng.integers(2, 4), rng.integers(1, 3)
    a, b = rng.normal(size=(nx, nx)), rng.normal(size=(nx, nu))
    a *= rng.uniform(0.8, 1.0) / np.abs(np.linalg.eigvals(a)).max()
    states, commands = [f"x{i}" for i in range(nx)], [f"u{i}" for i in range(nu)]
    return Robot(
        state=states,
        command=commands,
        observation=["goal"],
        step=lambda x, u, dt: a @ np.array(x) + b @ np.array(u),
        observe=lambda z, dt: 0.99 * z.goal,
        state_weights=dict(zip(states, rng.uniform(0.5, 5, nx), strict=True)),
        command_weights=dict(zip(commands, rng.uniform(0.5, 2, nu), strict=True)),
        parameters={"a": a, "b": b},
    )


def random_fleet(seed, horizon=25):
    """Return robots of unlike sizes under a coupling controller with state, and their starts."""
    rng = np.random.default_rng(seed)
    robots = [random_robot(rng) for _ in range(rng.integers(2, 4))]
    a, b = (block_diag(*(robot.parameters[name] for robot in robots)) for name in "ab")
    coupling = rng.normal(size=a.shape)
    gain = riccati_gain(a, b, coupling @ coupling.T + np.eye(len(a)), np.eye(b.shape[1]))
    ends = np.cumsum([len(robot.command) for robot in robots])

    @memory(smooth=0.0)
    def controller(states, observations, t, memory):
        memory.smooth = 0.9 * memory.smooth + 0.1 * sum(z.goal for z in observations)
        commands = -gain @ np.concatenate(states) + memory.smooth + np.sin(t)
        return np.split(commands, ends[:-1])

    tx, tu, tc = map(int, rng.integers(1, 10, size=3))
    delays = Delays(observation=tx, actuation=tu, communication=tc)
    problem = Problem(robots=robots, controller=controller, dt=0.1, delays=delays, horizon=horizon)
    return problem, [{name: rng.normal() for name in robot.state} for robot in robots]


def from_ideal(problem, starts, strength=0.0):
    result = simulate(
        problem,
        starts,
        duration=40,
        solver="gauss_newton",
        observations=lambda t, states: [{"goal": 0.99 ** round(t * 10)}] * len(states),
        disturbance=[dict.fromkeys(robot.state, strength) for robot in problem.robots],
    )
    return np.concatenate(result.states) - np.concatenate(result.ideal_states)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.thinned(4)
def test_without_disturbance_the_fleet_converges_to_the_ideal_one(seed):
    distance = np.linalg.norm(from_ideal(*random_fleet(seed)), axis=0)
    assert distance[:20].max() > 0.1
    assert distance[-20:].max() < 1e-6


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.thinned(4)
def test_the_distance_scales_linearly_with_the_disturbance(seed):
    fleet = random_fleet(seed)
    small, large = (from_ideal(*fleet, strength)[:, 250:] for strength in (0.01, 0.07))
    assert np.abs(small).max() > 1e-3
    assert large == pytest.approx(7 * small, abs=1e-5)


@pytest.mark.parametrize("solver", ["gauss_newton", "ipopt"])
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.thinned(5)
def test_with_a_long_horizon_planning_is_the_riccati_feedback(seed, solver):
    problem, _ = random_fleet(seed, horizon=200)
    robot, rng = problem.robots[0], np.random.default_rng(seed)
    a, b = robot.parameters["a"], robot.parameters["b"]
    commands, states = rng.normal(size=(200, b.shape[1])), [rng.normal(size=len(a))]
    for command in commands:
        states.append(a @ states[-1] + b @ command)
    error, planner = rng.normal(size=len(a)), Planner(problem, 0, solver=solver)
    first = planner.command(states[0] + error, np.array(states[1:]), commands)
    gain = riccati_gain(a, b, np.diag(robot.q), np.diag(robot.r))
    assert not planner.fell_back
    assert first == pytest.approx(commands[0] - gain @ error, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_anchor_is_the_same_and_is_the_delay_free_fleet(seed):
    problem, starts = random_fleet(seed)
    rng, robots = np.random.default_rng(seed), problem.robots
    world = Lockstep(
        problem,
        starts,
        duration=10,
        solver="gauss_newton",
        observations=lambda t, states: [{"goal": rng.normal()} for _ in states],
        disturbance=[dict.fromkeys(robot.state, 0.1) for robot in robots],
    )
    anchors = {}
    for _ in world.ticks():
        first, *others = (agent.anchor.at(agent.anchor_tick) for agent in world.agents)
        assert all((other == first).all() for other in others)
        anchors[world.agents[0].anchor_tick] = first.copy()

    # The ideal fleet again, from the paper's equations alone. Its time stands still before zero.
    result = world.result()
    real, acted = np.concatenate(result.states).T, np.concatenate(result.commands).T
    a, b = (block_diag(*(robot.parameters[name] for robot in robots)) for name in "ab")
    layout, ideal, kept = world.agents[0].layout, real[0], [0.0]
    for tick in range(max(anchors) + 1):
        assert anchors[tick][: len(a)] == pytest.approx(ideal, abs=1e-9)
        goals = [z.goal[tick] for z in result.observations]
        *commands, smooth = layout(np.concatenate([ideal, kept, goals]), tick * problem.dt)
        disturbance = real[tick + 1] - a @ real[tick] - b @ acted[tick]
        ideal, kept = a @ ideal + b @ commands + disturbance, [smooth]
