"""Let a checkout's ``onevision_ros`` import the messages that pip built for this environment.

Python takes the package from the checkout in an editable install, and whenever ``python -m`` is
run from the checkout's root. Generated code is tied to one Python version, so it stays in the
environment. A ``.pth`` file imports this module at start-up.
"""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder


class MessageFinder:
    """Find the generated modules, after every ordinary finder has failed."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "onevision_ros.msg" and not name.startswith("onevision_ros.onevision_ros_s__"):
            return None
        site = os.path.dirname(__file__)
        folders = ("onevision_ros.generated", "onevision_ros")
        return PathFinder.find_spec(name, [os.path.join(site, folder) for folder in folders])


sys.meta_path.append(MessageFinder)
