"""How much a driving fleet puts on the air, from the layout of its messages."""

import math
from typing import NamedTuple

from onevision_ros.onboard.link.wire import IP_BYTES, PACKET_BYTES, RTPS_BYTES, UDP_BYTES, Wire
from onevision_ros.settings.schema import Fleet

# What a fleet can count on from one 5 GHz access point. Small packets waste most of its nominal
# rate, and each crosses the air twice.
_WIFI_MBIT_S, _WIFI_PACKETS_S = 20.0, 3000.0


def on_the_wire(size: int) -> tuple[int, int]:
    """Return the bytes, with all headers down to IP, and the packets of a message."""
    datagram = size + RTPS_BYTES + UDP_BYTES
    packets = math.ceil(datagram / (PACKET_BYTES - IP_BYTES))
    return datagram + packets * IP_BYTES, packets


class Airtime(NamedTuple):
    """Of the history messages while nothing happens. By unicast, each car gets its own copy."""

    unicast_mbit_s: float
    unicast_packets_s: float
    multicast_mbit_s: float
    multicast_packets_s: float


def airtime(fleet: Fleet, wire: Wire) -> Airtime:
    """Return the airtime with every obstacle in use."""
    rate, others = fleet.rate / fleet.send_every, len(fleet.cars) - 1
    shares = [(1.0, wire.size_bytes(sender)) for sender in range(1, others + 1)]
    with_it = 1 / wire.checkpoint_every
    shares += [(with_it, wire.size_bytes(0)), (1 - with_it, wire.size_bytes(0, checkpoint=False))]
    mbit_s = rate * sum(share * on_the_wire(size)[0] for share, size in shares) * 8 / 1e6
    packets_s = rate * sum(share * on_the_wire(size)[1] for share, size in shares)
    figures = others * mbit_s, others * packets_s, mbit_s, packets_s
    return Airtime(*(round(each, 2) for each in figures))


def warnings(fleet: Fleet, wire: Wire) -> list[str]:
    """Return a sentence for each doubt that WiFi will carry the fleet's messages."""
    found, air = [], airtime(fleet, wire)
    if on_the_wire(wire.size_bytes(0))[1] > 1:
        found.append("the leader's message needs several packets, and is lost if any of them is")
    if air.unicast_mbit_s > _WIFI_MBIT_S or air.unicast_packets_s > _WIFI_PACKETS_S:
        lower = "lower link.rate" if fleet.link.rate else "set link.rate to 10"
        fits = air.multicast_mbit_s <= _WIFI_MBIT_S and air.multicast_packets_s <= _WIFI_PACKETS_S
        found.append(
            f"WiFi cannot carry this airtime: {air.unicast_mbit_s:.0f} Mbit/s in "
            f"{air.unicast_packets_s:.0f} packets a second, where about {_WIFI_MBIT_S:.0f} and "
            f"{_WIFI_PACKETS_S:.0f} fit: {lower}, {'or' if fits else 'and'} send by multicast"
        )
    return found
