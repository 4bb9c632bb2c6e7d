"""What the launch files share."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    OpaqueFunction,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from onevision_ros.errors import InputError
from onevision_ros.nodes.isolation import simulation_environment
from onevision_ros.nodes.roster import NodeSpec

# Each argument has a default, which also gives its type, and a description. None: required.
Arguments = Mapping[str, tuple[Any, str]]
FLEET = {
    "fleet_config": ("", "The fleet file. Empty: the one that ships with the package."),
    "use_sim_time": (False, "Follow /clock."),
}
RECORDING = {
    "record": (False, "Record a bag."),
    "bag": ("", "Its folder. Empty: a new one under ./runs."),
}


def describe_launch(arguments: Arguments, actions: Callable[..., list[Any]]) -> LaunchDescription:
    """Return a launch description that calls ``actions`` with the arguments' values."""

    def setup(context: Any) -> list[Any]:
        given = context.launch_configurations
        return actions(**{n: _typed(n, given[n], default) for n, (default, _) in arguments.items()})

    declared = [
        DeclareLaunchArgument(name, default_value=None if d is None else str(d), description=text)
        for name, (d, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=setup)])


def _typed(name: str, text: str, default: Any) -> Any:
    try:
        if isinstance(default, bool):
            return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
        return text if default is None else type(default)(text)
    except (KeyError, ValueError):
        raise InputError(f"{name}:={text} is not a {type(default).__name__}") from None


def shared_parameters(fleet_config: str, use_sim_time: bool) -> dict[str, Any]:
    """Return the parameters that every node takes."""
    path = fleet_config and os.path.abspath(os.path.expanduser(fleet_config))
    return {"fleet_config": path, "use_sim_time": use_sim_time}


def action(node: NodeSpec, **options: Any) -> Node:
    """Return the launch action of a node."""
    return Node(
        package="onevision_ros",
        executable=node.executable,
        namespace=node.namespace or None,
        parameters=[
            {
                name: ParameterValue(value, value_type=type(value))
                for name, value in node.parameters.items()
                if value != ""
            }
        ],
        remappings=list(node.remappings.items()),
        output="screen",
        **options,
    )


def stay_on_this_machine() -> list[Any]:
    """Return actions that keep the nodes after them from reaching real cars."""
    return [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in simulation_environment().items()
    ]
