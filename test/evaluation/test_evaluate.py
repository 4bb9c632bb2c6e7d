"""``evaluate`` and ``replay``, on a drive with loss, a solver that gives up, and a restart."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from fleets import ROOT, fleet_with
from recordings import copy, record

from onevision_ros.bags.grouping import group
from onevision_ros.bags.recording import Recording
from onevision_ros.evaluation.redrive import scenario_from
from onevision_ros.sim.maps import Map
from onevision_ros.sim.offline import EPOCH_NS

INFO, STATUS, INPUTS = (f"onevision_ros/msg/{n}" for n in ("RunInfo", "CarStatus", "CarInputs"))


def story(rig):
    rig.at_speed()
    planner = rig.cars[2].onboard.runtime.onevision.planner
    supervisor, planner._supervisor = planner._supervisor, lambda solve: None
    rig.until(lambda: planner.fell_back, 1)
    rig.run(0.08)
    planner._supervisor = supervisor
    rig.run(3).offline.restart(1)
    rig.run(1).at_speed()


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive") / "bag"
    rig = record(folder, story, fleet_with(planner={"solver": "ipopt"}), loss=0.2, jitter=0.05)
    return folder, rig.figures()


def test_the_figures_are_those_of_the_simulation(drive, onevision):
    bag, truth = drive
    before = {file: file.read_bytes() for file in bag.iterdir()}
    result = onevision.json("evaluate", bag)
    assert result["deviation_rms_m"] == pytest.approx(truth["deviation_rms_m"], rel=0.1)
    assert result["min_separation_m"] == pytest.approx(truth["min_separation_m"], abs=0.04)
    assert result["log_loss"] == pytest.approx(truth["log_loss"])
    assert [stop["reason"] for stop in result["stops"]] == ["restart"]
    assert result["solver_fallbacks"] == 5 and result["notes"] == []
    assert result["cars"]["car0"]["latency_median_ms"] == pytest.approx(30, abs=4)
    assert result["cars"]["car0"]["loss"] == pytest.approx(0.23, abs=0.06)
    assert before == {file: file.read_bytes() for file in bag.iterdir()}


def test_one_bag_per_car_merges_to_the_same_figures_whatever_the_recorders_clocks(
    drive, onevision, tmp_path
):
    bags = [
        copy(
            drive[0],
            tmp_path / f"car{i}",
            lambda t, _, i=i: t.startswith((f"/car{i}", "/fleet")),
            shift_ns=i * 10**13,
        )
        for i in range(3)
    ]
    whole, merged, lone = (
        onevision.json("evaluate", *each) for each in ([drive[0]], bags, bags[:1])
    )
    assert all(
        merged[key] == whole[key] for key in ("deviation_rms_m", "log_loss", "stops", "cars")
    )
    assert lone["deviation_rms_m"] == whole["deviation_rms_m"] and lone["log_loss"] is None
    assert "car1 has no status" in lone["notes"][0]
    assert onevision.json("replay", *bags)["max_command_difference"] == 0


def test_the_bags_of_two_launches_are_paired_by_their_runs(drive, tmp_path):
    record(tmp_path / "idle", lambda rig: rig.run(0.1), fleet_with())
    bags = [
        copy(source, tmp_path / f"car{i}-{name}", lambda t, _, i=i: t.startswith(f"/car{i}"))
        for i in range(3)
        for name, source in (("idle", tmp_path / "idle"), ("driven", drive[0]))
    ]
    assert [[bag.path for bag in each] for each in group(bags)] == [bags[::2], bags[1::2]]


def test_drives_are_compared_and_thresholds_give_a_verdict(drive, onevision):
    naive = onevision.json(
        "simulate", "cruise", "--framework", "naive", "--duration", 3, "--out", "n"
    )
    status, out, _ = onevision(
        "evaluate", drive[0], naive["bag"], "--max-deviation", 0.12, "--json"
    )
    result = json.loads(out)
    assert [each["framework"] for each in result["drives"]] == ["onevision", "naive"]
    assert status == 1 and [each[:7] for each in result["failures"]] == ["drive 2"]
    assert onevision("evaluate", drive[0], "--min-separation", 1, "--max-missed", 0)[0] == 0
    status, out, _ = onevision("evaluate", drive[0], "--max-stops", 0)
    assert status == 1 and "FAIL" in out and "the controller died" in out


def test_a_bag_with_no_driving_says_so_and_passes_no_threshold(drive, onevision, tmp_path):
    bag = copy(drive[0], tmp_path / "early", lambda _, time_ns: time_ns < EPOCH_NS + 10**9)
    assert "At no time" in onevision.json("evaluate", bag)["notes"][0]
    assert onevision("evaluate", bag, "--max-deviation", 9)[0] == 1


def test_a_cut_bare_file_is_read_as_far_as_it_goes(drive, onevision, tmp_path):
    data = next(drive[0].glob("*.mcap")).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) // 2])
    result = onevision.json("evaluate", "cut.mcap")
    assert 2 < result["driven_s"] < drive[1]["driven_s"] and result["notes"]
    assert onevision.json("replay", "cut.mcap")["max_command_difference"] == 0


def test_a_gap_is_reported_and_ends_the_replay(drive, onevision, tmp_path):
    bag = copy(drive[0], tmp_path / "gap", lambda _, t: not 3e9 < t - EPOCH_NS < 4e9)
    assert "car0 has 1 gaps, the longest 1.0 s." in onevision.json("evaluate", bag)["notes"]
    result = onevision.json("replay", bag)
    assert result["max_command_difference"] == 0 and "Step 150 of car0" in result["notes"][0]


def test_what_is_missing_is_named(drive, onevision, tmp_path):
    poses = copy(drive[0], tmp_path / "poses", lambda topic, _: "localization" in topic)
    assert "/car2/localization" in onevision.refusal("evaluate", poses)
    bare = copy(drive[0], tmp_path / "bare", lambda topic, _: "status" in topic)
    assert "--config" in onevision.refusal("evaluate", bare)
    config = "--config", ROOT / "config" / "fleet.yaml"
    assert onevision.json("evaluate", bare, *config)["log_loss"] == pytest.approx(
        drive[1]["log_loss"]
    )
    assert "onevision/inputs" in onevision.refusal("replay", bare, *config)
    assert "never changed" in onevision.refusal("evaluate", drive[0], "--out", drive[0] / "out")


def test_a_bag_of_a_later_format_is_refused(drive, onevision, tmp_path):
    bag = copy(
        drive[0], tmp_path / "later", change={INFO: lambda m: setattr(m, "format_version", 4)}
    )
    assert "upgrade" in onevision.refusal("evaluate", bag)


def test_code_that_a_bag_names_is_imported_only_on_request(drive, onevision, tmp_path):
    code, witness = tmp_path / "named.py", tmp_path / "imported"
    code.write_text(
        f"open({str(witness)!r}, 'w').close()\nfrom onevision_ros.cars.formation import formation"
    )

    def rename(info):
        info.fleet_file = info.fleet_file.replace("onevision_ros.cars.formation", str(code))

    bag = copy(drive[0], tmp_path / "named", change={INFO: rename})
    result = onevision.json("evaluate", bag)
    assert result["log_loss"] is None and result["deviation_rms_m"] < 0.1
    assert "--trust" in onevision.refusal("replay", bag) and not witness.exists()
    assert onevision.json("replay", bag, "--trust")["max_command_difference"] == 0
    assert witness.exists()


def test_text_from_a_bag_is_no_formula_in_csv(drive, onevision, tmp_path):
    def stop_early(status):
        if status.ticks > 150:
            status.state, status.reason, status.detail = 0, "=1+1", '@SUM(A1),"x"\n\x1b[2J'

    bag = copy(drive[0], tmp_path / "text", change={STATUS: stop_early})
    _, out, _ = onevision("evaluate", bag, "--out", "out")
    with (tmp_path / "out" / "stops.csv").open(newline="") as file:
        row = next(csv.DictReader(file))
    assert (row["reason"], row["detail"]) == ("'=1+1", '\'@SUM(A1),"x"\n\x1b[2J')
    assert "\x1b" not in out


def test_replay_is_exact_and_notices_a_changed_command(drive, onevision, tmp_path):
    result = onevision.json(
        "replay", drive[0], "--out", "out", "--config", ROOT / "config" / "fleet.yaml"
    )
    assert (result["simulated"], result["max_command_difference"]) == (False, 0)
    assert len(Path(result["csv"]).read_text().splitlines()) == 1 + result["steps"] > 1500

    def nudge(inputs):
        inputs.steering += 0.25 * (inputs.sequence == 200)

    bag = copy(drive[0], tmp_path / "nudged", change={INPUTS: nudge})
    assert onevision.json("replay", bag)["max_command_difference"] == pytest.approx(0.25)


def test_other_settings_drive_the_recorded_input_in_simulation(drive, onevision, tmp_path):
    naive = onevision.json("replay", drive[0], "--framework", "naive", "--out", "out")
    assert naive["simulated"] and naive["deviation_rms_m"] > 5 * naive["recorded_deviation_rms_m"]
    assert Path(naive["report"]).exists()
    (tmp_path / "fast.yaml").write_text("cars: [a, b, c]\nplanner: {solver: gauss_newton}")
    assert "Simulated, not measured" in onevision("replay", drive[0], "--config", "fast.yaml")[1]
    alike = onevision.json("replay", drive[0], "--config", "fast.yaml")
    assert alike["deviation_rms_m"] == pytest.approx(alike["recorded_deviation_rms_m"], abs=0.015)


def test_other_settings_drive_between_the_walls_of_the_bags_map(onevision):
    onevision.json("simulate", "track", "--solver", "gauss_newton", "--duration", 2, "--out", "run")
    recording = Recording(["run/bag"])
    (run,), fleet, walls = recording.runs(recording.tracks()), recording.fleet, recording.walls()
    mapped = scenario_from(run, fleet, fleet, walls)
    assert mapped.walls is walls and mapped.obstacles == ()
    elsewhere = scenario_from(run, fleet, fleet, Map(walls.occupied, walls.resolution, (99, 0, 0)))
    assert elsewhere.walls is None and elsewhere.obstacles


def test_a_reader_that_leaves_early_gets_no_traceback():
    words = [sys.executable, "-m", "onevision_ros.cli", "simulate", "linear-1d", "--duration", "1"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.long
def test_calibrating_a_simulated_car_recovers_its_wheelbase_and_delay(onevision, tmp_path):
    (tmp_path / "fleet.yaml").write_text("cars: [a, b]\ndelays: {actuation: 0.12}")
    flags = (
        "--config",
        "fleet.yaml",
        "--model-error",
        0.15,
        "--duration",
        40,
        "--solver",
        "gauss_newton",
    )
    bag = onevision.json("simulate", "cruise", *flags, "--out", "run")["bag"]
    result = onevision.json("calibrate", bag, "--car", "b")
    assert result["wheelbase_m"] == pytest.approx(0.33 / 1.15, rel=0.03)
    assert result["delay_s"] == pytest.approx(0.12, abs=0.0201)
    shutil.copy(result["snippet"], "fitted.yaml")
    (car,) = onevision.json("check", "fitted.yaml")["cars"]
    assert car["model"]["wheelbase"] == pytest.approx(result["wheelbase_m"], abs=1e-3)


@pytest.mark.long
def test_a_paper_task_is_saved_as_a_table_and_a_picture(onevision):
    result = onevision.json("simulate", "driving-2d", "--duration", 1, "--out", "out")
    assert (
        len(Path(result["csv"]).read_text().splitlines()) == 101
        and Path(result["picture"]).exists()
    )
