"""A map as ``nav_msgs/OccupancyGrid``, which is how it gets into RViz, a bag and the report."""

from typing import Any

import numpy as np

from onevision_ros.onboard.ros_fields import Fields, header, heading_of, placement
from onevision_ros.sim.maps import Map

_MOST_CELLS = 2048 * 2048
_OCCUPIED = 65  # percent


def map_fields(walls: Map, frame: str) -> Fields:
    """Return the fields of the message. A very large map is made coarser."""
    walls = walls.coarsened(_MOST_CELLS)
    rows, columns = walls.occupied.shape
    info = {"resolution": walls.resolution, "width": columns, "height": rows}
    return {
        "header": header(0, frame),
        "info": {**info, "origin": placement(*walls.origin)},
        "data": walls.occupied.ravel() * np.int8(100),
    }


def map_in(message: Any) -> Map | None:
    """Return the map in a message, or None if it makes no sense."""
    info, corner = message.info, message.info.origin.position
    origin = corner.x, corner.y, float(np.nan_to_num(heading_of(message.info.origin.orientation)))
    is_whole = 0 < len(message.data) == info.width * info.height
    if not (is_whole and 1e-3 < info.resolution < 10 and abs(corner.x) + abs(corner.y) < 1e6):
        return None
    occupied = np.asarray(message.data).reshape(info.height, info.width) >= _OCCUPIED
    return Map(occupied, float(info.resolution), origin)
