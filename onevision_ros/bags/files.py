"""Find the files of a bag, and open each by what it contains."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

import zstandard
from ruamel.yaml import YAML, YAMLError

from onevision_ros.bags import mcap_file, ros1_file, sqlite_file
from onevision_ros.bags.storage import ZSTD_MAGIC, Note, Storage
from onevision_ros.errors import InputError

_BAG_FILE = re.compile(r"(?!\.).*\.(mcap|db3|bag|bag\.active)(\.zstd?)?", re.DOTALL)
_COMPRESSED = re.compile(r"\.zstd?$")


def find_files(path: Path, note: Note) -> list[Path]:
    """Return the storage files of the bag at ``path``, in the order of their numbers."""
    if not path.exists():
        raise InputError(f"there is no bag at {path}")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path} is neither a file nor a folder")
    # A recorder killed while compressing leaves both forms. The plain one, sorted last, is whole.
    found = {
        _COMPRESSED.sub("", file.name): file
        for file in sorted(path.iterdir(), reverse=True)
        if _BAG_FILE.fullmatch(file.name) and file.is_file()
    }
    if not found:
        inside = sorted({f.parent.name for f in path.glob("*/*") if _BAG_FILE.fullmatch(f.name)})
        hint = f"; these folders in it do: {', '.join(inside)}" if inside else ""
        raise InputError(f"{path} holds no .mcap, .db3 or .bag file{hint}")
    is_ros1 = all(name.endswith((".bag", ".active")) for name in found)
    listed = set() if is_ros1 else _listed(path / "metadata.yaml", note)
    for name in sorted(listed - set(found)):
        note(f"{name} is listed in metadata.yaml, but missing.")
    names = listed & set(found) or set(found)
    for name in sorted(set(found) - names):
        note(f"{name} is not listed in metadata.yaml, and was left out.")
    return [found[name] for name in sorted(names, key=_numeric_order)]


def _numeric_order(name: str) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", name)]


def _listed(metadata: Path, note: Note) -> set[str]:
    """Return the file names in ``metadata.yaml``. All else in it is in the files too."""
    if not metadata.is_file():
        note("There is no metadata.yaml, as when the recorder was killed.")
        return set()
    try:
        information = YAML(typ="safe", pure=True).load(metadata.read_bytes())[
            "rosbag2_bagfile_information"
        ]
        return {_COMPRESSED.sub("", Path(name).name) for name in information["relative_file_paths"]}
    except (YAMLError, OSError, LookupError, TypeError, ValueError, RecursionError):
        note("metadata.yaml is unreadable, and was ignored.")
        return set()


def open_storage(path: Path, note: Note, scratch: Callable[[], Path]) -> Storage | None:
    """Open one file, or say why not. A compressed one is first unpacked into ``scratch()``."""
    if _beginning(path).startswith(ZSTD_MAGIC):
        packed, path = path, scratch() / "unpacked"
        with packed.open("rb") as source, path.open("wb") as target:
            reader = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
            try:
                shutil.copyfileobj(reader, target)
            except zstandard.ZstdError as error:
                note(f"could be decompressed only in part ({error})")
    beginning = _beginning(path)
    if beginning.startswith(mcap_file.MAGIC):
        return mcap_file.McapFile(path, note)
    if beginning.startswith(sqlite_file.MAGIC):
        return sqlite_file.SqliteFile(path, note, scratch)
    if beginning.startswith(ros1_file.MAGIC):
        return ros1_file.Ros1File(path, note)
    note("is not an MCAP, sqlite3 or ROS 1 bag file" if beginning else "is empty")
    return None


def _beginning(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
