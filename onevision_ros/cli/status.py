"""``onevision status``: a live table of the fleet."""

import argparse
import math
import sys
import time
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from onevision_ros.cli.common import bounded, require_ros, shown
from onevision_ros.nodes.board import UNHEARD, Board
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import load_fleet

_COLOURS = {"driving": "green", "ready": "cyan", "waiting": "yellow", "emergency": "bold red"}
_HEADINGS = "car", "state", "pose age", "latency", "loss", "clock", "rejected", "reason"
_ONCE_S = 4.0  # for discovery, at the most


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("--config", metavar="FILE", help="the fleet file")
    parser.add_argument(
        "--seconds",
        type=bounded(float, 0.1, 86_400),
        help="default: until Ctrl-C on a terminal, and otherwise until all cars are heard",
    )


def _view(result: dict[str, Any]) -> Group:
    def figure(value: float, digits: int, unit: str) -> str:
        return shown(value, digits) + (unit if math.isfinite(value) else "")

    table = Table(*_HEADINGS, box=None, pad_edge=False, padding=(0, 1), collapse_padding=True)
    details = Table.grid(padding=(0, 1))  # below, where a long sentence has room
    for row in result["cars"]:
        table.add_row(
            row["car"],
            Text(row["state"], _COLOURS.get(row["state"], "red")),
            figure(row["pose_age_s"], 2, " s"),
            figure(row["latency_ms"], 0, " ms"),
            figure(100 * row["loss"], 0, "%"),
            figure(row["clock_shift_s"], 3, " s"),
            shown(row["rejected_messages"], 0),
            Text(row["reason"]),
        )
        for text, style in ((row["detail"], ""), (row["warning"], "yellow")):
            if text:
                details.add_row(f"{row['car']}:", Text(text, style))
    below: list[Table | Text] = [details, Text()] if details.rows else []
    return Group(table, Text(), *below, Text(result["verdict"], "bold"))


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Listen in the fleet's domain, and return the last that was heard."""
    fleet = load_fleet(args.config)
    require_ros("status")
    from onevision_ros.nodes.listening import listener
    from onevision_ros.nodes.transport import Inbox, best_effort

    board, is_live = Board(fleet), sys.stderr.isatty() and not args.json
    end_s = time.monotonic() + (args.seconds or (math.inf if is_live else _ONCE_S))
    screen = Live(
        console=Console(stderr=True, quiet=not is_live), transient=True, auto_refresh=False
    )
    with listener("status", fleet.link.domain_id) as node, screen:
        kind = topics.TYPES[topics.STATE]
        inbox = Inbox(node, topics.STATE, kind, best_effort(4 * len(fleet.cars)))
        while True:
            now_s = time.monotonic()
            for _, message in inbox.take():
                board.take(message, now_s)
            rows = board.rows(now_s)
            result = {"cars": [row._asdict() for row in rows], "verdict": board.verdict(now_s)}
            has_all = not (is_live or args.seconds) and UNHEARD not in [row.state for row in rows]
            if has_all or now_s > end_s:
                return result
            screen.update(_view(result), refresh=True)
            try:
                time.sleep(0.2)
            except KeyboardInterrupt:
                return result


def summary(result: dict[str, Any]) -> str:
    """Return the table as text."""
    console = Console(width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(_view(result))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
