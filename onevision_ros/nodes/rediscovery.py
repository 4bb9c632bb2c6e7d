"""When a controller should give DDS another try.

Discovery between two participants can fail for good, above all when many start at once on a busy
machine. Neither side notices. A new participant begins with a clean slate on both.
"""

from onevision_ros.onboard.inputs_outputs import Outputs
from onevision_ros.onboard.reasons import Reason

_SILENCES = (Reason.PEER_SILENT.value, Reason.NO_POSE.value)
_LONGEST_S = 120.0


class Rediscovery:
    """The wait doubles after each try, since the other side may simply be off."""

    def __init__(self, after_s: float) -> None:
        self._first_s = self._wait_s = after_s
        self._silence, self._since_s = "", 0.0

    def is_due(self, outputs: Outputs, now_s: float) -> bool:
        """Take a step, and return whether this car has waited too long for the same thing."""
        silence = outputs.reason if outputs.reason in _SILENCES else ""
        if silence != self._silence or outputs.state != "waiting":
            self._silence, self._since_s = silence, now_s
        if outputs.state != "waiting":
            self._wait_s = self._first_s
        if not (silence and 0 < self._wait_s < now_s - self._since_s):
            return False
        self._since_s, self._wait_s = now_s, min(2 * self._wait_s, _LONGEST_S)
        return True
