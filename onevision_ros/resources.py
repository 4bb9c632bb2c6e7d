"""Find the files that ship with the package, however it was installed."""

from pathlib import Path


def share_path(*parts: str) -> Path:
    """Return a path under the folder that holds ``config/``, ``launch/`` and ``msg/``."""
    # They lie beside the package in a checkout, and otherwise under the install prefix, whose
    # distance varies. Links are not resolved: a symlink install is a prefix like any other.
    folders = Path(__file__).absolute().parents[1:]
    for root in (folders[0], *(folder / "share" / "onevision_ros" for folder in folders)):
        if (root / "msg" / "FleetHistory.msg").is_file():
            return root.joinpath(*parts)
    raise FileNotFoundError("the data files of onevision_ros are missing: install it again")
