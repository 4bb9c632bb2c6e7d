"""Turn each ``Joy`` message into the leader's driver input. A silent pad stays silent."""

import sys
from typing import Any

from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Outlet, best_effort, message_class, reliable
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.link.messages import as_fields
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.settings import topics


def relay(process: Process) -> None:
    """Run in the leader's namespace."""
    pad = Gamepad(process.fleet())
    driver = Outlet(process.node, topics.DRIVER, topics.TYPES[topics.DRIVER], reliable(10))

    last_ns = 0

    def on_joy(message: Any) -> None:
        nonlocal last_ns
        # The pad's own stamp also shows a queue before this node, unless it is missing or stuck.
        stamp_ns, before_ns = stamp_of(message), last_ns
        last_ns = stamp_ns
        if process.on_sim_time or not before_ns or stamp_ns == before_ns:
            stamp_ns = process.now_ns()
        if complaint := pad.complaint(message.axes, message.buttons):
            process.log.error(complaint, throttle_duration_sec=5)
        driver.send(as_fields(pad.controls(stamp_ns, message.axes, message.buttons)))

    joy = message_class(topics.TYPES[topics.JOY])
    process.node.create_subscription(joy, topics.JOY, on_joy, best_effort(20))
    while not process.stopping:
        process.spin_once(0.2)


def main() -> int:
    """Run the ``teleop`` executable."""
    return run("teleop", relay)


if __name__ == "__main__":
    sys.exit(main())
