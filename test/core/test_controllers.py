"""A user's controller is compiled only if that changes nothing, and its mistakes are named."""

import math
import random
import time

import casadi as ca
import numpy as np
import pytest
from scipy.special import erf

from onevision_ros import api
from onevision_ros.core.ideal import ideal_fleet_of

CART = api.Robot(
    state=["position", "speed"],
    command=["push"],
    step=lambda x, u, dt: {"position": x.position + x.speed * dt, "speed": x.speed + u.push * dt},
    limits={"push": (-5, 5)},
)


def problem(controller, robot=CART, **options):
    delays = api.Delays(observation=1, actuation=2, communication=3)
    return api.Problem(
        robots=[robot] * 2, controller=controller, dt=0.05, delays=delays, horizon=5, **options
    )


def run(controller, **options):
    starts, pushes = [{"position": 2.0}, {"position": -1.5}], [{"speed": 0.01}] * 2
    result = api.simulate(problem(controller, **options), starts, duration=2, disturbance=pushes)
    return np.array(result.states)


def law(formula):
    def controller(states, observations, t):
        return [-formula(x.position) - x.speed for x in states]

    return controller


def swallowing(a):
    try:
        return math.sqrt(a)
    except Exception:
        return a


TRACEABLE = {
    "arithmetic": lambda a: 2 / (3 + a**2) - 2**a + abs(-a) + (+a),
    "modulo": lambda a: a % 0.7 + a // 0.9 + a % -0.4 + api.wrap_angle(5 * a),
    "choices": lambda a: np.where((a > 0) & ~(a > 1) | (a == -3), np.sign(a), np.clip(a, -1, 0.5)),
    "extremes": lambda a: np.minimum(a, a * a) + np.maximum(0.2, a),
    "functions": lambda a: np.arctan2(a, 2) + np.tanh(a) * np.exp(-np.hypot(a, 1)) + np.radians(a),
    "arrays": lambda a: np.linalg.norm(np.array([[1, 2], [3, 4]]) @ np.sin(np.array([a, 2 * a]))),
    "broadcast": lambda a: (np.arange(3) * a).sum() + np.float64(2) * a,
    "truths": lambda a: 1.0 * (a > 0) + (a > 1),
    "if": lambda a: a if a > 0 else 2 * a,
    "min": lambda a: min(a, 0.5),
    "math": lambda a: math.sin(a),
    "index": lambda a: [1.0, 2.0][int(a > 0)],
    "key": lambda a: {0.0: 1.0}.get(a, a),
    "type test": lambda a: a if isinstance(a, float) else 0.0,
    "count": lambda a: np.sum([a > 0, a > 1]),
    "round": lambda a: round(a, 1),
    "casadi": lambda a: ca.DM([[1, 2]]) @ ca.vertcat(a, ca.sin(a)),
}
UNTRACEABLE = {
    "library": (erf, "erf"),
    "key": (lambda a: len({a, 1.0}), "key"),
    "caught": (swallowing, "catch an exception"),
    "text": (lambda a: a if str(a)[-1].isdigit() else 0.0, "other results"),
    "no source": (eval("lambda a: math.sin(a)"), "numpy.sin"),
}


@pytest.mark.parametrize("name", TRACEABLE)
def test_compiled_and_plain_runs_agree(name, caplog):
    controller = law(TRACEABLE[name])
    assert run(controller) == pytest.approx(run(controller, compile_controller=False), abs=1e-9)
    assert not caplog.text


@pytest.mark.parametrize("name", UNTRACEABLE)
def test_what_cannot_be_traced_still_runs_with_a_notice(name, caplog):
    formula, advice = UNTRACEABLE[name]
    assert (run(law(formula)) == run(law(formula), compile_controller=False)).all()
    assert "test_controllers:controller runs uncompiled" in caplog.text
    assert advice in caplog.text


CALLS = [0]


def counting(a):
    CALLS[0] += 1
    return a * (CALLS[0] > 10**9)


class Counting:
    calls = 0

    def __call__(self, a):
        self.calls += 1
        return a * (self.calls > 10**9)


@pytest.mark.parametrize(
    "formula",
    [
        counting,
        Counting(),
        lambda a: a * (random.random() < 1e-9),
        lambda a: a * (np.random.rand() < 1e-9),
        lambda a, rng=np.random.default_rng(0): a * (rng.random() < 1e-9),  # noqa: B008
        lambda a: a * (time.time() > 1e12),
    ],
)
def test_hidden_state_is_never_frozen_in_even_if_it_does_not_show_yet(formula, caplog):
    assert not ideal_fleet_of(problem(law(formula))).is_traced
    assert "@memory" in caplog.text or "argument t" in caplog.text


def test_memory_is_kept_from_tick_to_tick_and_supplied_arguments_arrive():
    @api.memory(elapsed=0.0, totals=np.zeros)
    def controller(states, observations, t, memory, *, dt, robots, scale):
        memory.elapsed += dt
        memory.totals[1] += scale
        return [memory.elapsed - t, memory.totals[1] * robots[1].limits["push"][1]]

    for compiled in (True, False):
        asked = problem(controller, parameters={"scale": 0.01}, compile_controller=compiled)
        first, second = api.simulate(asked, [{}, {}], duration=0.2, framework="ideal").commands
        assert first.push == pytest.approx([0.05] * 4)
        assert second.push == pytest.approx([0.05, 0.1, 0.15, 0.2])


