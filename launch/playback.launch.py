"""Play bags into live controllers on simulated time, with every topic under /playback."""

import os
import tempfile
from pathlib import Path

from launch.actions import Shutdown

from onevision_ros.bags.recording import Recording
from onevision_ros.nodes import launching, roster
from onevision_ros.settings.fleet_file import dump_fleet, in_one_domain, load_fleet, without_key

_PLAYBACK = {
    "bag": (None, "The bag, or one for each car, joined by colons."),
    "fleet_config": ("", "A fleet file to use in place of the recorded one."),
    "time_scale": (1.0, "How fast the clock runs."),
}
_SCRATCH = tempfile.TemporaryDirectory(prefix="onevision-playback-")


def _actions(bag, fleet_config, time_scale):
    bags = [os.path.abspath(os.path.expanduser(path)) for path in bag.split(os.pathsep)]
    fleet = load_fleet(fleet_config) if fleet_config else Recording(bags).runnable_fleet()
    # The player presses the deadman when the recorded fleet drove, with the stick as it then was.
    teleop = fleet.teleop.model_copy(update={"start_centred": False})
    # It also puts all stamps on the fleet's clock.
    fleet = fleet.model_copy(update={"teleop": teleop, "clock": "system"})
    fleet = in_one_domain(without_key(fleet))
    file = Path(_SCRATCH.name, "fleet.yaml")
    file.write_text(dump_fleet(fleet))
    *controllers, player = roster.playback_nodes(
        fleet, str(file), bag=os.pathsep.join(bags), time_scale=time_scale
    )
    return [*map(launching.action, controllers), launching.action(player, on_exit=Shutdown())]


def generate_launch_description():
    return launching.describe_launch(_PLAYBACK, _actions)
