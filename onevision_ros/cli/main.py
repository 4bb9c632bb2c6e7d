"""Dispatch to the subcommands, and keep the contract that they share.

A subcommand is a module with ``add_arguments(parser)``, ``run(args) -> dict`` and
``summary(result) -> str``. A result whose ``passed`` is false exits 1.
"""

import argparse
import contextlib
import importlib
import json
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from onevision_ros.errors import InputError
from onevision_ros.evaluation.output import strict_json

COMMANDS = {
    "demo": "drive a simulated fleet over real ROS 2, one process per car",
    "simulate": "run a task without ROS, faster than real time",
    "reproduce": "rebuild the paper's tables and sensitivity plots",
    "check": "validate a fleet file and show what it resolves to",
    "doctor": "listen to a car's topics and peers, and say what to change",
    "status": "show every car's state, and what would let the fleet start",
    "key": "make a key with which the cars sign their messages",
    "evaluate": "measure a recorded run and write a report",
    "replay": "feed a recorded run through the runtime again",
    "calibrate": "fit the car model to a recorded drive",
    "bench": "time the control step on this machine",
}

# CasADi swallows KeyboardInterrupt, so Ctrl-C ends these outright. A bag survives that.
_SOLVING = ("simulate", "replay", "bench")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough, and Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``onevision`` command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are tiny, and idle BLAS threads spin. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = _Parser(prog="onevision", description="One central controller for a delayed fleet.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words[:1] == [name]:
            module = importlib.import_module(f"onevision_ros.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
    args = parser.parse_args(words)
    logging.basicConfig(format="onevision: %(message)s")
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        if args.command in _SOLVING:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        with contextlib.redirect_stdout(sys.stderr):  # a user's controller may print
            result = module.run(args)
    except (InputError, OSError) as error:
        print(f"onevision {args.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"\nonevision {args.command}: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
    _show(json.dumps(strict_json(result), allow_nan=False) if args.json else module.summary(result))
    return 1 if result.get("passed") is False else 0
