"""Real DDS between network namespaces, with real packet loss."""

import os
import time
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from fleets import ROOT, fleet_with
from hosts import connected
from processes import all_driving, state_in_log, wait_for

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.recording import Recording
from onevision_ros.evaluation.figures import evaluate
from onevision_ros.nodes import roster
from onevision_ros.nodes.node_group import NodeGroup
from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.link.airtime import airtime
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.settings.fleet_file import dump_fleet, load_fleet
from onevision_ros.sim.scoring import run_deviations

pytestmark = [pytest.mark.ros, pytest.mark.slow]
CARS = ["car0", "car1", "car2"]


@pytest.fixture
def hosts():
    with connected(CARS) as hosts:
        yield hosts


def test_under_loss_the_fleet_holds_stops_and_rejoins(hosts, ros_environment, tmp_path):
    fleet, bag = load_fleet(), tmp_path / "bag"
    nodes = [roster.recorder_node({}, bag=str(bag)), *roster.simulation_nodes(fleet, {})]
    for car in CARS:
        hosts.lose(car, 20)

    with NodeGroup(hosts.environment(ros_environment), tmp_path / "logs") as group:

        def drive_for(seconds):
            wait_for(lambda: all_driving(group, CARS), patience=90)
            time.sleep(seconds)

        def stopped(cars):
            return not any(state_in_log(group, car) == "driving" for car in cars)

        for node in nodes:
            hosts.start(group, node)
        drive_for(4)
        hosts.lose("car2", 100)
        cut_ns = time.time_ns()
        wait_for(lambda: stopped(CARS))
        time.sleep(0.5)
        hosts.lose("car2", 20)
        drive_for(1.5)
        group.processes["car1-controller"].kill()
        killed_ns = time.time_ns()
        wait_for(lambda: stopped(["car0", "car2"]))
        restarted_ns = time.time_ns()
        hosts.start(group, next(node for node in nodes if node.label == "car1-controller"))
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


def saved(fleet, folder):
    (folder / "fleet.yaml").write_text(dump_fleet(fleet))
    return {"fleet_config": str(folder / "fleet.yaml")}


@pytest.mark.long
def test_with_delay_and_loss_the_others_drive_on_and_a_killed_car_rejoins(
    hosts, ros_environment, tmp_path, onevision
):
    if not os.path.exists("/dev/net/tun"):
        pytest.skip("needs TUN devices")
    fleet = fleet_with(
        safety={"on_dropout": "carry_on", "peer_timeout": 1},
        delays={"throttle": False},
        link={"rate": 10},
    )
    shared, bag = saved(fleet, tmp_path), tmp_path / "bag"
    nodes = roster.simulation_nodes(fleet, shared, scenario="circle")
    for car in CARS:
        hosts.lose(car, 10)
    group = NodeGroup(hosts.environment(ros_environment), tmp_path / "logs")
    with hosts.delayed(0.02, 0.06), group:
        for node in (roster.recorder_node(shared, bag=str(bag)), *nodes):
            hosts.start(group, node)
        wait_for(lambda: all_driving(group, CARS), patience=90)
        time.sleep(2)
        group.processes["car2-controller"].kill()
        wait_for(lambda: "peer_absent" in state_in_log(group, "car0"))
        hosts.start(group, next(node for node in nodes if node.label == "car2-controller"))
        wait_for(lambda: "absent" in state_in_log(group, "car2"))
        wait_for(lambda: all_driving(group, CARS))
        time.sleep(4)

    result = evaluate(Recording([bag]))
    (run,), figures = result.runs, result.figures
    print({key: figures[key] for key in ("driven_s", "absent_s", "min_separation_m", "cars")})
    assert run.active[:, :2][50:-25].all() and figures["absent_s"] > 5
    assert np.nanmax(run_deviations(fleet, run, run.poses)[-75:-25]) < 0.4
    assert figures["min_separation_m"] > 0.5
    assert all(20 < car["latency_median_ms"] < 90 for car in figures["cars"].values())
    assert onevision.json("replay", bag)["max_command_difference"] == 0


@pytest.mark.parametrize("multicast", [True, False] if "ONEVISION_CARS" in os.environ else [True])
@pytest.mark.long
def test_the_packets_add_up_to_the_airtime(ros_environment, tmp_path, multicast):
    """ONEVISION_CARS sets the size of the fleet, and counts unicast too."""
    count = int(os.environ.get("ONEVISION_CARS", 3))
    fleet = fleet_with(count, link={"rate": 10}, obstacles={"count": 0})
    expected = airtime(fleet, Onboard(fleet, "car0").runtime.wire)
    for name in ("FASTDDS", "FASTRTPS") if multicast else ():
        ros_environment[f"{name}_DEFAULT_PROFILES_FILE"] = str(ROOT / "config" / "multicast.xml")
    with (
        connected(fleet.names) as hosts,
        NodeGroup(hosts.environment(ros_environment), tmp_path / "logs") as group,
    ):
        for node in roster.simulation_nodes(fleet, saved(fleet, tmp_path)):
            hosts.start(group, node)
        wait_for(lambda: all_driving(group, fleet.names), patience=120)
        time.sleep(1)
        by_unicast, by_multicast, discovery = hosts.count(count)
        threads = Path(f"/proc/{group.processes['car0-controller'].pid}/task").glob("*/comm")
        assert not any(each.read_text().startswith("dds.tls") for each in threads)  # type lookup
    print(f"{expected}, {by_unicast=:.3f}, {by_multicast=:.3f}, {discovery=:.3f}")
    if multicast:
        is_warned = "once for each car" in group.log_path("car0-controller").read_text()
        copies = count if is_warned else 1
        assert by_multicast == pytest.approx(copies * expected.multicast_mbit_s, rel=0.3)
        assert by_unicast < 0.1 * by_multicast and discovery < 0.02 * count
    else:
        assert by_unicast == pytest.approx(expected.unicast_mbit_s, rel=0.3) and not by_multicast