@api.memory(total=0.0)
def misspelt_memory(states, observations, t, memory):
    memory.totl = 1.0
    return [0, 0]


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (lambda x, z, t: [0.0], "returned 1 commands, not a list of 2"),
        (lambda x, z, t: None, "returned NoneType"),
        (lambda x, z, t: [(0, 0), 0], "command 0 .* has 2 values"),
        (lambda x, z, t: [0, {"psh": 1}], r"command 1 .* \['psh'\], not \['push'\]"),
        (lambda x, z, t: [0, {"push": "fast"}], "'fast' as push"),
        (lambda x, z, t: [0, np.sqrt(x[1].position)], "NaN or infinity as push of robot 1"),
        (lambda x, z, t: [np.clip(np.log(-x[0].position), -1, 1), 0], "NaN .* of robot 0"),
        (lambda x, z, t: [1 / (t - 1), 0], "infinity .* t = 1.00 s"),
        (lambda x, z, t: [x[0].postion, 0], "postion.*test_controllers.py, line"),
        (lambda x, z, t: [np.zeros(30)[int(t * 20)], 0], "IndexError.*test_controllers.py, line"),
        (lambda x, t: [0, 0], "cannot be called with"),
        (misspelt_memory, "memory.totl"),
    ],
)
def test_a_mistake_is_reported_with_the_controllers_name(controller, message, compiled):
    with pytest.raises(api.ControllerError, match=message) as error:
        run(controller, compile_controller=compiled)
    assert f"test_controllers:{controller.__name__}" in str(error.value)


def test_a_model_that_cannot_be_traced_is_refused():
    robot = api.Robot(state=["x"], command=["u"], step=lambda x, u, dt: erf(x.x))
    with pytest.raises(api.ControllerError, match=r"derivatives of the model.*erf"):
        ideal_fleet_of(problem(lambda x, z, t: [0, 0], robot))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limits": {"v": (0, 1)}}, "limits names 'v'"),
        ({"limits": {"u": (1, 0)}}, "lowest, highest"),
        ({"state": "x"}, "distinct Python names"),
        ({"command_weights": {"u": 0}}, "above zero"),
    ],
)
def test_a_bad_robot_is_refused(change, message):
    with pytest.raises(api.InputError, match=message):
        api.Robot(**{"state": ["x"], "command": ["u"], "step": None, **change})


def test_a_heading_that_is_measured_wrapped_is_no_disturbance():
    def spin(wrap):
        def step(x, u, dt):
            return wrap(x.heading + u.turn * dt)

        return api.Robot(state=["heading"], command=["turn"], step=step, angles=["heading"])

    result = api.simulate(
        problem(lambda x, z, t: [4.0, -4.0], spin(lambda angle: angle)),
        [{}, {}],
        duration=10,
        true_robots=[spin(api.wrap_angle)] * 2,
    )
    assert np.abs(result.commands[0].turn[2:] - 4).max() < 0.2


def test_a_schedule_on_the_tick_grid_is_the_same_compiled():
    def controller(states, observations, t):
        return [(t // 0.2) % 2, t % 0.1]

    assert (run(controller) == run(controller, compile_controller=False)).all()


def test_state_in_a_neighbouring_module_is_noticed_and_left_as_numbers(tmp_path, monkeypatch):
    (tmp_path / "neighbour.py").write_text("LAST = {'value': 0.0}")
    monkeypatch.syspath_prepend(tmp_path)
    neighbour = __import__("neighbour")

    def smoothed(a):
        neighbour.LAST["value"] = 0.9 * neighbour.LAST["value"] + 0.1 * a
        return neighbour.LAST["value"]

    assert not ideal_fleet_of(problem(law(smoothed))).is_traced
    assert np.isfinite(run(law(smoothed))).all()


def test_a_model_may_branch_and_look_up_a_table():
    def step(x, u, dt):
        grip = np.interp(x.speed, [-1, 0, 2], [0.5, 1.0, 0.7])
        assert np.argmin(abs(np.arange(130) - x.position)) < 50
        grip *= np.mean(np.ones(130) + x.speed) - x.speed
        push = min(u.push, 1.0) if x.position > 0 else math.tanh(u.push)
        return x.position + x.speed * dt, x.speed + grip * push * dt

    robot = api.Robot(state=["position", "speed"], command=["push"], step=step)
    pushed = problem(lambda x, z, t: [2.0, 2.0], robot)
    starts = [{"position": 1, "speed": 1}, {"position": -1, "speed": -0.5}]
    first, second = api.simulate(pushed, starts, duration=0.1, framework="ideal").states
    assert first.speed[1] == pytest.approx(1 + 0.85 * 0.05)
    assert second.speed[1] == pytest.approx(-0.5 + 0.75 * math.tanh(2) * 0.05)
