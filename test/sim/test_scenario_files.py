"""Scenario files, with their maps and paths."""

import json
import re
import tracemalloc

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with, stick
from tracks import write_map, write_scenario

from onevision_ros.sim.maps import read_map
from onevision_ros.sim.paths import read_course
from onevision_ros.sim.scenario_file import load_scenario
from onevision_ros.sim.sensors import Ranges

FAST = "--solver", "gauss_newton"
SQUARE = [(0, 0), (4, 0), (4, 3), (0, 3), (0, 0.5)]


def room():
    """10 by 6 m, with a wall at x = 8."""
    shades = np.full((120, 200), 254, np.uint8)
    shades[:, 160:162], shades[:5] = 0, 205
    return shades


def test_the_packaged_track_is_driven_through_its_narrows_and_drawn(onevision):
    result = onevision.json("simulate", "track", *FAST, "--duration", 17, "--out", "run")
    assert result["stops"] == result["contacts"] == [] and "notes" not in result
    assert result["leader_distance_m"] > 25 and result["min_clearance_m"] > 0.2
    with open(result["report"]) as page:
        (drive,) = json.loads(re.search(r'application/json">(.*)</script>', page.read())[1])
    assert len(drive["arrays"]["walls"]["data"]) > 20_000


@pytest.mark.parametrize(
    ("image", "change", "more"),
    [
        ("map.png", lambda shades: shades, {}),
        ("map.pgm", lambda shades: shades, {"mode": "trinary", "free_thresh": 0.25}),
        ("map.png", lambda shades: 255 - shades, {"negate": 1}),
        ("map.png", lambda shades: np.dstack([shades] * 3), {}),
        (
            "map.png",
            lambda shades: np.dstack([0 * shades] * 3 + [255 * (shades == 0).astype("B")]),
            {},
        ),
        ("map.png", lambda shades: shades.astype(np.uint16) * 257, {}),
        ("map.pgm", lambda shades: np.where(shades, 255, 100).astype("B"), {"mode": "raw"}),
    ],
)
def test_maps_as_they_are_saved(tmp_path, image, change, more):
    walls = read_map(write_map(tmp_path, change(room()), image=image, **more))
    assert (walls.occupied == (room() == 0)).all()


def test_scans_see_the_walls_of_a_turned_map_and_contact_counts(tmp_path):
    walls = read_map(write_map(tmp_path, room(), origin=(3, -2, np.pi / 2)))  # a wall at y = 6
    drive = stick((0, 1, 0), walls=walls, starts=((0, 3, np.pi / 2),))
    seeing, blind = (Rig(fleet_with(1, obstacles={"count": n}), drive) for n in (4, 0))
    seeing.until(lambda: any(isinstance(each, Ranges) for each in seeing.cars[0].readings), 1)
    scan = next(each for each in seeing.cars[0].readings if isinstance(each, Ranges))
    assert scan.ranges[[135, 165]] == pytest.approx([2.73, 2.73 / np.cos(np.pi / 6)], abs=0.05)
    assert seeing.run(5).figures()["min_clearance_m"] == pytest.approx(0.45, abs=0.15)
    assert blind.run(5).figures()["contacts"] == [["car0", "a wall or a post"]]


def test_a_larger_map_takes_memory_in_proportion_and_no_more_for_a_tick(tmp_path):
    peaks, cells = [], []
    for tiles in (3, 30):
        file = write_map(tmp_path, np.tile(room(), (5, tiles)))
        tracemalloc.start()
        walls = read_map(file)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.reset_peak()
        held = tracemalloc.get_traced_memory()[0]
        cells.append(
            (len(walls.walls_near(15 + 15j, 10)), tracemalloc.get_traced_memory()[1] - held)
        )
        tracemalloc.stop()
    assert peaks[1] <= 10 * peaks[0] and cells[1] == pytest.approx(cells[0], rel=0.01)


@pytest.mark.parametrize(
    ("heading", "row", "encoding"),
    [
        ("", "{x},{y}", "ascii"),
        ("# x_m, y_m, w_tr_right_m, w_tr_left_m\n", "{x}, {y}, 1.1, 1.1", "ascii"),
        ("# an id\n# s_m; x_m; y_m; psi_rad; vx_mps\n", "9;{x};{y};0;2,5", "utf-8-sig"),
        ("My lap\n\nY\tX\tSpeed (km/h)\r\n", "{y}\t{x}\t9\r", "utf-16"),
        ('"time","pose.position.x","pose.position.y"\n', "7,{x},{y}", "ascii"),
        ("x (mm),y (mm)\n", "{x}e3,{y}e3", "ascii"),
        ("", "  {x}   {y}  0.3", "ascii"),
    ],
)
def test_paths_as_people_have_them(tmp_path, heading, row, encoding):
    text = heading + "\n".join(row.format(x=x, y=y) for x, y in SQUARE) + "\n\n"
    (tmp_path / "path.csv").write_bytes(text.encode(encoding))
    course = read_course(tmp_path / "path.csv")
    assert course.is_loop and course.length == pytest.approx(14)
    assert course.pose(5, 0) == pytest.approx((4, 1, np.pi / 2))
    assert (course.speeds is None) != ("vx" in heading or "Speed" in heading)
    assert course.speeds is None or course.speeds == pytest.approx(2.5)


