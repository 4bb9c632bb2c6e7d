"""Put topics on one clock, whatever their stamps are worth."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

SAME_CLOCK_S = 0.5  # a larger difference is a clock's offset, a smaller one is latency
JUMP_S = 1.0


@dataclass(frozen=True)
class Stream:
    """One topic as recorded. Times are in seconds, and a missing stamp is NaN."""

    topic: str
    received: np.ndarray
    stamps: np.ndarray
    values: np.ndarray

    def lags(self, at: np.ndarray) -> np.ndarray:
        """Return receive time minus stamp, near the receive times ``at``."""
        known = np.isfinite(self.stamps)
        return np.interp(at, self.received[known], (self.received - self.stamps)[known])


def checked(stream: Stream, notes: list[str]) -> Stream:
    """Return the stream without its stray stamps, or without any if they cannot be trusted."""
    stamps = stream.stamps.copy()
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) > len(stamps) / 2:
        lags = (stream.received - stamps)[known]
        stamps[known[np.abs(lags - median_filter(lags, 5, mode="mirror")) > JUMP_S]] = np.nan
        known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known])
    changes = np.any(np.diff(stream.values, axis=0) != 0, axis=1).sum()
    if len(known) <= len(stamps) / 2:
        fault = "has no stamps"
    elif (steps > 0).sum() < max(1, changes / 2):
        fault = "has stamps that do not advance"
    elif np.any((steps < -JUMP_S) | (steps - np.diff(stream.received[known]) > JUMP_S)):
        fault = "has stamps that jump"
    else:
        if stray := len(stamps) - len(known):
            notes.append(f"{stray} of the messages on {stream.topic} had a stray stamp.")
        return Stream(stream.topic, stream.received, stamps, stream.values)
    notes.append(f"{stream.topic} {fault}, so its receive times were used.")
    return Stream(stream.topic, stream.received, np.full_like(stamps, np.nan), stream.values)


def _stamped(stream: Stream) -> bool:
    return bool(np.isfinite(stream.stamps).any())


def _least_lag(stream: Stream) -> float:
    return float(np.nanpercentile(stream.received - stream.stamps, 2))


def share_a_clock(stream: Stream, pose: Stream) -> bool:
    """Tell whether both have stamps, and these can be compared."""
    if not (_stamped(stream) and _stamped(pose)):
        return False
    lags = stream.received - stream.stamps
    return bool(np.nanmedian(np.abs(lags - pose.lags(stream.received))) < SAME_CLOCK_S)


def common_times(stream: Stream, pose: Stream, notes: list[str]) -> np.ndarray:
    """Return the times of ``stream`` on the poses' clock, or the recorder's if they have none.

    Two clocks are tied together by taking each one's quickest messages as instant.
    """
    if share_a_clock(stream, pose):
        return stream.stamps
    lags = stream.received - stream.stamps
    if _stamped(stream) and _stamped(pose):
        notes.append(
            f"{stream.topic} and {pose.topic} are stamped by different clocks, "
            "so they were aligned by their receive times."
        )
    times = stream.received
    if _stamped(stream) and np.ptp(np.nanpercentile(lags, [10, 90])) < SAME_CLOCK_S:
        same = 0 <= _least_lag(stream) < SAME_CLOCK_S
        times = stream.stamps + (0 if same else _least_lag(stream))
    if not _stamped(pose):
        return times
    pose_lags = pose.lags(pose.received)
    if np.ptp(np.percentile(pose_lags, [10, 90])) >= SAME_CLOCK_S:  # simulated time, at its pace
        return times - np.interp(times, pose.received, median_filter(pose_lags, 25, mode="nearest"))
    if 0 <= _least_lag(pose) < SAME_CLOCK_S:
        return times
    notes.append(f"Without a shared clock, any latency of {pose.topic} counts as delay.")
    return times - _least_lag(pose)


def latency(pose: Stream, notes: list[str]) -> tuple[float, float] | None:
    """Return the median and 95th percentile of receive time minus stamp, if they mean anything."""
    if not _stamped(pose):
        return None
    median, high = np.nanpercentile(pose.received - pose.stamps, [50, 95])
    if _least_lag(pose) < -1e-3 or median >= SAME_CLOCK_S:
        notes.append(f"The stamps of {pose.topic} are {-median:+.3f} s from the recorder's clock.")
        return None
    return (float(median), float(high)) if high > 1e-6 else None
