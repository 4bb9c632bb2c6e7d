"""A whole simulated fleet, kept off the network."""

from onevision_ros.nodes import launching, roster
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.sim.scenario_file import NAMES, load_scenario, located

_SIMULATOR = {
    "scenario": ("cruise", f"One of {', '.join(NAMES)}, or a scenario file."),
    "scripted": (True, "False leaves the driving to a gamepad or the keyboard."),
    "duration": (0.0, "Seconds that the script drives for. Zero: without end."),
    "seed": (0, "For the noise."),
    "time_scale": (1.0, "With use_sim_time, how fast the clock runs."),
}


def _actions(fleet_config, use_sim_time, record, bag, **simulator):
    simulator["network"] = bool(load_scenario(simulator["scenario"]).network)
    simulator["scenario"] = located(simulator["scenario"])
    shared = launching.shared_parameters(fleet_config, use_sim_time)
    fleet = load_fleet(fleet_config)
    nodes = roster.simulation_nodes(fleet, shared, **simulator)
    if record:
        nodes.append(roster.recorder_node(roster.simulated(shared), bag=bag))
    return [*launching.stay_on_this_machine(), *map(launching.action, nodes)]


def generate_launch_description():
    arguments = {**launching.FLEET, **launching.RECORDING, **_SIMULATOR}
    return launching.describe_launch(arguments, _actions)
