"""Time a runtime's start in a new process, with an empty cache and then with a full one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from onevision_ros.onboard.car import Onboard
from onevision_ros.settings.fleet_file import dump_fleet, load_fleet
from onevision_ros.settings.schema import Fleet


def time_starts(fleet: Fleet) -> dict[str, float]:
    """Return both times, the interpreter's start included, and the peak memory."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fleet.yaml")
        file.write_text(dump_fleet(fleet), encoding="utf-8")
        for name in ("first_start_s", "cached_start_s"):
            began = time.perf_counter()
            child = subprocess.run(
                [sys.executable, "-m", __name__, str(file)],
                env={**os.environ, "XDG_CACHE_HOME": folder},
                stdout=subprocess.PIPE,
                check=True,
            )
            figures[name] = time.perf_counter() - began
    return {**figures, "runtime_memory_mb": float(child.stdout.split()[-1])}


def _start(file: str) -> None:
    fleet = load_fleet(file)
    Onboard(fleet, fleet.names[-1])
    status = Path("/proc/self/status")
    words = status.read_text().split() if status.exists() else ["VmHWM:", "nan"]
    print(float(words[words.index("VmHWM:") + 1]) / 1024)


if __name__ == "__main__":
    _start(sys.argv[1])
