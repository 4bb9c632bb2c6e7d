"""Keep a simulated fleet's traffic on this machine, where no real car can hear it."""

import os
import random
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from onevision_ros.nodes.fast_dds import PROFILE_VARIABLES

_DOMAINS = range(30, 100)
_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    *PROFILE_VARIABLES,
)
STAY_LOCAL = "ONEVISION_LOCALHOST_ONLY"  # keeps the fleet's own domain to this machine too


def is_confined() -> bool:
    """Whether the environment keeps ROS to this machine."""
    now = os.environ.get
    return now("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST" or now("ROS_LOCALHOST_ONLY") == "1"


def change_environment(changes: Mapping[str, str | None]) -> None:
    """Set variables; None removes one."""
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def changed_environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set variables for a while."""
    before = {name: os.environ.get(name) for name in changes}
    change_environment(changes)
    try:
        yield
    finally:
        change_environment(before)


def confined() -> dict[str, str | None]:
    """Return the changes to the environment that keep its own domain to this machine."""
    is_humble = os.environ.get("ROS_DISTRO") == "humble"
    return {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_LOCALHOST_ONLY": "1" if is_humble else None,
    }


def local_only() -> dict[str, str | None]:
    """Return the changes to the environment that keep all traffic to this machine."""
    return {**dict.fromkeys(_REACHING_OUT), **confined(), STAY_LOCAL: "1"}


def simulation_environment() -> dict[str, str | None]:
    """Return ``local_only``, and another domain unless the shell keeps to this machine already.

    A real car's driver, or the gamepad's relay, may run on this very machine.
    """
    changes, now = local_only(), os.environ.get
    if not is_confined():
        changes["ROS_DOMAIN_ID"] = "101" if now("ROS_DOMAIN_ID") == "100" else "100"
    return changes


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Yield an environment with a ROS domain that no other demo or test here is using."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        # A name in Linux's abstract namespace is a lock that ends with its process.
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0onevision_ros-domain-{domain}")
            except OSError:
                continue
            if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
                merged = {**os.environ, **local_only(), "ROS_DOMAIN_ID": str(domain)}
                yield {name: value for name, value in merged.items() if value is not None}
                return
    raise OSError("too many demos are running on this machine")
