"""A gamepad for the leader. Start it on the computer that the pad is plugged into."""

from launch_ros.actions import Node

from onevision_ros.nodes import launching, roster
from onevision_ros.settings.fleet_file import load_fleet

_PAD = {
    "joy": (True, "Start the joy package's node. False if the leader's joy topic exists already."),
    "device_id": (0, "Which pad."),
}


def _actions(fleet_config, use_sim_time, joy, device_id):
    fleet = load_fleet(fleet_config)
    shared = launching.shared_parameters(fleet_config, use_sim_time)
    actions = [launching.action(roster.teleop_node(fleet, shared))]
    if joy:
        driver = "game_controller_node" if fleet.teleop.pad == "game_controller" else "joy_node"
        parameters = [{"device_id": device_id, "autorepeat_rate": 20.0}]
        actions.insert(
            0,
            Node(package="joy", executable=driver, namespace=fleet.names[0], parameters=parameters),
        )
    return actions


def generate_launch_description():
    return launching.describe_launch({**launching.FLEET, **_PAD}, _actions)
