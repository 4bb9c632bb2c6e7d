"""A toy car and gamepad in plain rclpy. It shares no code with the package."""

import math
import time

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Joy


class PlainCar:
    def __init__(self, namespace):
        self.context = rclpy.Context()
        rclpy.init(context=self.context)
        self.node = node = rclpy.create_node("plain", namespace=namespace, context=self.context)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(node)
        self.commands, self.diagnostics, self.spoiled = [], {}, []
        self.deadman, self.x, self.speed, self._then = False, 3.0, 0.0, time.monotonic()
        self.left = 0.0  # on the stick; the toy goes straight all the same
        node.create_subscription(AckermannDriveStamped, "drive", self.commands.append, 100)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self._poses = node.create_publisher(Odometry, "localization", 10)
        self._joy = node.create_publisher(Joy, "joy", 10)
        node.create_timer(0.04, self._publish)

    def _on_diagnostics(self, message):
        self.diagnostics = {each.key: each.value for each in message.status[0].values}

    def _publish(self):
        now = time.monotonic()
        dt, self._then = now - self._then, now
        self.speed += (self.commanded - self.speed) * (1 - math.exp(-dt / 0.25))
        self.x += self.speed * dt
        pose = Odometry()
        pose.header.stamp, pose.header.frame_id = self.node.get_clock().now().to_msg(), "map"
        pose.pose.pose.position.x, pose.pose.pose.orientation.w = self.x, 1.0
        if self.spoiled:
            self.spoiled.pop()(pose.pose.pose)
        self._poses.publish(pose)
        self._joy.publish(Joy(axes=[self.left, 0.5], buttons=[0, 0, 0, 0, 0, int(self.deadman)]))

    @property
    def commanded(self):
        return self.commands[-1].drive.speed if self.commands else 0.0

    def steering_in_the_stop(self):
        """Return the steering of the first command with no speed after the last with some."""
        last = max(i for i, each in enumerate(self.commands) if each.drive.speed)
        return self.commands[last + 1].drive.steering_angle

    def until(self, condition, patience=60):
        give_up = time.monotonic() + patience
        while not condition():
            assert time.monotonic() < give_up, self.diagnostics
            self._executor.spin_once(0.05)

    def drive_off(self):
        """Hold the deadman until the car is at speed, pressing again after any stop."""

        def at_speed():
            self.deadman = self.diagnostics.get("reason") in ("deadman", "")
            return self.commanded > 0.7

        self.until(at_speed)

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context)
