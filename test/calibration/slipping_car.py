"""A dynamic single-track car, and bags of its drives. It shares no code with the car model."""

import math
from dataclasses import dataclass

import numpy as np

from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.writer import BagWriter

STEP = 0.002
ODOMETRY, DRIVE = "nav_msgs/Odometry", "ackermann_msgs/AckermannDriveStamped"
SENSOR_AHEAD = 0.27  # of the rear axle
_GRAVITY, _GYRATION = 9.81, 0.115  # the latter is the radius of the yaw inertia


@dataclass(frozen=True)
class Car:
    """Its weight rests equally on both axles. Without ``grip`` its tyres never slip."""

    wheelbase: float = 0.33
    speed_gain: float = 1.0
    top_command: float = math.inf
    steering_gain: float = 1.0
    lock_command: float = math.inf
    servo_lag: float = 0.08
    servo_rate: float = math.inf
    delay: float = 0.06
    pose_latency: float = 0.0
    grip: float | None = None  # the coefficient of friction
    stiffness: tuple[float, float] = (5.0, 7.0)  # front and rear: force over load, for each rad

    @property
    def understeer(self):
        front, rear = self.stiffness
        return (1 / front - 1 / rear) / _GRAVITY

    def sideways_rates(self, speed, slide, yaw_rate, wheels):
        """Return how the centre's sideways speed and the yaw rate change."""
        half = self.wheelbase / 2
        slips = (
            wheels - math.atan2(slide + half * yaw_rate, speed),
            -math.atan2(slide - half * yaw_rate, speed),
        )
        front, rear = (
            self.grip * _GRAVITY / 2 * math.tanh(stiffness * slip / self.grip)
            for stiffness, slip in zip(self.stiffness, slips, strict=True)
        )
        front *= math.cos(wheels)
        return front + rear - speed * yaw_rate, half * (front - rear) / _GYRATION**2


def steps(low, high, *, turn=0.3, hold=1.1):
    """Return a script of random steps of speed and of steering."""

    def script(times, random):
        speed = random.uniform(low, high, len(times))[(times / 1.7).astype(int)]
        return speed, random.uniform(-turn, turn, len(times))[(times / hold).astype(int)]

    return script


def slalom(hertz, *, square, speeds=(1.5, 1.5)):
    """Return a script that steers from lock to lock."""

    def script(times, random):
        wave = np.sin(math.tau * hertz * times)
        return steps(*speeds)(times, random)[0], 0.34 * (np.sign(wave) if square else wave)

    return script


def record(car, script, *, seconds=40, seed=0):
    """Return rows that begin with a stamp: of poses, of wheel speeds and of commands."""
    random = np.random.default_rng(seed)
    sent = np.arange(0, seconds, 0.04)
    commands = np.column_stack(script(sent, random))
    times = np.arange(0, seconds, STEP)
    acting = commands[(np.searchsorted(sent, times + STEP / 2 - car.delay) - 1).clip(0)]
    limits = np.array([car.top_command, car.lock_command])
    acting = acting.clip(-limits, limits) * [car.speed_gain, car.steering_gain]
    place, heading, speed, slide, yaw_rate, wheels = 0j, 0.0, 0.0, 0.0, 0.0, 0.0
    half, states = car.wheelbase / 2, []
    for to_speed, to_wheels in acting.tolist():
        facing = complex(math.cos(heading), math.sin(heading))
        sensor = place + (SENSOR_AHEAD - half) * facing
        states.append((sensor.real, sensor.imag, heading, speed))
        if car.grip and speed > 0.5:
            rates = car.sideways_rates(speed, slide, yaw_rate, wheels)
            slide, yaw_rate = slide + rates[0] * STEP, yaw_rate + rates[1] * STEP
        else:
            yaw_rate = speed * math.tan(wheels) / car.wheelbase
            slide = half * yaw_rate
        place += complex(speed, slide) * facing * STEP
        heading += yaw_rate * STEP
        speed += max(-4, min((to_speed - speed) / 0.2, 4)) * STEP
        swing = (to_wheels - wheels) / car.servo_lag
        wheels += max(-car.servo_rate, min(swing, car.servo_rate)) * STEP
    rows = np.column_stack([times, states])
    poses, speeds = rows[::25].copy(), rows[7::20][:, [0, 4]]
    poses[:, 0] += car.pose_latency
    poses[:, 1:4] += random.normal(0, 0.01, (len(poses), 3))
    speeds[:, 1] += random.normal(0, 0.02, len(speeds))
    return poses[:, :4], speeds, np.column_stack([sent, commands])


def write_bag(folder, recording, *, frame="map", command_topics=("/drive",), only=None):
    """Write it under F1TENTH's topic names, as a recorder of the topics in ``only`` would."""
    poses, speeds, commands = recording
    rows = []
    for time, x, y, heading in poses.tolist():
        orientation = {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}
        pose = {"pose": {"position": {"x": x, "y": y}, "orientation": orientation}}
        rows.append((time, "/pf/pose/odom", ODOMETRY, frame, {"pose": pose}))
    for time, speed in speeds.tolist():
        twist = {"twist": {"linear": {"x": speed}}}
        rows.append((time, "/odom", ODOMETRY, "odom", {"twist": twist}))
    for time, speed, steering in commands.tolist():
        drive = {"drive": {"speed": speed, "steering_angle": steering}}
        rows += [(time, topic, DRIVE, "", drive) for topic in command_topics]
    with BagWriter(folder) as writer:
        for time, topic, name, frame_id, fields in sorted(rows, key=lambda row: row[0]):
            if only is None or topic in only:
                stamp_ns = round((1000 + time) * 1e9)
                stamp = dict(zip(("sec", "nanosec"), divmod(stamp_ns, 10**9), strict=True))
                header = {"header": {"stamp": stamp, "frame_id": frame_id}}
                writer.write(topic, name, stamp_ns, serialize(name, {**header, **fields}))
    return folder
