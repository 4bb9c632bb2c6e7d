"""Say what a person must know before using the values."""

import numpy as np

from onevision_ros.calibration.manoeuvres import TURNING, several_speeds
from onevision_ros.calibration.parameters import Model
from onevision_ros.calibration.windows import Windows

ASSUMED_LAGS = (
    "The drive is too smooth to tell delay from lag. The delay is the one that goes with the "
    "default for each lag that is not determined."
)
DEAD_RECKONED = (
    "The pose topic is wheel odometry, which only repeats the car's own settings for its "
    "wheelbase, steering and speed. Give --pose-topic a pose from localization."
)
_USUAL_WHEELBASES_M = (0.25, 0.4)  # of 1/10-scale cars
_SLIPPING_SPEED = 2.0  # m/s


def remarks(windows: Windows, values: dict[str, float]) -> list[str]:
    """Return the notes that go with the determined ``values``."""
    drive, model, notes = windows.drive, Model(**values), []
    if drive.dead_reckoned:
        notes.append(DEAD_RECKONED)
    if "delay" in values and "latency" not in values:
        notes.append(
            "This drive cannot tell the poses' latency from the actuation delay, "
            "so the delay includes any."
        )
    shortest, longest = _USUAL_WHEELBASES_M
    if not drive.wheelbase and not shortest <= model.wheelbase <= longest:
        notes.append(
            f"The car turns as if its wheelbase were {model.wheelbase:.2f} m, which is unusual at "
            "1/10 scale. That also sets the body's length for the shield, so measure it and give "
            "--wheelbase: the rest then goes to steering_gain."
        )
    if model.speed_gain < 0.95 and not several_speeds(windows, model):
        notes.append(
            "The commands keep to about one speed, so speed_gain may be a top speed instead: "
            "also drive slowly."
        )
    speed, turn_rate = windows.motion()
    cornering = np.quantile(speed * (turn_rate > TURNING), 0.75)
    if cornering > _SLIPPING_SPEED and not drive.dead_reckoned:
        notes.append(
            f"The car turns at {cornering:.1f} m/s, where its tyres slip. The sensor then seems "
            "further back than it is, and the values suit only such speeds."
        )
    if "understeer" in values and drive.turn_scale not in values:
        notes.append(f"The understeer is the one that goes with the default {drive.turn_scale}.")
    return notes
