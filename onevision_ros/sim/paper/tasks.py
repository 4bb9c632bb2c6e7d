"""The paper's four tasks: their common setting and their figures."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.core.problem import Delays, Problem
from onevision_ros.errors import InputError
from onevision_ros.sim.metrics import deviations, rms, separations
from onevision_ros.sim.paper import bicycles, masses
from onevision_ros.sim.paper.lockstep import Lockstep, Result

TASKS = ("linear-1d", "obstacle-1d", "driving-2d", "switching-2d")
DT = 0.01
_NOISE = 0.005


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What the paper varies. The two noises are multiples of the default strength."""

    com_delay: float = 0.05
    disturbance: float = 1.0
    sensor_noise: float = 1.0
    horizon: int = 20
    model_error: float = 0.0
    duration: float = 20.0


@functools.lru_cache(maxsize=8)
def _problem(task: str, com_delay: float, horizon: int, model_error: float) -> Problem:
    ticks = round(com_delay / DT)
    if not 1 <= ticks <= 200 or abs(ticks * DT - com_delay) > 1e-9:
        raise InputError(
            f"the communication delay must be {DT} to 2 s in steps of {DT}, not {com_delay}"
        )
    fleet: dict[str, Any]
    if task.endswith("1d"):
        fleet = {
            "robots": [masses.mass(1 + model_error)] * 2,
            "controller": masses.leader_follower,
            "parameters": {"wall": task == "obstacle-1d"},
        }
    else:
        wheelbase = bicycles.WHEELBASE * (1 + model_error)
        fleet = {
            "robots": [bicycles.small_car(wheelbase)] * 4,
            "controller": bicycles.reference_points,
            "parameters": {"wheelbase": wheelbase},
        }
    delays = Delays(observation=3, actuation=4, communication=ticks)
    return Problem(**fleet, dt=DT, delays=delays, horizon=horizon, command_every=5)


def world(task: str, setting: Setting, *, framework: str, solver: str, seed: int) -> Lockstep:
    """Return one run of a task, ready to be stepped."""
    problem = _problem(task, setting.com_delay, setting.horizon, setting.model_error)
    push = _NOISE * setting.disturbance
    blur = dict.fromkeys(problem.robots[0].state, _NOISE * setting.sensor_noise)
    truth: dict[str, Any]
    if task.endswith("1d"):
        truth = {
            "initial_states": [{}, {}],
            "true_robots": [masses.mass(1.0)] * 2,
            "observations": masses.wall_sensor() if task == "obstacle-1d" else None,
            "disturbance": [{"speed": push}] * 2,
            "sensor_noise": [blur] * 2,
        }
    else:
        switches = task == "switching-2d"
        truth = {
            "initial_states": bicycles.initial_states(),
            "true_robots": [bicycles.small_car(bicycles.WHEELBASE)] * 4,
            "observations": bicycles.driver(switches=switches, noise=push / 4, seed=seed),
            "disturbance": [{}, *[{"speed": push, "steering": push}] * 3],
            "sensor_noise": [{}, *[blur] * 3],
        }
    options: dict[str, Any] = {"framework": framework, "solver": solver, "seed": seed}
    return Lockstep(problem, duration=setting.duration, **options, **truth)


def run(task: str, setting: Setting, *, framework: str, solver: str, seed: int) -> Result:
    """Run a task once."""
    fleet = world(task, setting, framework=framework, solver=solver, seed=seed)
    for _ in fleet.ticks():
        pass
    return fleet.result()


def figures(task: str, setting: Setting, result: Result) -> dict[str, float]:
    """Return the run's log loss, its metric as published, its deviation and its separation."""
    if task.endswith("1d"):
        apart = np.abs(result.states[0].position - result.states[1].position)
        metric = deviation = rms(apart)
    else:
        poses = np.array([state[:3] for state in result.states]).transpose(2, 0, 1)
        slots = np.array([bicycles.RING, bicycles.LINE])[
            result.observations[0].formation.astype(int)
        ]
        # The published metric measures from the rear axle to a point two wheelbases past the slot.
        beyond = (2 * bicycles.WHEELBASE * (1 + setting.model_error), 0)
        metric = float(deviations(poses, slots + beyond).mean())
        deviation, apart = rms(deviations(poses, slots)), separations(poses)
    return {
        "log_loss": result.log_loss,
        "metric": metric,
        "deviation_rms_m": deviation,
        "min_separation_m": float(apart.min()),
    }
