"""Test hosts in network namespaces, which lead nowhere else."""

import contextlib
import fcntl
import heapq
import itertools
import json
import os
import random
import select
import shutil
import socket
import struct
import subprocess
import threading
import time

import pytest

_TUNSETIFF, _BARE_TUN = 0x400454CA, 0x1001


class Hosts:
    """A host for each car, bridged inside one for the simulator, which loses nothing."""

    def __init__(self, cars):
        self.cars = cars
        self.addresses = {host: f"10.77.0.{n}" for n, host in enumerate(["world", *cars], 1)}
        self.names = {host: f"onevision-{os.getpid()}-{host}" for host in self.addresses}

    def prefix(self, host):
        return ["ip", "netns", "exec", self.names[host]]

    def run(self, host, command, text=None):
        words = [*self.prefix(host), *command.split()]
        return subprocess.run(
            words, input=text, text=True, check=True, stdout=subprocess.PIPE
        ).stdout

    def environment(self, environment):
        # Shared memory would go round the network.
        changes = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
        return {k: v for k, v in {**environment, **changes}.items() if k != "ROS_LOCALHOST_ONLY"}

    def start(self, group, node):
        group.start(node, prefix=self.prefix(node.namespace or "world"))

    def connect(self):
        self.run("world", "ip link add net type bridge mcast_snooping 0")
        for car in self.cars:
            self.run("world", f"ip link add {car} type veth peer net netns {self.names[car]}")
            self.run("world", f"ip link set {car} master net up")
        for host, address in self.addresses.items():
            self.run(host, f"ip address add {address}/24 dev net")
            for command in ("link set lo up", "link set net up", "route add 224.0.0.0/4 dev net"):
                self.run(host, f"ip {command}")

    def others(self, car):
        return [self.addresses[other] for other in self.cars if other != car]

    def _filter(self, car, hook, *rules):
        chain = f"chain only {{ type filter hook {hook} priority 0; {'; '.join(rules)}; }}"
        self.run(car, "nft -f -", f"flush ruleset\ntable ip wifi {{ {chain}\n}}")

    def lose(self, car, percent):
        senders = ", ".join(self.others(car))
        rule = f"ip saddr {{ {senders} }} numgen random mod 100 <= {percent - 1} drop"
        self._filter(car, "input", rule)

    def count(self, seconds):
        """Return the Mbit/s between cars: data by unicast, data by multicast, and discovery."""
        for car in self.cars:  # DDS takes data on odd ports, and discovery on even ones
            cars = ", ".join(self.others(car))
            rules = (
                f"ip daddr {{ {cars} }} udp dport & 1 == 1",
                "oifname net ip daddr 239.255.0.77",
                f"oifname net ip daddr {{ {cars}, 239.255.0.1 }} udp dport & 1 == 0",
            )
            self._filter(car, "output", *(f"{rule} counter" for rule in rules))
        began = time.monotonic()
        time.sleep(seconds)
        totals = [0, 0, 0]
        for car in self.cars:
            listed = json.loads(self.run(car, "nft -j list ruleset"))["nftables"]
            for kind, rule in enumerate(each["rule"] for each in listed if "rule" in each):
                totals[kind] += rule["expr"][-1]["counter"]["bytes"]
        elapsed = time.monotonic() - began  # each counter ran for about this long
        return [8 * total / elapsed / 1e6 for total in totals]

    @contextlib.contextmanager
    def delayed(self, least_s, most_s):
        """Carry the packets between cars through this process, each for a random while."""
        tunnels, done = {}, threading.Event()
        for number, car in enumerate(self.cars):
            device, tunnel = f"air{os.getpid()}-{number}", os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(tunnel, _TUNSETIFF, struct.pack("16sH", device.encode(), _BARE_TUN))
            subprocess.run(["ip", "link", "set", device, "netns", self.names[car]], check=True)
            self.run(car, f"ip link set {device} up")
            for other in self.others(car):
                self.run(car, f"ip route add {other} dev {device} src {self.addresses[car]}")
            tunnels[socket.inet_aton(self.addresses[car])] = tunnel

        def carry():
            rng, order, in_flight = random.Random(0), itertools.count(), []
            while not done.is_set():
                wait_s = max(in_flight[0][0] - time.monotonic(), 0) if in_flight else 0.1
                for tunnel in select.select(list(tunnels.values()), [], [], wait_s)[0]:
                    due = time.monotonic() + rng.uniform(least_s, most_s)
                    heapq.heappush(in_flight, (due, next(order), os.read(tunnel, 65536)))
                while in_flight and in_flight[0][0] <= time.monotonic():
                    packet = heapq.heappop(in_flight)[2]
                    if packet[16:20] in tunnels:
                        os.write(tunnels[packet[16:20]], packet)

        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            for tunnel in tunnels.values():
                os.close(tunnel)


@contextlib.contextmanager
def connected(cars):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    hosts = Hosts(cars)
    try:
        for name in hosts.names.values():
            if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("needs the right to make network namespaces")
        hosts.connect()
        yield hosts
    finally:
        for name in hosts.names.values():
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)
