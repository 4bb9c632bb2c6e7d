"""The whole fleet without ROS: real controllers, a simulated world and a faulty network."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings.assembly import problem_of
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim import driver
from onevision_ros.sim.network import Conditions, Network
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.sensors import ANGLE_STEP, FIRST_ANGLE, Ranges
from onevision_ros.sim.world import DEFAULT_MODEL_ERROR, Reading, World

EPOCH_NS = 1_700_000_000 * 10**9


@dataclass
class Car:
    """One car's computer.

    Attributes:
        onboard: None while its controller is not running.
        clock_offset_ns: How far its clock is ahead.
        tamper: Changes a step's inputs in place, to inject a fault.
        readings, outputs: Of the last tick.
    """

    onboard: Onboard | None = None
    clock_offset_ns: int = 0
    tamper: Callable[[Inputs], None] | None = None
    readings: list[Reading] = field(default_factory=list)
    outputs: Outputs | None = None
    commanded_ns: int = 0
    steering: float = 0.0

    def sense(self, reading: Reading) -> None:
        reading = reading._replace(stamp_ns=reading.stamp_ns + self.clock_offset_ns)
        self.readings.append(reading)
        if self.onboard and isinstance(reading, Pose):
            speed = None if math.isnan(reading.speed) else reading.speed
            self.onboard.add_pose(reading.stamp_ns, *reading.planar, speed, frame=reading.frame)
        elif self.onboard and isinstance(reading, Speed):
            self.onboard.add_wheel_speed(*reading)
        elif self.onboard and isinstance(reading, Ranges):
            self.onboard.add_scan(*reading, FIRST_ANGLE, ANGLE_STEP)

    def hear(self, arrival_ns: int, data: bytes) -> None:
        if self.onboard:
            self.onboard.add_message(arrival_ns + self.clock_offset_ns, data)


class OfflineFleet:
    """Call ``step`` for each tick. Between steps, change the cars or the network to make faults."""

    def __init__(
        self,
        fleet: Fleet,
        scenario: Scenario,
        *,
        seed: int = 0,
        model_error: float = DEFAULT_MODEL_ERROR,
        **conditions: Any,
    ) -> None:
        self.fleet, self.problem = fleet, problem_of(fleet)
        self.now_ns = self._joy_due_ns = EPOCH_NS - EPOCH_NS % fleet.period_ns
        models = list(self.problem.robots)
        self.world = World(
            fleet, models, scenario, now_ns=self.now_ns, seed=seed, model_error=model_error
        )
        self.network = Network(
            Conditions(**{**scenario.network, **conditions}), seed=seed, now_ns=self.now_ns
        )
        self.driver = driver.Driver(fleet, scenario, self.world.plants[0], seed)
        self._pad, self._sessions = Gamepad(fleet), itertools.count(1)
        self.cars = [Car() for _ in fleet.cars]
        for index in range(len(self.cars)):
            self.restart(index)

    def restart(self, index: int) -> None:
        """Give a car a new controller process."""
        session = next(self._sessions)
        name = self.fleet.names[index]
        self.cars[index].onboard = Onboard(
            self.fleet, name, session=session, origin=f"sim:{session}"
        )

    def _gather(self) -> None:
        """Move the world on by a tick, and give each car what reaches it."""
        self.now_ns += self.fleet.period_ns
        for car in self.cars:
            car.readings = []
        for index, reading in self.world.advance(self.now_ns):
            self.cars[index].sense(reading)
        for index, arrival_ns, data in self.network.deliver(self.now_ns):
            self.cars[index].hear(arrival_ns, data)
        leader = self.cars[0]
        while self._joy_due_ns <= self.now_ns:
            self._joy_due_ns += driver.INTERVAL_NS
            joy = self.driver.act(leader.outputs.status.state if leader.outputs else None)
            if leader.onboard and (values := self.driver.due_inputs()):
                leader.onboard.set_inputs(**values)
            leader.hear(self.now_ns, self._pad.read(self.now_ns, *joy))

    def step(self) -> None:
        """Run one tick."""
        self._gather()
        watchdog_ns = self.fleet.safety.watchdog_timeout * 1e9
        for index, (car, plant) in enumerate(zip(self.cars, self.world.plants, strict=True)):
            if car.tamper and car.onboard:
                car.tamper(car.onboard.pending)
            car.outputs = (
                car.onboard.step(self.now_ns + car.clock_offset_ns) if car.onboard else None
            )
            if car.outputs:
                car.commanded_ns, car.steering = self.now_ns, car.outputs.steering
                plant.command(self.now_ns, car.outputs.speed, car.outputs.steering)
                for data in car.outputs.messages:
                    if index == 0:
                        self._pad.hear(data)
                    self.network.send(self.now_ns, index, range(len(self.cars)), data)
            elif self.now_ns - car.commanded_ns > watchdog_ns:
                plant.command(self.now_ns, 0.0, car.steering)
