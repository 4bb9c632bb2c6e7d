"""Each car's status messages as arrays, and the runs and stops in them."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from onevision_ros.cars.observation import DRIVER_FIELDS, input_fields
from onevision_ros.cars.trim import Trim
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import State
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.trajectory import Trajectory

_TIMING = ("ticks", "missed_deadlines")
_REPORTED = (*_TIMING, "solver_fallbacks", "dropped_inputs", "dropped_messages", "held_ticks")
COUNTERS = (*_REPORTED, *(f"{name}_at_rest" for name in _TIMING))
_FIGURES = ("solve_s", "step_s", "tracking_error_m", "latency_s", "loss", "clock_offset_s")


class Stop(NamedTuple):
    """A car left the driving state."""

    stamp_ns: int
    car: str
    start_tick: int  # of the run, whose number repeats after the whole fleet restarts
    reason: str
    detail: str


def _worst(values: Array) -> float:
    return max((abs(value) for value in values.tolist() if value == value), default=math.nan)


class Track:
    """One car's statuses, from the runtime or from a bag, in the order they were made.

    Attributes:
        counters: Totals over all of the car's sessions. Ticks and deadlines at rest, as while
            other processes start up, are counted apart from those while driving.
        last: The newest status.
    """

    def __init__(self, car: str, period_ns: int) -> None:
        self.car, self._period_ns = car, period_ns
        self._keys, self._values, self._singles = array("q"), array("d"), array("f")
        self._widths: tuple[int, int] | None = None
        self.stops: list[Stop] = []
        self.counters = dict.fromkeys(COUNTERS, 0)
        self.last: Any = None

    def add(self, status: Any) -> None:
        """Append a status."""
        last, self.last = self.last, status
        restarted = last is None or status.ticks < last.ticks
        driving = status.state == State.DRIVING
        at_rest = last is None or restarted or last.state != State.DRIVING
        for name in _REPORTED:
            more = getattr(status, name) - (0 if restarted else getattr(last, name))
            self.counters[f"{name}_at_rest" if at_rest and name in _TIMING else name] += more
        if last and last.state == State.DRIVING and not driving:
            why = (
                ("restart", "the controller died") if restarted else (status.reason, status.detail)
            )
            stamp_ns = last.stamp_ns if restarted else status.stamp_ns
            self.stops.append(Stop(stamp_ns, self.car, last.start_tick, *why))
        widths = len(status.estimate), len(status.observation)
        is_whole = widths[0] >= 4 and widths[1] >= 3 and widths == (self._widths or widths)
        if is_whole and not status.seeks_time:
            self._widths = widths
            tick = status.stamp_ns // self._period_ns
            self._keys.extend((tick, status.run if driving else 0, status.start_tick, status.shape))
            overrides = status.speed_override, status.steering_override
            self._values.extend(
                (status.speed, status.steering, *overrides, *status.estimate.tolist())
            )
            links = status.peer_latency_s, status.peer_loss, status.peer_clock_offset_s
            own = status.solve_s, status.step_s, status.tracking_error_m
            self._singles.extend((*own, *map(_worst, links), *status.observation.tolist()))

    @property
    def learnt(self) -> dict[str, float]:
        """What the car had learnt by the end; nothing if it does not learn."""
        values = self.last.learnt.tolist() if self.last else ()
        return {name: round(value, 4) for name, value in zip(Trim._fields, values, strict=False)}

    def columns(self) -> dict[str, Array]:
        """Return arrays with a row for each status that has an estimate. ``run`` is 0 at rest."""
        states, observations = self._widths or (4, 3)
        keys = np.frombuffer(self._keys, np.int64).reshape(-1, 4)
        values = np.frombuffer(self._values, float).reshape(-1, 4 + states)
        singles = np.frombuffer(self._singles, np.float32).reshape(-1, len(_FIGURES) + observations)
        return {
            **dict(zip(("tick", "run", "start_tick", "shape"), keys.T, strict=True)),
            **dict(zip(_FIGURES, singles.T, strict=False)),
            "command": values[:, :2],
            "asked": values[:, :2] - values[:, 2:4],
            "estimate": values[:, 4:],
            "observation": singles[:, len(_FIGURES) :],
        }


@dataclass(frozen=True)
class Run:
    """One spell of driving, with every quantity on the tick at which it held."""

    ticks: Array
    trajectory: Trajectory
    shapes: Array  # of the slots

    @property
    def poses(self) -> Array:
        """Estimated x, y and heading by tick and car."""
        return np.stack([states[:, :3] for states in self.trajectory.states], axis=1)

    @property
    def active(self) -> Array:
        """Whether a car took part, by tick and car."""
        cars = range(len(self.trajectory.states))
        return np.stack([self.trajectory.took_part(car) for car in cars], axis=1)


def interpolated(ticks: Array, known_ticks: Array, rows: Array) -> Array:
    """Return rows for ``ticks``, on straight lines between the known ones."""
    origin = known_ticks[0]
    return np.column_stack([np.interp(ticks - origin, known_ticks - origin, c) for c in rows.T])


def held(ticks: Array, known_ticks: Array, rows: Array) -> Array:
    """Return the last known row at each of ``ticks``."""
    return rows[np.maximum(np.searchsorted(known_ticks, ticks, side="right") - 1, 0)]


Part = dict[str, Array]


def _part(car: Part, rows: Array) -> Part:
    """Return the chosen rows of a car's columns, one for each tick."""
    chosen = np.flatnonzero(rows)
    chosen = chosen[np.unique(car["tick"][chosen], return_index=True)[1]]
    names = "tick", "run", "start_tick", "shape", "estimate", "command", "asked", "observation"
    return {name: car[name][chosen] for name in names}


