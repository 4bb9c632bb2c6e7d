"""Whether a topic's wheel speed agrees with the poses. The filter believes it over them."""

import math

from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.obedience import Obedience

_WINDOW_M = 3.0
_SLACK_M, _SLACK_SPEED = 0.25, 0.2


class WheelSpeed:
    """Sets a topic aside when it disagrees, until it has agreed for a whole window.

    Args:
        needed: Whether the car cannot drive without it, as where poses come only on movement.
    """

    def __init__(self, car: str, topic: str, obedience: Obedience, *, needed: bool) -> None:
        self._what = f"the wheel speed of {car} on {topic!r}"
        self._obedience, self._needed = obedience, needed
        self._tolerance = 0.45 if needed else 0.2
        self._readings: list[float] = []
        self._wheels = self._poses = self._path = 0.0
        self._doubt = ""

    def admits(self, speed: float) -> bool:
        """Take a reading, and return whether the filter may have it."""
        if math.isfinite(speed) and len(self._readings) < 1000:
            self._readings.append(speed)
        slowest, fastest = self._obedience.speeds
        idle = max(-slowest, fastest) < 0.02  # it may then be pushed by hand
        if self._needed:  # nothing else would tell that the car is stuck
            slowest, fastest = min(slowest, 0.0), max(fastest, 0.0)
        possible = slowest - _SLACK_SPEED <= speed <= fastest + _SLACK_SPEED
        return not self._doubt and (idle or possible)

    def update(self, *, driving: bool) -> None:
        """Compare the readings with this tick's poses."""
        if not driving:
            self._readings, self._wheels, self._poses, self._path = [], 0.0, 0.0, 0.0
            if self._needed:
                self._doubt = ""
        if not (self._obedience.strides and self._readings):
            return
        mean, self._readings = sum(self._readings) / len(self._readings), []
        for seconds, distance in self._obedience.strides:
            self._wheels += mean * seconds
            self._poses += distance
            self._path += max(abs(mean), *map(abs, self._obedience.speeds)) * seconds / 2
        most = max(abs(self._poses), self._path)
        if abs(self._wheels - self._poses) > _SLACK_M + self._tolerance * most:
            self._doubt = f"says {self._wheels:+.2f} m where the poses say {self._poses:+.2f} m"
            if min(abs(self._wheels), abs(self._poses)) > abs(self._wheels + self._poses):
                self._doubt += ": check localization.reverse_speed"
        elif most > _WINDOW_M:
            self._doubt = ""
        else:
            return
        self._wheels = self._poses = self._path = 0.0

    def fault(self, now_ns: int) -> Fault | None:
        """Object if it disagrees, and the car needs it."""
        if self._doubt and self._needed:
            return Fault(Reason.WHEEL_SPEED, f"{self._what} {self._doubt}")
        return None

    def warning(self, now_ns: int) -> Fault | None:
        """Say that it is set aside."""
        if self._doubt:
            return Fault(Reason.WHEEL_SPEED, f"{self._what} is set aside: it {self._doubt}")
        return None
