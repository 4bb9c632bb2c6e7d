"""What the launch files share."""

import difflib
import os
import sys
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
from onevision_ros.onboard.link.keys import read_secret
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.settings.schema import Fleet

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
_SYNONYMS = {"params_file": "fleet_config", "file": "fleet_config", "namespace": "car"}
# What launch and launch_ros themselves read.
_OF_LAUNCH = (
    *("emulate_tty", "launch-prefix", "launch-prefix-filter"),
    *("ros_namespace", "sigkill_timeout", "sigterm_timeout"),
)


def describe_launch(arguments: Arguments, actions: Callable[..., list[Any]]) -> LaunchDescription:
    """Return a launch description that calls ``actions`` with the arguments' values."""

    def setup(context: Any) -> list[Any]:
        if _is_launched_directly(context.get_locals_as_dict().get("current_launch_file_path", "")):
            _refuse_unknown([word.partition(":=")[0] for word in context.argv], arguments)
        given = context.launch_configurations
        return actions(**{n: _typed(n, given[n], default) for n, (default, _) in arguments.items()})

    declared = [
        DeclareLaunchArgument(name, default_value=None if d is None else str(d), description=text)
        for name, (d, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=setup)])


def _is_launched_directly(file: str) -> bool:
    """Whether the command line names this file. If not, its arguments are another file's."""
    by_name = "onevision_ros" in sys.argv and os.path.basename(file) in sys.argv
    return by_name or os.path.realpath(file) in map(os.path.realpath, sys.argv)


def _refuse_unknown(names: list[str], arguments: Arguments) -> None:
    for name in names:
        if name not in arguments and name not in _OF_LAUNCH:
            meant = _SYNONYMS.get(name, name.lower())
            nearest = difflib.get_close_matches(meant, list(arguments), n=1, cutoff=0.55)
            guess = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise InputError(
                f"unknown argument {name!r}: this file takes {', '.join(arguments)}{guess}"
            )


def _typed(name: str, text: str, default: Any) -> Any:
    try:
        if isinstance(default, bool):
            return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
        return text if default is None else type(default)(text)
    except (KeyError, ValueError):
        raise InputError(f"{name}:={text} is not a {type(default).__name__}") from None


def usable_fleet(fleet_config: str) -> Fleet:
    """Return the fleet, and refuse to start anything on a computer that lacks its key."""
    fleet = load_fleet(fleet_config)
    if fleet.link.key_file:
        read_secret(fleet.link.key_file)
    return fleet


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
    return in_environment(simulation_environment())


def in_environment(changes: Mapping[str, str | None]) -> list[Any]:
    """Return actions that set variables for the nodes after them; None removes one."""
    return [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in changes.items()
    ]
