"""The controllers and the model in the manual of the first release. Never rewritten."""

import dataclasses

import numpy as np

from onevision_ros.api import bicycle, memory, wrap_angle


def chase(states, observations, t, *, gap=1.5):
    commands = [{"speed": observations[0].speed, "steering": observations[0].steering}]
    for ahead, car in zip(states, states[1:]):
        dx, dy = ahead.x - car.x, ahead.y - car.y
        bearing = np.arctan2(dy, dx) - car.heading
        speed = ahead.speed + 1.5 * (np.hypot(dx, dy) - gap)
        commands.append({"speed": speed, "steering": 0.45 * np.sin(bearing)})
    return commands


def follow(states, observations, t, *, gap=1.5):
    driver = observations[0]
    commands = [{"speed": driver.speed, "steering": driver.steering}]
    for i in range(1, len(states)):
        ahead, car = states[i - 1], states[i]
        dx, dy = ahead.x - car.x, ahead.y - car.y
        bearing = wrap_angle(np.arctan2(dy, dx) - car.heading)
        speed = ahead.speed + 1.5 * (np.hypot(dx, dy) - gap)
        commands.append({"speed": np.maximum(speed, 0), "steering": 0.45 * bearing})
    return commands


@memory(filtered=0.0, integral=np.zeros)  # a function gets the number of robots
def controller(states, observations, t, memory, *, dt):
    memory.filtered += (observations[0].speed - memory.filtered) * dt
    memory.integral[1] += (states[0].speed - states[1].speed) * dt
    return [(memory.filtered, 0.0)] * len(states)


def slippery(*, grip=0.9):
    car = bicycle()

    def step(state, command, dt):
        return car.step(state, (command.speed, grip * command.steering), dt)

    return dataclasses.replace(car, step=step)
