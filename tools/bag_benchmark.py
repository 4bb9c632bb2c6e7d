"""Time ``onevision evaluate`` on a short and a long bag of three cars, padded with scans.

python -m tools.bag_benchmark FOLDER [MINUTES ...]
"""

from __future__ import annotations

import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_BEAMS, _SCAN_EVERY = 1081, 2  # a Hokuyo's, at 25 Hz


def make_bag(folder: Path, minutes: float) -> None:
    """Simulate and record a drive. The scans are noise, which does not compress."""
    import numpy as np

    from onevision_ros.bags.message_types import serialize
    from onevision_ros.bags.sim_recorder import write_tick
    from onevision_ros.bags.writer import BagWriter
    from onevision_ros.settings import topics
    from onevision_ros.settings.fleet_file import changed, load_fleet
    from onevision_ros.sim.offline import OfflineFleet
    from onevision_ros.sim.scenarios import SCENARIOS

    fleet, rng = changed(load_fleet(), solver="gauss_newton"), np.random.default_rng(0)
    offline = OfflineFleet(fleet, SCENARIOS["switching"], loss=0.05)
    with BagWriter(folder) as bag:
        for tick in range(fleet.ticks(60 * minutes)):
            offline.step()
            write_tick(bag, offline)
            for car in fleet.names if tick % _SCAN_EVERY == 0 else ():
                scan = serialize(topics.SCAN_TYPE, {"ranges": 10 * rng.random(_BEAMS, np.float32)})
                bag.write(f"/{car}/scan", topics.SCAN_TYPE, offline.now_ns, scan)


def measure(bag: Path, minutes: float) -> dict[str, float]:
    """Evaluate the bag in a process of its own."""
    out = bag.with_name(f"{bag.name}-report")
    words = [sys.executable, "-m", "onevision_ros.cli", "evaluate", str(bag), "--out", str(out)]
    began = time.perf_counter()
    child = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"evaluating {bag} failed")
    return {
        "minutes": minutes,
        "bag_mb": round(sum(file.stat().st_size for file in bag.iterdir()) / 1e6),
        "seconds": round(seconds, 1),
        "times_real_time": round(60 * minutes / seconds),
        "peak_memory_mb": round(usage.ru_maxrss / 1024),
        "report_mb": round((out / "report.html").stat().st_size / 1e6, 1),
    }


if __name__ == "__main__":
    lengths = [float(word) for word in sys.argv[2:]] or [10.0, 100.0]
    bags = {Path(sys.argv[1], f"{minutes:g}-minutes"): minutes for minutes in lengths}
    with multiprocessing.Pool() as pool:
        pool.starmap(
            make_bag, [(bag, minutes) for bag, minutes in bags.items() if not bag.exists()]
        )
    for bag, minutes in bags.items():
        print(json.dumps(measure(bag, minutes)))
