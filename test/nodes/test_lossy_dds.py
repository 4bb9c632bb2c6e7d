"""Real DDS between network namespaces, with real packet loss."""

import os
import shutil
import subprocess
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from processes import all_driving, state_in_log, wait_for

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.recording import Recording
from onevision_ros.evaluation.figures import evaluate
from onevision_ros.nodes import roster
from onevision_ros.nodes.node_group import NodeGroup
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.sim.scoring import run_deviations

pytestmark = [pytest.mark.ros, pytest.mark.slow]
CARS = ["car0", "car1", "car2"]
ADDRESSES = {host: f"10.77.0.{n}" for n, host in enumerate(["world", *CARS], 1)}


class Hosts:
    """A host for each car, bridged inside one for the simulator, which loses nothing."""

    def __init__(self):
        self.names = {host: f"onevision-{os.getpid()}-{host}" for host in ADDRESSES}

    def prefix(self, host):
        return ["ip", "netns", "exec", self.names[host]]

    def run(self, host, command, text=None):
        subprocess.run([*self.prefix(host), *command.split()], input=text, text=True, check=True)

    def connect(self):
        self.run("world", "ip link add net type bridge mcast_snooping 0")
        for car in CARS:
            self.run("world", f"ip link add {car} type veth peer net netns {self.names[car]}")
            self.run("world", f"ip link set {car} master net up")
        for host, address in ADDRESSES.items():
            self.run(host, f"ip address add {address}/24 dev net")
            for command in ("link set lo up", "link set net up", "route add 224.0.0.0/4 dev net"):
                self.run(host, f"ip {command}")

    def lose(self, car, percent):
        others = ", ".join(ADDRESSES[other] for other in CARS if other != car)
        rule = f"ip saddr {{ {others} }} numgen random mod 100 <= {percent - 1} drop"
        chain = f"chain in {{ type filter hook input priority 0; {rule}; }}"
        self.run(car, "nft -f -", f"flush ruleset\ntable ip wifi {{ {chain}\n}}")


@pytest.fixture
def hosts():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    hosts = Hosts()
    try:
        for name in hosts.names.values():
            if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("needs the right to make network namespaces")
        hosts.connect()
        yield hosts
    finally:
        for name in hosts.names.values():
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def test_under_loss_the_fleet_holds_stops_and_rejoins(hosts, ros_environment, tmp_path):
    # Shared memory would go round the network. The namespaces lead nowhere else.
    environment = {**ros_environment, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    environment.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")
    environment.pop("ROS_LOCALHOST_ONLY", None)
    fleet, bag = load_fleet(), tmp_path / "bag"
    nodes = [roster.recorder_node({}, bag=str(bag)), *roster.simulation_nodes(fleet, {})]
    for car in CARS:
        hosts.lose(car, 20)

    with NodeGroup(environment, tmp_path / "logs") as group:

        def start(node):
            group.start(node, prefix=hosts.prefix(node.namespace or "world"))

        def drive_for(seconds):
            wait_for(lambda: all_driving(group, CARS), patience=90)
            time.sleep(seconds)

        def stopped(cars):
            return not any(state_in_log(group, car) == "driving" for car in cars)

        for node in nodes:
            start(node)
        drive_for(6)
        hosts.lose("car2", 100)
        cut_ns = time.time_ns()
        wait_for(lambda: stopped(CARS))
        time.sleep(0.5)
        hosts.lose("car2", 20)
        drive_for(3)
        group.processes["car1-controller"].kill()
        killed_ns = time.time_ns()
        wait_for(lambda: stopped(["car0", "car2"]))
        restarted_ns = time.time_ns()
        start(next(node for node in nodes if node.label == "car1-controller"))
        drive_for(6)

    def stopping_time(car, since_ns):
        commands = (message for _, _, message in Bag(bag).messages([f"/{car}/drive"]))
        zeros = (stamp_of(each) for each in commands if each.drive.speed == 0)
        return next(stamp - since_ns for stamp in zeros if stamp > since_ns) / 1e9

    result = evaluate(Recording([bag]))
    first, *_, last = (run_deviations(fleet, run, run.poses) for run in result.runs)
    figures = {
        "loss": [car["loss"] for car in result.figures["cars"].values()],
        "deviation": np.sqrt(np.mean(first**2)),
        "after the cut": max(stopping_time(car, cut_ns) for car in CARS),
        "after the kill": stopping_time("car1", killed_ns),
        "deviation after rejoining": last[-50:].max(),
    }
    print(figures)
    assert all(0.15 < loss < 0.4 for loss in figures["loss"])
    assert figures["deviation"] < 0.12 and figures["deviation after rejoining"] < 0.2
    assert figures["after the cut"] <= 0.7 and figures["after the kill"] <= 0.35  # docs/safety.md
    assert result.runs[-1].ticks[0] * fleet.period_ns > restarted_ns
    assert result.figures["min_separation_m"] > 0.5
