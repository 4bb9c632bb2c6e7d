"""The errors that name a user's mistake, and the channel for notices."""

import logging

notices = logging.getLogger("onevision_ros")
progress = notices.getChild("progress")  # of work that takes long
progress.setLevel(logging.INFO)


class InputError(ValueError):
    """Bad input. The message names the cause, and the command line exits 2 with it."""


class ControllerError(InputError):
    """A central controller or a model raised, or returned something unusable."""