def test_the_driver_keeps_to_a_paths_speeds_and_stops_at_its_end(onevision, tmp_path):
    (tmp_path / "path.csv").write_text("x,y,v\n0,0,1\n3,0,1\n6,1,1")
    result = onevision.json("simulate", write_scenario(tmp_path, path="path.csv"), *FAST)
    assert result["leader_distance_m"] == pytest.approx(6.16 - 1.2, abs=0.3)
    assert result["driven_s"] == pytest.approx(9, abs=0.1)


def test_faults_and_the_network_reach_the_simulation(tmp_path):
    file = write_scenario(
        tmp_path,
        faults={"deadband": 0.5, "steering_bias": 0.02},
        cars={"car1": {"steering_bias": -0.03}},
        network={"loss": 0.25, "latency": 0.05},
        posts=[[9, 0, 0.1]],
    )
    rig = Rig(fleet_with(2, model={"steering_bias": 0.01}), load_scenario(str(file)), loss=0.5)
    assert (rig.network.loss, rig.network.latency) == (0.5, 0.05)
    for plant in rig.offline.world.plants:
        plant.command(plant.now_ns, 0.45, 0)
        plant.advance(plant.now_ns + 10**9)
    assert rig.offline.world.states()[:, 3:].ravel() == pytest.approx([0, 0.02, 0, -0.03], abs=1e-4)


def test_tyres_slip_more_with_speed_and_no_turn_passes_their_grip():
    sideways = []
    for speed in (1.2, 3, 6):
        rig = Rig(fleet_with(1), stick((0, 0, 0), faults={"": {"grip": 0.6}}), model_error=0)
        (plant,) = rig.offline.world.plants
        plant.command(plant.now_ns, speed, 0.1)
        plant.advance(plant.now_ns + 4 * 10**9)
        heading = plant.heading
        plant.advance(plant.now_ns + 10**9)
        sideways.append((plant.heading - heading) * speed)
    shares = np.array(sideways) / (np.array([1.2, 3, 6]) ** 2 * np.tan(0.1) / 0.33)
    assert (
        0.9 < shares[0] < 1.05 and shares[2] < shares[1] < shares[0] and sideways[2] < 0.65 * 9.81
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mpa": "map.yaml"}, "line 1: unknown key 'mpa'; did you mean 'map'"),
        ({"map": "none.yaml"}, "cannot read the map"),
        ({"map": "map.png"}, "give the map's YAML file"),
        ({"map": "cut/map.yaml"}, "it is damaged"),
        ({"map": "huge/map.yaml"}, "over the limit of 67,108,864 cells"),
        (
            {"map": "map.yaml", "starts": [[8.05, 2, 0], [2, 2, 0], [4, 2, 0]]},
            "car0 would start in a wall",
        ),
        ({"map": "map.yaml"}, "car1 would start off the map"),
        ({"path": "none.csv"}, "cannot read the path"),
        ({"path": "map.png"}, "map.png"),
        ({"path": "torn.csv"}, "line 3: expected numbers for x, y"),
        ({"path": "long.csv"}, "is it in metres"),
        ({"path": "named.csv"}, "no columns named x and y"),
        ({"starts": [[0, 0, 0]]}, "1 starts, and the fleet 3 cars"),
        ({"cars": {"car3": {}}}, "unknown key 'car3'"),
        ({"cars": ["a", "b"]}, "--config"),
        ({"faults": {"speed_gain": 75}}, "speed_gain"),
        ({"network": {"latency": "none.csv"}}, "neither a number of seconds nor a file"),
        ({"format_version": 2}, "upgrade"),
    ],
)
def test_bad_scenarios_are_refused(onevision, tmp_path, settings, message):
    write_map(tmp_path, room())
    for name in ("cut", "huge"):
        (tmp_path / name).mkdir()
        write_map(tmp_path / name, room(), image="map.pgm")
    (tmp_path / "cut" / "map.pgm").write_bytes(b"P5 200 120 255 short")
    (tmp_path / "huge" / "map.pgm").write_bytes(b"P5 9000 9000 255 ")
    (tmp_path / "torn.csv").write_text("x,y\n0,0\n1")
    (tmp_path / "long.csv").write_text("0,0\n50000,0")
    (tmp_path / "named.csv").write_text("time,lat,lon\n0,1,2\n1,2,3")
    assert message in onevision.refusal("simulate", write_scenario(tmp_path, **settings))


def test_the_public_tracks_files_are_read():
    folder = ROOT.parent / "shared" / "data" / "tracks"
    if not folder.is_dir():
        pytest.skip(f"no tracks in {folder}")
    walls = read_map(folder / "Oschersleben_map.yaml")
    for name, length in (("centerline", 261), ("raceline", 250)):
        course = read_course(folder / f"Oschersleben_{name}.csv")
        assert course.is_loop and course.length == pytest.approx(length, abs=2)
        assert not any(map(walls.is_wall, course.points))
    assert abs(walls.walls_near(0j, 2)).min() == pytest.approx(1.05, abs=0.12)
