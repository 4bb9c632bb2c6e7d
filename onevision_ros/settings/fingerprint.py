"""One number for all that decides what a fleet computes: settings, code and data files.

It rests on what files hold, never on where they lie or on a computed result, so it is the same
in another folder, on another processor and with another numpy.
"""

import ast
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from onevision_ros.core.compiling.origins import PACKAGE, files_read, installed_as, is_library
from onevision_ros.settings.fleet_file import code_sections

# The data files as first found, so that one which is read later does not change the number.
_data_files: dict[str, list[str]] = {}


def _content(file: Path) -> str:
    data = file.read_bytes()
    is_text = b"\0" not in data
    return hashlib.sha256(data.replace(b"\r\n", b"\n") if is_text else data).hexdigest()


def _imports(file: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield what a file may import, each as its count of leading dots and its dotted name."""
    for node in ast.walk(ast.parse(file.read_bytes())):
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


def _sources(module: ModuleType) -> dict[Path, str]:
    """Return the files of a module and of the user's modules that it imports, with their names."""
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
        for file in filter(is_own, files):
            if file not in found:
                found[file] = file.parent.name if file.name == "__init__.py" else file.stem
                waiting.append(file)

    add(_along(root, name))
    while waiting:
        file = waiting.pop()
        for dots, imported in _imports(file) if file.suffix == ".py" else ():
            files = _along(file.parents[dots - 1] if dots else root, imported)
            if not files and not dots:  # from elsewhere on the path
                parents = (".".join(imported[: count + 1]) for count in range(len(imported)))
                loaded = (getattr(sys.modules.get(each), "__file__", None) for each in parents)
                files = [Path(each) for each in loaded if each and os.path.isfile(each)]
            add(files)
    return found


def _without_paths(value: Any, named: set[str]) -> Any:
    """Replace each absolute path among parameters by what its file holds, and note it."""
    if isinstance(value, dict):
        return {key: _without_paths(each, named) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_without_paths(each, named) for each in value]
    if isinstance(value, str) and os.path.isabs(value):
        if os.path.isfile(value):
            named.add(os.path.abspath(value))
            return _content(Path(value))
        return "a folder" if os.path.isdir(value) else os.path.basename(value)
    return value


def digest(data: dict[str, Any], module_named: Callable[[str], ModuleType]) -> int:
    """Return the fingerprint of resolved settings, whose controller has run at least once."""
    key, read = repr(data), set()
    named: set[str] = set()
    for code in code_sections(data):
        module, _, name = code.pop("use", "").rpartition(":")
        code.update(_without_paths(code, named))
        if module:
            sources = _sources(module_named(module))
            code["use"] = [name, sorted((label, _content(f)) for f, label in sources.items())]
            read |= {path for file in sources for path in files_read.get(str(file), ())}
    files = [Path(each) for each in _data_files.setdefault(key, sorted(read - named))]
    data["files"] = sorted((file.name, _content(file)) for file in files if file.is_file())
    as_floats = json.loads(json.dumps(data), parse_int=float)  # 2 and 2.0 are one setting
    hashed = hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).digest()
    return int.from_bytes(hashed[:8], "big")
