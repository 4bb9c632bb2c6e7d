"""Simulate any robots in the paper's setting: exact delays, and no message lost."""

import functools
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from onevision_ros.cars.observation import NOWHERE, observation_fields, obstacle_fields
from onevision_ros.core.dynamics import dynamics_of, record
from onevision_ros.core.frameworks import make_framework
from onevision_ros.core.ideal import Rollout, ideal_fleet_of
from onevision_ros.core.problem import Array, Problem, Robot
from onevision_ros.errors import InputError
from onevision_ros.settings.assembly import CAR_STATE
from onevision_ros.settings.schema import Obstacles
from onevision_ros.sim.trajectory import Trajectory, ideal_trajectory, log_loss, regret

Values = Mapping[str, float]
ObservationSource = Callable[[float, Sequence[Any]], Sequence[Values]]
_CAR_OBSERVATION = observation_fields(Obstacles().count)
_NO_OBSTACLES = dict.fromkeys(_CAR_OBSERVATION[obstacle_fields(Obstacles().count)], NOWHERE)


@dataclass(frozen=True)
class Result:
    """A simulated run. Each list has a record per robot, whose fields are arrays over ``times``."""

    times: Array
    states: list[Any]
    commands: list[Any]
    observations: list[Any]
    ideal_states: list[Any]
    log_loss: float


def _vector(values: Values, names: Sequence[str]) -> list[float]:
    for name in values:
        if name not in names:
            raise InputError(f"{name!r} is not among the robot's fields {list(names)}")
    return [values.get(name, 0.0) for name in names]


@functools.lru_cache(maxsize=128)
def _with_what_cars_observe(problem: Problem) -> Problem:
    """Give cars that name no observation the one that a fleet file would."""
    cars = {
        robot: replace(robot, observation=_CAR_OBSERVATION)
        for robot in problem.robots
        if (tuple(robot.state[: len(CAR_STATE)]), tuple(robot.command), tuple(robot.observation))
        == (CAR_STATE, ("speed", "steering"), ())
    }
    return replace(problem, robots=[cars.get(r, r) for r in problem.robots]) if cars else problem


