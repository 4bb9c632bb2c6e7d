"""The built-in controllers as they were under each earlier bag format. They never change.

A bag's regret is against the controller that it ran. Nothing else uses these.
"""

from onevision_ros.onboard.records import BAG_VERSION
from onevision_ros.settings.schema import CONVOY, FORMATION, Fleet

_NAMES = {FORMATION: "formation", CONVOY: "convoy"}


def as_it_ran(fleet: Fleet, bag_version: int) -> Fleet:
    """Return the fleet of a bag, with the controller that its name then stood for."""
    name = _NAMES.get(fleet.controller.use)
    if name is None or bag_version >= BAG_VERSION:
        return fleet
    use = f"{__name__}.{name}_{bag_version}:{name}"
    return fleet.model_copy(update={"controller": fleet.controller.model_copy(update={"use": use})})