def _whether_it_drove(part: Part, ticks: Array, start: int, near: int) -> Array:
    drove = (part["run"] > 0) & (part["start_tick"] == start)
    return held(ticks, part["tick"], drove) & (
        abs(held(ticks, *[part["tick"]] * 2) - ticks) <= near
    )


def runs(fleet: Fleet, tracks: Sequence[Track], *, stick_acts_late: bool = True) -> Iterator[Run]:
    """Yield each run in which all cars drove, from the controller's start to the first stop.

    In a fleet that carries on, a run is the leader's, and says who took part when. The stick
    counts from when a command would act, or else from when the other readings held.
    """
    seen, acts = fleet.ticks(fleet.delays.observation), fleet.ticks(fleet.delays.actuation)
    cars = [track.columns() for track in tracks]
    for start in dict.fromkeys(cars[0]["start_tick"][cars[0]["run"] > 0].tolist()):
        parts = [_part(car, (car["start_tick"] == start) & (car["run"] > 0)) for car in cars]
        needed = parts[:1] if fleet.carries_on else parts
        if not all(len(part["tick"]) for part in needed):
            continue
        first = max(start, *(part["tick"][0] - seen for part in needed))
        ticks = np.arange(first, min(part["tick"][-1] for part in needed) - seen + 1)
        if not len(ticks):
            continue
        active = []
        if fleet.carries_on:
            near = fleet.ticks(fleet.safety.watchdog_timeout) + fleet.send_every
            # The leader's rows stand in for those of a car that was never recorded.
            nowhere = {**parts[0], "run": 0 * parts[0]["run"]}
            parts[1:] = [_part(c, c["tick"] > 0) if len(c["tick"]) else nowhere for c in cars[1:]]
            active = [_whether_it_drove(part, ticks + seen, start, near) for part in parts]
        observations = [held(ticks, p["tick"] - seen, p["observation"]) for p in parts]
        if stick_acts_late:
            late = held(ticks, parts[0]["tick"] + acts, parts[0]["observation"])
            for fields in (
                slice(len(DRIVER_FIELDS)),
                input_fields(fleet.obstacles.count, len(fleet.inputs)),
            ):
                observations[0][:, fields] = late[:, fields]
        yield Run(
            ticks,
            Trajectory(
                [interpolated(ticks, p["tick"] - seen, p["estimate"]) for p in parts],
                [held(ticks, p["tick"] + acts, p["command"]) for p in parts],
                observations,
                [held(ticks, p["tick"] + acts, p["asked"]) for p in parts],
                active,
            ),
            held(ticks, parts[0]["tick"] + acts, parts[0]["shape"]),
        )


def first_stops(fleet: Fleet, tracks: Sequence[Track]) -> list[Stop]:
    """Return the stop that ended each run: the first that was not an echo of another's.

    In a fleet that carries on, also each stop of a follower that dropped out.
    """
    causes: dict[int, Stop] = {}
    dropouts = []
    stops = [stop for track in tracks for stop in track.stops]
    for stop in sorted(stops, key=lambda s: (s.reason == "peer_stopped", s.stamp_ns)):
        is_shared = stop.car == fleet.names[0] or stop.reason in ("peer_stopped", "emergency_stop")
        if fleet.carries_on and not is_shared:
            dropouts.append(stop)
        else:
            causes.setdefault(stop.start_tick, stop)
    return sorted([*causes.values(), *dropouts])
