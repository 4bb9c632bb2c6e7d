"""Reading a message by a known layout gives what parsing it gives."""

import functools

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.onboard.link.codec import decode, encode, own_types
from onevision_ros.onboard.link.layouts import Layouts
from onevision_ros.onboard.link.messages import FleetHistory

NAME = "onevision_ros/msg/FleetHistory"
parse = functools.partial(decode, kind=FleetHistory)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cars": ["a", "longer_name"], "link": {"rate": 10}, "safety": {"on_dropout": "carry_on"}},
    ],
)
def test_whole_and_damaged_messages_read_the_same_either_way(settings):
    rig, rng, parsed = Rig(fleet_with(**settings)), np.random.default_rng(0), []

    def counted(data):
        parsed.append(data)
        return parse(data)

    layouts = Layouts(counted, own_types().types[NAME], own_types().fielddefs[NAME][1])
    sent = [data for _ in range(250) for car in rig.run(0.02).cars for data in car.outputs.messages]
    assert [encode(layouts.read(data)) for data in sent] == sent
    assert len(parsed) < len(sent) / 2
    for whole in sent[-3:]:
        for place in range(len(whole)):
            damaged = bytearray(whole)
            damaged[place] ^= 1 << int(rng.integers(8))
            for _ in range(3):
                layouts.read(whole)
            ours, theirs = layouts.read(bytes(damaged)), parse(bytes(damaged))
            assert (ours and encode(ours)) == (theirs and encode(theirs))
