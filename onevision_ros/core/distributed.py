"""What every way of distributing a central controller has in common."""

from abc import ABC, abstractmethod

import numpy as np

from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.history import TickTable
from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.core.problem import Array, Problem


class Framework(ABC):
    """One robot's distributed controller.

    On every tick, in this order: ``measure``; ``receive`` for each message that is due; during a
    run, ``command``; ``issue`` with what really goes to the actuators; then send ``share()``.
    """

    can_use_early_news = True

    def __init__(self, problem: Problem, index: int) -> None:
        self.problem, self.index = problem, index
        self.robot = robot = problem.robots[index]
        self.delays = delays = problem.delays
        self.ideal = ideal_fleet_of(problem)
        self.layout = self.ideal.controller
        self.dynamics = dynamics_of(robot, problem.dt)
        self.tick = self.start_tick = 0
        self.state = np.zeros(len(robot.state))
        self.observation = np.zeros(len(robot.observation))
        self._own_delay = delays.observation + delays.actuation
        self._self_roller = self.dynamics.roller(self._own_delay)
        self._acting = TickTable(len(robot.command), keep=self._own_delay + 2)
        self._asked = TickTable(len(robot.command), keep=self._own_delay + 2)
        self._estimate: Array | None = None  # of this tick
        self._held = np.clip(np.zeros(len(robot.command)), robot.lower, robot.upper)

    def reset(self) -> None:
        """Forget the past, after a jump of the clock."""
        self._acting.clear()
        self._asked.clear()

    def measure(self, tick: int, state: Array, observation: Array) -> None:
        """Begin ``tick`` with the state and observation of one observation delay ago."""
        self.tick, self.state, self.observation = tick, state, observation
        self._estimate = None
        self._acting.extend(tick + self.delays.actuation)
        self._asked.extend(tick + self.delays.actuation)

    def start(self, fleet: Array, *, tick: int, start_tick: int) -> None:
        """Begin a run from the fleet vector at ``tick``; t is zero at ``start_tick``."""
        self.start_tick = start_tick

    def self_state_estimation(self) -> Array:
        """Step 2 of the paper: roll the measurement on to when a new command would act."""
        if self._estimate is None:
            first = self.tick - self.delays.observation
            acting = self._acting.rows(first, first + self._own_delay - 1)
            self._estimate = self._self_roller(self.state, acting)
        return self._estimate

    def command(self) -> Array:
        """Return the command that should act one actuation delay from now."""
        due = (self.tick - self.start_tick) % self.problem.command_every == 0
        self._held = self._decide(due=due)
        return self._held

    def issue(self, command: Array, *, asked: Array | None = None) -> None:
        """Record the command that was really sent, and the one that it overrode, if any."""
        self._acting.row(self.tick + self.delays.actuation)[:] = command
        self._asked.row(self.tick + self.delays.actuation)[:] = command if asked is None else asked

    def recall(self, name: str) -> float:
        """Return a number in the controller's memory as of the last command, or else zero."""
        span = self.layout.memory_spans.get(name)
        return float(self._fleet_as_planned()[span.start]) if span else 0.0

    @abstractmethod
    def _fleet_as_planned(self) -> Array:
        """Return the fleet vector from which the last command followed."""

    @abstractmethod
    def _decide(self, *, due: bool) -> Array:
        """Return a new command if one is due, and otherwise the one held."""

    @abstractmethod
    def set_aside(self, robot: int, state: Array) -> None:
        """Take it that ``robot`` stands at ``state`` on this tick, and takes no part."""

    @abstractmethod
    def share(self) -> Array:
        """Return this tick's row for the others: a state's worth, then the observation."""

    @abstractmethod
    def receive(self, sender: int, sent_tick: int, rows: Array) -> None:
        """Take the rows that ``sender`` shared up to ``sent_tick``, oldest first."""
