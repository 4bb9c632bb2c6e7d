"""Spells in which a car neither hears nor is heard."""

import numpy as np

from onevision_ros.errors import InputError

_MINUTE_S = 60.0


class Outages:
    """Each car has one in every ``60 / per_minute`` seconds, at a random time within them."""

    def __init__(self, per_minute: float, seconds: tuple[float, float], seed: int) -> None:
        if not 0 <= seconds[0] <= seconds[1]:
            raise InputError(f"give the shorter outage first, not {seconds[0]:g}-{seconds[1]:g}")
        if seconds[1] > _MINUTE_S / per_minute:
            raise InputError(
                f"{per_minute:g} outages of {seconds[0]:g} to {seconds[1]:g} s do not fit a minute"
            )
        self._every_s, self._seconds, self._seed = _MINUTE_S / per_minute, seconds, seed
        self._current: dict[int, tuple[int, float, float]] = {}  # by car: which, start and end

    def is_out(self, car: int, t: float) -> bool:
        number, into = divmod(max(t, 0.0), self._every_s)
        if car not in self._current or self._current[car][0] != number:
            rng = np.random.default_rng([self._seed, 2**23, car, int(number)])
            length = rng.uniform(*self._seconds)
            start = rng.uniform(0, self._every_s - length)
            self._current[car] = int(number), start, start + length
        _, start, end = self._current[car]
        return start <= into < end


def read_lengths(text: str) -> tuple[float, float]:
    """Return the shortest and longest outage, from one number or two with a dash between."""
    try:
        shortest, _, longest = text.partition("-")
        return float(shortest), float(longest or shortest)
    except ValueError:
        raise InputError(f"expected seconds of outage such as 1 or 0.5-2, not {text!r}") from None
