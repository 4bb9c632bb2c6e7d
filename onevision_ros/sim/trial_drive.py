"""Try a fleet's controller along a drive: are its two forms alike, and is it quick enough?"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onevision_ros.cars.observation import DRIVER_FIELDS, FORMATION
from onevision_ros.core.central import CentralController
from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.compiling.trials import differences
from onevision_ros.core.ideal import IdealFleet, Rollout, ideal_fleet_of
from onevision_ros.core.problem import Array
from onevision_ros.errors import ControllerError
from onevision_ros.settings.assembly import idle_observation, problem_of
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.trajectory import Trajectory

_DRIVE_S = 8.0
_COMPARED = 60  # ticks in each formation, for up to ten cars; plain Python is slow
_TIMED, _TIMING_S = 20, 0.3  # places along the drive, and the time after which fewer will do
_MOST_OF_A_TICK = 0.8  # the rest is for planning, safety and messages


class Cost(NamedTuple):
    """The processor time that the controller and the models take on this computer."""

    calls_per_tick: int
    ms_per_tick: float
    share_of_tick: float


def _start(fleet: Fleet, ideal: IdealFleet) -> Array:
    places = [(0.0, 0.0), *fleet.slots(fleet.formations[0])]
    robots = ideal.problem.robots
    states = [np.pad(xy, (0, len(r.state) - 2)) for xy, r in zip(places, robots, strict=True)]
    return ideal.vector(states, [idle_observation(fleet)] * len(robots))


def _weave(fleet: Fleet, ideal: IdealFleet, formation: int) -> Iterator[Array]:
    """Yield the ideal fleet on each tick, as it leaves its slots and weaves in ``formation``."""
    step, vector = Rollout(ideal, 1), _start(fleet, ideal)
    for tick in range(fleet.ticks(_DRIVE_S)):
        phase = tick * ideal.problem.dt
        stick = 0.6 * fleet.teleop.max_speed, 0.4 * fleet.teleop.max_steering * math.sin(phase)
        vector[ideal.controller.observations[0]][: len(DRIVER_FIELDS)] = *stick, formation
        yield vector
        step(vector, tick)
        vector = step.fleets[0].copy()


def _field_at(layout: CentralController, output: int) -> str:
    for index, span in enumerate(layout.commands):
        if output < span.stop:
            return f"{layout.robots[index].command[output - span.start]} of car {index}"
    place = output - layout.commands[-1].stop + layout.memory.start
    return next(f"memory.{name}" for name, at in layout.memory_spans.items() if place < at.stop)


def _first_difference(ideal: IdealFleet, vectors: Array, formation: str) -> list[str]:
    """Compare the two forms on rows of fleet vectors, and carry the memory from row to row."""
    assert ideal.decide is not None
    layout, decide = ideal.controller, Buffered(ideal.decide)
    count = max(_COMPARED * 10 // max(len(layout.robots), 10), 2)
    compared = set(np.linspace(0, len(vectors) - 1, count).astype(int).tolist())
    memory = vectors[0, layout.memory]
    for tick, vector in enumerate(vectors):
        vector[layout.memory], t = memory, tick * ideal.problem.dt
        got = decide(vector, t)
        if np.isnan(got).any():  # the cars would have stopped here
            break
        if tick in compared:
            try:
                wrong = differences(lambda x, t: layout(x, t[0]), got, [vector, np.array([t])])
                what = f"another {_field_at(layout, int(wrong.argmax()))}" if wrong.any() else ""
            except ControllerError as error:
                what = f"an error ({error})"
            if what:
                return [
                    f"the controller {layout.name} gives {what} as plain Python than compiled, at "
                    f"t = {t:.2f} s in the formation {formation}; look for tests of a value's type "
                    "and ties in numpy.argsort, or set compile_controller: false"
                ]
        memory = got[ideal.command_size :].copy()
    return []


def differences_along(fleet: Fleet, trajectory: Trajectory) -> list[str]:
    """Return a warning if the compiled controller differs from the plain one along a drive.

    The drive's states are tried in each of the fleet's formations, whichever it was driven in.
    """
    ideal = ideal_fleet_of(problem_of(fleet))
    if not ideal.is_traced or not len(trajectory.states[0]):
        return []
    layout = ideal.controller
    start = ideal.vector([x[0] for x in trajectory.states], [z[0] for z in trajectory.observations])
    memory = np.tile(start[layout.memory], (len(trajectory.states[0]), 1))
    vectors = np.hstack([*trajectory.states, memory, *trajectory.observations])
    for index, formation in enumerate(fleet.formations):
        vectors[:, layout.observations[0].start + FORMATION] = index
        if found := _first_difference(ideal, vectors, formation.name):
            return found
    return []


def _cost(ideal: IdealFleet, vectors: list[Array]) -> Cost:
    problem, seconds = ideal.problem, []
    # A car predicts over all delays and the horizon, and moves its anchor on by one tick.
    calls = sum(vars(problem.delays).values()) + problem.horizon * problem.command_every + 1
    ticks = calls if ideal.is_traced else 1
    rollout, began = Rollout(ideal, ticks), time.thread_time()
    for tick in np.linspace(0, len(vectors) - 1, _TIMED).astype(int).tolist():
        before = time.thread_time()
        rollout(vectors[tick], tick)
        seconds.append((time.thread_time() - before) * calls / ticks)
        if len(seconds) >= 3 and before - began > _TIMING_S:
            break
    typical = float(np.median(seconds))
    return Cost(calls, round(typical * 1e3, 3), round(typical / problem.dt, 4))


def trial_drive(fleet: Fleet) -> tuple[Cost | None, list[str]]:
    """Drive the ideal fleet in every formation. Return the controller's cost, and warnings."""
    ideal = ideal_fleet_of(problem_of(fleet))
    warnings: list[str] = []
    vectors = [_start(fleet, ideal)]
    try:
        for index, formation in enumerate(fleet.formations if ideal.is_traced else ()):
            vectors = list(_weave(fleet, ideal, index))
            warnings = warnings or _first_difference(ideal, np.array(vectors), formation.name)
        cost = _cost(ideal, vectors)
    except ControllerError as error:
        return None, [*warnings, f"on a trial drive, {error}"]
    if cost.share_of_tick > _MOST_OF_A_TICK:
        remedy = "simplify it" if ideal.is_traced else "have it compiled"
        warnings.append(
            f"the controller cannot hold {fleet.rate:g} Hz on this computer: its "
            f"{cost.calls_per_tick} calls take {cost.ms_per_tick:.1f} ms of each "
            f"{ideal.problem.dt * 1e3:g} ms tick; {remedy}, or lower rate or planner.horizon"
        )
    return cost, warnings
