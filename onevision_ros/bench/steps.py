"""Time one car's whole runtime step, on inputs recorded from a simulated fleet."""

import dataclasses
import functools
import gc
import itertools
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from onevision_ros.bench.planners import timings
from onevision_ros.errors import InputError
from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.link.codec import decode_history
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.settings.fleet_file import changed
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SCENARIOS

# A post far off the course makes the simulator render scans, which are full of fleet mates.
_SCENARIO = dataclasses.replace(SCENARIOS["cruise"], obstacles=((6.0, -9.0, 0.1),))
_PASSES, _TURN = 3, 40
_BALLAST_BYTES = 16 << 20


def record_inputs(fleet: Fleet, seconds: float) -> list[Inputs]:
    """Return what the first follower consumed, from its start to the end of a drive."""
    offline = OfflineFleet(changed(fleet, solver="gauss_newton"), _SCENARIO)
    fleet_size, inputs = len(fleet.cars), []
    for _ in range(fleet.ticks(seconds + 15)):
        offline.step()
        if outputs := offline.cars[min(1, fleet_size - 1)].outputs:
            inputs.append(outputs.inputs)
        if offline.driver.elapsed >= seconds:
            return inputs
    last = offline.cars[0].outputs
    raise InputError(
        f"this fleet does not keep driving in simulation: {last and last.status.detail}"
    )


def car_for(fleet: Fleet, inputs: list[Inputs], **options: Any) -> Onboard:
    """Return the car whose inputs were recorded, as new."""
    car = fleet.names[min(1, len(fleet.cars) - 1)]
    return Onboard(fleet, car, session=0, origin="", fingerprint=_fingerprint(inputs), **options)


def _replay(fleet: Fleet, inputs: list[Inputs], prepare: Callable[[Runtime], Any]) -> list[float]:
    """Return the time of each step on which the car drove."""
    runtime = car_for(fleet, inputs).runtime
    on_step, seconds = prepare(runtime), []
    decode_history.cache_clear()  # a live car gets no message twice
    gc.disable()  # as in the node, which collects between steps
    try:
        for each in inputs:
            began = time.perf_counter()
            status = runtime.step(each).status
            took = time.perf_counter() - began
            if status.state == State.DRIVING:
                seconds.append(took)
            if on_step:
                on_step(status.state == State.DRIVING)
    finally:
        gc.enable()
    return seconds


def _fingerprint(inputs: list[Inputs]) -> int | None:
    first = next((decode_history(data) for each in inputs for _, data in each.messages), None)
    return first.fingerprint if first else None


def time_steps(fleet: Fleet, inputs: list[Inputs]) -> dict[str, float]:
    """Return the median and the 99th percentile of the step."""
    return timings([s for _ in range(_PASSES) for s in _replay(fleet, inputs, lambda _: None)])


def speedup_over(rival_ms: Callable[[], float], fleet: Fleet, inputs: list[Inputs]) -> float:
    """Return how many times as fast as the rival the step is. The two take turns."""
    rival: list[float] = []
    count = itertools.count()

    def on_step(driving: bool) -> None:
        if driving and next(count) % _TURN == 0:
            rival.append(rival_ms())

    seconds = [s for _ in range(_PASSES) for s in _replay(fleet, inputs, lambda _: on_step)]
    return statistics.median(rival) / timings(seconds)["median_ms"]


def cache_sweeper() -> Callable[..., None]:
    """Return a function that pushes everything out of a core's caches, as other programs do."""
    ballast = np.zeros(_BALLAST_BYTES // 8)

    def sweep(*_: object) -> None:
        ballast[::8] += 1

    return sweep


def time_cold_steps(fleet: Fleet, inputs: list[Inputs]) -> dict[str, float]:
    """Return the times of the step with cold caches, and its share of a core."""
    seconds = _replay(fleet, inputs, lambda _: cache_sweeper())
    return {**timings(seconds), "core_share": statistics.mean(seconds) * fleet.rate}


def time_parts(fleet: Fleet, inputs: list[Inputs]) -> dict[str, float]:
    """Return the mean milliseconds of each part of the step. Timing them adds a little."""
    totals: dict[str, float] = defaultdict(float)

    def prepare(runtime: Runtime) -> Callable[[bool], None]:
        this_step: dict[str, float] = defaultdict(float)

        def timed(part: str, method: Callable[..., Any], *args: Any, **more: Any) -> Any:
            began = time.perf_counter()
            result = method(*args, **more)
            this_step[part] += time.perf_counter() - began
            return result

        def watch(part: str, owner: Any, *methods: str) -> None:
            for name in methods:
                setattr(owner, name, functools.partial(timed, part, getattr(owner, name)))

        watch("filter", runtime.localizer, "add_pose", "add_speed", "estimate")
        watch("scan", runtime.perception, "observe")
        watch("messages", runtime.peers, "hear")
        watch("messages", runtime.framework, "receive")
        watch("estimation", runtime.framework, "measure", "self_state_estimation")
        if runtime.onevision:
            watch("prediction", runtime.onevision, "forward_prediction")
            watch("planning", runtime.onevision, "local_planning")
        watch("gate", runtime.gate, "update")
        watch("gate", runtime.obedience, "update", "issue")
        watch("shield", runtime.shield, "step", "announce")

        def on_step(driving: bool) -> None:
            for part, seconds in this_step.items():
                totals[part] += seconds if driving else 0.0
            this_step.clear()

        return on_step

    seconds = _replay(fleet, inputs, prepare)
    totals["other"] = sum(seconds) - sum(totals.values())
    return {part: 1e3 * total / len(seconds) for part, total in totals.items()}
