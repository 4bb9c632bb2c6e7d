"""Two cars always share a border that both keep to."""

import math
from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from onevision_ros.api import bicycle
from onevision_ros.cars.chassis import chassis_of
from onevision_ros.onboard.safety.borders import Borders
from onevision_ros.onboard.safety.reach import Build, Intent, kernels, opposite

BUILD = Build(chassis_of(bicycle()), 0.09, 0.04, 0.37)


def car(x, y=0.0, heading=0.0, speed=0.0):
    return Intent(x, y, heading, speed, 0, 1, 1, 1, 1, speed, 0, 0, 0)


class End:
    def __init__(self, index):
        self.index, self.borders, self.sequence = index, Borders([BUILD] * 2, index), 0

    def step(self, intent, heard=None):
        stop = kernels().reach(intent, BUILD.flat()).full().ravel()
        link = SimpleNamespace(newest=heard)
        self.borders.hear({1 - self.index: link}, intent, stop, 0, parked=False)
        self.borders.draw(np.array(intent), self.sequence, 0)
        self.sequence += 1
        header = {"sequence": self.sequence - 1, "stamp_ns": 0, "intent": np.array(intent)}
        return SimpleNamespace(**header, **self.borders.fields())

    def kept(self):
        return {side: place for side, place in enumerate(self.borders.limits()) if place < math.inf}


def test_a_car_with_no_border_yet_has_no_room():
    assert set(End(0).kept().values()) == set(End(1).kept().values()) == {-math.inf}


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(st.floats(0, 6.3), st.floats(3, 9), st.booleans(), st.booleans()), max_size=20
    )
)
def test_the_first_car_keeps_to_a_border_until_the_other_has_let_it_go(moves):
    first, second = End(0), End(1)
    to_second = first.step(car(0), to_first := second.step(car(5)))
    for bearing, distance, *arrives in [(0, 5, True, True), *moves]:
        sent = second.step(
            car(distance * math.cos(bearing), distance * math.sin(bearing)), to_second
        )
        to_first = sent if arrives[0] else to_first
        sent = first.step(car(0), to_first)
        to_second = sent if arrives[1] else to_second
        ((side, place),) = second.kept().items()
        assert first.kept()[opposite(side)] <= -place


def with_a_border_between(first_car, second_car):
    first, second = End(0), End(1)
    second.step(second_car, first.step(first_car, second.step(second_car)))
    return first, second


def test_a_border_that_the_stop_does_not_fit_behind_is_not_taken():
    first, second = with_a_border_between(car(0), car(-9))
    before = second.kept()
    drawn = first.step(car(-7), second.step(car(-9)))
    second.step(car(-9, speed=2.5), drawn)
    assert second.kept() == before


def test_a_border_behind_a_moving_car_is_not_taken_from_beside_the_other():
    first, second = with_a_border_between(car(0), car(0, y=5))
    before = second.kept()
    drawn = first.step(car(0, speed=2.5), second.step(car(-0.9, speed=1.5)))
    second.step(car(-0.4, y=0.5), drawn)
    assert second.kept() == before
