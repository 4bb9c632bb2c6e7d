"""Tell whether a drive holds the manoeuvres that a value needs.

A standard error presumes that the model is right. Without these manoeuvres a real car's servo or
motor can imitate another value so closely that the error stays small.
"""

import numpy as np

from onevision_ros.calibration.parameters import TICK_S, Model
from onevision_ros.calibration.windows import Windows

TURNING = 0.12  # rad/s
GRIP = 4.0  # m/s² sideways, which tyres give on usual floors
_HELD = 0.93  # the share of a turn's command that the slowest plausible servo must reach
_HELD_SPREAD = 0.9  # or of the spread of all commands
_HELD_SHARE = 0.15  # of the drive
_RAMP = 1.5  # a servo at its top rate takes this many of its fitted lags
_HIDDEN_LAG_S = 0.06  # and this much of its ramp passes for delay
_FEW = 0.1  # the share of a drive that is too small to count


def speed_changes(windows: Windows, model: Model, by: float, *, within_s: float) -> bool:
    """Tell whether the limited speed command changes that quickly, at several moments."""
    commands = windows.drive.commands
    speed = np.clip(commands.values[:, 0], -model.max_reverse_speed, model.max_speed)
    first, last = np.interp([windows.times, windows.times + within_s], commands.times, speed)
    return len(np.unique(windows.times[np.abs(last - first) > by] // 1.0)) >= 4


def several_speeds(windows: Windows, model: Model) -> bool:
    """Tell whether the commands ask for a lower speed than the usual one, other than zero."""
    commands = windows.drive.commands
    speed = np.abs(np.interp(windows.times, commands.times, commands.values[:, 0]))
    low, high = np.quantile(speed[speed >= 0.1 * speed.max()], [_FEW, 1 - _FEW])
    return bool(low < model.speed_gain * high)


def turns_at_several_speeds(windows: Windows) -> bool:
    """Tell whether the car turned both slowly and quickly, which shows its understeer."""
    speed, turn_rate = windows.motion()
    turning = turn_rate > TURNING
    if turning.mean() < _FEW:
        return False
    slow, fast = np.quantile(speed[turning], [_FEW, 1 - _FEW])
    return bool(fast > 1.3 * slow)


def extrapolation(windows: Windows, model: Model) -> float:
    """Return the relative doubt in how sharply a sliding car would turn at a crawl.

    Near the end of their grip, tyres understeer more than in proportion, unlike the model.
    """
    speed, turn_rate = windows.motion()
    if np.quantile(speed * turn_rate, 1 - _FEW) < GRIP:
        return 0.0
    slow = np.quantile(speed[turn_rate >= min(TURNING, turn_rate.max())], _FEW)
    return float(model.understeer * slow**2 / model.wheelbase)


def gripping(windows: Windows, model: Model) -> Windows:
    """Return the windows so slow that the tyres would hold at the model's steering limit."""
    curvature = np.tan(min(model.steering_gain * model.max_steering, 1.2)) / model.wheelbase
    return windows.only(windows.motion()[0] ** 2 * curvature < GRIP)


def turns_are_held(windows: Windows, model: Model, delay_error: float) -> bool:
    """Tell whether the steering commands give the wheels time to get there.

    How late the steering answers is plain from any drive, but not how much of that is lag, which
    also weakens the answer. So the commands go through the longest lag that is plausible, and must
    keep either their spread, or their peaks in a fair share of the turns.
    """
    commands = windows.drive.commands
    slowest = _RAMP * model.steering_lag + min(model.delay, _HIDDEN_LAG_S + 3 * delay_error)
    reach = round(6 * slowest / TICK_S)
    now = 2 * reach
    at = windows.times[:, None] + np.arange(-now, reach + 1) * TICK_S
    asked = commands.values[np.maximum(np.searchsorted(commands.times, at, "right") - 1, 0), 1]
    asked = np.clip(asked, -model.max_steering, model.max_steering)
    reached, kept = asked.copy(), np.exp(-TICK_S / slowest)
    for tick in range(1, at.shape[1]):
        reached[:, tick] += kept * (reached[:, tick - 1] - asked[:, tick])
    if reached[:, reach:].std() >= _HELD_SPREAD * asked[:, reach:].std() or np.ptp(asked) == 0:
        return True
    side = np.sign(asked[:, [now]])
    turn_number = np.cumsum(asked * side <= 0, axis=1)
    this_turn = turn_number == turn_number[:, [now]]
    this_turn[:, :reach] = False  # the lag is still settling there
    peak = np.max(asked * side * this_turn, axis=1)
    held = np.max(reached * side * this_turn, axis=1) > _HELD * peak
    sharp = peak > 0.3 * np.quantile(np.abs(asked), 1 - _FEW)
    return bool(np.mean(held & sharp) > _HELD_SHARE)
