"""Turn each ``Joy`` message into the leader's driver input. A silent pad stays silent."""

import sys
from typing import Any

from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Outlet, best_effort, message_class, reliable
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.link.messages import as_fields
from onevision_ros.settings import topics


def relay(process: Process) -> None:
    """Run in the leader's namespace."""
    pad = Gamepad(process.fleet())
    driver = Outlet(process.node, topics.DRIVER, topics.TYPES[topics.DRIVER], reliable(10))

    def on_joy(message: Any) -> None:
        if complaint := pad.complaint(message.axes, message.buttons):
            process.log.error(complaint, throttle_duration_sec=5)
        driver.send(as_fields(pad.controls(message.axes, message.buttons)))

    joy = message_class(topics.TYPES[topics.JOY])
    process.node.create_subscription(joy, topics.JOY, on_joy, best_effort(20))
    while not process.stopping:
        process.spin_once(0.2)


def main() -> int:
    """Run the ``teleop`` executable."""
    return run("teleop", relay)


if __name__ == "__main__":
    sys.exit(main())
