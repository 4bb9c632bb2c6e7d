"""One seeded mixture of a wild driver, imperfect cars, a bad network, posts and failures."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.fleet_file import parse_fleet, to_yaml
from onevision_ros.settings.schema import CONVOY, FORMATION
from onevision_ros.sim.drives import Drive, DriveLog
from onevision_ros.sim.metrics import gaps
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.plant import Flaws
from onevision_ros.sim.scenarios import SCENARIOS
from onevision_ros.sim.tracks import first_stops

DURATION_S, FIRST_EVENT_S = 9.0, 2.5
RUNAWAY_M = 4.0  # farther from the leader than the car's farthest slot
_ROLLING = 0.05  # m/s
FAILURES: dict[str, dict[str, float]] = {
    "dead servo": {"steering_gain": 0},
    "reversed steering": {"steering_gain": -1},
    "jammed steering": {"steering_gain": 0, "steering_bias": 0.3},
    "dead motor": {"speed_gain": 0},
    "reversed motor": {"speed_gain": -1},
    "racing motor": {"speed_gain": 2},
}


@dataclass(frozen=True)
class Event:
    """An ``outage`` of links, a ``restart`` of a car's controller, or one of ``FAILURES``."""

    kind: str
    start_s: float
    end_s: float
    car: int
    links: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Schedule:
    seed: int
    settings: dict[str, Any]
    latency: float
    jitter: float
    loss: float
    flaws: list[Flaws]
    posts: tuple[tuple[float, float, float], ...]
    events: list[Event]


def _events(rng: np.random.Generator, cars: int) -> list[Event]:
    kinds = ["outage"] * int(rng.integers(3))
    if rng.random() < 0.2:
        kinds.append("restart")
    if rng.random() < 0.25:
        kinds.append(str(rng.choice(list(FAILURES))))
    events, pairs = [], [(a, b) for a in range(cars) for b in range(cars) if a != b]
    for kind in kinds:
        start, car = round(rng.uniform(FIRST_EVENT_S, DURATION_S - 2), 2), int(rng.integers(cars))
        seconds = round(rng.uniform(0.1, 0.5 if rng.random() < 0.5 else 3.5), 2)
        cuts = (
            [p for p in pairs if car in p],
            *([p for p in pairs if car == p[end]] for end in (0, 1)),
        )
        cuts += pairs, [p for p in pairs if rng.random() < 0.4]
        links = tuple(cuts[rng.integers(len(cuts))]) if kind == "outage" else ()
        end = math.inf if kind in FAILURES else start + seconds
        events.append(Event(kind, start, end, car, links))
    return events


def schedule(seed: int) -> Schedule:
    """Return the schedule that ``seed`` stands for."""
    rng = np.random.default_rng([seed, 2**22])
    cars, is_convoy = int(rng.choice([2, 2, 3, 3, 3, 3, 4, 4, 5, 6, 7, 8])), rng.random() < 0.3
    formations = ["triangle", "line"] if rng.random() < 0.6 else ["line", "triangle"]
    settings: dict[str, Any] = {
        "cars": [f"car{index}" for index in range(cars)],
        "controller": CONVOY if is_convoy else FORMATION,
        "formations": ["line"] if is_convoy else formations,
        "planner": {"solver": "gauss_newton"},
        "safety": {
            "peer_timeout": float(rng.choice([0.5, 1.0, 3.0])),
            "on_dropout": "carry_on" if rng.random() < 0.4 else "stop",
        },
        "delays": {"throttle": bool(rng.random() < 0.4)},
        "learning": seed % 4 == 1,
        "link": {"rate": 10 if rng.random() < 0.4 else None},
    }
    if seed % 3:  # coarser ticks leave the shield less room, and take half the time
        settings["rate"], settings["delays"]["communication"] = 25, 0.32
    ordinary = rng.choice([0, 1], p=[0.4, 0.6]) * rng.uniform(-1, 1, (cars, 3))
    flaws = [Flaws(1 + 0.25 * a, 2**b, 0.05 * c) for a, b, c in ordinary.tolist()]
    # Ahead of the start, since a scanner cannot see what has always been behind it.
    count = int(rng.integers(3, 9)) if rng.random() < 0.35 else 0
    posts = rng.uniform((1.0, -2.5, 0.05), (7.0, 2.5, 0.25), (count, 3)).round(2)
    return Schedule(
        seed,
        settings,
        latency=float(rng.choice([0.004, 0.02, rng.uniform(0, 0.25)])),
        jitter=float(rng.choice([0.01, rng.uniform(0, 0.15)])),
        loss=float(rng.choice([0, rng.uniform(0, 0.4)])),
        flaws=flaws,
        posts=tuple(map(tuple, posts.tolist())),
        events=_events(rng, cars),
    )


