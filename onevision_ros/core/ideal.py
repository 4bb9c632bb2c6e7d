"""The ideal fleet: the central controller in a loop with the models, without delay."""

import functools
from collections.abc import Sequence

import casadi as ca
import numpy as np

from onevision_ros.core.central import CentralController, spans
from onevision_ros.core.compiling.native import Buffered, compiled
from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import ControllerError


class IdealFleet:
    """The paper's equation (ideal dynamics), one tick at a time.

    A tick consumes one row of *news*. For each robot it holds a flag that says the robot was
    heard from, the disturbance that leads into the next tick, and the next observation. A row of
    zeros is no news: the models alone decide. Before t = 0 commands are zero and memory rests.
    An operator's input is news of its own, after the robots': a flag, and the values. With
    dropouts, ``placements`` follow: for each robot a flag that sets it aside, and its state there.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.controller = controller = CentralController(problem)
        sizes = [len(robot.state) + len(robot.observation) for robot in problem.robots]
        self.news = spans(1 + size for size in (*sizes, len(problem.operated)))
        aside = [1 + len(robot.state) for robot in problem.robots if problem.dropouts]
        self.placements = spans(aside, self.news[-1].stop)
        self.news_size = (self.placements or self.news)[-1].stop
        self.command_size = controller.commands[-1].stop
        fleet, news = ca.SX.sym("fleet", controller.size), ca.SX.sym("news", self.news_size)
        t = ca.SX.sym("t")
        decision = ca.SX.sym("decision", self.command_size + len(controller.initial_memory))
        self.decide = controller.traced() if problem.compile_controller else None
        self.is_traced = self.decide is not None
        outputs = self._tick(fleet, news, t, decision)
        (self.tick,) = compiled([ca.Function("tick", [fleet, news, t, decision], outputs)])
        self.rollout = functools.cache(self._rollout)

    def _rollout(self, ticks: int) -> ca.Function:
        """Return ``ticks`` of the compiled controller and the models, as one function."""
        assert self.decide is not None
        start = fleet = ca.MX.sym("fleet", self.controller.size)
        news, times = ca.MX.sym("news", self.news_size, ticks), ca.MX.sym("t", 1, ticks)
        fleets, commands = [], []
        for row, t in zip(ca.horzsplit(news), ca.horzsplit(times), strict=True):
            fleet, command = self.tick(fleet, row, t, self.decide(fleet, t))
            fleets.append(fleet)
            commands.append(command)
        return ca.Function("rollout", [start, news, times], [ca.hcat(fleets), ca.hcat(commands)])

    def _tick(self, fleet: ca.SX, news: ca.SX, t: ca.SX, decision: ca.SX) -> list[ca.SX]:
        layout = self.controller
        states, observations, commands = [], [], []
        for index, robot in enumerate(self.problem.robots):
            dynamics = dynamics_of(robot, self.problem.dt)
            wanted = ca.if_else(t >= 0, decision[layout.commands[index]], 0)
            if self.placements:
                wanted = ca.if_else(fleet[layout.observations[index].stop - 1], wanted, 0)
            limited = ca.fmin(ca.fmax(wanted, robot.lower), robot.upper)
            command = ca.if_else(ca.fabs(wanted) < np.inf, limited, np.nan)
            ends = [0, 1, 1 + len(robot.state), 1 + len(robot.state) + len(robot.observation)]
            heard, disturbance, observed = ca.vertsplit(news[self.news[index]], ends)
            states.append(dynamics.step(fleet[layout.states[index]], command) + disturbance)
            if robot.observation:
                expected = dynamics.observe(fleet[layout.observations[index]])
                observations.append(ca.if_else(heard, observed, expected))
            if self.placements:
                is_aside, place = ca.vertsplit(news[self.placements[index]], [0, 1, ends[2]])
                states[-1] = ca.if_else(is_aside, place, states[-1])
                observations[-1][-1] = ca.if_else(is_aside, 0, observations[-1][-1])
            commands.append(command)
        if operated := self.problem.operated:
            heard, given = ca.vertsplit(news[self.news[-1]], [0, 1, 1 + len(operated)])
            before = fleet[layout.observations[0]][operated]
            observations[0][operated] = ca.if_else(heard, given, before)
        if len(layout.initial_memory):
            states.append(ca.if_else(t >= 0, decision[self.command_size :], fleet[layout.memory]))
        return [ca.densify(ca.vertcat(*states, *observations)), ca.densify(ca.vertcat(*commands))]

    def vector(self, states: Sequence[Array], observations: Sequence[Array]) -> Array:
        """Return the fleet vector at the start of a run."""
        fleet = np.concatenate([*states, self.controller.initial_memory, *observations])
        self.controller.prepare(fleet)
        return fleet


@functools.lru_cache(maxsize=128)
def ideal_fleet_of(problem: Problem) -> IdealFleet:
    """Return the problem's ideal fleet, traced and compiled once."""
    return IdealFleet(problem)


class Rollout:
    """A fixed number of ticks of the ideal fleet.

    Fill ``news``, then call. Row i of ``commands`` acts on tick i, and leads to row i of
    ``fleets``.
    """

    def __init__(self, ideal: IdealFleet, ticks: int) -> None:
        self._ideal = ideal
        self._ticks = np.arange(ticks, dtype=float)
        self._dt = ideal.problem.dt
        if ideal.is_traced:
            self._native = Buffered(ideal.rollout(ticks))
            self._start, news, times = self._native.inputs
            self.news, self._times = news.reshape(ticks, -1), times.reshape(ticks)
            self.fleets, self.commands = (a.reshape(ticks, -1) for a in self._native.outputs)
        else:
            self._native = Buffered(ideal.tick)
            self.news, self._times = np.zeros((ticks, ideal.news_size)), np.zeros(ticks)
            self.fleets = np.zeros((ticks, ideal.controller.size))
            self.commands = np.zeros((ticks, ideal.command_size))
        self._all_commands = self.commands.reshape(-1)

    def __call__(self, fleet: Array, tick: int) -> None:
        """Roll on from ``fleet``, which is ``tick`` ticks after the controller's start."""
        np.multiply(self._ticks + tick, self._dt, out=self._times)
        if self._ideal.is_traced:
            self._start[:] = fleet
            self._native.run()
        else:
            for index, t in enumerate(self._times):
                decision = self._ideal.controller(fleet, t) if t >= 0 else 0.0
                fleet = self.fleets[index] = self._native(fleet, self.news[index], t, decision)
                self.commands[index] = self._native.outputs[1]
                if np.isnan(self.commands[index]).any():
                    break
        total = self._all_commands.dot(self._all_commands)
        if total != total:
            raise self._not_a_number()

    def _not_a_number(self) -> ControllerError:
        layout = self._ideal.controller
        row, column = np.argwhere(np.isnan(self.commands))[0]
        if self._ideal.is_traced:
            try:  # where Python raises, the compiled form gives NaN
                layout(self.fleets[row - 1] if row else self._start, self._times[row])
            except ControllerError as error:
                return ControllerError(f"{error} at t = {self._times[row]:.2f} s")
        index = next(i for i, span in enumerate(layout.commands) if column < span.stop)
        robot = layout.robots[index]
        states = self.fleets[row - 1, : layout.memory.start]
        culprit = f"the controller {layout.name} returned NaN or infinity"
        if row and not np.isfinite(states).all():
            culprit = f"a model's state is not finite, and then {culprit}"
        return ControllerError(
            f"{culprit} as {robot.command[column - layout.commands[index].start]} "
            f"of robot {index} at t = {self._times[row]:.2f} s"
        )
