"""A reach holds the true car, as the simulator's plant moves it."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from onevision_ros.api import bicycle
from onevision_ros.cars.chassis import chassis_of
from onevision_ros.onboard.safety.obedience import SPEED_GAINS, STEERING_GAINS
from onevision_ros.onboard.safety.reach import NORMALS, Build, Intent, kernels
from onevision_ros.sim.plant import Flaws, Plant

MODEL = bicycle()
BODY = chassis_of(MODEL)
CORNERS = np.array([x + 1j * y for x in (BODY.front, -BODY.rear) for y in (0.15, -0.15)])
speeds, angles = st.floats(-1, 2.5), st.floats(-0.34, 0.34)
flaws = st.builds(
    Flaws, st.floats(*SPEED_GAINS), st.floats(*STEERING_GAINS), st.floats(-0.05, 0.05)
)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@example(0, 2, 0, 0, 0.3125, Flaws(1.25, 1, 0))  # between the sharpest and the gentlest path
@example(0, -0.55, -0.3, 2, 0.3, Flaws(1.25, 1, 0))  # told to change gear
@given(st.floats(-7, 7), speeds, angles, speeds, angles, flaws)
def test_an_ordinary_car_stops_within_its_reach(heading, speed, steering, told, turned, flaws):
    rng = np.random.default_rng(0)
    plant = Plant(MODEL, (3, -2, heading), now_ns=0, actuation_ns=0, model_error=0, rng=rng)
    plant.flaws, plant.speed = flaws, speed * flaws.speed_gain
    plant.steering = steering * flaws.steering_gain + flaws.steering_bias
    plant.command(0, told, turned)
    plant.command(20_000_000, 0, turned)
    plant.advance(3 * 10**9)
    gains = *SPEED_GAINS, *STEERING_GAINS
    car = Intent(3, -2, heading, speed, steering, *gains, told, turned, told, turned)
    reach = kernels().reach(car, Build(BODY, 0.09, 0.05, 0.0).flat()).full().ravel()
    corners = complex(plant.x, plant.y) + CORNERS * np.exp(1j * plant.heading)
    assert (np.column_stack((corners.real, corners.imag)) @ NORMALS <= reach).all()


def test_at_rest_the_reach_is_the_body_and_its_margin():
    car = Intent(0, 0, 0, 0, 0.2, *SPEED_GAINS, *STEERING_GAINS, 0, 0, 0, 0)
    reach = kernels().reach(car, Build(BODY, 0.09, 0.05, 0.0).flat()).full().ravel()
    assert np.allclose(reach[::16], [0.53, 0.24, 0.2, 0.24])
