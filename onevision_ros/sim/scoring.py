"""The figures of a fleet of cars, whether simulated or recorded."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from onevision_ros.cars.observation import FORMATION
from onevision_ros.core.problem import Array, Problem
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.metrics import rms
from onevision_ros.sim.slot_places import slot_places
from onevision_ros.sim.tracks import Run
from onevision_ros.sim.trajectory import ideal_trajectory, log_loss, regret

_STRIDE_S, _MOMENT_S = 0.2, 0.5


def run_deviations(fleet: Fleet, run: Run, poses: Array) -> Array:
    """Return each follower's distance from its slot, on each tick; NaN while it is absent."""
    formations = run.trajectory.observations[0][:, FORMATION]
    places = slot_places(fleet, poses, formations, run.shapes)
    apart = np.linalg.norm(poses[:, 1:, :2] - places, axis=-1)
    return np.where(run.active[:, 1:], apart, np.nan)


def holds_slots(problem: Problem | None) -> bool:
    """Whether the deviation from the slots says how well the controller was followed."""
    return problem is None or "formations" in problem.parameters


def absences(fleet: Fleet, runs: Sequence[Run]) -> list[str]:
    """Return a sentence for each car that missed more than a moment of the drive."""
    seconds = (
        sum(((~run.active).sum(axis=0) for run in runs), np.zeros(len(fleet.cars))) / fleet.rate
    )
    return [
        f"{name} was absent for {missed:.1f} s, which the figures leave out."
        for name, missed in zip(fleet.names, seconds.tolist(), strict=True)
        if missed > _MOMENT_S
    ]


def score(
    fleet: Fleet, problem: Problem | None, runs: Sequence[Run], poses: Sequence[Array]
) -> dict[str, Any]:
    """Return the figures of ``runs``, with deviations taken from ``poses``.

    The regret needs ``problem``. It rests on the cars' estimates, which is all that a real
    fleet has.
    """
    apart = [
        run_deviations(fleet, run, each)[run.active[:, 1:]]
        for run, each in zip(runs, poses, strict=True)
    ]
    deviation = np.concatenate([[], *apart])
    total, gaps = 0.0, [np.zeros(0)]
    for run in runs:
        if problem is not None:
            ideal = ideal_trajectory(problem, run.trajectory)
            total += regret(problem, run.trajectory, ideal)
            for real, best in zip(run.trajectory.states, ideal.states, strict=True):
                gaps.append(np.linalg.norm(real[:, :2] - best[:, :2], axis=1))
    asked = (
        sum(abs(run.trajectory.observations[0][:, 0]).sum(dtype=float) for run in runs) / fleet.rate
    )
    # In strides, since pose noise would add up from tick to tick.
    strides = [np.diff(each[:: fleet.ticks(_STRIDE_S), 0, :2], axis=0) for each in poses]
    return {
        "stick_distance_m": float(asked),
        "leader_distance_m": float(sum(np.hypot(*each.T).sum() for each in strides)),
        "absent_s": sum(int((~run.active).sum()) for run in runs) / fleet.rate,
        "driven_s": sum(len(run.ticks) for run in runs) / fleet.rate,
        "deviation_rms_m": rms(deviation),
        "deviation_max_m": float(deviation.max()) if deviation.size else math.nan,
        "ideal_gap_rms_m": rms(np.concatenate(gaps)),
        "log_loss": log_loss(total) if problem is not None and runs else math.nan,
    }
