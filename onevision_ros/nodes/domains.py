"""A second node, in the fleet's own ROS domain, beside the one in the car's."""

import os
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from onevision_ros.nodes import fast_dds
from onevision_ros.nodes.isolation import STAY_LOCAL, changed_environment, is_confined
from onevision_ros.settings.schema import Fleet


def join_fleet(domain_id: int | None, name: str, namespace: str = "/") -> Any:
    """Return a node that reaches other computers, even if the shell keeps ROS to this one.

    With no ``domain_id``, it is in the shell's domain and as confined as that.
    """
    changes: dict[str, str | None] = {}
    if domain_id is not None and is_confined() and not os.environ.get(STAY_LOCAL):
        changes = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": None}
    fast_dds.use_default_profile()
    context = rclpy.Context()
    with changed_environment(changes):
        rclpy.init(
            args=[],
            context=context,
            domain_id=domain_id,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        # It serves nothing, so that nobody on the network can set a parameter.
        return rclpy.create_node(
            name,
            namespace=namespace,
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
        )


def leave(node: Any) -> None:
    """End a node, with its context."""
    context = node.context
    node.destroy_node()
    context.try_shutdown()


def _is_the_shells(domain_id: int | None) -> bool:
    return str(domain_id) == (os.environ.get("ROS_DOMAIN_ID") or "0")


def is_private(fleet: Fleet) -> bool:
    """Whether the shell's domain is not the fleet's, and keeps to this computer."""
    domain = fleet.link.domain_id
    return domain is not None and not _is_the_shells(domain) and is_confined()


def exposure(fleet: Fleet) -> str | None:
    """Say how a stranger on the network could still drive this car, if one could."""
    domain = fleet.link.domain_id
    if _is_the_shells(domain):
        return f"ROS_DOMAIN_ID is the fleet's domain, {domain}: give this computer another"
    if not fleet.link.key_file:
        return None if domain is None else "anyone on the network can drive: set link.key_file"
    if not is_confined():
        return (
            "the key does not cover this computer's own topics, which anyone on the network can "
            "publish: set link.domain_id, and start its ROS with "
            "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST (ROS_LOCALHOST_ONLY=1 up to Humble)"
        )
    return None
