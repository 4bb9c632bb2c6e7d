"""The built-in controllers as they were when bags had format 1. They never change.

A bag's regret is against the controller that it ran. Nothing else uses these.
"""

from onevision_ros.settings.schema import CONVOY, FORMATION, Fleet

_AS_THEY_WERE = {FORMATION: f"{__name__}.formation:formation", CONVOY: f"{__name__}.convoy:convoy"}


def as_it_ran(fleet: Fleet) -> Fleet:
    """Return the fleet of such a bag, with the controller that its name then stood for."""
    use = _AS_THEY_WERE.get(fleet.controller.use, fleet.controller.use)
    return fleet.model_copy(update={"controller": fleet.controller.model_copy(update={"use": use})})
