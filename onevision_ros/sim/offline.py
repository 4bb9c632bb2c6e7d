"""The whole fleet without ROS: real runtimes, a simulated world and a faulty network."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from onevision_ros.fleet.assembly import problem_of
from onevision_ros.fleet.messages import Inputs, Outputs, Pose, Speed
from onevision_ros.fleet.pad import Pad
from onevision_ros.fleet.runtime import Runtime
from onevision_ros.fleet.schema import Fleet
from onevision_ros.sim import driver
from onevision_ros.sim.network import Network
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.world import DEFAULT_MODEL_ERROR, Reading, World

EPOCH_NS = 1_700_000_000 * 10**9


@dataclass
class Car:
    """One car's computer.

    Attributes:
        runtime: None while its controller is not running.
        clock_offset_ns: How far its clock is ahead.
        tamper: Changes a step's inputs in place, to inject a fault.
        readings, inputs, outputs: Of the last tick.
    """

    runtime: Runtime | None = None
    clock_offset_ns: int = 0
    tamper: Callable[[Inputs], None] | None = None
    readings: list[Reading] = field(default_factory=list)
    inputs: Inputs = field(default_factory=Inputs)
    outputs: Outputs | None = None
    commanded_ns: int = 0


class OfflineFleet:
    """Call ``step`` for each tick. Between steps, change the cars or the network to make faults."""

    def __init__(
        self,
        fleet: Fleet,
        scenario: Scenario,
        *,
        seed: int = 0,
        loss: float = 0.0,
        jitter: float = 0.0,
        model_error: float = DEFAULT_MODEL_ERROR,
    ) -> None:
        self.fleet, self.problem = fleet, problem_of(fleet)
        self.now_ns = self._joy_due_ns = EPOCH_NS - EPOCH_NS % fleet.period_ns
        models = list(self.problem.robots)
        self.world = World(
            fleet, models, scenario, now_ns=self.now_ns, seed=seed, model_error=model_error
        )
        self.network = Network(seed=seed, loss=loss, jitter=jitter)
        self.driver = driver.Driver(fleet, scenario, models[0].parameters["wheelbase"])
        self._pad, self._sessions = Pad(fleet), itertools.count(1)
        self.cars = [Car() for _ in fleet.cars]
        for index in range(len(self.cars)):
            self.restart(index)

    def restart(self, index: int) -> None:
        """Give a car a new controller process."""
        session = next(self._sessions)
        name = self.fleet.names[index]
        self.cars[index].runtime = Runtime(
            self.fleet, name, session=session, origin=f"sim:{session}"
        )

    def gather(self) -> None:
        """Move the world on by a tick, and collect each car's inputs."""
        self.now_ns += self.fleet.period_ns
        for car in self.cars:
            car.readings, car.inputs = [], Inputs(now_ns=self.now_ns + car.clock_offset_ns)
        for index, reading in self.world.advance(self.now_ns):
            self._sense(self.cars[index], reading)
        for index, arrival_ns, message in self.network.deliver(self.now_ns):
            car = self.cars[index]
            car.inputs.messages.append((arrival_ns + car.clock_offset_ns, message))
        leader = self.cars[0]
        while self._joy_due_ns <= self.now_ns:
            self._joy_due_ns += driver.INTERVAL_NS
            joy = self.driver.act(leader.outputs.status.state if leader.outputs else None)
            leader.inputs.driver.append(self._pad.read(*joy))

    def _sense(self, car: Car, reading: Reading) -> None:
        reading = reading._replace(stamp_ns=reading.stamp_ns + car.clock_offset_ns)
        car.readings.append(reading)
        if isinstance(reading, Pose):
            car.inputs.poses.append(reading)
        elif isinstance(reading, Speed):
            car.inputs.speeds.append(reading)
        else:
            car.inputs.scan = reading.thinned(self.fleet.obstacles.range)

    def step(self) -> None:
        """Run one tick."""
        self.gather()
        watchdog_ns = self.fleet.safety.watchdog_timeout * 1e9
        for index, (car, plant) in enumerate(zip(self.cars, self.world.plants, strict=True)):
            if car.tamper:
                car.tamper(car.inputs)
            car.outputs = car.runtime.step(car.inputs) if car.runtime else None
            if car.outputs:
                car.commanded_ns = self.now_ns
                plant.command(self.now_ns, car.outputs.speed, car.outputs.steering)
                self.network.send(self.now_ns, index, range(len(self.cars)), car.outputs.history)
            elif self.now_ns - car.commanded_ns > watchdog_ns:
                plant.command(self.now_ns, 0.0, 0.0)
