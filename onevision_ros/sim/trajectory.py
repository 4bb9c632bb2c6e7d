"""What a fleet did, what the ideal fleet would have done, and the regret between the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.ideal import Rollout, ideal_fleet_of
from onevision_ros.core.problem import Array, Problem

_CHUNK = 100  # ticks per compiled call
SMALLEST_REGRET = 1e-12  # stands for zero, whose logarithm JSON cannot hold


@dataclass(frozen=True)
class Trajectory:
    """One array per robot, with a row per tick. A command acts from the tick of its row.

    ``asked`` holds the commands before any override, which counts as a disturbance. ``active``
    says on which ticks each robot took part, where some did not.
    """

    states: Sequence[Array]
    commands: Sequence[Array]
    observations: Sequence[Array]
    asked: Sequence[Array] = ()
    active: Sequence[Array] = ()

    def took_part(self, index: int) -> Array:
        """Return whether a robot took part, on each tick."""
        return self.active[index] if self.active else np.ones(len(self.states[index]), bool)

    @property
    def intended(self) -> Sequence[Array]:
        return self.asked or self.commands


def disturbances(problem: Problem, index: int, states: Array, commands: Array) -> Array:
    """Return what the model missed on the way into each tick after the first."""
    robot = problem.robots[index]
    if len(states) < 2:
        return states[:0]
    step = dynamics_of(robot, problem.dt).step.map(len(states) - 1)
    return robot.difference(states[1:], step(states[:-1].T, commands[:-1].T).full().T)


def ideal_trajectory(problem: Problem, actual: Trajectory) -> Trajectory:
    """Return the delay-free fleet that starts like ``actual`` and meets the same disturbances."""
    ideal, ticks = ideal_fleet_of(problem), len(actual.states[0])
    news = np.zeros((math.ceil(ticks / _CHUNK) * _CHUNK, ideal.news_size))
    heard, operated = np.ones((ticks - 1, 1)), actual.observations[0][1:, problem.operated]
    news[: ticks - 1, ideal.news[-1]] = np.hstack((heard, operated))
    for index, span in enumerate(ideal.news[:-1]):
        missed = disturbances(problem, index, actual.states[index], actual.intended[index])
        news[: ticks - 1, span] = np.hstack((heard, missed, actual.observations[index][1:]))
    for index, span in enumerate(ideal.placements):
        aside = ~actual.took_part(index)[1:]
        news[: ticks - 1, span] = np.column_stack((aside, actual.states[index][1:]))
    fleet = ideal.vector([x[0] for x in actual.states], [z[0] for z in actual.observations])
    layout, rollout = ideal.controller, Rollout(ideal, _CHUNK)
    states = np.empty((len(news) + 1, layout.memory.start))
    commands = np.empty((len(news), ideal.command_size))
    states[0] = fleet[: layout.memory.start]
    for first in range(0, ticks, _CHUNK):
        rollout.news[:] = news[first : first + _CHUNK]
        rollout(fleet, first)
        fleet = rollout.fleets[-1].copy()
        states[first + 1 : first + 1 + _CHUNK] = rollout.fleets[:, : layout.memory.start]
        commands[first : first + _CHUNK] = rollout.commands
    return Trajectory(
        [states[:ticks, span] for span in layout.states],
        [commands[:ticks, span] for span in layout.commands],
        actual.observations,
    )


def regret(problem: Problem, actual: Trajectory, ideal: Trajectory) -> float:
    """Return the paper's regret loss, summed over robots and integrated over time."""
    total = 0.0
    for index, robot in enumerate(problem.robots):
        rows = actual.took_part(index)
        states = robot.difference(actual.states[index], ideal.states[index])[rows]
        commands = (actual.intended[index] - ideal.commands[index])[rows]
        total += (states**2 @ robot.q).sum() + (commands**2 @ robot.r).sum()
    return float(total * problem.dt)


def log_loss(total_regret: float) -> float:
    """Return the regret as the paper's tables give it."""
    return math.log10(max(total_regret, SMALLEST_REGRET))
