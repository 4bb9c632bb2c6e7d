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
    """A car drives without its scanner and with nobody to obey it, so only this tells of either."""

    def __init__(self, log: Any) -> None:
        self._log, self._has_driven = log, False
        self._said: tuple[int, str, bool] | None = None
        self._complaints: list[str] = []
        self._warned: set[str] = set()
        self._looked_ns = 0

    def take(self, status: CarStatus, connections: Sequence[Connection], *, refuses: bool) -> None:
        """Add any complaints to the status, and log what is new.

        ``refuses`` is whether a peer or the pad is silent because the key turns its messages away.
        """
        driving = status.state == State.DRIVING
        self._has_driven |= driving
        gist = status.state, status.reason, refuses
        is_due = not driving and abs(status.stamp_ns - self._looked_ns) > _LOOK_AGAIN_NS
        if gist != self._said or is_due:
            self._look(status, connections)
        if status.reason:
            status.detail = "; ".join([status.detail, *self._complaints])
        if gist == self._said:
            return
        self._said = gist
        for complaint in self._complaints if driving else ():
            if complaint not in self._warned:
                self._warned.add(complaint)
                self._log.warning(complaint)
        is_starting = status.reason in _NOT_YET_THERE and not (self._has_driven or refuses)
        if is_a_fault(status) and not is_starting:
            self._log.warning(describe(status))
        else:
            self._log.info(describe(status))

    def _look(self, status: CarStatus, connections: Sequence[Connection]) -> None:
        """Until a car has been ready, ROS may not have found its topics yet."""
        self._looked_ns = status.stamp_ns
        if status.state == State.READY or self._has_driven:
            self._complaints = [text for each in connections if (text := each.complaint())]
