"""Let in only messages that are signed, of a living sender, and new. No clock is trusted.

Every car's history carries a random challenge, which it renews every few seconds, and echoes the
others'. A sender counts as alive while it has echoed a recent challenge of this car, which no
recording can. Within such a session, a sequence number passes once.
"""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.onboard.link.challenges import Challenges
from onevision_ros.onboard.link.codec import encode
from onevision_ros.onboard.link.keys import SIGNATURE_BYTES, Key
from onevision_ros.onboard.link.messages import DriverInput, FleetHistory, UserInput

_RENEW_NS, _VALID_NS = 4 * 10**9, 10 * 10**9
_COMPLAINT_NS = 2 * 10**9
_WINDOW = 512  # how many places out of order a message may come
_MOST_SESSIONS, _MOST_NAMES = 1024, 128
_BLANK = np.zeros(SIGNATURE_BYTES, np.uint8)


def sealed(key: Key, message: Any) -> bytes:
    """Sign a message, and return its CDR."""
    message.signature = _BLANK
    data = key.signed(type(message).__name__, encode(message))
    message.signature = np.frombuffer(data[-SIGNATURE_BYTES:], np.uint8)
    return data


def _trim(table: dict[Any, Any], most: int) -> None:
    while len(table) > most:
        del table[next(iter(table))]


@dataclass(slots=True)
class _Session:
    echoed: int = 0  # the newest of this car's challenges that it has echoed, by number
    needed: int = 1  # and the oldest that counts, once another session has taken its name
    highest: int = -1
    seen: int = 0  # a bit for each sequence number, from the highest down
    doubted: int = 0  # messages that came before it had shown itself alive

    def is_new(self, sequence: int) -> bool:
        """Take a sequence number, and return whether this is its first time."""
        if (ahead := sequence - self.highest) > 0:
            self.seen = (self.seen << min(ahead, _WINDOW)) & (2**_WINDOW - 1)
            self.highest, ahead = sequence, 0
        if -ahead >= _WINDOW or self.seen >> -ahead & 1:
            return False
        self.seen |= 1 << -ahead
        return True


class Guard:
    """One car's doorkeeper. All times are on its own clock.

    Attributes:
        rejected: How many messages were turned away, but for those of a sender's first moments.
    """

    def __init__(self, key: Key) -> None:
        self._key, self.rejected = key, 0
        self._challenges: dict[int, tuple[int, int]] = {}  # number and time of issue, by value
        self._issued, self._now_ns = 0, 0
        self._sessions: dict[tuple[str, int], _Session] = {}
        self._living: dict[str, _Session] = {}  # by car
        self._theirs: defaultdict[str, Challenges] = defaultdict(Challenges)
        self._complaints: dict[str, tuple[str, int]] = {}

    def advance(self, now_ns: int) -> None:
        """Take the time of a step."""
        self._now_ns = now_ns
        ages = [abs(now_ns - issued_ns) for _, issued_ns in self._challenges.values()]
        if min(ages, default=_RENEW_NS) >= _RENEW_NS:
            self._renew()

    def _renew(self) -> None:
        self._issued += 1
        self._challenges = {
            value: entry
            for value, entry in self._challenges.items()
            if abs(self._now_ns - entry[1]) < _VALID_NS
        }
        self._challenges[secrets.randbelow(2**32 - 1) + 1] = self._issued, self._now_ns
        _trim(self._challenges, _MOST_SESSIONS)

    def seal(self, message: FleetHistory) -> bytes:
        """Return this car's history as it goes out. It has echoes whenever it has lags."""
        message.challenge = next(reversed(self._challenges))
        if len(message.lags):
            message.echoes = np.array([each.next() for each in self._theirs.values()], np.uint32)
        return sealed(self._key, message)

    def admits_history(self, message: FleetHistory | None, data: bytes) -> bool:
        """Whether a message is to be believed. ``message`` is what ``data`` decodes to."""
        if message is None or not self._is_signed(message.car, "FleetHistory", message, data):
            self.rejected += 1
            return False
        name, session = message.car, self._session(message.car, message.session)
        self._theirs[name].hear(message)
        _trim(self._theirs, _MOST_NAMES)
        if not self._admits(session, message.sequence, message.echoes.tolist()):
            return False
        if (before := self._living.get(name, session)) is not session:
            self._renew()
            before.needed = self._issued
        self._living[name] = session
        return True

    def admits_operator(self, message: DriverInput | UserInput, data: bytes) -> bool:
        """The same for the pad's input, and for the user's own."""
        kind = type(message).__name__
        if not self._is_signed(kind, kind, message, data):
            self.rejected += 1
            return False
        if not message.echo:
            self._complain(kind, "from a sender that has not heard the leader")
        return self._admits(self._session(kind, message.source), message.sequence, [message.echo])

    def _is_signed(self, name: str, kind: str, message: Any, data: bytes) -> bool:
        if self._key.has_signed(kind, data):
            return True
        self._complain(name, "signed with another key" if len(message.signature) else "unsigned")
        return False

    def _session(self, name: str, number: int) -> _Session:
        session = self._sessions.pop((name, number), None) or _Session()
        self._sessions[name, number] = session
        _trim(self._sessions, _MOST_SESSIONS)
        return session

    def _admits(self, session: _Session, sequence: int, echoes: Iterable[int]) -> bool:
        challenges, was_known = self._challenges, session.echoed > 0
        numbers = [challenges[each][0] for each in echoes if each in challenges]
        session.echoed = max([session.echoed, *numbers])
        oldest = next(iter(challenges.values()), (1, 0))[0]
        if session.echoed >= max(oldest, session.needed) and session.is_new(sequence):
            self.rejected, session.doubted = self.rejected - session.doubted, 0
            return True
        self.rejected += 1
        session.doubted += not was_known
        return False

    def _complain(self, name: str, how: str) -> None:
        self._complaints.pop(name[:64], None)
        self._complaints[name[:64]] = how, self._now_ns
        _trim(self._complaints, _MOST_NAMES)

    def complaint(self, name: str) -> str:
        """Say what was lately wrong with the messages of a car, or of a type of the operator's."""
        how, when_ns = self._complaints.get(name, ("", 0))
        return how if abs(self._now_ns - when_ns) < _COMPLAINT_NS else ""
