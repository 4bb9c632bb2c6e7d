"""What if: the recorded driver's input, as a scenario for another fleet in simulation."""

import math
from collections.abc import Iterator

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.observation import NOWHERE, input_fields, obstacles_in
from onevision_ros.errors import InputError
from onevision_ros.settings.assembly import robots_of
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.maps import Map
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.tracks import Run
from onevision_ros.sim.world import misplacement

_CELL_M, _LEAST_SIGHTINGS, _MOST_OBSTACLES = 0.15, 10, 500
_OF_A_WALL_M = 0.3  # a sighting this near to one, given the cell and the pose's error
Discs = tuple[tuple[float, float, float], ...]


def _fits(walls: Map, run: Run, fleet: Fleet) -> bool:
    """Whether the cars began on that map, and clear of its walls."""
    starts = zip(run.poses[0], robots_of(fleet), strict=True)
    return not any(misplacement(pose, chassis_of(robot), walls) for pose, robot in starts)


def _obstacles_seen(run: Run, count: int, walls: Map | None) -> Discs:
    """Return a small disc in each cell where obstacles other than the walls were seen often."""
    rows = (row for car in run.trajectory.observations for row in car)
    points = np.concatenate([obstacles_in(row, count) for row in rows])
    points = points[(np.abs(points) < NOWHERE).all(axis=1)]
    if not len(points):
        return ()
    cells, counts = np.unique(np.round(points / _CELL_M), axis=0, return_counts=True)
    often = cells[[i for i in np.argsort(-counts) if counts[i] >= _LEAST_SIGHTINGS]] * _CELL_M
    places = [complex(x, y) for x, y in often.tolist()]
    if walls:
        places = [p for p in places if (abs(walls.walls_near(p, 1) - p) > _OF_A_WALL_M).all()]
    return tuple((place.real, place.imag, _CELL_M / 2) for place in places[:_MOST_OBSTACLES])


def _inputs_driven(run: Run, recorded: Fleet) -> Iterator[tuple[float, str, float]]:
    """Yield the time, name and value of each change of an input, starting from its default."""
    fields = input_fields(recorded.obstacles.count, len(recorded.inputs))
    names, table = list(recorded.inputs), run.trajectory.observations[0][:, fields]
    defaults = [each.default for each in recorded.inputs.values()]
    as_they_travel = np.vstack([defaults, table]).astype(np.float32)
    for row, column in np.argwhere(np.diff(as_they_travel, axis=0)).tolist():
        yield row / recorded.rate, names[column], float(table[row, column])


def _inputs_set(
    run: Run, recorded: Fleet, fleet: Fleet
) -> tuple[tuple[float, dict[str, float]], ...]:
    """Return each change of the inputs that both fleets have, with its time."""
    changes: dict[float, dict[str, float]] = {}
    for time_s, name, value in _inputs_driven(run, recorded):
        if declared := fleet.inputs.get(name):
            changes.setdefault(time_s, {})[name] = min(max(value, declared.min), declared.max)
    return tuple(changes.items())


def overridden_defaults(run: Run, recorded: Fleet, fleet: Fleet) -> dict[str, float]:
    """Return the inputs that have a new default, each with the time when the run first set it."""
    first_s: dict[str, float] = {}
    for time_s, name, _ in _inputs_driven(run, recorded):
        if name in fleet.inputs and fleet.inputs[name].default != recorded.inputs[name].default:
            first_s.setdefault(name, time_s)
    return first_s


def scenario_from(run: Run, recorded: Fleet, fleet: Fleet, walls: Map | None = None) -> Scenario:
    """Return a run of the ``recorded`` fleet as a scenario for ``fleet``."""
    if len(fleet.cars) != len(recorded.cars):
        raise InputError(
            f"the bag has {len(recorded.cars)} cars, and the fleet file {len(fleet.cars)}"
        )
    controls = run.trajectory.observations[0][:, :3].astype(float)
    changes = np.diff(controls[:, 2], prepend=0) % len(fleet.formations)
    switches = np.cumsum(changes).astype(int)
    wheelbase = robots_of(fleet)[0].parameters["wheelbase"]

    def script(t: float) -> tuple[float, float, int]:
        row = min(recorded.ticks(t), len(controls) - 1)
        return controls[row, 0], math.tan(controls[row, 1]) / wheelbase, switches[row]

    starts = tuple((x, y, heading) for x, y, heading in run.poses[0].tolist())
    walls = walls if walls and _fits(walls, run, fleet) else None
    return Scenario(
        script,
        len(controls) / recorded.rate,
        _obstacles_seen(run, recorded.obstacles.count, walls),
        starts,
        walls=walls,
        inputs=_inputs_set(run, recorded, fleet),
    )


def command_difference(recorded: Run, simulated: Run, rate_ratio: float) -> float:
    """Return the largest difference in any command, at equal times from the start."""
    rows = (np.arange(len(recorded.ticks)) * rate_ratio).astype(int)
    rows = rows[rows < len(simulated.ticks)]
    pairs = zip(recorded.trajectory.commands, simulated.trajectory.commands, strict=True)
    return float(np.fmax.reduce([np.abs(a[: len(rows)] - b[rows]).max() for a, b in pairs]))
