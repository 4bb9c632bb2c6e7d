"""What a car says after a step: its status always, and a history message when one is due."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from onevision_ros.cars.observation import DRIVER_FIELDS
from onevision_ros.cars.slots import SHAPE
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import CarStatus, FleetHistory
from onevision_ros.onboard.link.pacing import Occasion, Pacing
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.shield import OBSTACLE

if TYPE_CHECKING:
    from onevision_ros.onboard.runtime import Runtime

_NOTHING = np.zeros(0)


def status_of(car: Runtime, now_ns: int, why: Fault, *, command: Array, asked: Array) -> CarStatus:
    """Return the status of the step that has just run."""
    (speed, steering), (asked_speed, asked_steering) = command.tolist(), asked.tolist()
    gate, peers = car.gate, car.peers
    return CarStatus(
        car=car.car,
        stamp_ns=now_ns,
        state=int(gate.state),
        reason=why.reason.value,
        detail=why.detail,
        run=gate.run,
        start_tick=car.framework.start_tick,
        estimate=car.localizer.state if car.localizer.known else _NOTHING,
        observation=car.framework.observation.astype(np.float32),
        speed=speed,
        steering=steering,
        tracking_error_m=car.plans.tracking_error_m if car.driving else 0.0,
        ticks=car.clock.ticks,
        missed_deadlines=car.clock.missed_deadlines,
        solver_fallbacks=car.plans.fallbacks,
        dropped_inputs=car.localizer.dropped + gate.controls.dropped + car.perception.dropped,
        dropped_messages=peers.dropped,
        peer_latency_s=peers.latency,
        peer_loss=peers.loss,
        peer_clock_offset_s=peers.clock_offset,
        speed_override=speed - asked_speed,
        steering_override=steering - asked_steering,
        held_ticks=car.shield.held_ticks,
        shape=int(car.framework.recall(SHAPE)) if car.driving else 0,
        learnt=car.corrections.learnt,
        clock_shift_ns=car.fleet_clock.shift_ns,
        seeks_time=car.fleet_clock.seeks_time,
        pose_age_s=car.localizer.pose_age_s,
    )


class Outbox:
    """Gathers the history message from the parts of a runtime."""

    def __init__(self, car: Runtime) -> None:
        self._car, self._pacing = car, Pacing(car.fleet, car.index)
        self._period, self._sent, self._routines = car.fleet.period_ns, 0, 0

    def _occasion(self, status: CarStatus) -> Occasion | None:
        car, is_leaving = self._car, status.reason == Reason.SHUTDOWN.value
        stops, roster = car.gate.latch.version, car.attendance.situation
        return self._pacing.occasion(
            status.stamp_ns // self._period,
            (status.state, status.run, is_leaving, stops, roster),
            inputs=car.perception.user_inputs,
            stick=car.framework.observation[: len(DRIVER_FIELDS)],
            disturbance=car.framework.share() if car.onevision and car.driving else _NOTHING,
            crowded=car.shield.held_by not in ("", OBSTACLE) or car.peers.someone_is_held_by_us,
        )

    def _has_one_in(self, count: int, occasion: Occasion) -> bool:
        is_its_turn = occasion is Occasion.ROUTINE and self._routines % count == 0
        return is_its_turn or occasion is Occasion.CHANGE

    def message(self, status: CarStatus) -> FleetHistory | None:
        """Return the message of the step with that status, if one is due."""
        if (occasion := self._occasion(status)) is None:
            return None
        car, sequence, now_ns = self._car, self._sent, status.stamp_ns
        self._sent += 1
        self._routines += occasion is Occasion.ROUTINE
        checkpoint = car.driving and self._has_one_in(car.wire.checkpoint_every, occasion)
        has_lags = self._has_one_in(car.wire.lags_every, occasion)
        forecast = car.plans.forecast if car.plans.has_forecast else None
        return FleetHistory(
            car=car.car,
            origin=car.origin,
            session=car.session,
            sequence=sequence,
            fingerprint=car.wire.fingerprint,
            stamp_ns=now_ns,
            state=status.state,
            reason=status.reason,
            run=status.run,
            estimate=status.estimate,
            lags=car.peers.lags if has_lags else car.peers.lags[:0],
            held_by=car.holdups.held_by,
            **car.gate.latch.fields,
            **car.attendance.fields(),
            **car.shield.announce(sequence, now_ns, forecast, driving=car.driving),
            **car.agreement.fields(now_ns // self._period, checkpoint=checkpoint),
        )
