"""A gamepad for the leader. Start it on the computer that the pad is plugged into."""

from ament_index_python import get_packages_with_prefixes
from launch.actions import GroupAction
from launch_ros.actions import Node

from onevision_ros.errors import InputError
from onevision_ros.nodes import isolation, launching, roster

_PAD = {
    "joy": (True, "Start the joy package's node. False if the leader's joy topic exists already."),
    "device_id": (0, "Which pad."),
}


def _actions(fleet_config, use_sim_time, joy, device_id):
    fleet = launching.usable_fleet(fleet_config)
    shared = launching.shared_parameters(fleet_config, use_sim_time)
    actions = [launching.action(roster.teleop_node(fleet, shared))]
    if not joy:
        return actions
    if "joy" not in get_packages_with_prefixes():
        raise InputError(
            f"the joy package is not installed: install it, or give joy:=false if something "
            f"publishes {fleet.teleop.topic} already"
        )
    driver = Node(
        package="joy",
        executable="game_controller_node" if fleet.teleop.pad == "game_controller" else "joy_node",
        namespace=fleet.names[0],
        parameters=[{"device_id": device_id, "autorepeat_rate": 20.0}],
        remappings=[("joy", fleet.teleop.topic)],
    )
    if fleet.link.domain_id is None:
        return [driver, *actions]
    # Whoever can publish the pad's topic can drive, so it stays on this computer.
    apart = {**isolation.confined(), "ROS_DOMAIN_ID": "98" if fleet.link.domain_id == 99 else "99"}
    return [GroupAction([*launching.in_environment(apart), driver, *actions])]


def generate_launch_description():
    return launching.describe_launch({**launching.FLEET, **_PAD}, _actions)
