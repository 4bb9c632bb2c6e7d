"""A scripted person at the gamepad."""

import math
from collections import deque

from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.link.messages import State
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.plant import Plant
from onevision_ros.sim.pursuit import Pursuit
from onevision_ros.sim.scenarios import Scenario

INTERVAL_NS = 50_000_000
_TREMOR = 1e-3  # of a thumb, which tells a living pad from a frozen one
_GENTLE_BEYOND_M = 3.1  # a larger formation is steered more gently, in proportion


class Driver:
    """Follows the script while the fleet drives. After a stop, lets go and presses again."""

    def __init__(self, fleet: Fleet, scenario: Scenario, leader: Plant, seed: int) -> None:
        self._pad, self._script = Gamepad(fleet), scenario.seeded(seed).script
        self._teleop, self._on_stick = fleet.teleop, scenario.on_stick
        sizes = [math.hypot(*slot) for each in fleet.formations for slot in fleet.slots(each)]
        self._wheelbase, self._pursuit = leader.chassis.wheelbase, None
        if scenario.course:
            delay_s = fleet.delays.actuation + INTERVAL_NS / 2e9
            self._pursuit = Pursuit(scenario.course, leader, delay_s)
        elif not scenario.starts:
            self._wheelbase *= _GENTLE_BEYOND_M / max([_GENTLE_BEYOND_M, *sizes])
        self._switches = self._idle = self._acts = 0
        self._switching, self._inputs = False, deque(scenario.inputs)
        # The fleet moves off one round of delays after the deadman is pressed.
        self.elapsed = -fleet.delays.total

    def due_inputs(self) -> dict[str, float]:
        """Return the values of the fleet file's inputs that it is now time to set."""
        values: dict[str, float] = {}
        while self._inputs and self._inputs[0][0] <= max(self.elapsed, 0):
            values.update(self._inputs.popleft()[1])
        return values

    def act(self, leader_state: int | None) -> tuple[list[float], list[int]]:
        """Return the axes and buttons of the next ``Joy`` message."""
        speed, curvature, switches = self._script(max(self.elapsed, 0.0))
        if self._pursuit:
            speed, curvature = self._pursuit.steer(speed)
        held = ["deadman"]
        if leader_state == State.DRIVING:
            self.elapsed += INTERVAL_NS / 1e9
            self._idle = 0
            self._switching = switches > self._switches and not self._switching
            if self._switching:
                self._switches += 1
                held.append("formation")
        else:
            self._idle += 1
            if leader_state == State.EMERGENCY:
                held = ["reset"] if self._idle % 20 < 5 else []
            elif leader_state != State.READY or self._idle % 30 >= 27:
                held = []
        teleop, self._acts = self._teleop, self._acts + 1
        steering = math.atan(curvature * self._wheelbase)
        if self._on_stick:
            speed, steering = speed * teleop.max_speed, curvature * teleop.max_steering
        if teleop.start_centred and leader_state != State.DRIVING:
            speed = steering = 0.0
        axes, buttons = self._pad.press(speed, steering, *held)
        if teleop.max_hold and self._acts % 2:
            axes[0] -= math.copysign(_TREMOR, axes[0])
        return axes, buttons
