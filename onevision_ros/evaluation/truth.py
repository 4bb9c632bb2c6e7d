"""A simulator's true poses, from its bag."""

import numpy as np

from onevision_ros.bags.reader import Bag
from onevision_ros.evaluation.figures import Evaluation
from onevision_ros.onboard.ros_fields import read_pose
from onevision_ros.settings import topics
from onevision_ros.sim.drives import Drive
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.tracks import interpolated


def true_drive(bag: Bag, evaluation: Evaluation, scenario: Scenario) -> Drive:
    """Return the drive as it really went, rather than as the cars estimated it."""
    fleet = evaluation.fleet
    rows: dict[str, list[tuple[float, ...]]] = {
        topics.of_car(car, topics.GROUND_TRUTH): [] for car in fleet.names
    }
    for topic, _, message in bag.messages(rows):
        pose = read_pose("odometry", message)
        rows[topic].append((pose.stamp_ns / fleet.period_ns, *pose.planar))
    for topic in rows:
        bag.require(topic)
    ends = [end for track in evaluation.tracks for end in track.columns()["tick"][[0, -1]]]
    ticks = np.arange(min(ends) - fleet.ticks(fleet.delays.observation), max(ends) + 1)
    cars = []
    for table in map(np.array, rows.values()):
        table[:, 3] = np.unwrap(table[:, 3])
        cars.append(interpolated(ticks, table[:, 0], table[:, 1:]))
    obstacles = np.array(scenario.obstacles).reshape(-1, 3)
    poses = np.stack(cars, axis=1)
    return Drive(
        fleet, int(ticks[0]), poses, obstacles, evaluation.runs, evaluation.tracks, scenario.walls
    )
