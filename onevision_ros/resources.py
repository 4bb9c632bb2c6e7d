"""Find the files that ship with the package, however it was installed."""

from __future__ import annotations

from pathlib import Path


def share_path(*parts: str) -> Path:
    """Return a path under the folder that holds ``config/``, ``launch/`` and ``msg/``."""
    for folder in Path(__file__).absolute().parents[1:]:
        for root in (folder, folder / "share" / "onevision_ros"):
            if (root / "msg" / "FleetHistory.msg").is_file():
                return root.joinpath(*parts)
    raise FileNotFoundError("the data files of onevision_ros are missing: install it again")
