"""Three cars in a simulator of your own, with no ROS: python examples/own_simulator.py"""

from pathlib import Path

import numpy as np

from onevision_ros.api import Gamepad, Onboard

FLEET = Path(__file__).parents[1] / "config" / "fleet.yaml"
TICK_NS, DT = 20_000_000, 0.02
SLOTS = np.array([0, -1.2 + 0.7j, -1.2 - 0.7j])  # positions are complex numbers: x + iy

cars, pad = [Onboard(FLEET, f"car{i}") for i in range(3)], Gamepad(FLEET)
place, heading, speed, steering = SLOTS.copy(), np.zeros(3), np.zeros(3), np.zeros(3)
commands = [np.zeros((2, 3))] * 4  # they act after the fleet file's 80 ms
rng, in_flight, errors = np.random.default_rng(0), [], []

for tick in range(1200):
    now_ns, t = tick * TICK_NS, tick * DT
    stick = [0.5 * np.sin(t / 2.5), 0.75 + 0.2 * np.sin(t / 2)]  # left, forward
    cars[0].add_message(now_ns, pad.read(now_ns, stick, [0, 0, 0, 0, 0, int(t > 2)]))
    for i, car in enumerate(cars):
        pose = np.array([place[i].real, place[i].imag, heading[i]])
        car.add_pose(now_ns, *rng.normal(pose, 0.01))
        for sender, data in in_flight:
            if sender != i:
                car.add_message(now_ns, data)
    outputs = [car.step(now_ns) for car in cars]
    in_flight = [(i, data) for i, out in enumerate(outputs) for data in out.messages]

    commands.append(np.array([(out.speed, out.steering) for out in outputs]).T)
    wanted_speed, wanted_steering = commands.pop(0)
    speed += np.clip((wanted_speed - speed) / 0.2, -3, 3) * DT
    steering += (wanted_steering - steering) / 0.1 * DT
    place += speed * np.exp(1j * heading) * DT
    heading += speed * np.tan(steering) / 0.32 * DT
    if all(out.state == "driving" for out in outputs):
        errors.append(abs(place - place[0] - SLOTS * np.exp(1j * heading[0]))[1:])

print(f"drove {len(errors) * DT:.1f} s, {np.sqrt(np.mean(np.square(errors))):.3f} m RMS from slots")
