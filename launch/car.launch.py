"""One car: its controller, its watchdog and, if asked for, a recorder."""

from onevision_ros.nodes import launching, roster
from onevision_ros.settings.fleet_file import car_index


def _actions(car, fleet_config, use_sim_time, record, bag):
    car_index(launching.usable_fleet(fleet_config), car)
    shared = launching.shared_parameters(fleet_config, use_sim_time)
    nodes = roster.car_nodes(car, shared)
    if record:
        nodes.append(roster.recorder_node(shared, bag=bag, car=car))
    # The watchdog must outlive anything, itself included.
    return [launching.action(node, respawn=node.executable == "watchdog") for node in nodes]


def generate_launch_description():
    car = {"car": (None, "This car's name in the fleet file, and its namespace.")}
    return launching.describe_launch({**car, **launching.FLEET, **launching.RECORDING}, _actions)
