"""A keyboard in place of the gamepad, for the simulated fleet. It has no true deadman."""

import os
import select
import sys
import termios
import tty

from onevision_ros.errors import InputError
from onevision_ros.nodes.displays import describe
from onevision_ros.nodes.isolation import change_environment, simulation_environment
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, reliable
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import in_one_domain

HELP = (
    "space: go or stop   w s: speed   a d: steer   f: formation   e: emergency   r: reset   q: quit"
)
_BUTTONS = {"f": "formation", "e": "emergency_stop", "r": "reset"}
_STEPS = 8  # key presses to full stick


def drive(process: Process) -> None:
    """Publish the leader's ``joy`` from the keys, and show the leader's state."""
    if not sys.stdin.isatty():
        raise InputError("keyboard control needs a terminal")
    fleet = in_one_domain(process.fleet())
    pad, node, leader, keys = Gamepad(fleet), process.node, fleet.names[0], sys.stdin.fileno()
    joy = Outlet(
        node, topics.of_car(leader, fleet.teleop.topic), topics.TYPES[topics.JOY], reliable(10)
    )
    statuses = Inbox(
        node, topics.of_car(leader, topics.STATUS), topics.TYPES[topics.STATUS], best_effort(1)
    )
    process.announce()
    forward = left = 0
    going, state, saved = False, "no word from the leader", termios.tcgetattr(keys)
    print(HELP, file=sys.stderr)
    try:
        tty.setcbreak(keys)
        for _ in process.ticks(50_000_000):
            typed = ""
            if select.select([keys], [], [], 0)[0]:
                typed = os.read(keys, 64).decode(errors="ignore").lower() or "q"
            if "q" in typed:
                break
            for key in typed:
                forward = min(max(forward + (key == "w") - (key == "s"), -_STEPS), _STEPS)
                left = min(max(left + (key == "a") - (key == "d"), -_STEPS), _STEPS)
                if key in " e":
                    going, forward, left = key == " " and not going, 0, 0
            speed = fleet.teleop.max_speed * forward / _STEPS
            steering = fleet.teleop.max_steering * left / _STEPS
            held = [name for key, name in _BUTTONS.items() if key in typed]
            axes, buttons = pad.press(speed, steering, *held, *(["deadman"] if going else []))
            joy.send({"axes": axes, "buttons": buttons})
            for _, status in statuses.take():
                state = describe(status)
            line = f"{speed:+.1f} m/s {steering:+.2f} rad  {state}"
            print(f"\r\x1b[K{line[:79]}", end="", file=sys.stderr, flush=True)
    finally:
        termios.tcsetattr(keys, termios.TCSAFLUSH, saved)
        print(file=sys.stderr)


def main() -> int:
    """Run the ``keyboard`` executable."""
    change_environment(simulation_environment())
    return run("keyboard", drive)


if __name__ == "__main__":
    sys.exit(main())
