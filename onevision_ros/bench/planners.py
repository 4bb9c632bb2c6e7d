"""Time every solver on the same recorded planning problems."""

import functools
import itertools
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

from onevision_ros.bench.acados import Acados, has_acados
from onevision_ros.bench.rivals import (
    Solver,
    do_mpc_solver,
    has_do_mpc,
    opti_solver,
    tuned_fatrop,
    tuned_ipopt,
    warm_started,
)
from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.planning.planner import SOLVERS, Planner
from onevision_ros.core.planning.stage import Stage, stage_of
from onevision_ros.core.problem import Array, Problem
from onevision_ros.sim.paper import tasks

Question = tuple[Array, Array, Array]
_BATCH = 20  # solvers take turns by batches, so that a noisy moment hits them all
_LEAST_COST = 1e-4  # gaps are relative to at least this, about IPOPT's tolerance on the cost


def timings(seconds: Any) -> dict[str, float]:
    """Return the median and the 99th percentile in milliseconds."""
    median, p99 = 1e3 * np.percentile(seconds, [50, 99])
    return {"median_ms": float(median), "p99_ms": float(p99)}


def record_questions(duration: float) -> tuple[Problem, list[list[Question]]]:
    """Return each robot's planning problems from ``switching-2d`` at 300 ms, in order."""
    setting = tasks.Setting(com_delay=0.3, duration=duration)
    world = tasks.world(
        "switching-2d", setting, framework="onevision", solver="gauss_newton", seed=0
    )
    questions: list[list[Question]] = [[] for _ in world.agents]
    for tick in world.ticks():
        for agent, asked in zip(world.agents, questions, strict=True):
            if tick % world.problem.command_every == 0 and isinstance(agent, OneVision):
                states, commands = agent.forward_prediction()
                asked.append((states[0] + agent.error, states[1:].copy(), commands.copy()))
    return world.problem, questions


def _ours(problem: Problem, solver: str) -> Solver:
    planner = Planner(problem, 0, solver=solver)

    def solve(*question: Array) -> Array:
        planner.command(*question)
        assert planner.plan is not None
        return planner.plan.commands

    return solve


def _cost_function(stage: Stage, horizon: int) -> Callable[[Question, Array], float]:
    loop = stage.function.mapaccum(horizon)

    def cost(question: Question, commands: Array) -> float:
        targets = (each.reshape(horizon, -1).T for each in question[1:])
        limited = np.clip(commands, stage.robot.lower, stage.robot.upper)
        return float(loop(question[0], limited.T, *targets)[1].full().sum())

    return cost


def compare_planners(
    duration: float, report: Callable[[str], None], *, slow_to_build: bool = True
) -> tuple[dict[str, Any], Callable[[], float]]:
    """Return each solver's times and its cost against the baseline's.

    Also returns a function that times the baseline again, for whatever is to take turns with it.
    """
    problem, robots = record_questions(duration)
    horizon, robot = problem.horizon, problem.robots[0]
    stage = stage_of(dynamics_of(robot, problem.dt), problem.command_every)
    solvers = {"baseline": opti_solver(stage, horizon, "ipopt")}
    solvers["fatrop"] = opti_solver(stage, horizon, "fatrop")
    report("compiling the tuned rivals")
    solvers["ipopt_tuned"] = tuned_ipopt(stage, horizon)
    if slow_to_build:
        solvers["fatrop_tuned"] = tuned_fatrop(stage, horizon)
    acados = Acados(stage, horizon) if has_acados() else None
    if acados:
        solvers["acados"] = warm_started(stage, horizon, acados.refine)
    if has_do_mpc():
        solvers["do_mpc"] = do_mpc_solver(stage, horizon)
    solvers.update({name: _ours(problem, name) for name in SOLVERS})
    questions = [question for asked in robots for question in asked]
    seconds: dict[str, list[float]] = {name: [] for name in solvers}
    plans: dict[str, list[Array]] = {name: [] for name in solvers}
    for first in range(0, len(questions), _BATCH):
        if first % (10 * _BATCH) == 0:
            report(f"planning problem {first} of {len(questions)}")
        for name, solve in solvers.items():
            for question in questions[first : first + _BATCH]:
                began = time.perf_counter()
                plan = solve(*question)
                seconds[name].append(time.perf_counter() - began)
                plans[name].append(plan)

    if acados:
        seconds["acados_inside"], plans["acados_inside"] = acados.own_seconds, plans["acados"]
    cost = _cost_function(stage, horizon)
    costs = {name: np.array(list(map(cost, questions, plans[name]))) for name in plans}
    figures = {}
    for name in sorted(plans, key=lambda name: -np.median(seconds[name])):
        gaps = (costs[name] - costs["baseline"]) / np.maximum(costs["baseline"], _LEAST_COST)
        figures[name] = {
            **timings(seconds[name]),
            "speedup": float(np.median(seconds["baseline"]) / np.median(seconds[name])),
            "cost_gap_p99": float(np.percentile(gaps, 99)),
        }
    at_limit = [(np.abs(plan) > robot.upper - 1e-4).any() for plan in plans["baseline"]]
    again = itertools.cycle(questions)

    def baseline_ms() -> float:
        solves = [functools.partial(solvers["baseline"], *next(again)) for _ in range(_BATCH // 2)]
        return timings([timeit.timeit(solve, number=1) for solve in solves])["median_ms"]

    result = {"problems": len(questions), "saturated": int(np.sum(at_limit)), "solvers": figures}
    return result, baseline_ms
