"""Say what this machine lacks for a pip install, and what to do about it.

``preflight.py install`` checks that an environment can be made and the package built in it.
``preflight.py ros`` checks that such an install includes ROS.
"""

from __future__ import annotations

import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig


def why_no_ros() -> str | None:
    """Return why a pip install leaves ROS out, or None if it brings the ROS wheels."""
    if os.environ.get("ONEVISION_NO_ROS", "") not in ("", "0"):
        return "ONEVISION_NO_ROS is set"
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return f"there are no ROS wheels for {platform.system()} on {platform.machine()}"
    library, version = platform.libc_ver()
    if library != "glibc" or _major_minor(version) < (2, 28):
        return "the ROS wheels need glibc 2.28 or later"
    if not re.match(r"cpython-31[0-3]-", sysconfig.get_config_var("SOABI") or ""):
        return f"the ROS wheels need CPython 3.10 to 3.13, not {platform.python_version()}"
    return None


def build_problem() -> str | None:
    """Return what keeps the messages from being built against the ROS wheels, if anything."""
    if distribution := os.environ.get("ROS_DISTRO"):
        return (
            f"ROS {distribution} is sourced in this shell, and does not mix with the ROS wheels. "
            "Build with colcon (docs/install.md), or use a shell in which ROS is not sourced."
        )
    compilers = (os.environ.get("CC") or "cc", os.environ.get("CXX") or "c++")
    headers = os.path.join(sysconfig.get_path("include"), "Python.h")
    needs = [
        ("a C and C++ compiler", "g++", all(shutil.which(c.split()[0]) for c in compilers)),
        ("make", "make", shutil.which("make")),
        ("CMake 3.20 or later", "cmake", _cmake_version() >= (3, 20)),
        ("Python's headers", _debian_python("dev"), os.path.isfile(headers)),
    ]
    missing = {name: package for name, package, present in needs if not present}
    if not missing:
        return None
    return (
        f"building the ROS messages needs {', '.join(missing)}. On Debian or Ubuntu, run "
        f"'sudo apt install {' '.join(missing.values())}'. "
        "Or set ONEVISION_NO_ROS=1 to install only what works without ROS."
    )


def _install_problem() -> str | None:
    if not all(importlib.util.find_spec(module) for module in ("venv", "ensurepip")):
        return (
            f"{sys.executable} cannot make virtual environments. On Debian or Ubuntu, run "
            f"'sudo apt install {_debian_python('venv')}'."
        )
    return None if why_no_ros() else build_problem()


def _ros_problem() -> str | None:
    if reason := why_no_ros():
        return (
            f"this needs ROS 2, which is left out because {reason}. Install ROS 2 and build with "
            "colcon (docs/install.md). 'onevision simulate cruise' works without ROS."
        )
    return None


def _debian_python(part: str) -> str:
    return f"python{sysconfig.get_python_version()}-{part}"


def _cmake_version() -> tuple[int, ...]:
    if not shutil.which("cmake"):
        return ()
    return _major_minor(subprocess.run(["cmake", "--version"], capture_output=True).stdout.decode())


def _major_minor(text: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", text)[:2])


if __name__ == "__main__":
    problem = {"install": _install_problem, "ros": _ros_problem}[sys.argv[1]]()
    sys.exit(problem and f"onevision_ros: {problem}")
