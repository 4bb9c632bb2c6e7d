"""One drive of a fleet, as one bag or one bag per car."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.storage import printable
from onevision_ros.core.problem import Array
from onevision_ros.errors import InputError
from onevision_ros.onboard.link.messages import CarStatus, State, from_message
from onevision_ros.onboard.link.packing import Packing
from onevision_ros.onboard.records import BAG_VERSION
from onevision_ros.settings import topics
from onevision_ros.settings.assembly import idle_observation
from onevision_ros.settings.fleet_file import as_data, code_sections, parse_fleet
from onevision_ros.settings.schema import BICYCLE, CONVOY, FORMATION, Fleet
from onevision_ros.sim.map_messages import map_in
from onevision_ros.sim.maps import Map
from onevision_ros.sim.tracks import Run, Track, runs

_BUILT_IN = ("", BICYCLE, FORMATION, CONVOY)
PathLike = str | os.PathLike[str]


def topics_of_kind(bag: Bag, topic: str) -> list[str]:
    """Return the bag's topics that have the type of one of ours, whatever their names."""
    return [name for name, kind in bag.topics.items() if kind == topics.TYPES[topic]]


class Recording:
    """Reads lazily, and imports nothing.

    Attributes:
        recorded_fleet: The fleet file in the bags, if they have one.
        fingerprint: That fleet's, with the code and data that drove.
        version: The format of the bags.
        fleet: The one that was given, or else the recorded one.
    """

    def __init__(self, bags: Sequence[Bag | PathLike], given: Fleet | None = None) -> None:
        self.bags = [bag if isinstance(bag, Bag) else Bag(bag) for bag in bags]
        self._given = given
        self._notes: list[str] = []
        if not any(
            topics_of_kind(b, t) for b in self.bags for t in (topics.STATUS, topics.HISTORY)
        ):
            self.bags[0].require(f"/<car>/{topics.STATUS}")
        for bag in self.bags:
            if not any(kind.startswith("onevision_ros/") for kind in bag.topics.values()):
                self.note(f"{bag.path} is not a bag of a fleet: it has no onevision_ros topic.")
        infos = [info for bag in self.bags for info in _first(bag, topics.INFO)]
        if len({info.fingerprint for info in infos}) > 1:
            self.note("The cars ran different fleet files; the first bag's is used.")
        self.version = infos[0].format_version if infos else self._version_by_status()
        self.recorded_fleet = self.fleet_in(infos[0]) if infos else None
        self.fingerprint: int | None = infos[0].fingerprint if infos else None
        fleet = given or self.recorded_fleet
        if fleet is None:
            problem = f"{self.bags[0].path} holds no fleet file: give one with --config."
            raise InputError(" ".join([problem, *self.notes[:5]]))
        self.fleet = fleet

    def _version_by_status(self) -> int:
        first = next(self.messages(topics.STATUS), None)
        return BAG_VERSION if hasattr(first, "shape") else 2 if hasattr(first, "held_ticks") else 1

    @property
    def paths(self) -> list[Path]:
        return [bag.path for bag in self.bags]

    @property
    def notes(self) -> list[str]:
        """What is missing or damaged."""
        return [note for bag in self.bags for note in bag.notes] + self._notes

    def note(self, sentence: str) -> None:
        if printable(sentence) not in self._notes:
            self._notes.append(printable(sentence))

    def fleet_in(self, info: Any) -> Fleet:
        """Return the fleet of a ``RunInfo`` message."""
        if info.format_version > BAG_VERSION:
            raise InputError(
                f"{self.bags[0].path} has bag format {info.format_version}, and this release "
                f"reads up to {BAG_VERSION}: upgrade onevision_ros"
            )
        return parse_fleet(info.fleet_file, source=f"the fleet file in {self.bags[0].path}")

    def runnable_fleet(self, *, trust: bool = False) -> Fleet:
        """Return the fleet, if running the code that it names is the user's wish."""
        return self.fleet if self._given else require_trust(self.fleet, trust=trust)

    def messages(self, *kinds: str) -> Iterator[Any]:
        """Yield the messages of some of our kinds, bag after bag."""
        for bag in self.bags:
            if wanted := [name for kind in kinds for name in topics_of_kind(bag, kind)]:
                yield from (message for _, _, message in bag.messages(wanted))

    def walls(self) -> Map | None:
        """Return the first map that was recorded."""
        for bag in self.bags:
            wanted = [name for name in topics_of_kind(bag, topics.MAP) if name.endswith(topics.MAP)]
            for _, _, message in bag.messages(wanted) if wanted else ():
                return map_in(message)
        return None

    def runs(self, tracks: Sequence[Track]) -> list[Run]:
        """Return the runs in ``tracks``, as the release that recorded them ran."""
        return list(runs(self.fleet, tracks, stick_acts_late=self.version > 1))

    def tracks(self) -> list[Track]:
        """Return each car's track: from its status, or else from what the others heard of it."""
        fleet = self.fleet
        tracks = {name: Track(name, fleet.period_ns) for name in fleet.names}
        for status in self.messages(topics.STATUS):
            is_old = not hasattr(status, "shape")
            if status.car not in tracks:
                self.note(f"{status.car[:40]!r} is not in the fleet file, and was left out.")
            elif (last := tracks[status.car].last) is None or not _same_step(last, status):
                tracks[status.car].add(from_message(CarStatus, status) if is_old else status)
        missing = {name for name, track in tracks.items() if track.last is None}
        for message in self.messages(topics.HISTORY) if missing else ():
            if message.car in missing:
                last = tracks[message.car].last
                may_seek_time = fleet.clock == "leader" and message.state == State.WAITING
                if may_seek_time and (last is None or last.state != State.DRIVING):
                    continue
                if last is None or message.stamp_ns > last.stamp_ns:
                    tracks[message.car].add(_as_status(message, fleet))
        for name in sorted(missing):
            if tracks[name].last is None:
                self.note(f"Nothing was recorded of {name}.")
            else:
                self.note(
                    f"{name} has no status: its poses are from {topics.HISTORY}, with no commands."
                )
        if all(track.last is None for track in tracks.values()):
            raise InputError(
                printable(
                    f"{self.bags[0].path} has no readable status of {', '.join(fleet.names)}. "
                    + " ".join(self.notes[:5])
                )
            )
        return list(tracks.values())


