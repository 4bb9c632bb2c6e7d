"""The ways in which the user's own inputs reach the leader's node."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from onevision_ros.errors import InputError
from onevision_ros.nodes import domains
from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, reliable
from onevision_ros.onboard.link.codec import INPUT_MARK
from onevision_ros.onboard.ros_fields import read_pose
from onevision_ros.settings import inputs, topics
from onevision_ros.settings.schema import Fleet

if TYPE_CHECKING:
    from onevision_ros.onboard.car import Onboard

_PREFIX = "inputs."
_SERVICE_INTERVAL_S, _MIRROR_S = 0.1, 1.0


def inbox(node: Any, topic: str, *, raw: bool = False) -> Inbox:
    """Return a subscription that loses no value."""
    return Inbox(
        node,
        topic,
        topics.TYPES[topics.GOAL if topic == topics.GOAL else topics.USER_INPUT],
        reliable(20),
        raw=raw,
    )


def goal_values(fleet: Fleet, message: Any) -> dict[str, float]:
    """Return the inputs that a click of RViz's goal tool sets."""
    goal, frame = read_pose("pose_stamped", message), fleet.car(0).localization.frame
    if goal.frame.lstrip("/") not in ("", frame.lstrip("/")):
        raise InputError(f"the goal is in frame {goal.frame[:64]!r}, not {frame!r}")
    return inputs.of_goal(fleet, *goal.planar)


class UserInputs:
    """With a key, what is not signed counts only in a domain that is this computer's alone."""

    def __init__(self, process: Process, car: Onboard) -> None:
        fleet, own = car.runtime.fleet, process.node
        self._car, self._fleet, self._node = car, fleet, own
        shared, has_key = process.fleet_node(fleet), bool(fleet.link.key_file)
        self._trusts_own = not has_key or domains.is_private(fleet)
        topic = (
            topics.USER_INPUT if shared is own else topics.of_car(fleet.names[0], topics.USER_INPUT)
        )
        self._messages = inbox(shared, topic, raw=True)
        self._unsigned = inbox(own, topic) if self._trusts_own and shared is not own else None
        trusted = {own} if has_key else {own, shared}
        wants_goals = self._trusts_own and inputs.of_goal(fleet, 0, 0, 0)
        self._goals = [inbox(node, topics.GOAL) for node in trusted] if wants_goals else []

        self._mirrored, self._mirrored_s, self._is_mirroring = self._values(), 0.0, False
        for name, value in self._mirrored.items():
            own.declare_parameter(
                _PREFIX + name,
                value,
                ParameterDescriptor(dynamic_typing=True),
                ignore_override=True,
            )
        own.add_on_set_parameters_callback(self._on_parameters)
        process.service_interval_s = _SERVICE_INTERVAL_S

    def _values(self) -> dict[str, float]:
        values = self._car.runtime.perception.user_inputs.tolist()
        return dict(zip(self._fleet.inputs, values, strict=True))

    def _on_parameters(self, parameters: list[Any]) -> Any:
        values = {
            p.name.removeprefix(_PREFIX): p.value for p in parameters if p.name.startswith(_PREFIX)
        }
        try:
            if values and not self._is_mirroring:
                if not self._trusts_own:
                    raise InputError(
                        "with link.key_file, that needs a domain confined to this computer"
                    )
                self._car.set_inputs(**values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _mirror(self) -> None:
        """Have ``ros2 param get`` show what the other ways have set."""
        self._mirrored_s = time.monotonic()
        if (values := self._values()) != self._mirrored and not self._car.pending.user_inputs:
            self._mirrored, self._is_mirroring = values, True
            self._node.set_parameters([Parameter(_PREFIX + n, value=v) for n, v in values.items()])
            self._is_mirroring = False

    def read(self, now_ns: int) -> None:
        """Give the car what has arrived."""
        car = self._car
        if time.monotonic() - self._mirrored_s > _MIRROR_S:
            self._mirror()
        for _, data in self._messages.take():
            car.add_message(now_ns, INPUT_MARK + data)
        for _, message in self._unsigned.take() if self._unsigned else ():
            car.take_inputs(list(message.names), list(message.values))
        for _, message in (entry for each in self._goals for entry in each.take()):
            try:
                car.set_inputs(**goal_values(self._fleet, message))
            except InputError as error:
                car.refuse_input(error)
