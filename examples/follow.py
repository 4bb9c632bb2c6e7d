"""A first controller: each car chases the one before it.

onevision simulate cruise --config examples/follow.yaml
"""

from itertools import pairwise

import numpy as np

from onevision_ros.api import wrap_angle


def follow(states, observations, t, *, gap=1.5, gain=1.5):
    driver = observations[0]
    commands = [{"speed": driver.speed, "steering": driver.steering}]
    for ahead, car in pairwise(states):
        dx, dy = ahead.x - car.x, ahead.y - car.y
        bearing = wrap_angle(np.arctan2(dy, dx) - car.heading)
        speed = ahead.speed + gain * (np.hypot(dx, dy) - gap)
        commands.append({"speed": np.maximum(speed, 0), "steering": 0.45 * bearing})
    return commands
