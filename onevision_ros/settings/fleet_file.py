"""Load, change and save fleet files. Nothing here imports the code that a file names."""

import io
import os
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from onevision_ros.errors import InputError
from onevision_ros.resources import share_path
from onevision_ros.settings import yaml_text
from onevision_ros.settings.path_parameters import path_parameters
from onevision_ros.settings.schema import FORMAT_VERSION, MAX_CARS, Fleet
from onevision_ros.settings.validation import validated

FleetSource = str | os.PathLike[str] | Fleet | None

_OF_A_SCENARIO = {"map", "path", "driver", "posts", "starts", "faults", "duration"}


def load_fleet(path: FleetSource = None) -> Fleet:
    """Return the fleet in the file at ``path``, or the one that ships with the package."""
    if isinstance(path, Fleet):
        return path
    if not isinstance(path, (str, os.PathLike, type(None))):
        raise InputError(f"expected the path of a fleet file, not a {type(path).__name__}")
    file = Path(path).expanduser() if path else share_path("config", "fleet.yaml")
    return parse_fleet(yaml_text.read_text(file), source=str(file), folder=file.absolute().parent)


def parse_fleet(text: str, *, source: str, folder: Path | None = None) -> Fleet:
    """Return the fleet in ``text``. Code and files that lie in ``folder`` get their full paths."""
    data, lines = yaml_text.parse(text, source)
    if not isinstance(data, dict):
        raise InputError(f"{source} is not a fleet file: expected keys such as 'cars'")
    _refuse_parameter_file(data, source, lines)
    if data.keys() & _OF_A_SCENARIO and not isinstance(data.get("cars"), list):
        raise InputError(
            f"{source} looks like a scenario file, not a fleet file: run "
            f"'onevision simulate {source}', with any fleet file as --config"
        )
    version = data.get("format_version")
    if isinstance(version, (int, float)) and version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format_version {version}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade onevision_ros"
        )
    fleet = _validate(data, source, lines)
    if folder is None:
        return fleet
    data = as_data(fleet)
    if key_file := fleet.link.key_file:
        data["link"]["key_file"] = os.path.normpath(folder / os.path.expanduser(key_file))
    for code in code_sections(data):
        module, _, name = code.get("use", "").rpartition(":")
        file = folder / Path(module if module.endswith(".py") else f"{module}.py").expanduser()
        if module.endswith(".py") or (module and os.path.isfile(file)):
            code["use"] = f"{os.path.normpath(file)}:{name}"
        paths = _paths_taken(code.get("use") or data["model"]["use"], folder)
        for key in code.keys() - {"use"}:
            code[key] = _with_paths(code[key], folder, is_path=key in paths)
    return _validate(data, source, lines)


def _refuse_parameter_file(data: dict[Any, Any], source: str, lines: yaml_text.Lines) -> None:
    for path, line in lines.items():
        is_wrapper = path[-1:] == ("ros__parameters",)
        if is_wrapper and ("cars" not in data or path[0] not in Fleet.model_fields):
            raise InputError(
                f"{source}, line {line}: a fleet file is not a ROS parameter file. Remove "
                "'ros__parameters' and any node name above it, so that keys such as 'cars' are "
                "at the top. Nodes take the file's path as their parameter fleet_config."
            )


def _paths_taken(use: str, folder: Path) -> set[str]:
    """Return the parameters that the code uses as paths, if its file is in sight."""
    module, _, name = use.rpartition(":")
    file = module if module.endswith(".py") else f"{module.replace('.', '/')}.py"
    return path_parameters(folder / file, name)


def _with_paths(value: Any, folder: Path, *, is_path: bool = False) -> Any:
    """Return a parameter with the full path of every file or folder in ``folder`` that it names."""
    if isinstance(value, dict):
        return {key: _with_paths(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_paths(item, folder) for item in value]
    if not isinstance(value, str) or not value:
        return value
    place = os.path.join(folder, os.path.expanduser(value))
    is_path = is_path or "/" in value
    if os.path.isfile(place) and (is_path or Path(value).suffix):
        return os.path.abspath(place)
    if os.path.isdir(place) and is_path:
        full = os.path.abspath(place)
        return os.path.join(full, "") if value.endswith("/") else full
    return value


def as_data(fleet: Fleet) -> dict[str, Any]:
    """Return the fleet as plain data, with every default filled in."""
    data = fleet.model_dump(mode="json")
    data["formations"] = [
        each.model_dump(mode="json", exclude_none=True) for each in fleet.formations
    ]
    data["cars"] = [car.model_dump(mode="json", exclude_unset=True) for car in fleet.cars]
    return data


def code_sections(data: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the parts of ``as_data`` that may name code in ``use``."""
    return [data["controller"], data["model"], *(car.get("model", {}) for car in data["cars"])]


def dump_fleet(fleet: Fleet) -> str:
    """Return the text of a fleet file that loads as ``fleet``."""
    return to_yaml(as_data(fleet))


def to_yaml(data: Any) -> str:
    """Return plain data as YAML, with its keys in their order."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.default_flow_style, yaml.width = False, 1000
    yaml.dump(data, text)
    return text.getvalue()


def changed(
    fleet: Fleet,
    *,
    framework: str | None = None,
    solver: str | None = None,
    com_delay: float | None = None,
    cars: int | None = None,
) -> Fleet:
    """Return ``fleet`` with the given settings replaced. Added cars take the fleet's defaults."""
    data = as_data(fleet)
    data["framework"] = framework or fleet.framework
    data["planner"]["solver"] = solver or fleet.planner.solver
    if com_delay is not None:
        data["delays"]["communication"] = com_delay
    if cars is not None:
        if not 1 <= cars <= MAX_CARS:
            raise InputError(f"a fleet has 1 to {MAX_CARS} cars, not {cars}")
        spare = [f"car{i}" for i in range(2 * MAX_CARS) if f"car{i}" not in fleet.names]
        data["cars"] = [*data["cars"], *spare][:cars]
    return _validate(data, "the fleet file with these options", {})


def without_key(fleet: Fleet) -> Fleet:
    """Return the fleet with unsigned messages, for driving a recording again."""
    return fleet.model_copy(update={"link": fleet.link.model_copy(update={"key_file": None})})


def in_one_domain(fleet: Fleet) -> Fleet:
    """Return the fleet as it runs on one computer: each car's own topics under its name."""
    if fleet.link.domain_id is None:
        return fleet
    data = as_data(fleet)
    data["link"]["domain_id"], data["teleop"]["topic"] = None, fleet.teleop.topic.lstrip("/")
    for index, entry in enumerate(data["cars"]):
        for name in ("localization", "command", "obstacles"):
            section = getattr(fleet.car(index), name).model_dump()
            own = {
                key: value.lstrip("/") for key, value in section.items() if key.endswith("topic")
            }
            entry[name] = {**entry.get(name, {}), **own}
    return _validate(data, "the fleet file, in one domain", {})


def car_index(fleet: Fleet, name: str) -> int:
    """Return the position of the car called ``name``."""
    if name not in fleet.names:
        raise InputError(f"the fleet file has no car {name!r}, only {', '.join(fleet.names)}")
    return fleet.names.index(name)


def _validate(data: Any, source: str, lines: yaml_text.Lines) -> Fleet:
    fleet = validated(Fleet, data, source, lines)
    try:
        as_data(fleet)
    except ValueError as error:
        raise InputError(f"{source} holds a parameter that is not plain data: {error}") from error
    return fleet
