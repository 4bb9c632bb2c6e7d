"""One car's whole node in real time, on recorded inputs, to see what it costs on this machine.

A child process plays the sensors and the other cars over real DDS. The node takes all of that, and
then steps on the recording, whose stamps belong together.
"""

import gc
import json
import multiprocessing
import pickle
import sys
import time
from pathlib import Path
from typing import Any

from onevision_ros.bench.planners import timings
from onevision_ros.bench.steps import cache_sweeper, car_for
from onevision_ros.nodes.actuator import Actuator
from onevision_ros.nodes.courier import Courier
from onevision_ros.nodes.deadline import Deadline
from onevision_ros.nodes.process import Process
from onevision_ros.nodes.subscriptions import Subscriptions
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, reliable
from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.records import info_fields
from onevision_ros.onboard.ros_fields import pose_fields
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_WARM_UP_S = 1.0  # for discovery


def _play_the_others(fleet: Fleet, index: int, inputs: list[Inputs]) -> None:
    process, car, sweep = Process("others"), fleet.car(index), cache_sweeper()
    kinds = {**topics.TYPES, **topics.sensor_topics(fleet, index)}
    poses, history = (
        Outlet(process.node, topic, kinds[topic], reliable(10))
        for topic in (car.localization.topic, topics.HISTORY)
    )
    kind = topics.COMMAND_TYPES[car.command.type]
    commands = Inbox(process.node, car.command.topic, kind, best_effort(1))
    for count, _ in enumerate(process.ticks(fleet.period_ns, phase_ns=fleet.period_ns // 2)):
        each = inputs[-1 - count % (len(inputs) // 3)]
        for pose in each.poses:
            poses.send(pose_fields(car.localization.type, pose))
        for _, data in each.messages:
            history.publisher.publish(data)
        commands.take()
        sweep()


def _processor_s(*pids: Any) -> float:
    files = [file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9 or time.process_time()


def rehearse(fleet: Fleet, inputs: list[Inputs]) -> dict[str, float]:
    """Return the times from waking to the published command, and the share of a core."""
    index, fork = min(1, len(fleet.cars) - 1), multiprocessing.get_context("fork")
    others = fork.Process(target=_play_the_others, args=(fleet, index, inputs), daemon=True)
    others.start()
    courier, process, deadline, sweep = Courier(), Process("rehearsal"), Deadline(), cache_sweeper()
    car = car_for(fleet, inputs, supervisor=deadline)
    actuator, subscriptions = (
        Actuator(process, fleet.car(index).command),
        Subscriptions(process, car),
    )
    courier.introduce(fleet, index, info_fields(car.runtime))
    waiting, seconds, sweeping_s = list(reversed(inputs)), [], 0.0
    while len(waiting) > 1 and not car.runtime.driving:
        car.runtime.step(waiting.pop())
    time.sleep(_WARM_UP_S)
    subscriptions.read()
    gc.disable()
    before = _processor_s("self", courier.pid)
    for _ in process.ticks(fleet.period_ns):
        began = time.monotonic()
        deadline.at = began + 1 / fleet.rate
        now_ns = subscriptions.read()
        car.pending = waiting.pop()
        outputs = car.step(car.pending.now_ns)
        actuator.send(now_ns, outputs.speed, outputs.steering)
        seconds.append(time.monotonic() - began)
        courier.post(outputs, car.runtime.predicted_path)
        began = time.thread_time()
        sweep()
        sweeping_s += time.thread_time() - began
        if not waiting:
            break
    used_s = _processor_s("self", courier.pid) - before - sweeping_s
    others.terminate()
    courier.close()
    return {**timings(seconds), "core_share": used_s * fleet.rate / len(seconds)}


if __name__ == "__main__":
    print(json.dumps(rehearse(*pickle.load(sys.stdin.buffer))))
