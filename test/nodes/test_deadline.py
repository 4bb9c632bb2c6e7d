import threading
import time

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.nodes.deadline import Deadline


@pytest.mark.parametrize(("periods", "reason"), [(4, ""), (40, "solver_late")])
def test_a_stalled_solve_is_left_behind_and_a_fallback_goes_out(periods, reason, monkeypatch):
    rig = Rig(fleet_with(planner={"solver": "ipopt"})).at_speed()
    planner, deadline, release = (
        rig.cars[1].onboard.runtime.onevision.planner,
        Deadline(),
        threading.Event(),
    )
    monkeypatch.setattr(planner, "_supervisor", deadline)
    monkeypatch.setattr(planner, "_confirm_every", 1)
    with monkeypatch.context() as stall:
        stall.setattr(planner._ipopt, "refine", lambda *_: release.wait(60) and None)
        speeds = np.array(rig.run(periods * 0.02).commands)[-periods:, 1, 0]
    assert (speeds > 0.8).all() and rig.status(1).reason == reason
    release.set()
    deadline._last.result()
    deadline.at = time.monotonic() + 600
    assert rig.run(0.2).status(1).solver_fallbacks == periods
    assert rig.stop_reasons() == [] and rig.status(1).reason == ""
