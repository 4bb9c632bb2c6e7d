"""Consensus on a graph Laplacian: each follower heeds only its neighbours in a chain.

Every car has an opinion of where the formation's origin is: its position less its slot. Followers
move towards their neighbours' opinions, and the leader, whom the driver steers, keeps its own.
"""

import numpy as np


def chain_laplacian(count):
    adjacency = np.eye(count, k=1) + np.eye(count, k=-1)
    return np.diag(adjacency.sum(axis=1)) - adjacency


def consensus(states, observations, t, *, robots, formations, gain=2.0, nose=0.4):
    driver = observations[0]
    x, y, heading, speed, steering = np.asarray(states, float).T
    wheelbase = np.array([robot.parameters["wheelbase"] for robot in robots])
    forward = np.column_stack([np.cos(heading), np.sin(heading)])
    left = np.column_stack([-np.sin(heading), np.cos(heading)])

    slots = np.vstack([np.zeros(2), formations[int(driver.formation)]])
    offsets = slots @ np.array([forward[0], left[0]])
    # A car cannot move sideways, but a point ahead of its rear axle can.
    noses = np.column_stack([x, y]) + nose * forward
    disagreement = chain_laplacian(len(states)) @ (noses - offsets)

    turn_rate = speed[0] * np.tan(steering[0]) / wheelbase[0]
    arms = offsets + nose * forward[0]
    carried = speed[0] * forward[0] + turn_rate * np.column_stack([-arms[:, 1], arms[:, 0]])
    velocity = carried - gain * disagreement

    speeds = np.maximum(np.sum(velocity * forward, axis=1), 0)
    turn_rates = np.sum(velocity * left, axis=1) / nose
    commands = np.column_stack(
        [speeds, np.arctan(wheelbase * turn_rates / np.maximum(speeds, 0.3))]
    )
    commands[0] = driver.speed, driver.steering
    return commands
