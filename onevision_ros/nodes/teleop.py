"""Turn each ``Joy`` message into the leader's driver input. A silent pad stays silent."""

import re
import sys
import time
from typing import Any

from onevision_ros.nodes import domains
from onevision_ros.nodes.board import Board
from onevision_ros.nodes.input_relay import InputRelay
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, message_class, reliable
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.settings import topics

_DISPLAY_S = 0.2


def _shared_inbox(node: Any, topic: str, depth: int, *, raw: bool = False) -> Inbox:
    return Inbox(node, topic, topics.TYPES[topic], best_effort(depth), raw=raw)


def relay(process: Process) -> None:
    """Run in the leader's namespace, and log the fleet's state whenever it changes."""
    fleet = process.fleet()
    pad, board, shared = Gamepad(fleet), Board(fleet), process.fleet_node(fleet)
    topic = (
        topics.DRIVER if shared is process.node else topics.of_car(fleet.names[0], topics.DRIVER)
    )
    driver = Outlet(shared, topic, topics.TYPES[topics.DRIVER], reliable(10))
    states = _shared_inbox(shared, topics.STATE, 4 * len(fleet.cars))
    histories = None
    inputs = InputRelay(process, fleet, pad) if fleet.inputs and fleet.link.key_file else None
    if pad.awaits_leader:
        histories = _shared_inbox(shared, topics.HISTORY, 8 * len(fleet.cars), raw=True)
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
        controls = pad.controls(stamp_ns, message.axes, message.buttons)
        if not pad.awaits_leader:
            driver.publisher.publish(pad.sealed(controls))

    joy = message_class(topics.TYPES[topics.JOY])
    process.node.create_subscription(joy, fleet.teleop.topic, on_joy, best_effort(20))
    process.announce(domains.exposure(fleet))
    said, shown_s = "", 0.0
    while not process.stopping:
        process.spin_once(_DISPLAY_S)
        if (now_s := time.monotonic()) - shown_s < _DISPLAY_S:
            continue
        for _, data in histories.take() if histories else ():
            pad.hear(data)
        if inputs:
            inputs.carry()
        for _, message in states.take():
            board.take(message, now_s)
        verdict, shown_s = board.verdict(now_s), now_s
        if "teleop.launch.py" in verdict and not last_ns:
            verdict = f"to start: plug the pad in; nothing has come on {fleet.teleop.topic}"
        elif "teleop.launch.py" in verdict and pad.awaits_leader:
            verdict = f"to start: copy the leader's key to {fleet.link.key_file}; this one differs"
        if (gist := re.sub(r"[-+.\d]+ ?(s|m|%)", "", verdict)) != said:
            said = gist
            process.log.info(verdict)


def main() -> int:
    """Run the ``teleop`` executable."""
    return run("teleop", relay)


if __name__ == "__main__":
    sys.exit(main())
