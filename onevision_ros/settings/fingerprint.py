"""One number for all that decides what a fleet computes: settings, code and data files.

It rests on what files hold, never on where they lie or on a computed result, so it is the same
in another folder, on another processor and with another numpy.
"""

import ast
import functools
import hashlib
import json
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from onevision_ros.core.compiling.origins import PACKAGE, files_read, installed_as, is_library
from onevision_ros.settings.fleet_file import code_sections

# What had been read at first, so that a file which is read later does not change the number.
_first_read: dict[str, dict[str, list[str]]] = {}


def _content(file: Path) -> str:
    data = file.read_bytes()
    is_text = b"\0" not in data
    return hashlib.sha256(data.replace(b"\r\n", b"\n") if is_text else data).hexdigest()


@functools.lru_cache(maxsize=256)
def _imports(text: bytes) -> list[tuple[int, list[str]]]:
    """Return what a source may import, each as its count of leading dots and its dotted name."""
    try:
        return list(_imports_in(ast.parse(text)))
    except (SyntaxError, ValueError):  # read as text, or never imported
        return []


def _imports_in(tree: ast.AST) -> Iterator[tuple[int, list[str]]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = node.module.split(".") if node.module else []
            yield from ((node.level, [*parent, alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names = [each.value for each in node.args[:1] if isinstance(each, ast.Constant)]
            yield from ((0, str(name).split(".")) for name in names)


def _along(folder: Path, name: list[str]) -> list[Path]:
    """Return the files in ``folder`` that importing a dotted name runs."""
    places = [folder.joinpath(*name[: count + 1]) for count in range(len(name))]
    files = [f for place in places for f in (place / "__init__.py", Path(f"{place}.py"))]
    return [file for file in files if file.is_file()]


def _sources(module: ModuleType, read: Mapping[str, list[str]]) -> dict[Path, str]:
    """Return the files of a module and of the user's modules that it runs, with their names."""
    if not getattr(module, "__file__", None):
        return {}
    start, name = Path(str(module.__file__)), module.__name__.split(".")
    root = start.parents[min(len(name) - (start.name != "__init__.py"), len(start.parents) - 1)]

    def is_own(file: Path) -> bool:
        if PACKAGE in file.parents:
            return file.parent == start.parent
        home = installed_as(str(start))
        return not is_library(str(file)) or (bool(home) and installed_as(str(file)) == home)

    found, waiting = {start: ""}, [start]

    def add(files: list[Path]) -> None:
        for file in files:
            if file not in found and is_own(file):
                found[file] = file.parent.name if file.name == "__init__.py" else file.stem
                waiting.append(file)

    add(_along(root, name))
    while waiting:
        file = waiting.pop()
        opened = map(Path, read.get(str(file), ()))
        add([each for each in opened if each.suffix == ".py" and each.is_file()])
        for dots, imported in _imports(file.read_bytes()) if file.suffix == ".py" else ():
            files = _along(file.parents[dots - 1] if dots else root, imported)
            if not files and not dots:  # from elsewhere on the path
                parents = (".".join(imported[: count + 1]) for count in range(len(imported)))
                loaded = (getattr(sys.modules.get(each), "__file__", None) for each in parents)
                files = [Path(each) for each in loaded if each and os.path.isfile(each)]
            add(files)
    return found


def _without_paths(value: Any, named: list[Path]) -> Any:
    """Replace each absolute path among parameters by what its file holds, and note it."""
    if isinstance(value, dict):
        return {key: _without_paths(value[key], named) for key in sorted(value, key=str)}
    if isinstance(value, (list, tuple)):
        return [_without_paths(each, named) for each in value]
    if isinstance(value, str) and os.path.isabs(value):
        if not os.path.isfile(value) and not os.path.isdir(value):
            return os.path.basename(value)
        named.append(Path(os.path.abspath(value)))
        return _content(Path(value)) if os.path.isfile(value) else "a folder"
    return value


def _listing(names: dict[Path, str], homes: list[Path], given: list[Path]) -> list[tuple[str, str]]:
    """Return each file's name and content, with as much of its place as tells it from the others.

    A place starts from the nearest folder of code (``homes``) or of a parameter (``given``).
    Namesakes outside all of these are placed relative to each other.
    """
    roots, counts = [*homes, *given], Counter(names.values())

    def root_of(file: Path) -> Path | None:
        return next((folder for folder in file.parents if folder in roots), None)

    def label(file: Path) -> str:
        root, name = root_of(file), names[file]
        if counts[name] == 1 and root not in given:
            return name
        if root:
            return f"{roots.index(root)}:{file.relative_to(root).as_posix()}"
        others = [each.parent for each in names if names[each] == name and not root_of(each)]
        return file.relative_to(os.path.commonpath(others)).as_posix()

    return sorted((label(file), _content(file)) for file in names)


def _canonical(data: dict[str, Any]) -> str:
    as_floats = json.loads(json.dumps(data), parse_int=float)  # 2 and 2.0 are one setting
    return json.dumps(as_floats, sort_keys=True)


def digest(data: dict[str, Any], module_named: Callable[[str], ModuleType]) -> int:
    """Return the fingerprint of resolved settings, whose controller has run at least once."""
    so_far = {file: list(paths) for file, paths in list(files_read.items())}
    read = _first_read.setdefault(_canonical(data), so_far)
    named: list[Path] = []
    homes: list[Path] = []
    opened: set[Path] = set()
    for code in code_sections(data):
        module, _, name = code.pop("use", "").rpartition(":")
        code.update(_without_paths(code, named))
        if module:
            sources = _sources(module_named(module), read)
            home = [file.parent for file, label in sources.items() if not label]
            code["use"] = [name, _listing(sources, home, [])]
            homes += home
            opened |= {Path(path) for file in sources for path in read.get(str(file), ())}
    files = {f: f.name for f in opened.difference(named) if f.suffix != ".py" and f.is_file()}
    data["files"] = _listing(files, homes, [path for path in named if path.is_dir()])
    return int.from_bytes(hashlib.sha256(_canonical(data).encode()).digest()[:8], "big")
