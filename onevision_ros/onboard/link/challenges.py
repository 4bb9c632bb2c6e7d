"""Which challenge to echo to a car, when recordings may speak in its name too."""

from collections import deque

from onevision_ros.onboard.link.messages import FleetHistory

_MOST_SESSIONS, _MOST_IN_TURN = 256, 8


class Challenges:
    """Takes turns among the sessions that have said something new.

    A recording says nothing new after its first time through, and the living session always does.
    """

    def __init__(self) -> None:
        self._newest: dict[int, tuple[int, int]] = {}  # sequence and challenge, by session
        self._in_turn: deque[int] = deque(maxlen=_MOST_IN_TURN)
        self._last = 0

    @property
    def is_empty(self) -> bool:
        return not self._newest

    def hear(self, message: FleetHistory) -> None:
        """Take a message whose signature is good."""
        if message.sequence > self._newest.get(message.session, (-1, 0))[0]:
            self._newest.pop(message.session, None)
            self._newest[message.session] = message.sequence, message.challenge
            if len(self._newest) > _MOST_SESSIONS:
                del self._newest[next(iter(self._newest))]
            if message.session not in self._in_turn:
                self._in_turn.append(message.session)

    def next(self) -> int:
        """Return the challenge for a message that goes out; zero if none was ever heard."""
        if self._in_turn:
            _, self._last = self._newest.get(self._in_turn.popleft(), (0, self._last))
        return self._last
