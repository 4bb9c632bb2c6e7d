"""Start a simulated fleet over real DDS again and again, and count the starts on which it drove.

.venv/bin/python -m tools.starts [--starts 100] [--cars 8]

The nodes are forked from this process, which saves their imports. They also meet DDS more nearly
at once than they would otherwise, which is the harder case for discovery.
"""

import argparse
import gc
import importlib
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from rclpy.type_support import check_for_type_support

from onevision_ros.nodes import roster
from onevision_ros.nodes.isolation import private_domain
from onevision_ros.nodes.transport import message_class
from onevision_ros.onboard.car import Onboard
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import changed, dump_fleet, load_fleet
from onevision_ros.settings.schema import Fleet

_PATIENCE_S = 45.0


def _module(node: roster.NodeSpec):
    return importlib.import_module(f"onevision_ros.nodes.{node.executable}")


def _run(node: roster.NodeSpec, environment: dict[str, str], folder: Path) -> None:
    os.environ.clear()
    os.environ.update(environment, ROS_LOG_DIR=str(folder / "ros"))
    with (folder / f"{node.label}.log").open("w") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    sys.argv = [node.executable, *node.ros_arguments()]
    _module(node).main()


def _has_driven(log: Path) -> bool:
    return log.exists() and "]: driving" in log.read_text()


def start_once(fleet: Fleet, folder: Path) -> float | None:
    """Return the seconds until every car drove, or None."""
    (folder / "fleet.yaml").write_text(dump_fleet(fleet))
    shared = {"fleet_config": str(folder / "fleet.yaml")}
    nodes = [roster.recorder_node(shared, bag=str(folder / "bag"))]
    nodes += roster.simulation_nodes(fleet, shared)
    for node in nodes:
        _module(node)
    logs = [folder / f"{car}-controller.log" for car in fleet.names]
    with private_domain() as environment:
        fork = multiprocessing.get_context("fork")
        children = [fork.Process(target=_run, args=(each, environment, folder)) for each in nodes]
        began = time.monotonic()
        try:
            for child in children:
                child.start()
            while time.monotonic() - began < _PATIENCE_S:
                if all(map(_has_driven, logs)):
                    return time.monotonic() - began
                time.sleep(0.1)
            return None
        finally:
            started = [child for child in children if child.pid]
            for child in started:
                child.terminate()
            for child in started:
                child.join(5)
                child.kill()


def main() -> int:
    parser = argparse.ArgumentParser(prog="starts", description=__doc__)
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--cars", type=int, default=8)
    parser.add_argument("--config", help="the fleet file")
    args = parser.parse_args()
    fleet = changed(load_fleet(args.config), cars=args.cars, solver="gauss_newton")
    Onboard(fleet, fleet.names[0])
    for kind in (*topics.TYPES.values(), *topics.sensor_topics(fleet, 0).values()):
        check_for_type_support(message_class(kind))
    gc.freeze()
    failures = second_tries = 0
    for count in range(1, args.starts + 1):
        folder = Path(tempfile.mkdtemp(prefix="onevision-start-"))
        if (seconds := start_once(fleet, folder)) is None:
            failures += 1
            print(f"start {count}: did not drive; see {folder}", flush=True)
        else:
            second_tries += any("afresh" in log.read_text() for log in folder.glob("*.log"))
            shutil.rmtree(folder)
            print(f"start {count}: drove after {seconds:.1f} s", flush=True)
    print(f"{args.starts - failures} of {args.starts} starts drove, {second_tries} after a rejoin")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
