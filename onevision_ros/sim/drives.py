"""Run a real-car scenario from start to end without ROS."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.observation import obstacle_fields
from onevision_ros.cars.slots import SHAPE
from onevision_ros.core.ideal import Rollout, ideal_fleet_of
from onevision_ros.core.problem import Array
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.learning.corrections import Corrections
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.sensing.surroundings import Surroundings
from onevision_ros.settings.assembly import idle_observation, problem_of, robots_of
from onevision_ros.settings.schema import DelayTimes, Fleet
from onevision_ros.sim.driver import INTERVAL_NS, Driver
from onevision_ros.sim.maps import Map
from onevision_ros.sim.metrics import gaps, separations, wall_gap
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SLOWEST, Scenario
from onevision_ros.sim.scoring import score
from onevision_ros.sim.sensors import Ranges
from onevision_ros.sim.tracks import Run, Track, first_stops, runs
from onevision_ros.sim.trajectory import Trajectory
from onevision_ros.sim.world import World

_PATIENCE_S = 10.0  # of standing still, on top of as long again as the drive should take
_STUCK_S, _STUCK_WITHIN_M = 3.0, 0.2


@dataclass(frozen=True)
class Drive:
    """A finished drive: the true poses on every tick from ``first_tick``, and the runs."""

    fleet: Fleet
    first_tick: int
    poses: Array
    obstacles: Array
    runs: list[Run]
    tracks: list[Track]
    walls: Map | None

    def gaps(self) -> Array:
        """Return the least gaps between bodies, with those to obstacles on the diagonal."""
        bodies = [chassis_of(robot) for robot in problem_of(self.fleet).robots]
        least = gaps(self.poses, bodies, self.obstacles)
        if self.walls:
            to_walls = [
                wall_gap(self.poses[:, n], body, self.walls) for n, body in enumerate(bodies)
            ]
            np.fill_diagonal(least, np.minimum(least.diagonal(), to_walls))
        return least

    def standstill(self) -> list[str]:
        """Return a sentence if the drive ends with the stick pushed and the leader long at rest."""
        if not self.runs:
            return []
        run, ticks = self.runs[-1], self.fleet.ticks(_STUCK_S)
        path = self.poses[run.ticks - self.first_tick, 0, :2]
        moved = np.flatnonzero(np.linalg.norm(path - path[-1], axis=1) > _STUCK_WITHIN_M)
        still = len(path) - moved.max(initial=0)
        if still < ticks or abs(run.trajectory.observations[0][-ticks:, 0]).min() < SLOWEST:
            return []
        said = sorted(
            {each for track in self.tracks for each in track.last.detail.split("; ")} - {""}
        )
        cause = "; ".join(said) or "the controller asks for no speed"
        return [
            f"The leader stood at ({path[-1, 0]:.1f}, {path[-1, 1]:.1f}) for the last "
            f"{still / self.fleet.rate:.0f} s with the stick pushed: {cause}. "
            "docs/scenarios.md has what leaves a fleet stuck."
        ]

    def figures(self) -> dict[str, Any]:
        """Return the figures, with distances taken from the true poses."""
        poses = [self.poses[run.ticks - self.first_tick] for run in self.runs]
        least, names = self.gaps(), self.fleet.names
        return {
            **score(self.fleet, problem_of(self.fleet), self.runs, poses),
            "min_separation_m": float(separations(self.poses).min()),
            "min_clearance_m": float(least.min()),
            "contacts": [
                [names[a], "a wall or a post" if a == b else names[b]]
                for a, b in np.argwhere(np.triu(least < 0)).tolist()
            ],
            "held_s": sum(track.counters["held_ticks"] for track in self.tracks) / self.fleet.rate,
            "learnt": {track.car: track.learnt for track in self.tracks if track.learnt},
            "stops": [
                {"car": stop.car, "reason": stop.reason, "detail": stop.detail}
                for stop in first_stops(self.fleet, self.tracks)
            ],
        }


class DriveLog:
    """Steps an offline fleet, and keeps what happens."""

    def __init__(self, offline: OfflineFleet) -> None:
        self.offline, fleet = offline, offline.fleet
        self._first_tick = offline.now_ns // fleet.period_ns + 1
        self._poses: list[Array] = []
        self.tracks = [Track(name, fleet.period_ns) for name in fleet.names]

    def step(self) -> None:
        """Run one tick."""
        self.offline.step()
        self._poses.append(self.offline.world.states()[:, :3])
        for car, track in zip(self.offline.cars, self.tracks, strict=True):
            if car.outputs:
                track.add(car.outputs.status)

    def finish(self) -> Drive:
        """Return the drive so far."""
        fleet, world, poses = self.offline.fleet, self.offline.world, np.array(self._poses)
        found = list(runs(fleet, self.tracks))
        return Drive(
            fleet, self._first_tick, poses, world.obstacles, found, self.tracks, world.walls
        )


def drive(
    offline: OfflineFleet, duration: float, after_step: Callable[[], None] | None = None
) -> Drive:
    """Run until the fleet has driven for ``duration`` seconds, or evidently will not."""
    log = DriveLog(offline)
    for _ in range(offline.fleet.ticks(2 * duration + _PATIENCE_S)):
        log.step()
        if after_step:
            after_step()
        if offline.driver.elapsed >= duration:
            break
    return log.finish()


def drive_ideally(fleet: Fleet, scenario: Scenario, duration: float, **plants: Any) -> Drive:
    """Run the central controller on the true cars, with no delay and no localization noise."""
    problem = problem_of(fleet)
    ideal, robots = ideal_fleet_of(problem), problem.robots
    instant = fleet.model_copy(
        update={"delays": DelayTimes.model_construct(observation=0, actuation=0)}
    )
    world = World(instant, list(robots), scenario, now_ns=0, **plants)
    pad, driver = Gamepad(fleet), Driver(instant, scenario, world.plants[0], plants["seed"])
    driver.elapsed = 0.0
    layout, step = ideal.controller, Rollout(ideal, 1)
    vector = ideal.vector(
        [np.zeros(len(robot.state)) for robot in robots], [idle_observation(fleet)] * len(robots)
    )
    scanners = [fleet.car(index).obstacles for index in range(len(robots))]
    views = [Surroundings(*each) for each in zip(scanners, map(chassis_of, robots), strict=True)]
    corrections = [Corrections(fleet, *each) for each in enumerate(robots_of(fleet))]
    vectors, commands, joy_due_ns = [], [], 0
    for tick in range(max(fleet.ticks(duration), 1)):
        now_ns = tick * fleet.period_ns
        for index, reading in world.advance(now_ns):
            if isinstance(reading, Ranges):
                mates = {
                    car: complex(*plant.mounted((plant.wheelbase / 2, 0, 0))[:2])
                    for car, plant in enumerate(world.plants)
                    if car != index
                }
                pose = world.plants[index].mounted((0, 0, 0))
                views[index].update(reading.thinned(scanners[index]), pose, mates)
                plant = world.plants[index]
                seen = views[index].obstacles(pose, math.tan(plant.steering) / plant.wheelbase)
                vector[layout.observations[index]][obstacle_fields(fleet.obstacles.count)] = seen
        while joy_due_ns <= now_ns:
            joy_due_ns += INTERVAL_NS
            controls = pad.controls(now_ns, *driver.act(State.DRIVING))
            stick = controls.speed, controls.steering, controls.formation
            vector[layout.observations[0]][: len(stick)] = stick
            for name, value in driver.due_inputs().items():
                vector[layout.observations[0]][robots[0].observation.index(name)] = value
        for robot, span, state in zip(robots, layout.states, world.states(), strict=True):
            known = 5 if tuple(robot.state[4:5]) == ("steering",) else 4
            vector[span][:known] = state[:known]
        if tick == 0:
            layout.prepare(vector)
        step(vector, tick)
        vectors.append(vector)
        commands.append(step.commands[0].copy())
        for plant, span, correct in zip(world.plants, layout.commands, corrections, strict=True):
            plant.command(now_ns, *correct.applied(step.commands[0, span], plant.speed))
        vector = step.fleets[0].copy()
    table, issued = np.array(vectors), np.array(commands)
    trajectory = Trajectory(
        [table[:, span] for span in layout.states],
        [issued[:, span] for span in layout.commands],
        [table[:, span] for span in layout.observations],
    )
    shape = layout.memory_spans.get(SHAPE)
    run = Run(
        np.arange(len(table)), trajectory, table[:, shape.start] if shape else 0 * table[:, 0]
    )
    return Drive(fleet, 0, run.poses, world.obstacles, [run], [], world.walls)
