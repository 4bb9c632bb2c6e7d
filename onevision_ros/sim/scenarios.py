"""The real-car scenarios: what the driver does over time, and what stands in the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from onevision_ros.errors import InputError

# The driver's speed in m/s, curvature in 1/m and count of formation switches, at a time.
Script = Callable[[float], tuple[float, float, int]]


@dataclass(frozen=True)
class Scenario:
    """A drive.

    Attributes:
        obstacles: Discs: x, y and radius.
        starts: The poses of a recorded drive, whose script is followed to the letter. Without
            them, the fleet starts in formation behind the origin, facing along x.
    """

    script: Script
    duration: float = 20.0
    obstacles: tuple[tuple[float, float, float], ...] = ()
    starts: tuple[tuple[float, float, float], ...] = ()


def _cruise(t: float) -> tuple[float, float, int]:
    return 1.2 + 0.4 * math.sin(math.tau * t / 11), 0.22 * math.sin(math.tau * t / 16), 0


def _switching(t: float) -> tuple[float, float, int]:
    return 1.2, 0.08 * math.sin(math.tau * t / 18), int((t + 5) // 9)


SCENARIOS = {
    "cruise": Scenario(_cruise),
    "switching": Scenario(_switching),
    "obstacle": Scenario(lambda t: (1.5, 0.0, 0), duration=10.0, obstacles=((9.0, 0.0, 0.12),)),
    # Posts in the followers' lanes, met while they change to a line and back.
    "passage": Scenario(
        lambda t: (1.0, 0.0, (t > 3) + (t > 13)),
        duration=24.0,
        obstacles=((3.6, 0.95, 0.12), (4.4, -0.9, 0.12), (13.0, 0.75, 0.12), (14.0, -0.8, 0.12)),
    ),
}


def scenario_named(name: str) -> Scenario:
    """Return a built-in scenario."""
    if name not in SCENARIOS:
        raise InputError(f"unknown scenario {name!r}: choose from {', '.join(SCENARIOS)}")
    return SCENARIOS[name]
