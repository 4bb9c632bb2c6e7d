"""``onevision key``: make the secret that a fleet's messages are signed with."""

import argparse
from pathlib import Path
from typing import Any

from onevision_ros.onboard.link.keys import make_key


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        default=Path("fleet.key"),
        help="default: fleet.key",
    )


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Write the key, and return only its path."""
    path = args.file.expanduser().absolute()
    make_key(path)
    return {"key_file": str(path)}


def summary(result: dict[str, Any]) -> str:
    """Say what to do with it."""
    return (
        f"Wrote {result['key_file']}. Copy it beside the fleet file on every car and on the pad's "
        f"computer, and under link: in that file set key_file: {Path(result['key_file']).name}"
    )
