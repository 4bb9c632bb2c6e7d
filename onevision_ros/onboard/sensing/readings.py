"""What a car's own sensors report."""

from typing import NamedTuple

from onevision_ros.core.problem import Array


class Pose(NamedTuple):
    """A localization result, for the place on the car that the fleet file's offset gives."""

    stamp_ns: int
    x: float
    y: float
    heading: float
    speed: float = 0.0
    frame: str = ""

    @property
    def planar(self) -> tuple[float, float, float]:
        return self.x, self.y, self.heading


class Speed(NamedTuple):
    """A reading of the wheels."""

    stamp_ns: int
    speed: float


class Scan(NamedTuple):
    """Rows of x and y in the scanner's frame, and the angles of its first and last beam."""

    stamp_ns: int
    points: Array
    angles: tuple[float, ...]
