"""How a recorded drive went, by the cars' own estimates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.bags.recording import Recording
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import InputError
from onevision_ros.evaluation.past import as_it_ran
from onevision_ros.evaluation.provenance import CHANGED, code_has_changed
from onevision_ros.settings.assembly import problem_of
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.maps import Map
from onevision_ros.sim.metrics import separations
from onevision_ros.sim.scoring import absences, holds_slots, score
from onevision_ros.sim.tracks import COUNTERS, Run, Track, first_stops

WANTED_STOPS = ("deadman", "shutdown")
_NEAR_S = 0.1  # a status stands for the ticks this near it


@dataclass(frozen=True)
class Evaluation:
    """The figures of a drive, and what they were drawn from."""

    fleet: Fleet
    tracks: list[Track]
    runs: list[Run]
    figures: dict[str, Any]
    walls: Map | None


def on_ticks(columns: dict[str, Array], name: str, ticks: Array, *, within: int) -> Array:
    """Return a car's last value of a column at each of ``ticks``; NaN where it is too old."""
    values = columns[name]
    found = np.full((len(ticks), *values.shape[1:]), np.nan)
    if len(values):
        order = np.argsort(columns["tick"], kind="stable")
        rows = order[np.maximum(np.searchsorted(columns["tick"][order], ticks, "right") - 1, 0)]
        fresh = np.abs(ticks - columns["tick"][rows]) <= within
        found[fresh] = values[rows[fresh]]
    return found


def _statistic(values: Array, percentile: float | None = None, scale: float = 1.0) -> float:
    values = values[np.isfinite(values)]
    if not len(values):
        return math.nan
    return scale * float(values.mean() if percentile is None else np.percentile(values, percentile))


def _car_figures(track: Track) -> dict[str, Any]:
    columns = track.columns()
    driving = columns["run"] > 0
    rows = driving if driving.any() else ~driving
    solve, step = (c[rows & (c > 0)] for c in (columns["solve_s"], columns["step_s"]))
    return {
        "latency_median_ms": _statistic(columns["latency_s"][rows], 50, 1e3),
        "latency_p99_ms": _statistic(columns["latency_s"][rows], 99, 1e3),
        "loss": _statistic(columns["loss"][rows]),
        "clock_offset_max_ms": _statistic(columns["clock_offset_s"], 100, 1e3),
        "solve_median_ms": _statistic(solve, 50, 1e3),
        "solve_p99_ms": _statistic(solve, 99, 1e3),
        "step_median_ms": _statistic(step, 50, 1e3),
        "step_p99_ms": _statistic(step, 99, 1e3),
        "tracking_error_max_m": _statistic(columns["tracking_error_m"][rows], 100),
        **track.counters,
        "learnt": track.learnt,
    }


def _problem(recording: Recording, found: list[Run], trust: bool) -> Problem | None:
    """Return the problem if the regret can be computed, and otherwise note why not."""
    try:
        fleet = recording.runnable_fleet(trust=trust)
        problem = problem_of(as_it_ran(fleet, recording.version))
    except InputError as error:
        recording.note(f"No regret: {error}.")
        return None
    for run in found:
        kinds = run.trajectory.states, run.trajectory.commands, run.trajectory.observations
        for robot, *arrays in zip(problem.robots, *kinds, strict=True):
            sizes = [len(robot.state), len(robot.command), len(robot.observation)]
            if [a.shape[1] for a in arrays] != sizes or not all(
                np.isfinite(a).all() for a in arrays
            ):
                recording.note(
                    "No regret: it needs each car's commands, and the model that it ran."
                )
                return None
    if code_has_changed(recording, fleet):
        recording.note(f"{CHANGED}. The ideal fleet, and so the regret, rest on the present ones.")
    return problem


def _note_gaps(recording: Recording, tracks: list[Track]) -> None:
    fleet = recording.fleet
    for track in tracks:
        steps = np.diff(track.columns()["tick"]) / fleet.rate
        if (gaps := steps[steps > fleet.safety.watchdog_timeout]).size:
            recording.note(f"{track.car} has {len(gaps)} gaps, the longest {gaps.max():.1f} s.")
        if (steps < 0).any():
            recording.note(f"The clock of {track.car} went back by {-steps.min():.1f} s.")


def evaluate(recording: Recording, *, trust: bool = False) -> Evaluation:
    """Measure a drive. What cannot be measured is NaN, with a note that says why."""
    fleet, tracks = recording.fleet, recording.tracks()
    found = recording.runs(tracks)
    if not found:
        states = [f"{t.car}: {t.last.reason or 'driving'}" for t in tracks if t.last]
        recording.note(
            f"At no time were all cars recorded driving (last seen {', '.join(states)})."
        )
    for sentence in absences(fleet, found):
        recording.note(sentence)
    _note_gaps(recording, tracks)
    columns = [track.columns() for track in tracks]
    ticks = max((each["tick"] for each in columns), key=len)
    near = fleet.ticks(_NEAR_S)
    poses = np.stack([on_ticks(c, "estimate", ticks, within=near)[:, :3] for c in columns], axis=1)
    start_ns = int(ticks[0]) * fleet.period_ns if len(ticks) else 0
    cars = {track.car: _car_figures(track) for track in tracks}
    problem = _problem(recording, found, trust)
    figures = {
        "bags": [str(path) for path in recording.paths],
        "framework": fleet.framework,
        "holds_slots": holds_slots(problem),
        **score(fleet, problem, found, [run.poses for run in found]),
        "min_separation_m": _statistic(separations(poses), 0),
        **{name: sum(car[name] for car in cars.values()) for name in COUNTERS},
        "held_s": sum(car["held_ticks"] for car in cars.values()) / fleet.rate,
        "cars": cars,
        "stops": [
            {
                "time_s": round((stop.stamp_ns - start_ns) / 1e9, 2),
                "car": stop.car,
                "reason": stop.reason,
                "detail": stop.detail,
            }
            for stop in first_stops(fleet, tracks)
        ],
    }
    figures["notes"] = recording.notes
    return Evaluation(fleet, tracks, found, figures, recording.walls())
