"""Maps and scenario files for tests."""

import numpy as np
from PIL import Image
from scipy.spatial import cKDTree

from onevision_ros.settings.fleet_file import to_yaml
from onevision_ros.sim.scenario_file import load_scenario

_TURN = np.linspace(0, 2 * np.pi, 1500, endpoint=False)
# 45 m long, with bends both ways down to a radius of 2 m.
TWISTY = (6.5 + 1.15 * np.cos(3 * _TURN)) * np.exp(1j * _TURN)


def write_map(folder, shades, resolution=0.05, origin=(0, 0, 0), image="map.png", **more):
    Image.fromarray(np.asarray(shades)[::-1]).save(folder / image)
    settings = {"image": image, "resolution": resolution, "origin": list(origin), **more}
    (folder / "map.yaml").write_text(to_yaml(settings))
    return folder / "map.yaml"


def write_scenario(folder, **settings):
    (folder / "scenario.yaml").write_text(to_yaml(settings))
    return folder / "scenario.yaml"


def corridor(folder, centre=TWISTY, width=2.2, **settings):
    """Return a scenario along ``centre``, between walls. ``width`` may be one for each point."""
    corner = complex(centre.real.min() - 3, centre.imag.min() - 3)
    columns, rows = np.meshgrid(
        *(np.arange(0, np.ptp(a) + 6, 0.05) for a in (centre.real, centre.imag))
    )
    cells = np.dstack((columns + corner.real, rows + corner.imag)) + 0.025
    distance, nearest = cKDTree(np.column_stack((centre.real, centre.imag))).query(cells)
    outside = distance - np.broadcast_to(width, len(centre))[nearest] / 2
    shades = np.where((outside > 0) & (outside < 0.1), 0, 254).astype(np.uint8)
    write_map(folder, shades, origin=(corner.real, corner.imag, 0))
    np.savetxt(folder / "path.csv", np.column_stack((centre.real, centre.imag))[15:], delimiter=",")
    return load_scenario(str(write_scenario(folder, map="map.yaml", path="path.csv", **settings)))


def off_the_path(rig, seconds):
    """Return how far the followers were from the leader's path, in the last seconds."""
    poses = rig.log.finish().poses[..., :2]
    return cKDTree(poses[:, 0]).query(poses[-rig.fleet.ticks(seconds) :, 1:])[0]
