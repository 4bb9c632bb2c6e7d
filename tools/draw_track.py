"""Draw the task ``track``: its map and its centre line.

python -m tools.draw_track
"""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import cKDTree

FOLDER = Path(__file__).parents[1] / "config" / "track"
RESOLUTION, CORNER, SIZE = 0.05, -14 - 9j, (560, 360)  # as in map.yaml
WIDE_M, NARROW_M, WALL_M = 3.6, 1.5, 0.1


def main() -> None:
    turn = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    x, y = (
        10.5 * np.sin(turn),
        -4.6 * np.cos(turn) - 1.35 * np.cos(2 * turn) * (1 - np.cos(turn)) / 2,
    )
    narrowing = np.clip(2.2 - abs(turn - np.pi) / 0.22, 0, 1)
    half_width = (WIDE_M + (NARROW_M - WIDE_M) * narrowing**2 * (3 - 2 * narrowing)) / 2
    columns, rows = np.meshgrid(*(np.arange(count) + 0.5 for count in SIZE))
    cells = CORNER + RESOLUTION * (columns + 1j * rows)
    distance, nearest = cKDTree(np.column_stack((x, y))).query(np.dstack((cells.real, cells.imag)))
    outside = distance - half_width[nearest]
    shades = np.select([outside < 0, outside < WALL_M], [254, 0], 205).astype(np.uint8)
    Image.fromarray(shades[::-1]).save(FOLDER / "map.png", optimize=True)
    centre = np.column_stack((x, y))[::25]
    np.savetxt(FOLDER / "centre.csv", centre, fmt="%.3f", delimiter=", ", header="x_m, y_m")


if __name__ == "__main__":
    main()
