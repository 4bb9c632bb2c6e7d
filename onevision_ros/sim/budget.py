"""Refuse a simulation at once if it would run out of memory later."""

import contextlib
import math
import os
import resource
from pathlib import Path

from onevision_ros.errors import InputError
from onevision_ros.onboard.timekeeping import CLOCK_JUMP_S
from onevision_ros.settings.assembly import idle_observation
from onevision_ros.settings.schema import Fleet

_STARTED_BYTES = 0.9e9  # of address space, with all libraries loaded
_PAPER_BYTES_S = 0.17e6
_COPIES = 6  # of a drive's numbers, on the way to its figures
_STATE = 5


def _available() -> float:
    limits = [math.inf]
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(limit)
    with contextlib.suppress(ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    return min(limits)


def _require(needed: float, remedy: str) -> None:
    if (needed := needed + _STARTED_BYTES) > (
        available := _available()
    ) and needed > 1.2 * _STARTED_BYTES:
        raise InputError(
            f"this would take about {needed / 1e9:.1f} GB of memory, and there are "
            f"{available / 1e9:.1f}: {remedy}"
        )


def require_for_paper(duration: float) -> None:
    """Refuse a run of one of the paper's tasks that is too long."""
    _require(_PAPER_BYTES_S * duration, "shorten --duration")


def require_for_fleet(fleet: Fleet, duration: float) -> None:
    """Refuse a drive that is too long, or a fleet whose cars together hold too much."""
    cars, width = len(fleet.cars), _STATE + len(idle_observation(fleet))
    delays, horizon = fleet.delays, fleet.planner.horizon
    kept_s = delays.communication + delays.total + fleet.blind_time + CLOCK_JUMP_S
    # Each car has the whole fleet and its news: twice what it keeps, and what it predicts.
    rows = fleet.ticks(2 * kept_s + delays.total + horizon) + 2 * fleet.window_ticks
    held = 8 * cars * rows * 2 * cars * (width + 4)
    recorded = 8 * _COPIES * fleet.ticks(duration) * cars * (width + 8)
    shorter = (
        "shorten --duration" if recorded > held else "lower rate, the delays or planner.horizon"
    )
    _require(held + recorded, f"{shorter}, or have fewer cars")