def own_code(fleet: Fleet) -> list[str]:
    """Return the controller and the models that a fleet names, unless they are built in."""
    names = (code.get("use", "") for code in code_sections(as_data(fleet)))
    return [name for name in names if name not in _BUILT_IN]


def require_trust(fleet: Fleet, *, trust: bool) -> Fleet:
    """Return a bag's fleet if it names only code of this package, or the user trusts it."""
    if (names := own_code(fleet)) and not trust:
        raise InputError(
            f"the bag names the code {names[0]!r}, which is imported only if you give "
            "your own fleet file, or --trust"
        )
    return fleet


def _first(bag: Bag, kind: str) -> list[Any]:
    wanted = topics_of_kind(bag, kind)
    found = next(bag.messages(wanted), None) if wanted else None
    return [found[2]] if found else []


def _same_step(a: Any, b: Any) -> bool:
    return bool((a.stamp_ns, a.ticks, a.state) == (b.stamp_ns, b.ticks, b.state))


def _observation_in(history: Any, fleet: Fleet) -> Array:
    idle, window = idle_observation(fleet), np.asarray(history.window)
    if len(packed := getattr(history, "packed_window", ())):
        rows = Packing(fleet.window_ticks, len(history.estimate), idle).unpack(np.asarray(packed))
        window = window if rows is None else rows[-1]
    return window[-len(idle) :]


def _as_status(history: Any, fleet: Fleet) -> CarStatus:
    return CarStatus(
        car=history.car,
        stamp_ns=history.stamp_ns,
        state=history.state,
        reason=history.reason,
        detail="",
        run=history.run,
        start_tick=history.start_tick,
        estimate=np.asarray(history.estimate),
        observation=_observation_in(history, fleet),
        speed=math.nan,
        steering=math.nan,
        tracking_error_m=math.nan,
        ticks=0,
        missed_deadlines=0,
        solver_fallbacks=0,
        dropped_inputs=0,
        dropped_messages=0,
    )
