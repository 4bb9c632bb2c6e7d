"""Fleets for tests, and a simulated one to make faults in."""

from pathlib import Path

import numpy as np

from onevision_ros.onboard.link.messages import State
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.fleet_file import parse_fleet, to_yaml
from onevision_ros.sim.drives import DriveLog
from onevision_ros.sim.metrics import deviations
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SCENARIOS

ROOT = Path(__file__).parents[2]


def fleet_with(**settings):
    base = {"cars": ["car0", "car1", "car2"], "planner": {"solver": "gauss_newton"}}
    return parse_fleet(to_yaml({**base, **settings}), source="test")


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
        return State.DRIVING not in self.states() and not self.commands[-1].any()

    def stop_reasons(self):
        return [stop["reason"] for stop in self.figures()["stops"]]

    def figures(self):
        return self.log.finish().figures()

    def deviation(self):
        slots = slot_table(self.fleet)[int(self.status(0).observation[2])]
        return deviations(self.offline.world.states()[None], slots[None]).max()

    def reforms(self):
        self.until(self.all_driving, 10)
        self.run(6)
        return self.all_driving() and self.deviation() < 0.15
