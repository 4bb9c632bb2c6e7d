"""An output folder that is in use, and a bag that is not a fleet's."""

from fleets import ROOT

from onevision_ros.bags.writer import BagWriter

BAG = ROOT / "test/data/format-2/bag"


def test_out_says_what_it_replaces(onevision, tmp_path, caplog):
    (tmp_path / "mine.csv").touch()
    onevision.json("evaluate", BAG, "--out", ".")
    assert "replace" not in caplog.text
    written = sorted(file.name for file in tmp_path.iterdir() if file.name != "mine.csv")
    onevision.json("evaluate", BAG, "--out", ".")
    assert "report.html" in written
    assert caplog.messages[-1].endswith(f"replace them: {', '.join(written)}")


def test_a_foreign_bag_gets_a_note(onevision, tmp_path):
    with BagWriter(tmp_path / "foreign") as bag:
        bag.write("/flag", "std_msgs/msg/Bool", 1, b"\0\1\0\0\1")
    result = onevision.json("evaluate", "foreign", BAG)
    (note,) = (note for note in result["notes"] if "not a bag of a fleet" in note)
    assert note.startswith(str(tmp_path / "foreign"))
    assert result["driven_s"] > 0
