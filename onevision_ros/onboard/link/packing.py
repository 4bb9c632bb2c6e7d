"""A window in a fifth of its size: disturbances in 16 bits, and observations only as they change.

The bytes are the disturbances, row by row; a bit for each observed value, set where it differs from
the row before; and those values in 32 bits. The row before the first is the idle observation.
"""

import numpy as np

from onevision_ros.core.problem import Array

_LARGEST = float(np.finfo(np.float16).max)


class Packing:
    """For windows of ``rows`` rows, each a disturbance of ``states`` values and an observation."""

    def __init__(self, rows: int, states: int, idle: Array) -> None:
        self._rows, self._states, self._idle = rows, states, idle.astype(np.float32)
        self._bits = rows * len(idle)
        self._mask_at = 2 * rows * states
        self.least_bytes = self._mask_at + (self._bits + 7) // 8

    def rounded(self, rows: Array) -> Array:
        """Return the rows as they would be unpacked."""
        result = rows.astype(np.float32)
        disturbances = np.minimum(np.maximum(result[:, : self._states], -_LARGEST), _LARGEST)
        result[:, : self._states] = disturbances.astype(np.float16)
        return result

    def pack(self, window: Array) -> Array:
        """Return the bytes of a window of rounded rows."""
        observed = window[:, self._states :].astype("<f4")
        changed = observed != np.concatenate((self._idle[None], observed[:-1]))
        disturbances = window[:, : self._states].astype("<f2")
        parts = disturbances, np.packbits(changed), observed[changed]
        return np.frombuffer(b"".join(part.tobytes() for part in parts), np.uint8)

    def unpack(self, data: Array) -> Array | None:
        """Return the window, or None if ``data`` has the wrong length."""
        if len(data) < self.least_bytes:
            return None
        changed = np.unpackbits(data[self._mask_at : self.least_bytes], count=self._bits)
        (places,) = changed.nonzero()
        if len(data) != self.least_bytes + 4 * len(places):
            return None
        count, raw = len(self._idle), data.tobytes()
        window = np.empty((self._rows, self._states + count), np.float32)
        disturbances = np.frombuffer(raw, "<f2", self._rows * self._states)
        window[:, : self._states] = disturbances.reshape(self._rows, -1)
        window[:, self._states :] = self._idle
        values = np.frombuffer(raw, "<f4", offset=self.least_bytes)
        for place, value in zip(places.tolist(), values.tolist(), strict=True):
            window[place // count :, self._states + place % count] = value
        return window
