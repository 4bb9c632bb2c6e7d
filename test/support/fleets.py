"""Fleets for tests, and a simulated one to make faults in."""

from pathlib import Path

import numpy as np

from onevision_ros.api import Gamepad
from onevision_ros.onboard.link.codec import decode_operator
from onevision_ros.onboard.link.messages import DriverInput, State
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.fleet_file import parse_fleet, to_yaml
from onevision_ros.sim.drives import DriveLog
from onevision_ros.sim.metrics import deviations
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SCENARIOS, Scenario

ROOT = Path(__file__).parents[2]


def fleet_with(count=3, **settings):
    base = {"cars": [f"car{i}" for i in range(count)], "planner": {"solver": "gauss_newton"}}
    return parse_fleet(to_yaml({**base, **settings}), source="test")


def change_poses(change):
    def tamper(inputs):
        inputs.poses = [each for each in map(change, inputs.poses) if each]

    return tamper


def operator(**controls):
    """A publisher of ``DriverInput`` that knows only the fields of the first release."""

    def tamper(inputs):
        inputs.driver = [DriverInput(**controls)]

    return tamper


class Hand:
    """A gamepad that is read on every tick. Its messages are ``lost``, or come ``delay`` late."""

    def __init__(self, rig, speed=0.0, steering=0.0, held=(), clock_s=0.0):
        self._offline, self.pad, self._queue = rig.offline, Gamepad(rig.fleet), []
        self.speed, self.steering, self.held, self.clock_s = speed, steering, held, clock_s
        self.lost, self.delay = False, 0.0

    def __call__(self, inputs):
        now_ns, joy = self._offline.now_ns, self.pad.press(self.speed, self.steering, *self.held)
        data = self.pad.read(now_ns + round(self.clock_s * 1e9), *joy)
        if not self.lost:
            self._queue.append((now_ns + self.delay * 1e9, decode_operator(data)[0]))
        inputs.driver = [each for due_ns, each in self._queue if due_ns <= now_ns + 1000]
        self._queue = [entry for entry in self._queue if entry[0] > now_ns + 1000]


def stick(*moves, **more):
    """Return a scenario of moves: from when, speed and steering as shares, and switches so far."""

    def script(t):
        _, speed, steering, *switches = [move for move in moves if move[0] <= t][-1]
        return speed, steering, sum(switches)

    return Scenario(script, on_stick=True, **more)


def wall(start, end, radius=0.05):
    return tuple(
        (z.real, z.imag, radius) for z in np.linspace(start, end, int(abs(end - start) / 0.06))
    )


class Rig:
    """An offline fleet that checks every command against the limits."""

    def __init__(self, fleet=None, scenario="cruise", **options):
        scenario = SCENARIOS[scenario] if isinstance(scenario, str) else scenario
        self.offline = OfflineFleet(fleet or fleet_with(), scenario, **options)
        self.fleet, self.cars = self.offline.fleet, self.offline.cars
        self.network = self.offline.network
        self.log = DriveLog(self.offline)
        self.commands = []

    def step(self):
        self.log.step()
        commands = np.array(
            [
                (car.outputs.speed, car.outputs.steering) if car.outputs else (0, 0)
                for car in self.cars
            ],
            float,
        )
        for robot, command in zip(self.offline.problem.robots, commands, strict=True):
            sent = command.astype(np.float32).astype(float)
            assert (robot.lower <= sent).all() and (sent <= robot.upper).all()
        self.commands.append(commands)

    def run(self, seconds):
        for _ in range(self.fleet.ticks(seconds)):
            self.step()
        return self

    def until(self, condition, within):
        """Return how many ticks it took."""
        for tick in range(1, self.fleet.ticks(within) + 1):
            self.step()
            if condition():
                return tick
        raise AssertionError([car.outputs and car.outputs.status.detail for car in self.cars])

    def at_speed(self):
        self.until(self.all_driving, 8)
        return self.run(2.5)

    def status(self, index):
        return self.cars[index].outputs.status

    def states(self):
        return [car.outputs.status.state for car in self.cars if car.outputs]

    def all_driving(self):
        return self.states() == [State.DRIVING] * len(self.cars)

    def all_stopped(self):
        return State.DRIVING not in self.states() and not self.commands[-1][:, 0].any()

    def stop_reasons(self):
        return [stop["reason"] for stop in self.figures()["stops"]]

    def figures(self):
        return self.log.finish().figures()

    def deviation(self):
        slots = slot_table(self.fleet)[int(self.status(0).observation[2])]
        return deviations(self.offline.world.states()[None], slots[None]).max()

    def flaws(self, index):
        return self.offline.world.plants[index].flaws

    def hand(self, index=0, **controls):
        """Put a pad in the test's hand, in place of the scripted driver's."""
        self.cars[index].tamper = hand = Hand(self, **controls)
        return hand

    def reforms(self):
        self.until(self.all_driving, 10)
        self.run(6)
        return self.all_driving() and self.deviation() < 0.15
