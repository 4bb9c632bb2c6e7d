"""Sort the bags of several cars and launches into drives."""

from collections.abc import Sequence
from typing import NamedTuple

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.recording import PathLike, topics_of_kind
from onevision_ros.onboard.link.messages import State
from onevision_ros.settings import topics


class _Part(NamedTuple):
    """A bag, its place among the arguments, its cars, and the runs in which they drove."""

    place: int
    bag: Bag
    cars: set[str]
    runs: set[tuple[int, int]]


def _runs_in(bag: Bag, cars: set[str]) -> set[tuple[int, int]]:
    statuses = (status for _, _, status in bag.messages(cars))
    return {(each.start_tick, each.run) for each in statuses if each.state == State.DRIVING}


def _belong_together(first: list[_Part], second: list[_Part]) -> bool:
    """Whether they share a run, of which no car is recorded twice."""
    sharing = [(a, b) for a in first for b in second if a.runs & b.runs]
    return bool(sharing) and not any(a.cars & b.cars for a, b in sharing)


def _by_runs(parts: list[_Part]) -> list[list[_Part]]:
    drives: list[list[_Part]] = []
    for part in parts:
        joined = [part]
        for drive in list(drives):
            if _belong_together(drive, joined):
                drives.remove(drive)
                joined = drive + joined
        drives.append(sorted(joined, key=lambda each: (min(each.runs), each.place)))
    return drives


def group(paths: Sequence[PathLike]) -> list[list[Bag]]:
    """Return the drives, in the order of their first bags.

    Bags that share a run are one drive. A bag without a run joins the nearest one before it among
    the arguments that lacks its cars.
    """
    bags = [Bag(path) for path in paths]
    cars = [set(topics_of_kind(bag, topics.STATUS)) for bag in bags]
    if sum(map(len, cars)) == len(set().union(*cars)):
        return [bags]
    parts = [_Part(n, bag, cars[n], _runs_in(bag, cars[n])) for n, bag in enumerate(bags)]
    drives = _by_runs([part for part in parts if part.runs])
    for part in (part for part in parts if not part.runs):
        lacking = [drive for drive in drives if not any(part.cars & each.cars for each in drive)]
        if lacking:
            back = [min((part.place - each.place) % len(bags) for each in d) for d in lacking]
            lacking[back.index(min(back))].append(part)
        else:
            drives.append([part])
    drives.sort(key=lambda drive: min(part.place for part in drive))
    return [[part.bag for part in drive] for drive in drives]
