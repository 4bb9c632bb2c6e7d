"""With a key, only the fleet's own living messages count."""

import dataclasses

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.api import Gamepad, InputError, Onboard
from onevision_ros.bags.reader import Bag
from onevision_ros.onboard.link.codec import DRIVER_MARK, decode_history, decode_operator, encode
from onevision_ros.onboard.link.keys import make_key
from onevision_ros.onboard.link.messages import DriverInput, State


def keyed(folder, name="fleet.key", **settings):
    if not (folder / name).exists():
        make_key(folder / name)
    return fleet_with(
        **{**settings, "link": {"key_file": str(folder / name), **settings.get("link", {})}}
    )


def tapped(rig):
    """Return the list to which everything that the leader and car1 are given is added."""
    heard = []
    for car in rig.cars[:2]:
        car.hear = lambda at, data, hear=car.hear: (heard.append(data), hear(at, data))
    return heard


def tell_all(rig, messages):
    for car in rig.cars:
        for data in messages:
            car.onboard.add_message(rig.offline.now_ns, data)


def forged(data):
    """Return the message with a stop, a reset and a press in it, and its old signature."""
    if controls := decode_operator(data)[0]:
        changes = {"stops": controls.stops + 1, "reset": True, "presses": controls.presses + 1}
        return DRIVER_MARK + encode(dataclasses.replace(controls, sequence=10**6, **changes))
    stops = {"stop_sources": np.array([7], np.uint64), "stop_counts": np.array([1, 0], np.uint32)}
    return encode(dataclasses.replace(decode_history(data), sequence=10**6, **stops))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("key")


@pytest.fixture(scope="module")
def yesterday(folder):
    """Every message of a drive with a start, an emergency stop and a reset, on the same clock."""
    rig = Rig(keyed(folder))
    for car in range(3):  # into sessions that today's cars do not have, as real ones are random
        for _ in range(3):
            rig.offline.restart(car)
    heard, pad = tapped(rig), Gamepad(rig.fleet)
    rig.at_speed()
    for data in rig.cars[0].outputs.messages:
        pad.hear(data)
    stop = pad.read(rig.offline.now_ns, *pad.press(0, 0, "emergency_stop"))
    rig.cars[0].onboard.add_message(rig.offline.now_ns, stop)
    rig.until(lambda: rig.states() == [State.EMERGENCY] * 3, 0.2)
    rig.until(lambda: State.EMERGENCY not in rig.states(), 1.5)
    assert [rig.status(car).dropped_messages for car in range(3)] == [0, 0, 0]
    return heard


@pytest.mark.parametrize("link", [{}, {"rate": 10}])
def test_unsigned_altered_and_replayed_messages_neither_stop_nor_delay_a_fleet(
    folder, yesterday, link
):
    rig, rng = Rig(keyed(folder, link=link), loss=0.2), np.random.default_rng(0)
    today = tapped(rig)
    unsigned = DRIVER_MARK + encode(DriverInput(emergency_stop=True))
    for tick in range(300):
        old = [each[rng.integers(len(each))] for each in (yesterday, today or yesterday)]
        tell_all(rig, [unsigned, *old[: 1 + (tick > 150)], *map(forged, old)])
        rig.step()
    assert rig.all_driving() and rig.stop_reasons() == [] and rig.deviation() < 0.15
    assert all(rig.status(car).rejected_messages > 1000 for car in range(3))


def test_a_living_senders_message_passes_once(folder):
    rig = Rig(keyed(folder)).run(1.5)
    before, said = rig.status(0).rejected_messages, rig.cars[1].outputs.messages
    tell_all(rig.run(0.1), said * 5)
    assert said and rig.run(0.1).status(0).rejected_messages == before + 5 * len(said)


