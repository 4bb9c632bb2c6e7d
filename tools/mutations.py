"""Take each safety check out in turn, in a copy of the source, and see that a test then fails.

.venv/bin/python -m tools.mutations [WORD]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Mutation(NamedTuple):
    """In ``file``, ``old`` becomes ``new``. ``test`` is a part of the name of a test in CI."""

    file: str
    old: str
    new: str
    test: str


def _unlisted(check: str, test: str) -> Mutation:
    return Mutation("runtime.py", f"            self.{check}.fault,\n", "", test)


def _never(file: str, condition: str, test: str) -> Mutation:
    return Mutation(file, condition, "False", test)


GATE, CONTROLS, LATCH = "safety/gate.py", "safety/controls.py", "safety/latch.py"
SHIELD, BORDERS, PLANS = "safety/shield.py", "safety/borders.py", "safety/plans.py"
OBEDIENCE, WHEELS, HOLDUPS = "safety/obedience.py", "safety/wheels.py", "safety/holdups.py"
ATTENDANCE, ABSENCES = "safety/attendance.py", "safety/absences.py"
LOCALIZER, PEERS, GUARD = "sensing/localizer.py", "link/peers.py", "link/guard.py"

MUTATIONS = [
    # The shield.
    _never(SHIELD, "not (going <= limits).all()", "driven_into_the_leader"),
    Mutation(
        SHIELD, "self._fence_off(near, remembered, stopping, limits)", "pass", "ignores_a_wall"
    ),
    Mutation(
        SHIELD, "excused = leaving & (excess <= before + _TAIL_SWING_M) &", "excused =", "no_closer"
    ),
    Mutation(SHIELD, "clear &= nudged |", "clear &= True |", "body_and_the_braking"),
    Mutation(
        SHIELD, "wanted is None and not self.stopping_s:", "wanted is None:", "keeps_the_steering"
    ),
    Mutation(
        SHIELD,
        "self._within_limits(*wanted.tolist())",
        "wanted.tolist()",
        "driven_into_the_leader or hunts",
    ),
    Mutation(BORDERS, " and borders[1].sequence <= kept", "", "until_the_other_has_let_it_go"),
    Mutation(
        BORDERS, "fits = stop[new.side] - new.place <= over", "fits = True", "stop_does_not_fit"
    ),
    Mutation(BORDERS, "return own_end <= -", "return own_end <= 9 - ", "beside_the_other"),
    Mutation(BORDERS, "return -_NO_LIMITS", "continue", "no_border_yet"),
    Mutation(
        "sensing/surroundings.py", "if not len(old):", "if len(old := old[:0]) == 0:", "has_passed"
    ),
    _never(OBEDIENCE, "unshed * self._unshed > 0", "weak_brakes"),
    Mutation("runtime.py", "(self._command, asked=self._asked)", "(self._command)", "held_back"),
    Mutation("runtime.py", "self.plans.in_range(asked)", "asked", "nobody_backs_up"),
    _never(PLANS, "(speed > top or abs(steering) > sharpest)", "off_its_ideal"),
    Mutation(SHIELD, "places[:remembered] -=", "places[:0] -=", "has_passed"),
    # Monitors.
    Mutation(OBEDIENCE, "if servo.is_too_much:", "if False:", "failing_follower"),
    Mutation(OBEDIENCE, "if motor.is_too_much:", "if False:", "failing_follower"),
    Mutation(
        OBEDIENCE,
        "least > max(_UNREPORTED_M, _UNREPORTED_S * self._rolling)",
        "False",
        "pose_stops_following",
    ),
    _unlisted("obedience", "pose_stops_following"),
    _unlisted("_wheels", "depends_on_it"),
    Mutation(WHEELS, "not self._doubt and (idle or possible)", "True", "set_aside"),
    _never(HOLDUPS, "self.held_by and standing", "loses_a_car"),
    _never(HOLDUPS, "asked_speed > 0.98 * self._top_speed", "too_slow"),
    _never(PLANS, "not math.isfinite(command[0] + command[1])", "not_a_number_never"),
    Mutation(PLANS, "if self._error:", "if False:", "returns_nan"),
    _never(PLANS, "self._failing_s > self._safety.solver_timeout", "lack_of_plans"),
    _never(PLANS, "self._astray_m > _RECOVERY_M", "stays_astray"),
    _never(PLANS, "not error_m <= limit_m + self._surprise_m", "stays_astray"),
    # Sensors, clocks and links.
    Mutation(LOCALIZER, "if self._jump:", "if False:", "jump_of_a_metre"),
    Mutation(LOCALIZER, "if not self.known:", "if False:", "says_what_it_lacks"),
    _never(LOCALIZER, "age > self._safety.pose_timeout", "without_usable_poses"),
    _never(LOCALIZER, "self._blind_m > _MAX_BLIND_M", "carried_on_by_the_wheels"),
    _never(LOCALIZER, "pose.planar == self._last_pose", "frozen_pose"),
    _unlisted("perception", "scans_that_cease"),
    Mutation("timekeeping.py", "if self.jumped:", "if False:", "clock_jumps"),
    _never("timekeeping.py", "self._gap_s > self._stall_s", "long_stall"),
    _never(PEERS, "now_ns - link.arrival_ns > self._timeout_ns + extra_ns", "cut_link"),
    _never(PEERS, "now_ns - link.newest.stamp_ns > self._late_ns + extra_ns", "far_too_late"),
    _never(PEERS, "lag < -limit or link.lag_to_them < -limit", "clock_past_the_limit"),
    _never(PEERS, "not self._wire.is_ours(message)", "different_fleet_files"),
    _never(PEERS, "not self._wire.has_sound_header(message)", "malformed"),
    _never(PEERS, "not self._wire.has_sound_body(message, sender)", "malformed"),
    Mutation(PEERS, "self._object(now_ns, Reason.DUPLICATE_NAME,", "(", "one_name"),
    Mutation(PEERS, "self._object(arrival_ns, Reason.PEER_RESTARTED,", "(", "fresh_counters"),
    Mutation("link/agreement.py", "<= self._leeway", "<= 999", "out_of_date"),
    Mutation("runtime.py", "if inputs.shutdown:", "if False:", "shutdown_sends_zero"),
    Mutation("link/wire.py", " and _is_sane(window)", "", "malformed"),
    # Outages and dropouts.
    Mutation("runtime.py", "self.old_news.limited(", "(", "two_seconds_cut_off"),
    Mutation("runtime.py", "self.obedience.limited(", "(", "creeps"),
    _unlisted("attendance", "no_longer_heard"),
    _never(ATTENDANCE, "self._driving and self._lost_everyone", "stops_everyone"),
    _never("safety/roll_call.py", "car in self._broken", "would_not_steer"),
    Mutation(ABSENCES, "limits[side] = min(limits[side], place)", "pass", "heads_for_an_absent"),
    Mutation(
        ABSENCES, "np.minimum(limits, self._leash.limits(), out=limits)", "pass", "no_longer_heard"
    ),
    # The gate and the operator.
    Mutation(GATE, "if self.latch.is_set:", "if False:", "outlasts_restarts"),
    Mutation(GATE, " or self._peer_objection(attendance.heeded)", "", "without_the_throttle"),
    Mutation(GATE, "now_ns - self._fault_ns >= self._calm_ns", "not fault", "Gates"),
    Mutation(GATE, "if peer.state != State.READY), None)", "if False), None)", "during_a_fault"),
    _never(GATE, "now_ns - self._moved_ns < self._still_ns", "stood_still"),
    Mutation(GATE, "if self._slots is None:", "if True:", "far_from_its_slot"),
    Mutation(GATE, "if self._pressed_ns is None:", "if False:", "stays_held"),
    _never(GATE, "now_ns - self._pressed_ns >= patience_ns", "during_a_fault"),
    _never(CONTROLS, "teleop.start_centred", "rests_at_full"),
    _never(CONTROLS, "now_ns - self._changed_ns > limit * 1e9", "repeats_itself"),
    Mutation(CONTROLS, "(now_ns)) > self._timeout_ns:", "(now_ns)) < 0:", "falls_silent"),
    Mutation(CONTROLS, "if not new.stamp_ns:", "if True:", "queue_ever_later"),
    Mutation(CONTROLS, "self._let_go or not", "not", "between_two_steps"),
    _never(CONTROLS, "(pressed_anew and self.newest.deadman)", "release_whose_messages"),
    _never(CONTROLS, "0 < each.sequence <= known.last.sequence", "overtaken"),
    _never(CONTROLS, "not math.isfinite(new.speed + new.steering)", "nonsense"),
    Mutation(CONTROLS, "each.reset and is_edge and", "each.reset and", "reset_that_stays_held"),
    Mutation(
        CONTROLS,
        "each.source, each.stops,",
        "each.source, each.stops * each.emergency_stop,",
        "all_lost",
    ),
    Mutation(CONTROLS, "age_ns <= self._timeout_ns and", "", "pads_link_is_out"),
    Mutation(LATCH, "each.learnt_ns <= pressed_ns", "True", "was_queued"),
    Mutation("runtime.py", "in self.peers.foreign:", "in ():", "edit_of_the_fleet_file"),
    # The key.
    Mutation(GUARD, "self._key.has_signed(kind, data):", "True:", "altered_and_replayed"),
    Mutation(
        GUARD, "session.echoed >= max(oldest, session.needed) and", "", "altered_and_replayed"
    ),
    Mutation(GUARD, " and session.is_new(sequence)", "", "passes_once"),
    Mutation(GUARD, "before.needed = self._issued", "pass", "lost_of_a_car"),
]


def source_of(mutation: Mutation, root: Path = ROOT) -> Path:
    return root / "onevision_ros" / "onboard" / mutation.file


def is_caught(mutation: Mutation, copy: Path) -> bool:
    """Whether the test fails with the check taken out."""
    file = source_of(mutation, copy)
    text = file.read_text()
    file.write_text(text.replace(mutation.old, mutation.new))
    try:
        tests = ["test/onboard", "test/cars", "-m", "not long", "-k", mutation.test]
        command = [sys.executable, "-B", "-m", "pytest", "-qx", "--assert=plain", *tests]
        environment = {**os.environ, "PYTHONPATH": str(copy)}
        return (
            subprocess.run(command, cwd=copy, env=environment, capture_output=True).returncode == 1
        )
    finally:
        file.write_text(text)


def main(word: str = "") -> int:
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in ("onevision_ros", "config", "examples", "msg", "test", "tools"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        for mutation in (each for each in MUTATIONS if word in " ".join(each)):
            caught = is_caught(mutation, Path(folder))
            survivors += not caught
            print(
                "caught  " if caught else "SURVIVED",
                mutation.file,
                mutation.old.strip(),
                flush=True,
            )
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
