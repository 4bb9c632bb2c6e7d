"""What every executable does: start ROS, read parameters, keep time, and end on a signal."""

import contextlib
import itertools
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from onevision_ros.errors import InputError
from onevision_ros.nodes import domains, fast_dds
from onevision_ros.resources import share_path
from onevision_ros.settings import yaml_text
from onevision_ros.settings.fleet_file import car_index, in_one_domain, load_fleet
from onevision_ros.settings.schema import Fleet


def start_ros() -> None:
    """Start ROS in this process, and leave the signals to it."""
    fast_dds.use_default_profile()
    rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)


class Process:
    """A node with signal handlers of its own, so that it can still publish a stop after one."""

    def __init__(self, name: str) -> None:
        self.stopping = self.is_simulated = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._stop)
        self._declared: dict[str, Any] = {}
        self._fleet_node: Any = None
        self.service_interval_s = 1.0  # how long a request for a parameter may wait
        self._join(name)

    def renew(self) -> None:
        """Leave ROS and come back as a new participant. All topics must be opened again."""
        name = self.node.get_name()
        self.leave()
        self._join(name)
        for parameter, default in self._declared.items():
            self.parameter(parameter, default)

    def leave(self) -> None:
        """Leave ROS, in both domains."""
        self._executor.shutdown()
        if self._fleet_node:
            domains.leave(self._fleet_node)
        self.node.destroy_node()
        rclpy.try_shutdown()
        self._fleet_node = None

    def fleet_node(self, fleet: Fleet) -> Any:
        """Return the node for the fleet's traffic: with ``link.domain_id``, a second one."""
        if fleet.link.domain_id is not None and self._fleet_node is None:
            names = self.node.get_name(), self.node.get_namespace()
            self._fleet_node = domains.join_fleet(fleet.link.domain_id, *names)
        return self._fleet_node or self.node

    def _join(self, name: str) -> None:
        start_ros()
        # A log line sent to /rosout would cross the network, and could block.
        self.node = rclpy.create_node(name, enable_rosout=False)
        self.log = self.node.get_logger()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._unqualified = self._unqualified_parameters()
        if self._unqualified.get("use_sim_time") is True:
            self.node.set_parameters([Parameter("use_sim_time", value=True)])
        self.on_sim_time = bool(self.node.get_parameter("use_sim_time").value)

    def _stop(self, *_: Any) -> None:
        self.stopping = True

    def _unqualified_parameters(self) -> dict[str, Any]:
        """Read the sections under the node's bare name, which ROS ignores in a namespace."""
        found: dict[str, Any] = {}
        for flag, file in itertools.pairwise(sys.argv):
            if flag == "--params-file":
                data, _ = yaml_text.parse(yaml_text.read_text(Path(file)), file)
                for key in (self.node.get_name(), f"/{self.node.get_name()}"):
                    found.update(data.get(key, {}).get("ros__parameters", {}))
        return found

    def parameter(self, name: str, default: Any) -> Any:
        """Declare a parameter, and return it as the type of ``default``."""
        self._declared[name] = default
        descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
        given = self._unqualified.get(name, default)
        value = self.node.declare_parameter(name, given, descriptor).value
        if type(value) is not type(default) and (type(value), type(default)) != (int, float):
            raise InputError(f"parameter {name} must be a {type(default).__name__}, not {value!r}")
        return type(default)(value)

    def fleet(self) -> Fleet:
        """Return the fleet of the parameter ``fleet_config``."""
        self._file = self.parameter("fleet_config", "")
        fleet = load_fleet(self._file)
        self.is_simulated = self.parameter("simulated", False)
        return in_one_domain(fleet) if self.is_simulated else fleet

    def announce(self, *doubts: str | None) -> None:
        """Log which fleet file this node runs, and any doubts about it."""
        packaged = f"{share_path('config', 'fleet.yaml')}, since fleet_config is not set"
        self.log.info(f"fleet file: {os.path.abspath(self._file) if self._file else packaged}")
        for doubt in filter(None, doubts):
            self.log.warning(doubt)

    def car(self, fleet: Fleet) -> int:
        """Return the position of the car named by the parameter ``car``, or by the namespace."""
        name = self.parameter("car", "") or self.node.get_namespace().rpartition("/")[2]
        if not name:
            raise InputError(f"set the parameter car to one of {', '.join(fleet.names)}")
        return car_index(fleet, name)

    def now_ns(self) -> int:
        """Return ROS time."""
        return int(self.node.get_clock().now().nanoseconds) if self.on_sim_time else time.time_ns()

    def spin_once(self, timeout_s: float) -> None:
        """Serve one callback, or wait."""
        self._executor.spin_once(timeout_s)

    def ticks(
        self, period_ns: int, *, phase_ns: int = 0, shift_ns: Callable[[], int] = lambda: 0
    ) -> Iterator[int]:
        """Yield the time whenever it has entered another period, until a signal comes.

        The periods are those of a clock that is ``shift_ns`` ahead.
        """
        last, served = (self.now_ns() - phase_ns) // period_ns, 0.0
        while not self.stopping:
            now = self.now_ns()
            tick, into = divmod(now + shift_ns() - phase_ns, period_ns)
            if tick != last:
                last = tick
                yield now
            elif self.on_sim_time:
                self.spin_once(0.05)
            elif time.monotonic() - served > self.service_interval_s:
                served = time.monotonic()
                self.spin_once(0)
            else:
                time.sleep((period_ns - into) / 1e9)


def give_way() -> None:
    """Keep this thread and its later ones from interrupting others.

    Their share of the processor stays the same: on a busy machine, a lower one delays stops.
    """
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def run(name: str, body: Callable[[Process], None]) -> int:
    """Run a node to its end, and return the exit status."""
    logging.basicConfig(format=f"{name}: %(message)s")
    try:
        process = Process(name)
        try:
            body(process)
        finally:
            process.leave()
    except (InputError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    return 0
