"""In the fleet's domain and with no key, send fresh, altered and recorded messages."""

import collections
import random
import time

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Joy

from onevision_ros.msg import DriverInput, FleetHistory

rclpy.init()
node, rng = rclpy.create_node("stranger"), random.Random(0)
kinds = {"/fleet/history": FleetHistory, "/car0/driver": DriverInput}
recorded = {topic: collections.deque(maxlen=5000) for topic in kinds}
for topic, kind in kinds.items():
    node.create_subscription(
        kind,
        topic,
        lambda data, to=recorded[topic]: to.append(data),
        qos_profile_sensor_data,
        raw=True,
    )
kinds |= {"/joy": Joy, "/car0/joy": Joy, "/drive": AckermannDriveStamped}
out = {topic: node.create_publisher(kind, topic, 10) for topic, kind in kinds.items()}

for count in range(1200):  # a minute at the most
    end = time.monotonic() + 0.05
    while time.monotonic() < end:
        rclpy.spin_once(node, timeout_sec=0.02)
    wish = ("emergency_stop", "reset", "deadman")[count // 10 % 3]
    out["/car0/driver"].publish(DriverInput(speed=1.5, **{wish: True}))
    for topic in ("/joy", "/car0/joy"):
        out[topic].publish(Joy(axes=[1.0, 1.0], buttons=[0, count % 2, 0, 0, 0, 1]))
    command = AckermannDriveStamped()
    command.drive.speed = 2.0
    out["/drive"].publish(command)
    for topic, heard in recorded.items():
        if heard:
            out[topic].publish(rng.choice(heard))
            altered = deserialize_message(heard[-1], kinds[topic])
            altered.sequence += 5
            if topic == "/fleet/history":
                altered.state, altered.stop_sources, altered.stop_counts = 3, [7], [1, 0]
            else:
                altered.emergency_stop, altered.stops = True, 1
            out[topic].publish(altered)
