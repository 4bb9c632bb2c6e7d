"""The names and types of the topics. Relative names are under a car's namespace."""

from onevision_ros.settings.schema import Fleet, Localization

HISTORY = "/fleet/history"
HEARD = "simulated_history"  # what a simulated network lets through to one car
DIAGNOSTICS = "/diagnostics"
DRIVER = "driver"
JOY = "joy"
USER_INPUT = "inputs"
GOAL = "/goal_pose"
STATUS = "onevision/status"
INPUTS = "onevision/inputs"
INFO = "onevision/info"
STATE = "/fleet/state"  # a few of the diagnostics, cheap enough for WiFi
MARKERS = "/fleet/markers"
GROUND_TRUTH = "ground_truth"
MAP = "/map"
PLAYBACK = "/playback"

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
TF_TYPE = "tf2_msgs/msg/TFMessage"
SCAN_TYPE = "sensor_msgs/msg/LaserScan"
LOCALIZATION_TYPES = {
    "odometry": ODOMETRY_TYPE,
    "pose_stamped": "geometry_msgs/msg/PoseStamped",
    "pose_with_covariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "localization_2d": "amrl_msgs/msg/Localization2DMsg",
}
COMMAND_TYPES = {
    "ackermann": "ackermann_msgs/msg/AckermannDriveStamped",
    "curvature": "amrl_msgs/msg/AckermannCurvatureDriveMsg",
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
}
TYPES = {
    HISTORY: "onevision_ros/msg/FleetHistory",
    DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray",
    STATE: "diagnostic_msgs/msg/DiagnosticArray",
    DRIVER: "onevision_ros/msg/DriverInput",
    USER_INPUT: "onevision_ros/msg/UserInput",
    GOAL: "geometry_msgs/msg/PoseStamped",
    JOY: "sensor_msgs/msg/Joy",
    STATUS: "onevision_ros/msg/CarStatus",
    INPUTS: "onevision_ros/msg/CarInputs",
    INFO: "onevision_ros/msg/RunInfo",
    MARKERS: "visualization_msgs/msg/MarkerArray",
    GROUND_TRUTH: ODOMETRY_TYPE,
    MAP: "nav_msgs/msg/OccupancyGrid",
}


def of_car(car: str, topic: str) -> str:
    """Return the full name of a topic of a car whose namespace is its name."""
    return topic if topic.startswith("/") else f"/{car}/{topic}"


def in_bag(fleet: Fleet, car: str, topic: str) -> str:
    """Return a car's topic as it is recorded. In a domain of its own, no name is shared."""
    return of_car(car, topic if fleet.link.domain_id is None else topic.lstrip("/"))


def pose_type(settings: Localization) -> str:
    """Return the type of a car's localization topic."""
    return TF_TYPE if settings.type == "tf" else LOCALIZATION_TYPES[settings.type]


def static_of(topic: str) -> str:
    """Return where the transforms that never change are, for a ``tf`` topic."""
    return f"{topic}_static"


def in_playback(car: str, topic: str) -> str:
    """Return where a car's topic is during playback, out of any real car's hearing."""
    return f"{PLAYBACK}/{car}/{topic.lstrip('/')}"


def sensor_topics(fleet: Fleet, index: int) -> dict[str, str]:
    """Return the types of the topics that a car's controller reads from its own car."""
    car = fleet.car(index)
    localization = car.localization
    static = {static_of(localization.topic): TF_TYPE} if localization.type == "tf" else {}
    return {
        **static,
        localization.odom_topic: ODOMETRY_TYPE,
        localization.topic: pose_type(localization),
        car.obstacles.topic: SCAN_TYPE,
        DRIVER: TYPES[DRIVER],
    }
