"""A car's status as diagnostics, and as markers for RViz."""

from typing import Any

import numpy as np

from onevision_ros.cars.observation import FORMATION, NOWHERE, input_fields, obstacles_in
from onevision_ros.cars.slots import Shape
from onevision_ros.cars.trim import Trim
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import CarStatus, State
from onevision_ros.onboard.ros_fields import Fields, header, placement
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.metrics import slot_positions

_OK, _WARN, _ERROR = range(3)
_LEVELS = {State.DRIVING: _OK, State.READY: _OK, State.WAITING: _WARN, State.EMERGENCY: _ERROR}
_ARROW, _LINE_STRIP, _SPHERE_LIST, _TEXT = 0, 4, 7, 9
_DELETE = 2
_ROUTINE = {"", "starting", "ready", "deadman", "press_again", "moving", "reset", "shutdown"}
_ROUTINE |= {"peer_not_ready", "held", "peer_held"}


def describe(status: Any) -> str:
    """Return the state and its reason as one line."""
    state = State(status.state).name.lower()
    return f"{state} ({status.reason}): {status.detail}" if status.reason else state


def is_a_fault(status: Any) -> bool:
    """Whether the reason is something wrong, rather than a step on the way to driving."""
    is_taking_time = status.seeks_time and status.reason == "clock_offset"
    return status.reason not in _ROUTINE and not is_taking_time


def diagnostics_fields(fleet: Fleet, status: CarStatus) -> Fields:
    """Return the fields of a ``DiagnosticArray``."""
    values = {
        "state": State(status.state).name.lower(),
        "reason": status.reason,
        "pose_age_s": f"{status.pose_age_s:.2f}",
        "clock_shift_s": f"{status.clock_shift_ns / 1e9:.3f}",
        "solve_ms": f"{1e3 * status.solve_s:.2f}",
        "step_ms": f"{1e3 * status.step_s:.2f}",
        "tracking_error_m": f"{status.tracking_error_m:.3f}",
    }
    for name in [
        "ticks",
        "missed_deadlines",
        "solver_fallbacks",
        "dropped_inputs",
        "dropped_messages",
        "rejected_messages",
        "held_ticks",
    ]:
        values[name] = str(getattr(status, name))
    given = status.observation[input_fields(fleet.obstacles.count, len(fleet.inputs))].tolist()
    for name, value in (
        zip(fleet.inputs, given, strict=True) if status.car == fleet.names[0] else ()
    ):
        values[f"inputs.{name}"] = f"{value:.7g}"
    for name, value in zip(Trim._fields, status.learnt.tolist(), strict=False):
        values[f"learnt.{name}"] = f"{value:.4f}"
    for i, peer in enumerate(fleet.names):
        if peer != status.car:
            values[f"{peer}.latency_ms"] = f"{1e3 * status.peer_latency_s[i]:.1f}"
            values[f"{peer}.loss"] = f"{status.peer_loss[i]:.2f}"
            values[f"{peer}.clock_offset_ms"] = f"{1e3 * status.peer_clock_offset_s[i]:.1f}"
    return _diagnostic_array(status, values)


def state_fields(status: CarStatus, warning: str = "") -> Fields:
    """Return a ``DiagnosticArray`` whose size does not grow with the fleet: the worst link only."""
    values = {
        "state": State(status.state).name.lower(),
        "reason": status.reason,
        "pose_age_s": f"{status.pose_age_s:.2f}",
        "latency_ms": f"{1e3 * np.fmax.reduce(status.peer_latency_s):.1f}",
        "loss": f"{np.fmax.reduce(status.peer_loss):.2f}",
        "clock_shift_s": f"{status.clock_shift_ns / 1e9:.3f}",
        "rejected_messages": str(status.rejected_messages),
        "warning": warning,
    }
    return _diagnostic_array(status, values)


def _diagnostic_array(status: CarStatus, values: dict[str, str]) -> Fields:
    is_hindered = status.state == State.DRIVING and status.reason
    entry = {
        "level": bytes([_WARN if is_hindered else _LEVELS[State(status.state)]]),
        "name": f"onevision: {status.car}",
        "hardware_id": status.car,
        "message": describe(status),
        "values": [{"key": key, "value": value} for key, value in values.items()],
    }
    return {"header": header(status.stamp_ns, ""), "status": [entry]}


def marker_fields(fleet: Fleet, index: int, status: CarStatus, path: Array) -> Fields:
    """Return the fields of a ``MarkerArray``: the car, its predicted path, obstacles and slots."""
    frame = fleet.car(index).localization.frame.lstrip("/")

    def marker(name: str, kind: int, size: Any, colour: Any, **more: Any) -> Fields:
        return {
            "header": header(status.stamp_ns, frame),
            "ns": name,
            "id": index,
            "type": kind,
            "scale": dict(zip("xyz", np.broadcast_to(size, 3), strict=True)),
            "color": dict(zip("rgba", (*colour, 0.9), strict=True)),
            "lifetime": {"sec": 1},
            **more,
        }

    def dots(name: str, kind: int, size: float, colour: Any, rows: Array) -> Fields:
        points = [{"x": x, "y": y} for x, y in rows.tolist()]
        return marker(name, kind, size, colour, points=points, action=0 if points else _DELETE)

    if not len(status.estimate):
        return {"markers": []}
    pose, seen = (
        placement(*status.estimate[:3]),
        obstacles_in(status.observation, fleet.obstacles.count),
    )
    label = f"{status.car}:{status.reason or 'driving'}"
    markers = [
        marker("cars", _ARROW, (0.45, 0.12, 0.12), (0.2, 0.5, 1.0), pose=pose),
        marker("labels", _TEXT, 0.2, (1, 1, 1), pose=pose, text=label),
        dots("paths", _LINE_STRIP, 0.03, (1.0, 0.8, 0.2), path),
        dots("obstacles", _SPHERE_LIST, 0.2, (1.0, 0.2, 0.2), seen[seen[:, 0] < NOWHERE]),
    ]
    if index == 0 and status.shape == Shape.RIGID:  # the paths show where other slots lie
        slots = np.array(fleet.slots(fleet.formations[int(status.observation[FORMATION])])).reshape(
            1, -1, 2
        )
        places = slot_positions(status.estimate[None], slots)[0]
        markers.append(dots("slots", _SPHERE_LIST, 0.15, (0.2, 0.9, 0.4), places))
    return {"markers": markers}
