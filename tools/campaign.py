"""Drive many seeded schedules, and exit 1 on any contact or runaway.

make campaign ARGS="--schedules 200"
"""

import argparse
import collections
import pprint
import sys
from pathlib import Path

import onevision_ros
from onevision_ros.cli.common import bounded, progress
from onevision_ros.evaluation.batch import run_batch
from tools import schedules


def _is_bad(result: dict) -> bool:
    return bool(result["contacts"] or result["runaway"])


def _summary(results: list[dict]) -> str:
    stops = collections.Counter(reason for each in results for reason in each["stops"])
    minutes = sum(each["driven_s"] for each in results) / 60
    failures = [each for each in results if each["has_failure"]]
    return "\n".join(
        [
            f"{len(results)} schedules, {minutes:.0f} min of driving",
            f"contacts: {sum(bool(r['contacts']) for r in results)}, "
            f"least gap of a sound car {min(r['least_gap_m'] for r in results):.3f} m",
            f"runaways: {sum(r['runaway'] for r in results)}, "
            f"farthest beyond a slot {max(r['beyond_slot_m'] for r in results):.2f} m",
            f"a failed car itself touched something in "
            f"{sum(bool(r['by_failed_car']) for r in failures)} of {len(failures)}",
            f"stops: {', '.join(f'{reason} {count}' for reason, count in stops.most_common())}",
        ]
    )


def _show_progress(done: int, total: int) -> None:
    if done == total or done % 20 == 0:
        progress(f"{done} of {total} schedules", last=done == total)


def main() -> int:
    parser = argparse.ArgumentParser(prog="campaign", description=__doc__)
    add = parser.add_argument
    add("--schedules", type=bounded(int, 1, 10**7), default=2000)
    add("--first", type=bounded(int, 0, 2**32), default=0, help="the first seed")
    add("--replay", metavar="SEED", type=bounded(int, 0, 2**32), help="run one, and show it")
    add("--journal", type=Path, default=Path("runs", "campaign.jsonl"), help="to resume from")
    args = parser.parse_args()
    if args.replay is not None:
        pprint.pp(schedules.schedule(args.replay), compact=True)
        pprint.pp(result := schedules.run(args.replay))
        return int(_is_bad(result))
    seeds = {str(seed): seed for seed in range(args.first, args.first + args.schedules)}
    package = Path(onevision_ros.__file__).parent
    folders = "core", "cars", "settings", "onboard", "sim"
    code = [
        Path(schedules.__file__),
        *(f for each in folders for f in (package / each).rglob("*.py")),
    ]
    args.journal.parent.mkdir(parents=True, exist_ok=True)
    try:
        results = run_batch(schedules.run, seeds, args.journal, code, _show_progress)
    except KeyboardInterrupt:
        print("\nInterrupted. Run it again to resume.", file=sys.stderr)
        return 130
    print(_summary(list(results.values())))
    bad = [seed for seed in seeds if _is_bad(results[seed])]
    for seed in bad:
        what = "; ".join(results[seed]["contacts"]) or "a runaway"
        print(f'FAIL {what}: make campaign ARGS="--replay {seed}"')
    return int(bool(bad))


if __name__ == "__main__":
    sys.exit(main())
