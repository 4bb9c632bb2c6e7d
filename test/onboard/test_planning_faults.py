"""A solver, a controller or a process that fails."""

import math

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.runtime import Runtime


def test_a_shutdown_sends_zero_and_stops_the_others():
    rig = Rig().at_speed()
    rig.cars[1].tamper = lambda inputs: setattr(inputs, "shutdown", True)
    assert rig.until(rig.all_stopped, 1) == 2
    assert rig.status(0).detail == "car1 stopped: shutdown"


@pytest.mark.parametrize("stage", ["ipopt", "gauss_newton"])
def test_a_failing_solver_is_bridged_and_a_lasting_lack_of_plans_stops_the_fleet(
    stage, monkeypatch
):
    rig = Rig(fleet_with(planner={"solver": "ipopt"})).at_speed()
    planner = rig.cars[1].onboard.runtime.onevision.planner

    planner._confirm_every = 1

    def break_solver():
        if stage == "ipopt":  # it reports success, and gives NaN
            solver = planner._ipopt._solver
            monkeypatch.setattr(solver, "run", lambda: solver.outputs[0].fill(math.nan))
        else:
            sweep = planner._gauss_newton._sweep
            monkeypatch.setattr(sweep, "run", lambda: sweep.outputs[2].fill(math.nan))

    break_solver()
    bridged = np.array(rig.run(0.08).commands)[-5:, 1]
    monkeypatch.undo()
    assert np.ptp(bridged[:, 0]) < 0.2
    assert rig.run(1).status(1).solver_fallbacks == 4 and rig.all_driving()
    break_solver()
    if stage == "ipopt":
        assert rig.run(2).all_driving() and rig.status(1).reason == "solver_late"
    else:
        assert 26 <= rig.until(rig.all_stopped, 1) <= 28 and rig.stop_reasons() == ["solver"]


@pytest.mark.parametrize(("missed", "reasons"), [(4, []), (15, ["stalled"])])
def test_missed_ticks_are_counted_and_a_long_stall_ends_the_run(missed, reasons):
    rig = Rig().at_speed()
    runtime, rig.cars[1].onboard = rig.cars[1].onboard, None
    rig.run(missed * 0.02).cars[1].onboard = runtime
    assert rig.run(0.5).status(1).missed_deadlines == missed
    assert rig.stop_reasons() == reasons
    assert rig.reforms()


def sour(states, observations, t):
    return [(np.sqrt(3 - t), 0)]


def test_a_controller_that_returns_nan_stops_the_fleet_and_is_named():
    rig = Rig(fleet_with(cars=["a"], controller="test_planning_faults:sour")).at_speed()
    rig.until(lambda: rig.states() == [State.WAITING], 1)
    assert (
        rig.all_stopped()
        and rig.status(0).reason == "controller_error"
        and "test_planning_faults:sour" in rig.status(0).detail
    )


def test_a_shutdown_before_the_first_tick_is_harmless():
    runtime = Runtime(fleet_with(), "car0", session=1, origin="")
    outputs = runtime.step(Inputs(now_ns=5, shutdown=True))
    assert outputs.speed == outputs.steering == 0 and outputs.history.reason == "shutdown"


def test_a_command_that_is_not_a_number_never_goes_out(monkeypatch):
    rig = Rig().at_speed()
    planner = rig.cars[1].onboard.runtime.onevision.planner
    monkeypatch.setattr(planner, "command", lambda *_: np.array([1.0, math.nan]))
    rig.step()
    assert rig.commands[-1][1, 0] == 0
    rig.until(rig.all_stopped, 0.1)
    assert rig.status(1).detail == "the command is not a number"


@pytest.mark.parametrize(("metres", "ticks"), [(0.9, (110, 160)), (2.0, (1, 3))])
def test_a_car_that_stays_astray_or_is_farther_than_late_news_explains_stops_the_fleet(
    metres, ticks, monkeypatch
):
    rig = Rig().at_speed()
    onevision = rig.cars[1].onboard.runtime.onevision
    plan = onevision.local_planning

    def astray(*arguments):
        command = plan(*arguments)
        onevision.error[1] = metres
        return command

    monkeypatch.setattr(onevision, "local_planning", astray)
    assert ticks[0] <= rig.until(rig.all_stopped, 4) <= ticks[1]
    assert rig.stop_reasons() == ["tracking_error"]
