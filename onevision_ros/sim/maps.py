"""The walls of a ROS map. What it costs to ask about a place does not depend on the map's size."""

import cmath
import functools
import math
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, Field

from onevision_ros.core.problem import Array
from onevision_ros.errors import InputError
from onevision_ros.settings import yaml_text
from onevision_ros.settings.schema import Number, Section
from onevision_ros.settings.validation import validated

MOST_CELLS = 8192 * 8192
_TILE_M = 2.0


class Map:
    """``occupied`` is by row and column, from the corner at ``origin``: x, y and yaw."""

    def __init__(self, occupied: Array, resolution: float, origin: tuple[float, ...]) -> None:
        self.occupied, self.resolution, self.origin = occupied, resolution, origin
        self._corner, self._turn = complex(*origin[:2]), cmath.rect(1, origin[2])
        self._of_tile = functools.lru_cache(maxsize=64)(self._faces)

    def _cell(self, point: complex) -> complex:
        return (point - self._corner) / self._turn / self.resolution

    def is_wall(self, point: complex) -> bool:
        """Whether a point lies in an occupied cell."""
        cell = self._cell(point)
        return self.contains(point) and bool(self.occupied[int(cell.imag), int(cell.real)])

    def contains(self, point: complex) -> bool:
        cell, (rows, columns) = self._cell(point), self.occupied.shape
        return 0 <= cell.imag < rows and 0 <= cell.real < columns

    def walls_near(self, point: complex, reach: float) -> Array:
        """Return the middles of the cells on a wall's face: at least all within ``reach``."""
        return self._of_tile(round(point.real / _TILE_M), round(point.imag / _TILE_M), reach)

    def _faces(self, tile_x: int, tile_y: int, reach: float) -> Array:
        middle, radius = complex(tile_x, tile_y) * _TILE_M, reach + _TILE_M / math.sqrt(2)
        cell, cells = self._cell(middle), radius / self.resolution + 2
        row, column = (max(math.floor(each - cells), 0) for each in (cell.imag, cell.real))
        ends = [max(math.ceil(each + cells), 0) for each in (cell.imag, cell.real)]
        part = np.pad(self.occupied[row : ends[0], column : ends[1]], 1)
        inner = part[:-2, 1:-1] & part[2:, 1:-1] & part[1:-1, :-2] & part[1:-1, 2:]
        rows, columns = (part[1:-1, 1:-1] & ~inner).nonzero()
        points = (columns + column + 0.5 + 1j * (rows + row + 0.5)) * self.resolution
        points = points * self._turn + self._corner
        return points[abs(points - middle) < radius]

    def coarsened(self, most_cells: int) -> "Map":
        """Return the map in at most about that many cells. No wall is lost."""
        factor = math.ceil(math.sqrt(self.occupied.size / most_cells))
        if factor <= 1:
            return self
        occupied = self.occupied
        for axis in (0, 1):
            occupied = np.logical_or.reduceat(
                occupied, range(0, occupied.shape[axis], factor), axis
            )
        return Map(occupied, self.resolution * factor, self.origin)


class _MapFile(Section):
    """As ``map_server`` reads it."""

    model_config = ConfigDict(extra="ignore")
    image: str
    resolution: Number = Field(ge=0.002, le=1)
    origin: tuple[Number, Number, Number]
    negate: bool = False
    occupied_thresh: Number = Field(0.65, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def _grey(image: Any) -> Array:
    """Return shades from 0 to 255, in which what is transparent is white."""
    if image.mode.startswith("I"):
        return (np.asarray(image) >> 8).astype(np.uint8)
    if "A" in image.mode or "transparency" in image.info:
        shades, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), 2, 0)
        return np.where(alpha < 128, np.uint8(255), shades)
    return np.asarray(image.convert("L"))


def _shades(file: Path) -> Array:
    from PIL import Image

    too_large = f"the map {file} is over the limit of {MOST_CELLS:,} cells: crop it, or coarsen it"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(file, formats=("PNG", "PPM", "BMP", "JPEG")) as image:
                if image.width * image.height <= MOST_CELLS:
                    return _grey(image)
    except Image.DecompressionBombError:
        pass
    except Image.UnidentifiedImageError:
        raise InputError(f"the map's image {file} is not a PNG or a PGM") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged ({error})"
        raise InputError(f"cannot read the map's image {file}: {cause}") from error
    raise InputError(too_large)


def read_map(path: Path) -> Map:
    """Return the map that a YAML file describes. Unknown cells are free, as to a scanner."""
    if path.suffix.lower() in (".png", ".pgm"):
        raise InputError(f"give the map's YAML file, which has its scale, in place of {path.name}")
    data, lines = yaml_text.parse(yaml_text.read_text(path, "map"), str(path), "map")
    settings = validated(_MapFile, data, str(path), lines)
    darkness = np.arange(256) / (100 if settings.mode == "raw" else 255)
    if settings.mode != "raw" and not settings.negate:
        darkness = 1 - darkness
    is_wall = (darkness > settings.occupied_thresh) & (darkness <= 1)
    occupied = is_wall[_shades(path.parent / Path(settings.image).expanduser())[::-1]]
    return Map(occupied, settings.resolution, settings.origin)
