"""The car's command topic."""

import time

from rclpy.duration import Duration

from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Outlet, listeners, reliable
from onevision_ros.onboard.ros_fields import command_fields
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Command

_REPEAT_S, _LONGEST_STOP_S = 0.05, 3.0  # ros2 launch allows a process five seconds to end


class Actuator:
    """Publishes speed and steering in the car's message type."""

    def __init__(self, process: Process, settings: Command, wheelbase: float = 1.0) -> None:
        self._process, self._kind, self._wheelbase = process, settings.type, wheelbase
        self.type_name = topics.COMMAND_TYPES[settings.type]
        self._outlet = Outlet(process.node, settings.topic, self.type_name, reliable(1))

    def send(self, stamp_ns: int, speed: float, steering: float) -> None:
        self._outlet.send(command_fields(self._kind, stamp_ns, speed, steering, self._wheelbase))

    def complaint(self) -> str:
        """Say so if no node would obey."""
        topic = self._outlet.publisher.topic_name
        if listeners(self._process.node, topic, self.type_name):
            return ""
        return f"nothing listens to {topic!r}, so this car cannot move: run onevision doctor on it"

    def stop_for_good(self, steering: float, rolling_s: float) -> None:
        """Brake with ``steering`` held, then send zero, and see that it has gone out."""
        for _ in range(round(min(rolling_s, _LONGEST_STOP_S) / _REPEAT_S) if steering else 0):
            self.send(self._process.now_ns(), 0.0, steering)
            time.sleep(_REPEAT_S)
        for _ in range(3):
            self.send(self._process.now_ns(), 0.0, 0.0)
            time.sleep(0.01)
        self._outlet.publisher.wait_for_all_acked(Duration(nanoseconds=200_000_000))
