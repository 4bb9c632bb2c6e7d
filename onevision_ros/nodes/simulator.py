"""Simulated cars behind the topics that real ones have, and a scripted driver at the gamepad."""

import itertools
import math
import sys
import time
from collections.abc import Iterator

from onevision_ros.errors import InputError
from onevision_ros.nodes.air import Air
from onevision_ros.nodes.displays import describe
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, latched, reliable
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.ros_fields import read_command, time_fields
from onevision_ros.settings import topics
from onevision_ros.settings.assembly import robots_of
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.driver import INTERVAL_NS, Driver
from onevision_ros.sim.map_messages import map_fields
from onevision_ros.sim.network import Conditions
from onevision_ros.sim.scenario_file import load_scenario
from onevision_ros.sim.sensor_messages import publication, truth_publication
from onevision_ros.sim.world import World

FINISHED = "finished"
_TRUTH_NS = 40_000_000


def _own_clock(process: Process, start_ns: int, step_ns: int, speed: float) -> Iterator[int]:
    """Publish simulated time, and yield it."""
    clock = Outlet(process.node, "/clock", "rosgraph_msgs/msg/Clock", reliable(1))
    for now_ns in itertools.count(start_ns, step_ns):
        if process.stopping:
            return
        clock.send({"clock": time_fields(now_ns)})
        yield now_ns
        time.sleep(step_ns / 1e9 / speed)


class _Operator:
    """Drives the script for ``duration``, and reports on standard output once a second."""

    def __init__(self, process: Process, fleet: Fleet, driver: Driver, duration: float) -> None:
        joy, status = (
            topics.of_car(fleet.names[0], t) for t in (fleet.teleop.topic, topics.STATUS)
        )
        self._joy = Outlet(process.node, joy, topics.TYPES[topics.JOY], reliable(10))
        self._statuses = Inbox(process.node, status, topics.TYPES[topics.STATUS], best_effort(1))
        inputs = topics.of_car(fleet.names[0], topics.USER_INPUT)
        self._inputs = Outlet(process.node, inputs, topics.TYPES[topics.USER_INPUT], reliable(20))
        self._driver, self._duration = driver, duration or math.inf
        self._state: int | None = None
        self._situation = "waiting for the leader's controller"
        self._acts = self._rests = 0
        self._all_came = (
            not fleet.carries_on
        )  # which could start without a car that is slow to boot

    def act(self) -> None:
        for _, status in self._statuses.take():
            self._state, self._situation = status.state, describe(status)
        done = self._driver.elapsed >= self._duration
        self._all_came |= self._state == State.READY and "; without" not in self._situation
        axes, buttons = self._driver.act(self._state if self._all_came and not done else None)
        self._joy.send({"axes": axes, "buttons": buttons})
        if self._state in (State.READY, State.DRIVING) and (values := self._driver.due_inputs()):
            self._inputs.send({"names": list(values), "values": list(values.values())})
        self._acts, self._rests = self._acts + 1, self._rests + done
        if self._rests == 20:
            print(FINISHED, flush=True)
        elif self._acts % 20 == 0 and not done:
            print(f"{max(self._driver.elapsed, 0):.1f} s {self._situation}", flush=True)


def simulate(process: Process) -> None:
    """Run until a signal comes. With ``use_sim_time``, this node is the clock."""
    fleet, node = process.fleet(), process.node
    if fleet.link.domain_id is not None:
        raise InputError("with link.domain_id, give all nodes the parameter simulated:=true")
    scenario = load_scenario(process.parameter("scenario", "cruise"))
    duration, speed = process.parameter("duration", 0.0), process.parameter("time_scale", 1.0)
    if not (duration >= 0 and speed > 0):
        raise InputError("duration must be zero or more, and time_scale above zero")
    models = robots_of(fleet)
    wheelbases = [model.parameters["wheelbase"] for model in models]
    operator, seed = None, process.parameter("seed", 0)
    cars = [fleet.car(index) for index in range(len(models))]
    commands = [
        Inbox(
            node,
            topics.of_car(car.name, car.command.topic),
            topics.COMMAND_TYPES[car.command.type],
            reliable(20),
        )
        for car in cars
    ]
    outlets: dict[str, Outlet] = {}

    def publish(topic: str, type_name: str, fields: dict[str, object]) -> None:
        if topic not in outlets:
            keeps = any(car.localization.latched for car in cars)
            outlets[topic] = Outlet(node, topic, type_name, latched(5) if keeps else reliable(5))
        outlets[topic].send(fields)

    start_ns = joy_due_ns = truth_due_ns = 10**9 if process.on_sim_time else process.now_ns()
    world = World(fleet, models, scenario, now_ns=start_ns, seed=seed)
    if process.parameter("scripted", True):
        driver = Driver(fleet, scenario, world.plants[0], seed)
        operator = _Operator(process, fleet, driver, duration)
    if world.walls:
        outlets[topics.MAP] = Outlet(node, topics.MAP, topics.TYPES[topics.MAP], latched())
        outlets[topics.MAP].send(map_fields(world.walls, fleet.localization.frame))
    defaults = vars(Conditions(**scenario.network))
    conditions = Conditions(**{name: process.parameter(name, d) for name, d in defaults.items()})
    air = None
    if process.parameter("network", False):
        air = Air(process, fleet, conditions, seed=seed, now_ns=start_ns)
    process.announce()
    step_ns = fleet.period_ns // 2  # of simulated time
    times = process.ticks(fleet.period_ns, phase_ns=fleet.period_ns * 3 // 4)
    for now_ns in _own_clock(process, start_ns, step_ns, speed) if process.on_sim_time else times:
        for car, inbox, plant, wheelbase in zip(
            cars, commands, world.plants, wheelbases, strict=True
        ):
            for age_ns, message in inbox.take():
                sent_ns = now_ns - (step_ns if process.on_sim_time else age_ns)
                plant.command(sent_ns, *read_command(car.command.type, message, wheelbase))
        if air:
            air.carry(now_ns)
        for index, reading in world.advance(now_ns):
            publish(*publication(fleet, cars[index], reading))
        if now_ns >= truth_due_ns:
            truth_due_ns = now_ns + _TRUTH_NS - step_ns // 2
            for car, plant in zip(cars, world.plants, strict=True):
                publish(*truth_publication(car, plant))
        while operator and now_ns >= joy_due_ns:
            joy_due_ns = max(joy_due_ns + INTERVAL_NS, now_ns - INTERVAL_NS)
            operator.act()


def main() -> int:
    """Run the ``simulator`` executable."""
    return run("simulator", simulate)


if __name__ == "__main__":
    sys.exit(main())
