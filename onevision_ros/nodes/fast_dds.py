"""Steer clear of the faults of Fast DDS 3."""

import os
import re
from pathlib import Path

from onevision_ros.resources import share_path

PROFILE_VARIABLES = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
# These take a reader's multicast address for a unicast one, and so send to it once for each reader.
_FAULTY = "libfastdds.so.3.2.[012]"


def _profile() -> str:
    return next(filter(None, map(os.environ.get, PROFILE_VARIABLES)), "")


def use_default_profile() -> None:
    """Turn the lookup of types off, unless the user has a profile. Call it before ROS starts."""
    if not _profile():
        os.environ[PROFILE_VARIABLES[0]] = str(share_path("config", "discovery.xml"))


def _text(file: str) -> str:
    try:
        return Path(file).read_text(errors="replace")
    except OSError:
        return ""


def _faulty_version() -> str | None:
    """Return the version of this process's Fast DDS, if it repeats multicast data."""
    # A wheel holds the library under each of its names, and the shortest is loaded.
    loaded = re.search(r"(/.*)/libfastdds\.so\.3\.2", _text("/proc/self/maps"))
    file = loaded and next(Path(loaded[1]).glob(_FAULTY), None)
    return file.name.partition(".so.")[2] if file else None


def multicast_warning() -> str | None:
    """Return a sentence if the profile is set and does harm. Call it once a node exists."""
    profile = _profile()
    if "<multicastLocatorList>" in _text(profile) and (version := _faulty_version()):
        return (
            f"Fast DDS {version} sends a multicast message once for each car, which takes more "
            f"airtime than unicast: upgrade to 3.2.3, or do without {profile}"
        )
    return None
