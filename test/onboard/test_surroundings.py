"""From scans to obstacles."""

import math

import numpy as np
import pytest
from fleets import fleet_with

from onevision_ros.api import Onboard, bicycle
from onevision_ros.cars.chassis import chassis_of
from onevision_ros.onboard.sensing.surroundings import Surroundings


def empty():
    return Surroundings(fleet_with().obstacles, chassis_of(bicycle()))


def find_obstacles(scan, pose, mates):
    surroundings = empty()
    surroundings.update(scan, pose, dict(enumerate(mates)))
    return surroundings.obstacles(pose, 0.0)


def scan_of(ranges, **limits):
    car = Onboard(fleet_with(), "car0")
    car.add_scan(0, ranges, -math.pi / 2, math.pi / (len(ranges) - 1 or 1), **limits)
    return car.pending.scan


def test_a_scan_becomes_map_positions_without_mates_or_bad_returns():
    ranges = np.full(1081, np.inf)
    ranges[[0, 100, 200, 300, 400, 540, 1080]] = 1, np.nan, 0, -1, 25, 2, 3
    found = find_obstacles(scan_of(ranges), (10, 5, math.pi / 2), [11 + 5.3j])
    assert (
        pytest.approx(np.array([[10, 7.27], [7, 5.27], *[[1e6] * 2] * 2])) == found.reshape(2, 4).T
    )


def test_walls_at_the_sides_do_not_hide_an_obstacle_ahead():
    with np.errstate(divide="ignore"):
        ranges = 0.9 / np.abs(np.sin(np.linspace(-math.pi / 2, math.pi / 2, 1081)))
    ranges[540] = 2.0
    xs, ys = find_obstacles(scan_of(ranges), (0, 0, 0), []).reshape(2, 4)
    assert np.hypot(xs - 2.27, ys).min() < 0.01


def test_an_empty_scan_has_no_obstacles():
    assert (find_obstacles(scan_of([]), (0, 0, 0), []) == 1e6).all()


def test_a_miss_that_reads_as_the_scanners_range_is_no_obstacle():
    assert (find_obstacles(scan_of([1.0] * 101, range_max=1.0), (0, 0, 0), []) == 1e6).all()


def test_returns_from_the_cars_own_body_are_no_obstacle():
    surroundings = empty()
    surroundings.update(scan_of([0.14] * 101), (0, 0, 0), {})
    assert len(surroundings.near(0j, 9)[0]) == 0


@pytest.mark.parametrize(("x", "remembered"), [(3.0, True), (0.5, False)])
def test_what_passes_out_of_sight_is_remembered_and_what_is_seen_to_have_gone_is_not(x, remembered):
    surroundings, ranges = empty(), np.full(181, np.inf)
    ranges[120] = 2.0
    surroundings.update(scan_of(ranges), (0, 0, 0), {})
    for _ in range(3):
        surroundings.update(scan_of([np.inf] * 181), (x, 0, 0), {})
    assert surroundings.near(0j, 9)[0] == pytest.approx([2 + 1j] if remembered else [], abs=0.01)
