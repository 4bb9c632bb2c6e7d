"""Bags of simulated fleets, and altered copies of them."""

from fleets import Rig

from onevision_ros.bags.message_types import typestore
from onevision_ros.bags.reader import Bag
from onevision_ros.bags.sim_recorder import write_tick
from onevision_ros.bags.writer import BagWriter


def record(folder, story, fleet=None, **options):
    """Record whatever ``story(rig)`` does."""
    rig = Rig(fleet, **options)
    with BagWriter(folder) as bag:
        step = rig.step
        rig.step = lambda: (step(), write_tick(bag, rig.offline))
        story(rig)
    return rig


def copy(source, folder, keep=lambda topic, time_ns: True, change=None, shift_ns=0):
    bag = Bag(source)
    with BagWriter(folder) as writer:
        for topic, time_ns, data in bag.raw_messages():
            kind = bag.topics[topic]
            if change and kind in change:
                message = typestore().deserialize_cdr(data, kind)
                change[kind](message)
                data = bytes(typestore().serialize_cdr(message, kind))
            if keep(topic, time_ns):
                writer.write(topic, kind, time_ns + shift_ns, data)
    return folder
