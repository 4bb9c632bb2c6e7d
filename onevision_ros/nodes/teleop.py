"""Turn each ``Joy`` message into the leader's driver input. A silent pad stays silent."""

from __future__ import annotations

import sys

from onevision_ros.fleet import topics
from onevision_ros.fleet.messages import as_fields
from onevision_ros.fleet.pad import Pad
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, reliable


def relay(process: Process) -> None:
    """Run in the leader's namespace."""
    pad = Pad(process.fleet())
    joy = Inbox(process.node, topics.JOY, topics.TYPES[topics.JOY], best_effort(20))
    driver = Outlet(process.node, topics.DRIVER, topics.TYPES[topics.DRIVER], reliable(10))
    for _ in process.ticks(10_000_000, phase_ns=8_000_000):
        for _, message in joy.take():
            if complaint := pad.complaint(message.axes, message.buttons):
                process.log.error(complaint, throttle_duration_sec=5)
            driver.send(as_fields(pad.read(message.axes, message.buttons)))


def main() -> int:
    """Run the ``teleop`` executable."""
    return run("teleop", relay)


if __name__ == "__main__":
    sys.exit(main())
