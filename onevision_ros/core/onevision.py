"""The OneVision algorithm, as the paper's "Overview" section gives it."""

from collections.abc import Callable

import numpy as np

from onevision_ros.core.anchor import Anchor
from onevision_ros.core.distributed import Framework
from onevision_ros.core.ideal import Rollout
from onevision_ros.core.planning.planner import Planner
from onevision_ros.core.problem import Array, Problem

_LEFT_TO_THE_PLANNER = 0.2  # in any field of the state


class OneVision(Framework):
    """Predicts what the ideal fleet does, and plans to follow its own part of that.

    Args:
        patience: How many ticks late news or a checkpoint may be, and still be used.
        rounded: Returns a row as it travels. A robot rounds its own news, so that it holds the
            very numbers that the others do.

    Attributes:
        prediction: The ideal fleet from the anchor to the end of the horizon.
        error: The robot's state minus the ideal one, when the last command acts.
    """

    def __init__(
        self,
        problem: Problem,
        index: int,
        planner: Planner,
        *,
        patience: int = 0,
        rounded: Callable[[Array], Array] = np.array,
    ) -> None:
        super().__init__(problem, index)
        self.planner = planner
        delays = problem.delays
        self._lead = delays.observation + delays.communication + delays.actuation
        ticks = self._lead + problem.horizon * problem.command_every
        self.prediction = Rollout(self.ideal, ticks)
        keep = delays.communication + self._lead + problem.command_every + patience + 2
        self.anchor = Anchor(self.ideal, keep=keep)
        self.error = np.zeros(len(self.robot.state))
        self._operated = len(problem.robots[0].state) + np.array(problem.operated, int)
        self._one_tick = self.dynamics.roller(1)
        self._row = np.zeros((1, len(self.robot.state) + len(self.robot.observation)))
        self._rounded, self._was_corrected = rounded, False
        self._measured_tick: int | None = None

    @property
    def anchor_tick(self) -> int:
        """The last tick of which every robot's news is due."""
        return self.tick - self.delays.observation - self.delays.communication

    @property
    def ideal_commands(self) -> Array:
        """This robot's commands in the last prediction, from when a new command would act."""
        return self.prediction.commands[self._lead :, self.layout.commands[self.index]]

    def measure(self, tick: int, state: Array, observation: Array) -> None:
        """Also measure the disturbance: what the model missed under the command asked for.

        So an override is a disturbance too, and the ideal fleet is held back with the real one.
        """
        previous, size = self.state, len(state)
        super().measure(tick, state, observation)
        measured = tick - self.delays.observation
        if self._measured_tick == measured - 1:
            expected = self._one_tick(previous, self._asked.row(measured - 1))
            self._row[0, :size] = self.robot.difference(state, expected)
        else:
            self._row[0, :size] = 0
        self._row[0, size:] = observation
        self._row, self._measured_tick = self._rounded(self._row), measured
        self.anchor.extend(tick + self.delays.actuation)
        self.receive(self.index, tick, self._row)

    def reset(self) -> None:
        super().reset()
        self.anchor.clear()

    def start(self, fleet: Array, *, tick: int, start_tick: int) -> None:
        super().start(fleet, tick=tick, start_tick=start_tick)
        self.anchor.start(fleet, tick=tick, start_tick=start_tick)
        self.planner.reset()
        self.error, self._was_corrected = np.zeros_like(self.error), False

    def share(self) -> Array:
        return self._row[0].copy()

    def receive(self, sender: int, sent_tick: int, rows: Array) -> None:
        self.anchor.add(sender, sent_tick - self.delays.observation, rows)
        if sender == 0 and len(self._operated):
            self.anchor.add(
                -1, sent_tick + self.delays.actuation, rows.take(self._operated, axis=1)
            )

    def set_aside(self, robot: int, state: Array) -> None:
        news = self.anchor.news.row(self.tick - self.delays.observation)
        news[self.ideal.placements[robot]] = 1, *state

    def adopt(self, fleet: Array, *, tick: int) -> None:
        """Take the keeper's checkpoint."""
        self._was_corrected |= self.anchor.adopt(fleet, tick=tick)

    def _make_up_for_lost_news(self) -> None:
        """Share how far this robot is from a corrected ideal fleet, as one disturbance.

        What pushed it there was lost on the way, or the fleet that it followed was wrong.
        """
        self.forward_prediction()
        size, span = len(self.state), self.layout.states[self.index]
        ideal = self.prediction.fleets[self.delays.communication - 1, span]
        difference = self.robot.difference(self.state, ideal)
        if abs(difference).max() < _LEFT_TO_THE_PLANNER:
            return
        self._row[0, :size] += difference
        self._row = self._rounded(self._row)
        news = self.anchor.news.row(self.tick - self.delays.observation)
        news[self.ideal.news[self.index]][1:] = self._row[0]

    def forward_prediction(self) -> tuple[Array, Array]:
        """Step 1 of the paper: roll the ideal fleet on from the anchor, with all newer news.

        Returns this robot's ideal states and commands from when a new command would act.
        """
        tick, newer = self.anchor_tick, self._lead
        self.prediction.news[:newer] = self.anchor.news.rows(tick + 1, tick + newer)
        self.prediction(self.anchor.at(tick), tick - self.start_tick)
        states = self.prediction.fleets[self._lead - 1 :, self.layout.states[self.index]]
        return states, self.ideal_commands

    def local_planning(self, estimate: Array, states: Array, commands: Array) -> Array:
        """Step 3 of the paper: the first command of the plan with the least regret."""
        self.error = self.robot.difference(estimate, states[0])
        # Starting from the ideal state plus the error puts angles on the ideal's own turn.
        return self.planner.command(states[0] + self.error, states[1:], commands)

    def _fleet_as_planned(self) -> Array:
        return self.prediction.fleets[self._lead]

    def _decide(self, *, due: bool) -> Array:
        if not due:
            return self._held
        if self._was_corrected:
            self._was_corrected = False
            self._make_up_for_lost_news()
        states, commands = self.forward_prediction()
        return self.local_planning(self.self_state_estimation(), states, commands)
