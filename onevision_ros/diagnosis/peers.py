"""Check what the other cars say against this car's fleet file and key."""

from collections import Counter
from collections.abc import Iterator

from onevision_ros.diagnosis.survey import Finding, Survey
from onevision_ros.errors import InputError
from onevision_ros.onboard.link.codec import decode_history
from onevision_ros.onboard.link.keys import Key
from onevision_ros.onboard.link.messages import HISTORY_VERSION, FleetHistory, State
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.schema import Fleet

Heard = list[tuple[int, FleetHistory, bytes]]
_MOST_LOSS = 0.3
_MOST_LATENCY_S = 0.3  # of a car's quickest message; beyond it, the clocks differ


def _signature(fleet: Fleet, key: Key | None, name: str, heard: Heard) -> str | None:
    is_signed = any(len(message.signature) for _, message, _ in heard)
    if key and not any(key.has_signed("FleetHistory", data) for _, _, data in heard):
        how = "signs with another key" if is_signed else "does not sign its messages"
        return f"{name} {how}: all need copies of one key, such as the leader's, as link.key_file"
    if is_signed and not fleet.link.key_file:
        return f"{name} signs its messages, and this fleet file has no link.key_file"
    return None


def _live(heard: Heard) -> Heard:
    """Return the newest stretch of the busiest session, without repeats and stragglers."""
    ((session, _),) = Counter(message.session for _, message, _ in heard).most_common(1)
    live: Heard = []
    for each in (each for each in heard if each[1].session == session):
        if not live or each[1].sequence > live[-1][1].sequence:
            live.append(each)
    return live[min(len(live) // 10, 5) :]


def _judge(fleet: Fleet, name: str, heard: Heard, own_fingerprint: int) -> Finding:
    heard = _live(heard)
    last = heard[-1][1]
    if last.format_version != HISTORY_VERSION:
        return Finding("problem", name, f"{name} runs another release of onevision_ros")
    if last.fingerprint != own_fingerprint:
        return Finding("problem", name, f"{name} runs another fleet file, or other code for it")
    lag_s = min(arrival_ns - message.stamp_ns for arrival_ns, message, _ in heard) / 1e9
    if fleet.clock == "system" and not -fleet.safety.max_clock_offset < lag_s < _MOST_LATENCY_S:
        text = f"the clock of {name} is {-lag_s:+.3f} s from this one: set clock: leader"
        return Finding("problem", name, text)
    numbers = {message.sequence for _, message, _ in heard}
    loss = 1 - len(numbers) / (max(numbers) - min(numbers) + 1)
    state = State(min(last.state, State.EMERGENCY)).name.lower()
    text = (
        f"{state}{f' ({last.reason})' if last.reason else ''}, with {loss:.0%} of its messages lost"
    )
    return Finding("problem" if loss > _MOST_LOSS else "ok", name, text)


def check_peers(survey: Survey, fleet: Fleet, car: str) -> Iterator[Finding]:
    """Yield a finding for the key, for each other car, and for any that the file does not list."""
    key = None
    try:
        key = Key(fleet.link.key_file) if fleet.link.key_file else None
    except InputError as error:
        yield Finding("problem", "key", str(error))
    heard: dict[str, Heard] = {name: [] for name in fleet.names}
    for arrival_ns, data in survey.histories:
        if message := decode_history(data):
            heard.setdefault(message.car[:32], []).append((arrival_ns, message, data))
    domain, own_fingerprint = fleet.link.domain_id, fingerprint(fleet)
    where = "this shell's domain" if domain is None else f"domain {domain}"
    for name, messages in heard.items():
        if name not in fleet.names:
            yield Finding(
                "problem", name, f"{name} speaks in {where}, and is not in the fleet file"
            )
        elif name == car:
            continue
        elif not messages:
            remedy = "run car.launch.py on it, on the same network and with the same link.domain_id"
            yield Finding("problem", name, f"nothing was heard from {name} in {where}: {remedy}")
        elif complaint := _signature(fleet, key, name, messages):
            yield Finding("problem", name, complaint)
        else:
            signed = [
                each for each in messages if not key or key.has_signed("FleetHistory", each[2])
            ]
            yield _judge(fleet, name, signed, own_fingerprint)
