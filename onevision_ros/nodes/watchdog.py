"""Send zero speed when the controller does not, since some drivers never stop by themselves."""

import math
import sys
import time

from rclpy.serialization import deserialize_message

from onevision_ros.nodes.actuator import Actuator
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Inbox, best_effort, message_class
from onevision_ros.onboard.ros_fields import read_command

_ROLLING_NS = 2 * 10**9


def watch(process: Process) -> None:
    """Keep the command topic from falling silent. Its own zeros count, and so repeat."""
    fleet = process.fleet()
    settings = fleet.car(process.car(fleet)).command
    actuator = Actuator(process, settings)
    process.announce()
    commands = Inbox(process.node, settings.topic, actuator.type_name, best_effort(1), raw=True)
    timeout_ns = round(fleet.safety.watchdog_timeout * 1e9)
    clock = process.now_ns if process.on_sim_time else time.monotonic_ns
    heard_ns = moved_ns = clock()
    steering, unread = 0.0, None  # the steering is kept while the car rolls out, as in every stop

    def read_the_last() -> None:
        nonlocal steering, moved_ns, unread
        if unread:
            message = deserialize_message(unread, message_class(actuator.type_name))
            (speed, turn), unread = read_command(settings.type, message, 1.0), None
            if speed or not math.isclose(turn, steering, rel_tol=1e-6):
                moved_ns, steering = heard_ns, turn if math.isfinite(turn) else 0.0

    try:
        for now_ns in process.ticks(timeout_ns // 4):
            if taken := commands.take():
                age_ns = 0 if process.on_sim_time else min(taken[-1][0], timeout_ns // 4)
                heard_ns, unread = clock() - age_ns, taken[-1][1]
            elif abs(clock() - heard_ns) > timeout_ns:
                read_the_last()
                actuator.send(now_ns, 0.0, steering if clock() - moved_ns < _ROLLING_NS else 0.0)
    finally:
        read_the_last()
        actuator.stop_for_good(steering, (moved_ns + _ROLLING_NS - clock()) / 1e9)


def main() -> int:
    """Run the ``watchdog`` executable."""
    return run("watchdog", watch)


if __name__ == "__main__":
    sys.exit(main())
