"""Feed each car's recorded inputs through the runtime again, and compare the commands."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from onevision_ros.bags.recording import Recording, topics_of_kind
from onevision_ros.errors import InputError
from onevision_ros.onboard.records import inputs_from
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.settings import topics
from onevision_ros.settings.assembly import resolved
from onevision_ros.settings.fleet_file import as_data
from onevision_ros.settings.schema import Fleet


class Step(NamedTuple):
    """One command, as recorded and as replayed."""

    car: str
    stamp_ns: int
    recorded_speed: float
    recorded_steering: float
    speed: float
    steering: float

    @property
    def difference(self) -> float:
        gaps = abs(self.speed - self.recorded_speed), abs(self.steering - self.recorded_steering)
        return max(gaps) if math.isfinite(sum(gaps)) else math.inf


def _without_folders(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _without_folders(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_folders(item, key) for item in value]
    is_path = isinstance(value, str) and not key.endswith("topic")
    return value.rpartition("/")[2] if is_path else value


def same_settings(fleet: Fleet, recorded: Fleet) -> bool:
    """Whether they differ at most in the folders of their files. Only ``fleet``'s is imported."""
    both = resolved(fleet), as_data(recorded)
    return bool(_without_folders(both[0]) == _without_folders(both[1]))


class _Session:
    """One life of one controller. It gives up on IPOPT exactly where the live one did."""

    def __init__(self, fleet: Fleet, info: Any) -> None:
        self.steps, self._gave_up = 0, False
        self._runtime = Runtime(
            fleet,
            info.car,
            session=info.session,
            origin=info.origin,
            supervisor=self._supervise,
            fingerprint=info.fingerprint,
        )

    def _supervise(self, solve: Callable[[], Any]) -> Any:
        return None if self._gave_up else solve()

    def step(self, message: Any) -> Step:
        inputs = inputs_from(message)
        self.steps, self._gave_up = self.steps + 1, message.solver_gave_up
        new = self._runtime.step(inputs)
        recorded = message.speed, message.steering
        return Step(message.car, message.now_ns, *recorded, new.speed, new.steering)


def replay(recording: Recording, fleet: Fleet) -> Iterator[Step]:
    """Yield every step that can be replayed: each controller's, from its start to any gap."""
    if not any(topics_of_kind(bag, topics.INPUTS) for bag in recording.bags):
        recording.bags[0].require(topics.of_car(fleet.names[0], topics.INPUTS))
    infos = {(info.car, info.session): info for info in recording.messages(topics.INFO)}
    sessions: dict[tuple[str, int], _Session | None] = {}
    for message in recording.messages(topics.INPUTS):
        key = message.car, message.session
        if key not in sessions:
            known = key in infos and same_settings(fleet, recording.fleet_in(infos[key]))
            sessions[key] = _Session(fleet, infos[key]) if known else None
            if not known:
                recording.note(
                    f"A controller of {message.car} ran another or an unknown fleet file."
                )
            elif infos[key].fingerprint != recording.fingerprint:
                recording.note(
                    f"A controller of {message.car} ran other code or data than the bag's first."
                )
        session = sessions[key]
        if session is None or message.sequence < session.steps:
            continue
        if message.sequence > session.steps:
            sessions[key] = None
            recording.note(
                f"Step {session.steps} of {message.car} was not recorded, so its replay ends. "
                "Record from the controller's start, with record:=true."
            )
            continue
        try:
            yield session.step(message)
        except ValueError as error:
            raise InputError(
                f"step {message.sequence} of {message.car!r} is malformed: {error}"
            ) from error
