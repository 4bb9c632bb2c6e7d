"""Each delay, to the tick. Distinct numbers show which tick a value came from."""

import numpy as np
import pytest

from onevision_ros.api import Delays, Problem, Robot, simulate
from onevision_ros.core.frameworks import make_framework

DELAYS = [(1, 1, 1), (2, 4, 15), (5, 3, 7)]
TANK = Robot(
    state=["level"], command=["flow"], observation=["signal"], step=lambda x, u, dt: x[0] + u[0]
)


def problem(controller, delays, **options):
    tx, tu, tc = delays
    delays = Delays(observation=tx, actuation=tu, communication=tc)
    return Problem(robots=[TANK, TANK], controller=controller, dt=1.0, delays=delays, **options)


def copy_signal(states, observations, t):
    return [observations[0].signal] * 2


@pytest.mark.parametrize("delays", DELAYS)
@pytest.mark.parametrize("framework", ["naive", "local", "constu", "onevision"])
def test_an_observation_acts_after_exactly_the_delays_in_its_way(framework, delays):
    result = simulate(
        problem(copy_signal, delays),
        [{}, {}],
        duration=50,
        framework=framework,
        solver="gauss_newton",
        observations=lambda t, states: [{"signal": float(t >= 10)}, {}],
    )
    own, other = (np.flatnonzero(command.flow)[0] for command in result.commands)
    assert (own, other) == (10 + delays[0] + delays[1], 10 + sum(delays))


@pytest.mark.parametrize("delays", DELAYS)
def test_self_estimation_adds_exactly_the_commands_still_on_their_way(delays):
    agent = make_framework("local", problem(copy_signal, delays), 0, solver="")
    for tick in range(40):
        agent.measure(tick, np.zeros(1), np.zeros(1))
        on_their_way = range(max(tick - delays[0] - delays[1], 0), tick)
        assert agent.self_state_estimation()[0] == sum(2.0**k for k in on_their_way)
        agent.issue(np.array([2.0**tick]))


@pytest.mark.parametrize("delays", DELAYS)
def test_constu_holds_its_newest_command_over_exactly_the_network_delay(delays):
    agent = make_framework("constu", problem(copy_signal, delays), 0, solver="")
    agent.measure(0, np.array([0.5]), np.zeros(1))
    agent.issue(np.array([1.0]))
    assert agent.share()[0] == 0.5 + delays[2]


@pytest.mark.parametrize("delays", DELAYS)
@pytest.mark.parametrize(("framework", "leads"), [("naive", 0), ("local", 1), ("onevision", 1)])
def test_the_controller_is_asked_about_the_right_time(framework, leads, delays):
    def clock(states, observations, t):
        return [np.maximum(t - 20, 0)] * 2

    result = simulate(problem(clock, delays), [{}, {}], duration=40, framework=framework)
    assert result.commands[1].flow[39] == pytest.approx(19 - delays[1] * (1 - leads), abs=1e-4)


def test_a_command_is_held_from_tick_zero_for_its_interval():
    held = problem(lambda x, z, t: [t + 1] * 2, (1, 4, 1), command_every=5)
    flow = simulate(held, [{}, {}], duration=15, framework="naive").commands[0].flow
    assert flow.tolist() == [0] * 4 + [1] * 5 + [6] * 5 + [11]
