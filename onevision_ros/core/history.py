"""Recent values by tick, in constant memory."""

import numpy as np

from onevision_ros.core.problem import Array


class TickTable:
    """Rows indexed by tick. At least the last ``keep`` are held, and new rows are zero."""

    def __init__(self, width: int, *, keep: int) -> None:
        self._keep = keep
        self._data = np.zeros((2 * keep, width))
        self._base = self.oldest = 0

    def clear(self) -> None:
        """Zero every row."""
        self._data.fill(0)

    def extend(self, tick: int) -> None:
        """Make ``tick`` the newest row that may be used."""
        self.oldest = tick + 1 - self._keep
        shift = self.oldest - self._base
        if shift > self._keep or shift < 0:
            kept = self._data[shift:].copy() if shift > 0 else self._data[:0]
            self._data[:] = 0
            self._data[: len(kept)] = kept
            self._base = self.oldest

    def row(self, tick: int) -> Array:
        """Return a view of one row."""
        if tick < self._base:
            raise IndexError(f"tick {tick} is no longer held")
        return self._data[tick - self._base]

    def rows(self, first: int, last: int) -> Array:
        """Return a view of the rows from ``first`` to ``last``, both included."""
        if first < self._base or last - self._base >= len(self._data):
            raise IndexError(f"ticks {first} to {last} are not all held")
        return self._data[first - self._base : last + 1 - self._base]
