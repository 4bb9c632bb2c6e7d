"""Keep a simulated fleet's traffic on this machine, where no real car can hear it."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

_DOMAINS = range(30, 100)
_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
)


def local_only() -> dict[str, str | None]:
    """Return the changes to the environment; None removes a variable."""
    changes: dict[str, str | None] = dict.fromkeys(_REACHING_OUT)
    changes["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    changes["ROS_LOCALHOST_ONLY"] = "1" if os.environ.get("ROS_DISTRO") == "humble" else None
    return changes


def simulation_environment() -> dict[str, str | None]:
    """Return ``local_only``, and another domain unless the shell keeps to this machine already.

    A real car's driver, or the gamepad's relay, may run on this very machine.
    """
    changes, now = local_only(), os.environ.get
    if now("ROS_AUTOMATIC_DISCOVERY_RANGE") != "LOCALHOST" and now("ROS_LOCALHOST_ONLY") != "1":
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
