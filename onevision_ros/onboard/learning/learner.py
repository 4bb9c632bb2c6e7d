"""Two small Kalman filters: of the speed gain, and the steering's gain, centre and understeer."""

import math
from collections.abc import Sequence

import numpy as np

from onevision_ros.cars.trim import Trim
from onevision_ros.onboard.learning.stretches import Stretch
from onevision_ros.settings.schema import Localization

# What may be learnt, over the fleet file's values. Past these, a car is broken.
_SPEED_GAINS, _STEERING_GAINS = (0.7, 1.35), (0.45, 2.2)
_MOST_OFF_CENTRE, _MOST_UNDERSTEER = 0.11, 0.03

_SLOWEST = 0.35  # m/s; below this, a motor's deadband counts for more than its gain
_LEAST_ANGLE = 0.025  # rad; a smaller one is the controller's answer to noise, and tells no gain
_LEAST_SIDEWAYS = 1.5  # m/s², for understeer to show
_DOUBT_S = 0.06  # of the delays and the lags
_OUTLIER = 3.0  # standard deviations


class _Filter:
    """Values within bounds. Those of which a measurement tells nothing stay exactly as they are."""

    def __init__(
        self,
        values: Sequence[float],
        bounds: Sequence[tuple[float, float]],
        doubts: Sequence[float],
        drifts: Sequence[float],
    ) -> None:
        self.values, (self.lowest, self.highest) = np.array(values, float), np.array(bounds).T
        self._most_spread, self._drifts = np.square(doubts), np.square(drifts)
        self._spread = np.diag(self._most_spread)

    def update(
        self, surprise: float, slopes: Sequence[float], noise: float, seconds: float
    ) -> None:
        room = np.maximum(self._most_spread - self._spread.diagonal(), 0)
        spread = self._spread + np.diag(np.minimum(self._drifts * seconds, room))
        slope = np.array(slopes)
        variance = slope @ spread @ slope + noise**2
        gain = np.where(slope == 0, 0, spread @ slope / variance)
        most = _OUTLIER * math.sqrt(variance)
        values = self.values + gain * min(max(surprise, -most), most)
        self.values = values.clip(self.lowest, self.highest)
        kept = np.eye(len(gain)) - np.outer(gain, slope)
        self._spread = kept @ spread @ kept.T + np.outer(gain, gain) * noise**2


class Learner:
    """Improves on ``start``, one stretch at a time."""

    def __init__(self, start: Trim, wheelbase: float, settings: Localization) -> None:
        self._wheelbase, self._settings, self.trim = wheelbase, settings, start
        speed, gain, bias, understeer = start
        self._speed = _Filter([speed], [_scaled(_SPEED_GAINS, speed)], [0.15], [0.012])
        # The centre is the command that drives straight, which is all that a straight shows.
        centre = -bias / gain
        bounds = [
            _scaled(_STEERING_GAINS, gain),
            (centre - _MOST_OFF_CENTRE, centre + _MOST_OFF_CENTRE),
            (0.0, understeer + _MOST_UNDERSTEER),
        ]
        doubts, drifts = [0.5, 0.03, 0.005], [0.008, 0.001, 0.0002]
        self._steering = _Filter([gain, centre, understeer], bounds, doubts, drifts)

    def learn(self, stretch: Stretch) -> None:
        """Take a stretch, unless it was too slow to tell anything, or the car was stuck."""
        if abs(stretch.told) < _SLOWEST * stretch.seconds:
            return
        noise = math.hypot(1.4 * self._settings.position_noise, _DOUBT_S * stretch.speed_change)
        ratio, doubt = stretch.distance / stretch.told, _OUTLIER * noise / abs(stretch.told)
        if not max(self._speed.lowest[0] - doubt, 0.4) < ratio < self._speed.highest[0] + doubt:
            return
        surprise = stretch.distance - self.trim.speed_gain * stretch.told
        self._speed.update(surprise, [stretch.told], noise, stretch.seconds)
        self._learn_steering(stretch)
        gain, centre, understeer = self._steering.values.tolist()
        self.trim = Trim(float(self._speed.values[0]), gain, -gain * centre + 0.0, understeer)

    def _learn_steering(self, stretch: Stretch) -> None:
        (gain, centre, understeer), wheelbase = self._steering.values.tolist(), self._wheelbase
        load = (stretch.distance / stretch.seconds) ** 2 / wheelbase  # sideways m/s² for each rad
        share = 1 / (1 + understeer * load)
        expected = gain * (stretch.steering - centre) * share
        slopes = [
            (stretch.steering - centre) * share if abs(expected) > _LEAST_ANGLE else 0.0,
            -gain * share,
            -expected * load * share if abs(expected * load) > _LEAST_SIDEWAYS else 0.0,
        ]
        noise = math.hypot(
            1.4 * self._settings.heading_noise * wheelbase / stretch.distance,
            gain * stretch.steering_change * _DOUBT_S / stretch.seconds,
        )
        angle = math.atan(wheelbase * stretch.turn / stretch.distance)
        self._steering.update(angle - expected, slopes, noise, stretch.seconds)

    def at_a_bound(self) -> str:
        """Name a value that can go no further, if there is one."""
        for name, each, place in (
            ("speed_gain", self._speed, 0),
            ("steering_gain", self._steering, 0),
            ("steering_bias", self._steering, 1),
        ):
            if not each.lowest[place] < each.values[place] < each.highest[place]:
                return name
        return ""


def _scaled(shares: tuple[float, float], value: float) -> tuple[float, float]:
    return shares[0] * value, shares[1] * value
