"""Tell whether the code and data at hand are those that drove in a recording."""

import subprocess
import sys

from onevision_ros.bags.recording import Recording, own_code
from onevision_ros.errors import InputError
from onevision_ros.onboard.records import BAG_VERSION
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.fleet_file import as_data, parse_fleet, to_yaml
from onevision_ros.settings.schema import Fleet

CHANGED = "The controller, the model or their data differ from what drove"
_PRINT_FINGERPRINT = """
import sys
sys.path[:] = sys.argv[1:]
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.fleet_file import parse_fleet
print("", fingerprint(parse_fleet(sys.stdin.buffer.read().decode(), source="")), "")
"""


def _with_code_of(fleet: Fleet, recorded: Fleet) -> str:
    """Return the recorded fleet file, naming ``fleet``'s code and none of its own."""
    data, present = as_data(recorded), as_data(fleet)
    data["controller"], data["model"] = present["controller"], present["model"]
    models = {car["name"]: car["model"] for car in present["cars"] if "model" in car}
    for car in data["cars"]:
        car.pop("model", None)
        if car["name"] in models:
            car["model"] = models[car["name"]]
    return to_yaml(data)


def _matches_afresh(fleet_file: str, expected: int) -> bool:
    """Ask a new interpreter, in which the code has not read the files of any other fleet."""
    done = subprocess.run(
        [sys.executable, "-c", _PRINT_FINGERPRINT, *sys.path],
        input=fleet_file.encode(),
        capture_output=True,
        check=False,
    )
    return str(expected).encode() in done.stdout.split()


def code_has_changed(recording: Recording, fleet: Fleet) -> bool:
    """Whether ``fleet``'s code or data are known to differ. Only ``fleet``'s is imported.

    Earlier formats have fingerprints of another kind. The built-in code is settled by the format,
    though its text may change.
    """
    recorded, expected = recording.recorded_fleet, recording.fingerprint
    if recorded is None or expected is None or recording.version != BAG_VERSION:
        return False
    if not own_code(fleet) and not own_code(recorded):
        return False
    fleet_file = _with_code_of(fleet, recorded)
    try:
        if fingerprint(parse_fleet(fleet_file, source="the recorded fleet file")) == expected:
            return False
    except InputError:
        return True  # what drove could run with these settings
    return not _matches_afresh(fleet_file, expected)
