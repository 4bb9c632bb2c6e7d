"""A drive as frames for pictures, thinned so that any length fits in a page."""

import math
from dataclasses import dataclass

import numpy as np

from onevision_ros.cars.observation import FORMATION, NOWHERE, obstacle_fields
from onevision_ros.core.problem import Array
from onevision_ros.evaluation.figures import Evaluation, on_ticks
from onevision_ros.sim.maps import Map
from onevision_ros.sim.slot_places import slot_places

_FRAME_S = 0.04
_WALLS_WITHIN_M, _MOST_WALL_CELLS = 8.0, 60_000


@dataclass(frozen=True)
class Timeline:
    """Arrays by frame and car, NaN where unknown. A series holds the worst since the last frame."""

    names: list[str]
    times: Array
    poses: Array
    slots: Array
    obstacles: Array
    driving: Array
    series: dict[str, Array]
    walls: Array  # x and y of the map's walls near the drive, in squares of ``wall_size``
    wall_size: float


def _obstacles(observations: Array, count: int) -> Array:
    """Return x and y by frame and obstacle."""
    places = observations[:, obstacle_fields(count)]
    count = places.shape[1] // 2
    return np.stack((places[:, :count], places[:, count : 2 * count]), axis=-1)


def _walls(walls: Map | None, poses: Array) -> tuple[Array, float]:
    """Return the cells on the faces of the walls near any pose, and their size."""
    points = (poses[..., 0] + 1j * poses[..., 1]).ravel()
    places = np.unique((points[np.isfinite(points)] / 4).round()) * 4
    if walls is None or not len(places):
        return np.zeros((0, 2)), 0.0
    cells = np.unique(np.hstack([walls.walls_near(each, _WALLS_WITHIN_M) for each in places]))
    size = walls.resolution
    while len(cells) > _MOST_WALL_CELLS:
        size *= 2
        cells = np.unique((cells / size).round()) * size
    return np.column_stack((cells.real, cells.imag)), size


def timeline(evaluation: Evaluation, *, most_values: int = 1_200_000) -> Timeline:
    """Return frames on the ticks of the car that was recorded longest."""
    fleet = evaluation.fleet
    columns = [track.columns() for track in evaluation.tracks]
    ticks = max((each["tick"] for each in columns), key=len)
    per_frame = len(columns) * (9 + 2 * fleet.obstacles.count)
    stride = max(fleet.ticks(_FRAME_S), math.ceil(len(ticks) * per_frame / most_values), 1)
    frames, near = np.arange(0, len(ticks), stride), fleet.ticks(0.2)

    def gather(name: str, at: Array) -> list[Array]:
        return [on_ticks(each, name, at, within=near) for each in columns]

    def worst(values: Array) -> Array:
        return np.fmax.reduceat(values, frames, axis=0) if len(frames) else values

    poses = np.stack([each[:, :3] for each in gather("estimate", ticks)], axis=1)
    seen, shapes = (on_ticks(columns[0], n, ticks, within=near) for n in ("observation", "shape"))
    slots = slot_places(fleet, poses, seen[:, FORMATION], shapes)
    driving = np.stack(gather("run", ticks), axis=1) > 0
    needed = driving[:, :1] & driving[:, 1:] if fleet.carries_on else driving.all(1, keepdims=True)
    apart = np.where(needed, np.linalg.norm(poses[:, 1:, :2] - slots, axis=-1), np.nan)
    solve = 1e3 * np.stack(gather("solve_s", ticks), axis=1)
    seen = np.hstack(
        [_obstacles(each, fleet.obstacles.count) for each in gather("observation", ticks[frames])]
    )
    walls, wall_size = _walls(evaluation.walls, poses[frames])
    return Timeline(
        walls=walls,
        wall_size=wall_size,
        names=fleet.names,
        # A clock that went back is drawn as having gone on.
        times=np.cumsum(np.maximum(np.diff(ticks, prepend=ticks[:1]), 0))[frames] / fleet.rate,
        poses=poses[frames],
        slots=slots[frames],
        obstacles=np.where(np.abs(seen) < NOWHERE, seen, np.nan),
        driving=driving[frames],
        series={
            "deviation_m": worst(np.column_stack((np.full(len(ticks), np.nan), apart))),
            "latency_ms": worst(1e3 * np.stack(gather("latency_s", ticks), axis=1)),
            "solve_ms": worst(np.where(solve > 0, solve, np.nan)),
        },
    )