def _apply(plan: Schedule, offline: OfflineFleet, t: float) -> None:
    active = [event for event in plan.events if event.start_s <= t < event.end_s]
    offline.network.cut = {link for event in active for link in event.links}
    for index, (car, plant) in enumerate(zip(offline.cars, offline.world.plants, strict=True)):
        kinds = [event.kind for event in active if event.car == index]
        failure = next((FAILURES[kind] for kind in kinds if kind in FAILURES), {})
        plant.flaws = (
            dataclasses.replace(plan.flaws[index], **failure) if failure else plan.flaws[index]
        )
        if "restart" in kinds:
            car.onboard = None
        elif car.onboard is None:
            offline.restart(index)


def _contacts(plan: Schedule, offline: OfflineFleet, drive: Drive) -> tuple[list[str], list[str]]:
    """Return the contacts that the shield answers for, and those that a failed car made itself."""
    bodies = [chassis_of(robot) for robot in offline.problem.robots]
    failed = {event.car: event.start_s for event in plan.events if event.kind in FAILURES}
    ours, excused = [], []
    for a, b in np.argwhere(np.triu(drive.gaps() < 0)).tolist():
        poses = enumerate(drive.poses[:, None])
        tick = next(k for k, pose in poses if gaps(pose, bodies, drive.obstacles)[a, b] < 0)
        t, steps = (
            tick / offline.fleet.rate,
            np.diff(drive.poses[tick - 1 : tick + 1, :, :2], axis=0),
        )
        rolling = np.linalg.norm(steps[0], axis=1) * offline.fleet.rate > _ROLLING
        by_failure = any(failed.get(car, math.inf) <= t and rolling[car] for car in (a, b))
        other = "a post" if a == b else f"car{b}"
        (excused if by_failure else ours).append(f"car{a} and {other} at {t:.2f} s")
    return ours, excused


def run(seed: int) -> dict[str, Any]:
    """Drive one schedule, and return what came of it."""
    plan = schedule(seed)
    fleet = parse_fleet(to_yaml(plan.settings), source="the schedule")
    scenario = dataclasses.replace(SCENARIOS["wild"], obstacles=plan.posts)
    offline = OfflineFleet(fleet, scenario, seed=seed, loss=plan.loss, jitter=plan.jitter)
    offline.network.latency, offline.network.duplication = plan.latency, 0.05
    log = DriveLog(offline)
    for tick in range(fleet.ticks(DURATION_S)):
        _apply(plan, offline, tick / fleet.rate)
        log.step()
    drive = log.finish()
    contacts, excused = _contacts(plan, offline, drive)
    distances = np.linalg.norm(drive.poses[:, 1:, :2] - drive.poses[:, :1, :2], axis=2)
    if fleet.carries_on:  # the fleet may leave a car that stands
        steps = np.linalg.norm(np.diff(drive.poses[:, 1:, :2], axis=0), axis=2)
        distances = distances[1:] * (steps * fleet.rate > _ROLLING)
    distances = distances.max(axis=0)
    beyond = distances - np.linalg.norm(slot_table(fleet), axis=2).max(axis=0)
    failed = [event.car for event in plan.events if event.kind in FAILURES]
    sound = np.delete(np.delete(drive.gaps(), failed, axis=0), failed, axis=1)
    return {
        "contacts": contacts,
        "by_failed_car": excused,
        "runaway": bool(beyond.max() > RUNAWAY_M),
        "beyond_slot_m": float(beyond.max()),
        "least_gap_m": float(min(sound.min(), 99)),
        "driven_s": sum(len(each.ticks) for each in drive.runs) / fleet.rate,
        "has_failure": bool(failed),
        "stops": [stop.reason for stop in first_stops(fleet, drive.tracks)],
    }
