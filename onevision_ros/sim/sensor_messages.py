"""A simulated car's readings as topic, message type and fields."""

from onevision_ros.onboard.ros_fields import Fields, pose_fields, transform_fields
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Car, Fleet
from onevision_ros.sim.plant import Plant
from onevision_ros.sim.world import Reading

Publication = tuple[str, str, Fields]


def publication(fleet: Fleet, car: Car, reading: Reading) -> Publication:
    """Return a reading as the car's own stack would publish it."""
    settings = car.localization
    if isinstance(reading, Pose):
        topic, type_name = settings.topic, topics.pose_type(settings)
        is_tf = settings.type == "tf"
        fields = (
            transform_fields(reading, settings.base_frame)
            if is_tf
            else pose_fields(settings.type, reading)
        )
    elif isinstance(reading, Speed):
        topic, type_name = settings.odom_topic, topics.ODOMETRY_TYPE
        fields = pose_fields("odometry", Pose(reading.stamp_ns, 0, 0, 0, reading.speed, "odom"))
    else:
        topic, type_name, fields = car.obstacles.topic, topics.SCAN_TYPE, reading.fields()
    return topics.in_bag(fleet, car.name, topic), type_name, fields


def truth_publication(car: Car, plant: Plant) -> Publication:
    """Return the true pose, which no controller reads."""
    pose = Pose(plant.now_ns, plant.x, plant.y, plant.heading, plant.speed, car.localization.frame)
    topic = topics.of_car(car.name, topics.GROUND_TRUTH)
    return topic, topics.ODOMETRY_TYPE, pose_fields("odometry", pose)
