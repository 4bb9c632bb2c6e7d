"""The controller node: on every tick, read, step the car, and send the command."""

import functools
import gc
import sys
import time

from onevision_ros.nodes import domains, fast_dds
from onevision_ros.nodes.actuator import Actuator
from onevision_ros.nodes.courier import Courier
from onevision_ros.nodes.deadline import Deadline
from onevision_ros.nodes.displays import describe
from onevision_ros.nodes.journal import Journal
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.rediscovery import Rediscovery
from onevision_ros.onboard.link import codec
from onevision_ros.onboard.records import info_fields

_SOLVER_SHARE, _LEAST_SOLVER_SHARE = 0.6, 0.15  # of a tick, from its start; and from now


def control(process: Process, courier: Courier) -> None:
    """Drive until a signal comes. The last command is zero, however this ends."""
    # After the fork, since the courier needs no CasADi.
    from onevision_ros.nodes.subscriptions import Subscriptions
    from onevision_ros.onboard.car import Onboard
    from onevision_ros.settings import plausibility
    from onevision_ros.settings.assembly import robots_of

    fleet = process.fleet()
    index, period, deadline = process.car(fleet), fleet.period_ns, Deadline()
    car = Onboard(fleet, fleet.names[index], supervisor=deadline)
    runtime = car.runtime
    wheelbase = runtime.problem.robots[index].parameters["wheelbase"]
    actuator = Actuator(process, fleet.car(index).command, wheelbase)
    subscriptions = Subscriptions(process, car)
    rediscovery = Rediscovery(process.parameter("rediscover_after", 15.0))
    courier.introduce(fleet, index, info_fields(runtime))
    doubts = plausibility.warnings(fleet, robots_of(fleet))
    process.announce(*doubts, domains.exposure(fleet), fast_dds.multicast_warning())
    codec.prepare()
    gc.collect()
    gc.freeze()
    gc.disable()
    journal = Journal(process.log)
    try:
        for _ in process.ticks(period, shift_ns=lambda: runtime.fleet_clock.shift_ns):
            began, now_ns = time.monotonic(), subscriptions.read()
            tick, into = divmod(car.fleet_time(now_ns), period)
            allowed = max(_SOLVER_SHARE * period - into, _LEAST_SOLVER_SHARE * period)
            solving = time.monotonic()
            deadline.at = solving + allowed / 1e9
            if tick == runtime.clock.tick:  # the last read ran over into this tick, and served it
                continue
            outputs = car.step(now_ns)
            status = outputs.status
            status.solve_s = time.monotonic() - solving
            actuator.send(now_ns, outputs.speed, outputs.steering)
            status.step_s = time.monotonic() - began
            runtime.clock.missed_deadlines += (
                process.now_ns() + status.clock_shift_ns
            ) // period > tick and not status.seeks_time
            journal.take(status, (actuator, subscriptions), refuses=car.refuses)
            courier.post(outputs, runtime.predicted_path, journal.warning)
            if rediscovery.is_due(outputs, began) and not (process.on_sim_time or car.refuses):
                process.log.warning(
                    f"{describe(status)}; joining ROS afresh, in case discovery failed"
                )
                process.renew()
                actuator = Actuator(process, fleet.car(index).command, wheelbase)
                subscriptions = Subscriptions(process, car)
            if tick % 64 == 0:
                gc.collect()
            if not courier.is_alive:
                raise ChildProcessError("the process that publishes the history has died")
    finally:
        actuator.send(process.now_ns(), 0.0, float(runtime.sent[1]))
        for _ in range(4):  # in case of loss
            car.pending.shutdown = True
            courier.post(car.step(process.now_ns()), runtime.predicted_path)
        actuator.stop_for_good(float(runtime.sent[1]), runtime.shield.stopping_s)


def main() -> int:
    """Run the ``controller`` executable."""
    courier = Courier()
    try:
        return run("controller", functools.partial(control, courier=courier))
    finally:
        courier.close()


if __name__ == "__main__":
    sys.exit(main())
