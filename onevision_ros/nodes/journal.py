"""What a controller tells its operator: each change of state, and what is not connected."""

from collections.abc import Sequence
from typing import Any, Protocol

from onevision_ros.nodes.displays import describe, is_a_fault
from onevision_ros.onboard.link.messages import CarStatus, State
from onevision_ros.onboard.reasons import Reason

_LOOK_AGAIN_NS = 10**9
# Cars, localization and the pad are started in any order, so at first these are no faults.
_NOT_YET_THERE = {
    each.value
    for each in (Reason.PEER_SILENT, Reason.PEER_ABSENT, Reason.NO_POSE, Reason.DRIVER_SILENT)
}


class Connection(Protocol):
    def complaint(self) -> str:
        """Say what is missing at the other end, if anything."""


class Journal:
    """A car drives without its scanner and with nobody to obey it, so only this tells of either.

    Attributes:
        warning: What is not connected, or nothing.
    """

    def __init__(self, log: Any) -> None:
        self._log, self._has_driven, self.warning = log, False, ""
        self._said: tuple[int, str, str, bool] | None = None
        self._suspected: list[str] = []
        self._looked_ns = 0

    def take(self, status: CarStatus, connections: Sequence[Connection], *, refuses: bool) -> None:
        """Log what is new.

        ``refuses`` is whether a peer or the pad is silent because the key turns its messages away.
        """
        self._has_driven |= status.state == State.DRIVING
        if self._is_time_to_look(status):
            self._look(connections)
            self._looked_ns = status.stamp_ns
        awaited = status.detail if status.reason == Reason.PEER_NOT_READY.value else ""
        if (gist := (status.state, status.reason, awaited, refuses)) == self._said:
            return
        self._said = gist
        is_starting = status.reason in _NOT_YET_THERE and not (self._has_driven or refuses)
        if is_a_fault(status) and not is_starting:
            self._log.warning(describe(status))
        else:
            self._log.info(describe(status))

    def _is_time_to_look(self, status: CarStatus) -> bool:
        """While a car waits, ROS may not have found its topics yet."""
        is_worth_it = status.state == State.READY or (
            status.state == State.DRIVING and bool(self._suspected)
        )
        return is_worth_it and abs(status.stamp_ns - self._looked_ns) >= _LOOK_AGAIN_NS

    def _look(self, connections: Sequence[Connection]) -> None:
        """Believe a complaint that is made twice in a row."""
        complaints = [text for each in connections if (text := each.complaint())]
        warning = "; ".join(each for each in complaints if each in self._suspected)
        if warning and warning != self.warning:
            self._log.warning(warning)
        self._suspected, self.warning = complaints, warning
