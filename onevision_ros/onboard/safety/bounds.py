"""Running bounds on what an actuator does, given what it was told."""

import math

LEEWAY = 0.12  # beyond an ordinary car's error, as a share, before anything counts against it


class Band:
    """The range that a lagging actuator can be in. It widens at once, and narrows slowly."""

    def __init__(self, share: float, most_step: float, gains: tuple[float, float]) -> None:
        self._share, self._most_step = share, most_step
        self._least_gain, self._most_gain = gains[0] * (1 - LEEWAY), gains[1] * (1 + LEEWAY)
        self._low = self._high = 0.0

    def update(self, command: float) -> tuple[float, float]:
        low, high, most = self._low, self._high, self._most_step
        self._low = low = min(command, low + min((command - low) * self._share, most))
        self._high = high = max(command, high - min((high - command) * self._share, most))
        return (
            low * (self._least_gain if low > 0 else self._most_gain),
            high * (self._most_gain if high > 0 else self._least_gain),
        )


class Gain:
    """Bounds on the truth over the model. They begin as wide as ``ordinary``, and narrow."""

    def __init__(self, ordinary: tuple[float, float], *, memory: float, doubt: float) -> None:
        self._ordinary, self._memory, self._doubt = ordinary, memory, doubt
        self._told = self._done = 0.0
        self.bounds = ordinary

    def update(self, told: float, done: float) -> None:
        kept = math.exp(-abs(told) / self._memory)
        self._told = self._told * kept + abs(told)
        self._done = self._done * kept + (done if told > 0 else -done if told < 0 else 0.0)
        (least, most), prior = self._ordinary, 0.03 * self._memory
        low, high = ((self._done + prior * each) / (self._told + prior) for each in (least, most))
        self.bounds = (
            min(max(low - self._doubt, least), 1.0),
            max(min(high + self._doubt, most * (1 + LEEWAY)), 1.0),
        )


class Bias:
    """A bound on the steering's bias. It begins at ``ordinary``, and narrows on straights."""

    _MEMORY_M, _PRIOR_M, _DOUBT = 10.0, 0.5, 0.01

    def __init__(self, ordinary: float) -> None:
        self._ordinary = self.bound = ordinary
        self._metres = self._excess = 0.0

    def update(self, metres: float, excess: float) -> None:
        """Take a distance, and that times how much more the wheels were turned than told."""
        kept = math.exp(-metres / self._MEMORY_M)
        self._metres, self._excess = self._metres * kept + metres, self._excess * kept + excess
        most = (abs(self._excess) + self._PRIOR_M * self._ordinary) / (self._metres + self._PRIOR_M)
        self.bound = min(most + self._DOUBT, self._ordinary)


class Excess:
    """The sums of what fell short of a band and of what passed it, neither below zero."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.short = self.over = self.told = self.done = 0.0

    def update(self, done: float, told: float, low: float, high: float) -> None:
        self.short, self.over = max(self.short + low - done, 0.0), max(self.over + done - high, 0.0)
        counts = self.short or self.over
        self.told, self.done = (self.told + told, self.done + done) if counts else (0.0, 0.0)

    @property
    def is_too_much(self) -> bool:
        return max(self.short, self.over) > self.limit