def test_a_recording_moves_no_car_and_resets_no_stop(folder, yesterday):
    rig = Rig(keyed(folder))
    hand = rig.hand()
    rig.run(1.5)
    rig.cars[0].tamper = None
    rig.offline.driver.act = lambda state: hand.pad.press(0, 0)
    tell_all(rig, yesterday)
    assert rig.run(1).states() == [State.READY] * 3

    today = tapped(rig)
    for held in ("reset", "emergency_stop"):
        rig.offline.driver.act = lambda state, held=held: hand.pad.press(0, 0, held)
        rig.run(0.3)
    rig.offline.driver.act = lambda state: hand.pad.press(0, 0)
    rig.offline.restart(0)
    tell_all(rig, today)
    rig.run(0.5)
    tell_all(rig, [*today, *yesterday, DRIVER_MARK + encode(DriverInput(reset=True))])
    assert rig.run(1).states() == [State.EMERGENCY] * 3 and not np.any(rig.commands)


def test_what_was_lost_of_a_car_before_its_restart_cannot_be_delivered_after_it(folder):
    rig = Rig(keyed(folder)).run(1.5)
    rig.network.cut = {(1, 0), (1, 2)}
    unheard = [data for _ in range(10) for data in rig.run(0.02).cars[1].outputs.messages]
    rig.network.cut = set()
    rig.offline.restart(1)
    rig.until(rig.all_driving, 6)
    stops = rig.stop_reasons()
    tell_all(rig, unheard)
    assert rig.run(0.5).all_driving() and rig.stop_reasons() == stops


def test_a_car_with_another_key_or_none_is_named(folder):
    for fleet, how in (
        (keyed(folder, "other.key"), "signed with another key"),
        (fleet_with(), "unsigned"),
    ):
        rig = Rig(keyed(folder))
        rig.cars[1].onboard = Onboard(fleet, "car1")
        assert f"from car1 are {how}" in rig.run(0.5).status(0).detail


def test_twins_and_other_fleet_files_are_still_told_apart(folder):
    rig = Rig(keyed(folder))
    rig.cars[2].onboard = Onboard(keyed(folder), "car1")
    assert {rig.run(2).status(car).reason for car in (1, 2)} == {"duplicate_name"}
    rig.cars[2].onboard = Onboard(keyed(folder, count=4), "car2")
    assert rig.run(1).status(0).reason == "fleet_mismatch"


@pytest.mark.parametrize("ahead_ns", [0, 10**13])
def test_a_pad_on_any_clock_needs_to_hear_the_leader(folder, ahead_ns):
    fleet = keyed(folder, count=1)
    car, pad, reasons = Onboard(fleet, "car0"), Gamepad(fleet), []
    for tick in range(120):
        now_ns = tick * 20_000_000
        car.add_pose(now_ns, 0, 0, 0)
        car.add_message(now_ns, pad.read(now_ns + ahead_ns, *pad.press(0, 0)))
        out = car.step(now_ns)
        reasons.append((out.reason, out.detail))
        for data in out.messages if tick >= 100 else ():
            pad.hear(data)
    assert "not heard the leader" in reasons[99][1] and reasons[-1][0] == "deadman"


def test_a_key_is_private_is_never_overwritten_and_stays_out_of_bags(onevision, tmp_path):
    key = tmp_path / "fleet.key"
    assert onevision.json("key") == {"key_file": str(key)} and key.stat().st_mode & 0o77 == 0
    assert "never overwritten" in onevision.refusal("key")
    (tmp_path / "fleet.yaml").write_text("cars: [a, b]\nlink: {key_file: fleet.key}")
    flags = "--config", "fleet.yaml", "--duration", 1, "--solver", "gauss_newton"
    assert onevision.json("simulate", "cruise", *flags, "--out", "run")["driven_s"] > 0.9
    secret = key.read_bytes().strip()
    assert not any(secret in data for _, _, data in Bag("run/bag").raw_messages())
    key.unlink()
    assert onevision.json("replay", "run/bag")["max_command_difference"] == 0
    assert onevision.json("replay", "run/bag", "--framework", "naive")["simulated"]
    assert "onevision key" in onevision.refusal("simulate", "cruise", *flags)
    key.write_text("short")
    with pytest.raises(InputError, match="is not a key"):
        Onboard("fleet.yaml", "a")
