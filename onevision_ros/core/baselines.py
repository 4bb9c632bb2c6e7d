"""The paper's baselines, which run the central controller on whatever they last heard."""

import numpy as np

from onevision_ros.core.distributed import Framework
from onevision_ros.core.ideal import Rollout
from onevision_ros.core.problem import Array, Problem


class Naive(Framework):
    """No compensation: delayed measurements stand for the present."""

    def __init__(self, problem: Problem, index: int) -> None:
        super().__init__(problem, index)
        self._view = np.zeros(self.layout.size)
        self._heard: dict[int, int] = {}  # the newest tick, by sender
        self._rollout = Rollout(self.ideal, 1)
        self._lead = 0  # how many ticks ahead the controller is evaluated

    def start(self, fleet: Array, *, tick: int, start_tick: int) -> None:
        super().start(fleet, tick=tick, start_tick=start_tick)
        self._view[:] = fleet
        self._heard = dict.fromkeys(range(len(self.problem.robots)), tick)

    def _own_state(self) -> Array:
        return self.state

    def _shared_state(self) -> Array:
        return self._own_state()

    def _fleet_as_planned(self) -> Array:
        return self._view

    def _decide(self, *, due: bool) -> Array:
        layout = self.layout
        if due or len(layout.initial_memory):
            self._view[layout.states[self.index]] = self._own_state()
            self._view[layout.observations[self.index]] = self.observation
            self._rollout(self._view, self.tick + self._lead - self.start_tick)
            self._view[layout.memory] = self._rollout.fleets[0, layout.memory]
        return self._rollout.commands[0, layout.commands[self.index]].copy() if due else self._held

    def set_aside(self, robot: int, state: Array) -> None:
        self._view[self.layout.states[robot]] = state
        self._view[self.layout.observations[robot].stop - 1] = 0

    def share(self) -> Array:
        return np.concatenate((self._shared_state(), self.observation))

    def receive(self, sender: int, sent_tick: int, rows: Array) -> None:
        if sender not in self._heard or sent_tick > self._heard[sender]:
            self._heard[sender] = sent_tick
            size = len(self.problem.robots[sender].state)
            self._view[self.layout.states[sender]] = rows[-1, :size]
            self._view[self.layout.observations[sender]] = rows[-1, size:]


class Local(Naive):
    """Each robot predicts away its own observation and actuation delays."""

    def __init__(self, problem: Problem, index: int) -> None:
        super().__init__(problem, index)
        self._lead = problem.delays.actuation

    def _own_state(self) -> Array:
        return self.self_state_estimation()


class ConstU(Local):
    """Like ``Local``, and what is sent is rolled on over the network with the command held."""

    can_use_early_news = False  # a row is a forecast for when it is due

    def __init__(self, problem: Problem, index: int) -> None:
        super().__init__(problem, index)
        self._network_roller = self.dynamics.roller(problem.delays.communication)

    def _shared_state(self) -> Array:
        newest = self._acting.row(self.tick + self.delays.actuation)
        return self._network_roller(self._own_state(), newest)
