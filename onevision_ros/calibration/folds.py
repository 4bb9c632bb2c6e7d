"""Choose the stretches of a drive that can be used, and divide them for cross-validation."""

import numpy as np

from onevision_ros.calibration.drive import Drive
from onevision_ros.calibration.windows import HORIZON_S, LOOKBACK_S, WARM_UP_S, Windows
from onevision_ros.errors import InputError

_FIT_HORIZONS_S = (0.2, HORIZON_S, 0.8)
_BLOCK_S = 6.0
_FOLDS = 3
_MOST_HELD_OUT, _FEWEST = 3000, 5


def split(drive: Drive) -> tuple[Windows, list[tuple[Windows, Windows]]]:
    """Return all usable windows, and pairs of windows to fit and to test that share no pose.

    Blocks of driving are dealt to the folds in turn. Standing still and gaps are left out.
    """
    times, commands = drive.poses.times, drive.commands
    wanted = times + np.array(_FIT_HORIZONS_S)[:, None]
    targets = np.rint(np.interp(wanted, times, np.arange(len(times)))).astype(int)
    earlier = np.searchsorted(times, times - LOOKBACK_S) - 1
    begin, end = times - WARM_UP_S, times[targets[-1]]
    usable = (np.abs(times[targets[1]] - wanted[1]) < HORIZON_S / 2) & (earlier >= 0)
    if not usable.any():
        period = np.median(np.diff(times))
        problem = f"there are {len(times)} poses, {period:.2f} s apart"
        raise InputError(f"{problem}: too few to check a prediction {HORIZON_S} s ahead")
    usable &= (begin >= commands.times[0]) & (wanted[-1] <= min(commands.times[-1], times[-1]))
    if not usable.any():
        raise InputError("the poses and the commands do not cover the same two seconds")
    for gaps in (drive.poses.gaps(), commands.gaps()):
        usable &= np.searchsorted(gaps[:, 0], end) <= np.searchsorted(gaps[:, 1], begin, "right")

    moved = np.hypot(*(drive.poses.values[targets[-1], :2] - drive.poses.values[:, :2]).T) > 0.1
    effort = np.abs(commands.values[:, 0])
    urged = commands.integral(effort, end) - commands.integral(effort, begin) > 0.1
    if usable.any() and (usable & moved & urged).sum() < _FEWEST:
        raise InputError(
            "the car hardly moves under these commands: are the topics the right ones?"
        )
    usable &= moved | urged
    driven = np.cumsum(np.diff(times, prepend=times[0]) * usable)
    fold = (driven / np.clip(driven[-1] / 6, 2.5, _BLOCK_S)).astype(int) % _FOLDS

    pairs = []
    for number in range(_FOLDS):
        held = np.array([fold[earlier], fold, fold[targets[-1]]]) == number
        fitted = np.flatnonzero(usable & ~held.any(axis=0))
        tested = np.flatnonzero(usable & held.all(axis=0))
        if min(len(fitted), len(tested)) < _FEWEST:
            raise InputError(f"only {driven[-1]:.1f} s of driving is usable: record 30 s or more")
        test = Windows(drive, tested, targets[1:2, tested]).thinned(_MOST_HELD_OUT)
        pairs.append((Windows(drive, fitted, targets[:, fitted]), test))
    return Windows(drive, np.flatnonzero(usable), targets[:, usable]), pairs
