"""A stand-in for a stock F1TENTH car, on its absolute topics. It shares no code with the package.

python stock_car.py X Y [--tf] [--pad] [--reversed] [--pushed] [--truth FILE]

It prints nothing. The file gets its time and the true pose, 25 times a second.
"""

import argparse
import collections
import contextlib
import math
import random
import time

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Joy, LaserScan
from tf2_msgs.msg import TFMessage

WHEELBASE, LASER, DELAY = 0.32, 0.27, 0.075
ODOM_X, ODOM_Y, ODOM_YAW = 3.0, -1.0, 0.8  # where the odom frame lies in the map


def turn(rotation, yaw):
    rotation.z, rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Car:
    def __init__(self, node, args):
        self.node, self.args, self.rng = node, args, random.Random(args.y)
        self.x, self.y, self.yaw, self.speed, self.steering = args.x, args.y, 0.0, 0.0, 0.0
        self.then, self.count, self.truth = time.monotonic(), 0, open(args.truth, "a", 1)  # noqa: SIM115
        self.queue, self.command, self.pressed, self.moved = collections.deque(), (0, 0), 0.0, 0.0
        kinds = {"/odom": Odometry, "/scan": LaserScan, "/tf": TFMessage}
        kinds |= {} if args.tf else {"/pf/pose/odom": Odometry}
        kinds |= {"/joy": Joy} if args.pad else {}
        self.out = {topic: node.create_publisher(kind, topic, 10) for topic, kind in kinds.items()}
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.static = node.create_publisher(TFMessage, "/tf_static", latched)
        self.static.publish(self.transform("base_link", "laser", LASER, 0.0, 0.0))
        node.create_subscription(AckermannDriveStamped, "/drive", self.obey, 10)
        node.create_timer(0.04, self.publish)

    def obey(self, message):
        self.queue.append(
            (time.monotonic() + DELAY, message.drive.speed, message.drive.steering_angle)
        )

    def move(self):
        now = time.monotonic()
        while self.then < now:
            while self.queue and self.queue[0][0] <= self.then:
                self.command = self.queue.popleft()[1:]
            dt = min(0.005, now - self.then)
            speed, steering = (0.5, 0.0) if self.args.pushed else self.command
            self.speed += max(-3.5, min(3.5, (speed - self.speed) / 0.2)) * dt
            self.steering += (steering - self.steering) / 0.1 * dt
            self.x += self.speed * math.cos(self.yaw) * dt
            self.y += self.speed * math.sin(self.yaw) * dt
            self.yaw += self.speed * math.tan(self.steering) / WHEELBASE * dt
            self.then += dt
        print(time.time(), self.x, self.y, self.yaw, self.speed, file=self.truth)

    def stamped(self, message, frame):
        message.header.stamp, message.header.frame_id = self.node.get_clock().now().to_msg(), frame
        return message

    def transform(self, parent, child, x, y, yaw):
        link = self.stamped(TransformStamped(child_frame_id=child), parent)
        link.transform.translation.x, link.transform.translation.y = x, y
        turn(link.transform.rotation, yaw)
        return TFMessage(transforms=[link])

    def publish(self):
        self.move()
        x, y, yaw = (each + self.rng.gauss(0, 0.01) for each in (self.x, self.y, self.yaw))
        cos, sin = math.cos(ODOM_YAW), math.sin(ODOM_YAW)
        ahead, left = (
            cos * (x - ODOM_X) + sin * (y - ODOM_Y),
            cos * (y - ODOM_Y) - sin * (x - ODOM_X),
        )
        wheels = self.stamped(Odometry(child_frame_id="base_link"), "odom")
        wheels.twist.twist.linear.x = self.speed * (-1 if self.args.reversed else 1)
        wheels.pose.pose.position.x, wheels.pose.pose.position.y = ahead, left
        self.out["/odom"].publish(wheels)
        if self.args.tf:
            correction = self.transform("map", "odom", ODOM_X, ODOM_Y, ODOM_YAW)
            correction.transforms[0].header.stamp.sec += 1  # localizers date it ahead
            self.out["/tf"].publish(correction)
        else:
            pose = self.stamped(Odometry(twist=wheels.twist), "/map")
            pose.pose.pose.position.x = x + LASER * math.cos(yaw)
            pose.pose.pose.position.y = y + LASER * math.sin(yaw)
            turn(pose.pose.pose.orientation, yaw)
            self.out["/pf/pose/odom"].publish(pose)
        self.out["/tf"].publish(self.transform("odom", "base_link", ahead, left, yaw - ODOM_YAW))
        self.count += 1
        if self.count % 3 == 0:
            ranges = [math.inf] * 271
            ranges[205] = 0.19  # the front left tyre
            scan = LaserScan(
                angle_min=-2.356, angle_increment=0.01745, range_max=10.0, ranges=ranges
            )
            self.out["/scan"].publish(self.stamped(scan, "laser"))
        if self.args.pad:
            self.hold_the_pad()

    def hold_the_pad(self):
        """Press with the stick centred, and then drive. If the car does not move, try again."""
        self.moved = self.then if self.command[0] else self.moved
        if self.then - max(self.pressed, self.moved) > 1.8:
            self.pressed = self.then + 0.3
        t = self.then - self.pressed
        axes = [0.45 * math.sin(t / 2.5), 0.75 + 0.2 * math.sin(t / 2)] if t > 0.5 else [0.0, 0.0]
        self.out["/joy"].publish(self.stamped(Joy(axes=axes, buttons=[0] * 5 + [int(t > 0)]), ""))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for name in ("x", "y"):
        parser.add_argument(name, type=float)
    for flag in ("--tf", "--pad", "--reversed", "--pushed"):
        parser.add_argument(flag, action="store_true")
    parser.add_argument("--truth", default="/dev/null")
    arguments = parser.parse_args()
    rclpy.init()
    car = Car(rclpy.create_node("stock_car"), arguments)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(car.node)