class Lockstep:
    """The true fleet and its controllers. ``ticks()`` runs them; see ``simulate`` for the rest."""

    def __init__(
        self,
        problem: Problem,
        initial_states: Sequence[Values],
        *,
        duration: float,
        framework: str = "onevision",
        solver: str = "ipopt",
        observations: ObservationSource | None = None,
        disturbance: Sequence[Values] | None = None,
        sensor_noise: Sequence[Values] | None = None,
        true_robots: Sequence[Robot] | None = None,
        seed: int = 0,
    ) -> None:
        problem = _with_what_cars_observe(problem)
        self.problem, self._observer = problem, observations
        robots, self.length = problem.robots, round(duration / problem.dt)
        if self.length < 1:
            raise InputError(f"the duration must be at least one tick, not {duration} s")
        for given in (initial_states, disturbance, sensor_noise, true_robots):
            if given is not None and len(given) != len(robots):
                raise InputError(f"expected one entry for each of {len(robots)} robots: {given}")
        rng = np.random.default_rng(seed)

        def noise(strengths: Sequence[Values] | None) -> list[Array]:
            return [
                rng.normal(size=(self.length, len(robot.state))) * _vector(each, robot.state)
                for robot, each in zip(robots, strengths or [{}] * len(robots), strict=True)
            ]

        self._pushes, self._errors = noise(disturbance), noise(sensor_noise)
        self._plants = [dynamics_of(r, problem.dt).roller(1) for r in true_robots or robots]
        rows = self.length + problem.delays.actuation
        self._x = [np.zeros((rows, len(robot.state))) for robot in robots]
        self._u = [np.zeros((rows, len(robot.command))) for robot in robots]
        self._z = [np.zeros((rows, len(robot.observation))) for robot in robots]
        self._unseen = [_NO_OBSTACLES if r.observation is _CAR_OBSERVATION else {} for r in robots]
        for z, robot, unseen in zip(self._z, robots, self._unseen, strict=True):
            z[:] = _vector(unseen, robot.observation)
        for x, robot, values in zip(self._x, robots, initial_states, strict=True):
            x[0] = _vector(values, robot.state)
        self.agents = [
            make_framework(framework, problem, index, solver=solver)
            for index in range(len(robots) if framework != "ideal" else 0)
        ]

    def ticks(self) -> Iterator[int]:
        """Yield each tick after the controllers have run on it."""
        control = self._distributed() if self.agents else self._central()
        for tick in range(self.length):
            self._observe(tick)
            next(control)
            for plant, x, u, push in zip(self._plants, self._x, self._u, self._pushes, strict=True):
                x[tick + 1] = plant(x[tick], u[tick]) + push[tick]
            yield tick

    def _observe(self, tick: int) -> None:
        if self._observer is not None:
            robots = self.problem.robots
            states = [
                record(r.state, x[tick].tolist()) for r, x in zip(robots, self._x, strict=True)
            ]
            seen = self._observer(tick * self.problem.dt, states)
            for robot, z, unseen, values in zip(robots, self._z, self._unseen, seen, strict=True):
                if values:
                    z[tick] = _vector({**unseen, **values}, robot.observation)

    def _fleet(self, tick: int) -> Array:
        ideal = ideal_fleet_of(self.problem)
        return ideal.vector([x[tick] for x in self._x], [z[tick] for z in self._z])

    def _central(self) -> Iterator[None]:
        ideal = ideal_fleet_of(self.problem)
        step, layout = Rollout(ideal, 1), ideal.controller
        for tick in range(self.length):
            fleet = self._fleet(tick)
            if tick:
                fleet[layout.memory] = step.fleets[0, layout.memory]
            step(fleet, tick)
            for u, span in zip(self._u, layout.commands, strict=True):
                u[tick] = step.commands[0, span]
            yield

    def _distributed(self) -> Iterator[None]:
        delays = self.problem.delays
        in_flight: deque[list[Array]] = deque()
        # Before tick 0 every history is constant and commands are zero, and the robots say so.
        for tick in range(-delays.communication - 1, self.length):
            seen, shared = tick - delays.observation, []
            due = in_flight.popleft() if len(in_flight) == delays.communication else []
            for index, agent in enumerate(self.agents):
                state = self._x[index][max(seen, 0)]
                if seen >= 0:
                    state = state + self._errors[index][seen]
                agent.measure(tick, state, self._z[index][max(seen, 0)])
                if tick == 0:
                    agent.start(self._fleet(0), tick=seen - delays.communication, start_tick=0)
                for sender, rows in enumerate(due):
                    if sender != index:
                        agent.receive(sender, tick - delays.communication, rows)
                if tick >= 0:
                    command = self._u[index][tick + delays.actuation] = agent.command()
                    agent.issue(command)
                shared.append(agent.share()[None])
            in_flight.append(shared)
            if tick >= 0:
                yield

    def result(self) -> Result:
        """Return the finished run."""
        actual = Trajectory(
            *([a[: self.length] for a in kind] for kind in (self._x, self._u, self._z))
        )
        ideal = ideal_trajectory(self.problem, actual)

        def named(kind: str, arrays: Sequence[Array]) -> list[Any]:
            pairs = zip(self.problem.robots, arrays, strict=True)
            return [record(getattr(robot, kind), array.T) for robot, array in pairs]

        return Result(
            times=np.arange(self.length) * self.problem.dt,
            states=named("state", actual.states),
            commands=named("command", actual.commands),
            observations=named("observation", actual.observations),
            ideal_states=named("state", ideal.states),
            log_loss=log_loss(regret(self.problem, actual, ideal)),
        )


def simulate(problem: Problem, initial_states: Sequence[Values], **options: Any) -> Result:
    """Run ``problem`` with exact delays. Fields that a dict leaves out are zero.

    A car that names no observation, such as ``bicycle()``, has the driver's ``speed``, ``steering``
    and ``formation``, and obstacles, which are far away unless given.

    Args:
        initial_states: One dict per robot.
        duration: In seconds; required.
        framework: ``onevision`` (the default), ``naive``, ``local``, ``constu`` or ``ideal``.
        solver: ``ipopt`` (the default) or ``gauss_newton``.
        observations: ``observations(t, states)`` returns what each robot truly observes, as dicts.
        disturbance: For each robot, the standard deviation added to state fields on every tick.
        sensor_noise: The same for its measurements.
        true_robots: How the robots really move, where the models are wrong.
        seed: For the noise.
    """
    world = Lockstep(problem, initial_states, **options)
    for _ in world.ticks():
        pass
    return world.result()
