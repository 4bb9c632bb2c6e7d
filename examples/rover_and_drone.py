"""Two kinds of robot in one fleet: a drone hovers over a rover that drives to a moving goal.

python examples/rover_and_drone.py
"""

import numpy as np

from onevision_ros.api import Delays, Problem, Robot, simulate, wrap_angle


def roll(state, command, dt):
    return {
        "x": state.x + command.speed * np.cos(state.heading) * dt,
        "y": state.y + command.speed * np.sin(state.heading) * dt,
        "heading": state.heading + command.turn * dt,
    }


def fly(state, command, dt):
    position, velocity = np.array(state[:3]), np.array(state[3:])
    return [*(position + velocity * dt), *(velocity + np.array(command) * dt)]


def drift(goal, dt):
    return goal._replace(x=goal.x + goal.vx * dt, y=goal.y + goal.vy * dt)


ROVER = Robot(
    state=("x", "y", "heading"),
    command=("speed", "turn"),
    observation=("x", "y", "vx", "vy"),  # the goal
    step=roll,
    observe=drift,
    limits={"speed": (0, 1.5), "turn": (-2, 2)},
    state_weights={"x": 100, "y": 100},
    angles=("heading",),
)
DRONE = Robot(
    state=("x", "y", "z", "vx", "vy", "vz"),
    command=("ax", "ay", "az"),
    step=fly,
    limits=dict.fromkeys(("ax", "ay", "az"), (-4, 4)),
    state_weights={"x": 100, "y": 100, "z": 100},
)


def escort(states, observations, t, *, height=1.0):
    (rover, drone), goal = states, observations[0]
    dx, dy = goal.x - rover.x, goal.y - rover.y
    speed = np.minimum(np.hypot(dx, dy), 1.5)
    turn = 2 * wrap_angle(np.arctan2(dy, dx) - rover.heading)
    place = np.array([rover.x, rover.y, height])
    velocity = speed * np.array([np.cos(rover.heading), np.sin(rover.heading), 0])
    return [(speed, turn), 9 * (place - drone[:3]) + 6 * (velocity - drone[3:])]


def goal(t, states):
    return [{"x": 2 + t, "y": 2 * np.sin(t / 3), "vx": 1, "vy": 2 / 3 * np.cos(t / 3)}, {}]


def distance_under(framework):
    """Return the drone's mean distance from the spot above the rover."""
    delays = Delays(observation=2, actuation=4, communication=15)
    problem = Problem(robots=[ROVER, DRONE], controller=escort, dt=0.02, delays=delays)
    result = simulate(
        problem,
        [{}, {"z": 1.0}],
        duration=15,
        framework=framework,
        observations=goal,
        disturbance=[{"heading": 0.002}, {"vx": 0.005, "vy": 0.005}],
    )
    rover, drone = result.states
    return np.hypot(drone.x - rover.x, drone.y - rover.y).mean()


if __name__ == "__main__":
    for framework in ("ideal", "onevision", "naive"):
        print(f"{framework:10} {distance_under(framework):.3f} m")
