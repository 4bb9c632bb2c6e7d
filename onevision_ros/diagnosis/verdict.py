"""All findings for one car."""

from onevision_ros.diagnosis import sensors
from onevision_ros.diagnosis.peers import check_peers
from onevision_ros.diagnosis.survey import Finding, Survey
from onevision_ros.settings import plausibility
from onevision_ros.settings.assembly import robots_of
from onevision_ros.settings.schema import Fleet


def own_findings(survey: Survey, fleet: Fleet, index: int) -> list[Finding]:
    """Return those about the car's own topics."""
    car = fleet.car(index)
    found, poses = sensors.check_poses(survey, fleet, car)
    return [
        *found,
        sensors.check_wheel_speed(survey, car, poses),
        *sensors.check_scans(survey, fleet, car),
        sensors.check_command(survey, car),
    ]


def findings(survey: Survey, fleet: Fleet, index: int) -> list[Finding]:
    """Return those, with the fleet file's and the other cars'."""
    return [
        *(Finding("note", "fleet file", w) for w in plausibility.warnings(fleet, robots_of(fleet))),
        *own_findings(survey, fleet, index),
        *check_peers(survey, fleet, fleet.names[index]),
    ]
