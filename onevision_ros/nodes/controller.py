"""The controller node: on every tick, read, step the runtime, and send the command."""

from __future__ import annotations

import functools
import gc
import os
import secrets
import socket
import sys
import time

from onevision_ros.fleet.messages import Inputs
from onevision_ros.fleet.records import info_fields
from onevision_ros.nodes.actuator import Actuator
from onevision_ros.nodes.courier import Courier
from onevision_ros.nodes.deadline import Deadline
from onevision_ros.nodes.displays import describe
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.senses import Senses

_SOLVER_SHARE, _LEAST_SOLVER_SHARE = 0.6, 0.15  # of a tick, from its start; and from now


def control(process: Process, courier: Courier) -> None:
    """Drive until a signal comes. The last command is zero, however this ends."""
    # After the fork, since the courier needs no CasADi.
    from onevision_ros.fleet.runtime import Runtime

    fleet = process.fleet()
    index, period, deadline = process.car(fleet), fleet.period_ns, Deadline()
    car, origin, session = fleet.names[index], f"{socket.gethostname()}:{os.getpid()}", _session()
    runtime = Runtime(fleet, car, session=session, origin=origin, supervisor=deadline)
    wheelbase = runtime.problem.robots[index].parameters["wheelbase"]
    actuator = Actuator(process, fleet.car(index).command, wheelbase)
    senses = Senses(process, fleet, index, session)
    courier.introduce(fleet, index, info_fields(runtime))
    gc.collect()
    gc.freeze()
    gc.disable()
    said, stepped = None, None
    try:
        for now_ns in process.ticks(period):
            if now_ns // period == stepped:  # the last read ran over into this tick, and served it
                continue
            began, (inputs, encoded) = time.monotonic(), senses.read()
            tick, into = divmod(inputs.now_ns, period)
            allowed = max(_SOLVER_SHARE * period - into, _LEAST_SOLVER_SHARE * period)
            stepped, solving = tick, time.monotonic()
            deadline.at = solving + allowed / 1e9
            outputs = runtime.step(inputs)
            status = outputs.status
            status.solve_s = time.monotonic() - solving
            actuator.send(inputs.now_ns, outputs.speed, outputs.steering)
            status.step_s = time.monotonic() - began
            runtime.missed_deadlines += process.now_ns() // period > tick
            status.dropped_messages += senses.dropped
            courier.post(inputs, encoded, outputs, runtime.predicted_path)
            if (status.state, status.reason) != said:
                said = status.state, status.reason
                process.log.info(describe(status))
            if tick % 64 == 0:
                gc.collect()
            if not courier.is_alive:
                raise ChildProcessError("the process that publishes the history has died")
    finally:
        actuator.send(process.now_ns(), 0.0, 0.0)
        inputs = Inputs(now_ns=process.now_ns(), shutdown=True)
        for _ in range(4):  # in case of loss
            courier.post(inputs, [], runtime.step(inputs), runtime.predicted_path)
        actuator.stop_for_good()


def _session() -> int:
    return secrets.randbits(63) + 1


def main() -> int:
    """Run the ``controller`` executable."""
    courier = Courier()
    try:
        return run("controller", functools.partial(control, courier=courier))
    finally:
        courier.close()


if __name__ == "__main__":
    sys.exit(main())
