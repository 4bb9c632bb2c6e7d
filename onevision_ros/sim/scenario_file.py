"""Scenario files: a map, a driver, the cars' true faults and the network."""

import bisect
import dataclasses
import math
import os
from pathlib import Path
from typing import Any, Literal

from pydantic import model_validator

from onevision_ros.errors import InputError
from onevision_ros.resources import share_path
from onevision_ros.settings import yaml_text
from onevision_ros.settings.schema import Count, Number, Section, key
from onevision_ros.settings.validation import validated
from onevision_ros.sim.maps import read_map
from onevision_ros.sim.paths import read_course
from onevision_ros.sim.scenarios import SCENARIOS, Scenario

FORMAT_VERSION = 1
NAMES = (*SCENARIOS, "track")
_KIND = "scenario file"


class Faults(Section):
    """Each is the truth about a car. Where it is empty, the car is as its model says."""

    speed_gain: Number | None = key(None, "Its speed over the command.", ge=-2, le=3)
    steering_gain: Number | None = key(None, "Its steering over the command.", ge=-2, le=4)
    steering_bias: Number | None = key(None, "Added to that, rad.", ge=-0.3, le=0.3)
    understeer: Number | None = key(None, "As in the model, rad for each m/s².", ge=0, le=0.1)
    grip: Number | None = key(
        None,
        "Its tyres slip, with this coefficient of friction. About 1 on a good floor.",
        gt=0,
        le=3,
    )
    deadband: Number | None = key(None, "The motor ignores less than this, m/s.", ge=0, le=2)
    battery_sag: Number | None = key(
        None, "The share of its speed gain that it loses in a second of driving.", ge=0, le=0.2
    )
    wheel_speed_gain: Number | None = key(
        None, "It reports wheel speed, at this many times the truth.", ge=-3, le=3
    )
    pose_error: Number | None = key(
        None, "Standard deviation of an error that lasts about a second, m.", ge=0, le=1
    )
    pose_latency: Number | None = key(
        None,
        "A pose is this much older than its stamp, s. Empty: `localization.latency`.",
        ge=0,
        le=1,
    )


class Network(Section):
    latency: Number | str | None = key(None, "Seconds, or a CSV file of measured delays.")
    jitter: Number | None = key(None, "Most extra latency, s.", ge=0, le=10)
    loss: Number | None = key(None, "The share of messages lost.", ge=0, le=1)
    outages: Number | None = key(None, "For each car and minute.", ge=0, le=60)
    outage_length: Number | str | None = key(None, "Seconds, or a range such as `0.5-2`.")


class ScenarioFile(Section):
    format_version: Count = key(FORMAT_VERSION, "The version of this format.", ge=1)
    map: str | None = key(None, "A ROS map's YAML file. Scans see its walls.")
    path: str | None = key(None, "A CSV file of points, along which the driver steers.")
    speed: Number | None = key(
        None, "The most on that path, m/s. Empty: the file's speeds, or full stick.", ge=0.3, le=20
    )
    switches: list[Number] = key(
        [], "When the driver on that path presses the formation button, s."
    )
    driver: Literal[tuple(SCENARIOS)] | None = key(  # type: ignore[valid-type]
        None, "In place of a path, the driver of a built-in task. With neither, that of `cruise`."
    )
    duration: Number | None = key(None, "Seconds. Empty: a lap, or the task's.", gt=0, le=86_400)
    starts: list[tuple[Number, Number, Number]] = key(
        [], "x, y and heading of each car. Empty: in formation, on the path or behind the origin."
    )
    posts: list[tuple[Number, Number, Number]] = key(
        [], "x, y and radius of each.", max_length=2000
    )
    faults: Faults = Faults()
    cars: dict[str, Faults] = key({}, "By a car's name, its changes to `faults`.")
    network: Network = Network()
    inputs: dict[Number, dict[str, Number]] = key(
        {}, "By second of driving, new values for the fleet file's `inputs`."
    )

    @model_validator(mode="after")
    def _consistent(self) -> "ScenarioFile":
        if self.path and self.driver:
            raise ValueError("give a path or a driver, not both")
        if (self.speed or self.switches) and not self.path:
            raise ValueError("speed and switches are for a driver on a path, and there is none")
        if any(not 0 < radius <= 10 for _, _, radius in self.posts):
            raise ValueError("posts: a radius must be above 0 and at most 10 m")
        return self


def _network(given: Network, folder: Path) -> dict[str, Any]:
    network = given.model_dump(exclude_none=True)
    if isinstance(given.latency, str) and not given.latency.replace(".", "", 1).isdigit():
        network["latency"] = folder / Path(given.latency).expanduser()
    if "outage_length" in network:
        network.setdefault("outages", 1.0)
    return {n: str(v) if n in ("latency", "outage_length") else v for n, v in network.items()}


def _scenario(file: ScenarioFile, folder: Path) -> Scenario:
    scenario = SCENARIOS[file.driver or "cruise"]
    if file.path:
        speed, switches = file.speed or math.inf, sorted(file.switches)
        course = read_course(folder / Path(file.path).expanduser())
        scenario = Scenario(lambda t: (speed, 0.0, bisect.bisect(switches, t)), None, course=course)
    faults = {"": file.faults, **file.cars}
    return dataclasses.replace(
        scenario,
        duration=file.duration or scenario.duration,
        obstacles=tuple(file.posts),
        starts=tuple(file.starts),
        wheel_speed=any(each.wheel_speed_gain is not None for each in faults.values()),
        walls=read_map(folder / Path(file.map).expanduser()) if file.map else None,
        faults={car: each.model_dump(exclude_none=True) for car, each in faults.items()},
        network=_network(file.network, folder),
        inputs=tuple(sorted(file.inputs.items())),
    )


def located(name: str) -> str:
    """Return a built-in task's name as it is, and a file's as an absolute path."""
    return name if name in NAMES else os.path.abspath(os.path.expanduser(name))


def load_scenario(name: str) -> Scenario:
    """Return a built-in task, or the scenario in a file."""
    if name in SCENARIOS:
        return SCENARIOS[name]
    path = (
        share_path("config", "track", "scenario.yaml") if name == "track" else Path(located(name))
    )
    if not (path.suffix or path.exists()):
        raise InputError(f"unknown scenario {name!r}: give a file, or one of {', '.join(NAMES)}")
    data, lines = yaml_text.parse(yaml_text.read_text(path, _KIND), str(path), _KIND)
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a scenario file: expected keys such as 'map' and 'path'")
    if "image" in data:
        raise InputError(f"{path} is a map: name it in a scenario file, as 'map: {path.name}'")
    if isinstance(data.get("cars"), list):
        raise InputError(f"{path} lists cars as a fleet file does: give such a file as --config")
    if isinstance(version := data.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade onevision_ros"
        )
    return _scenario(validated(ScenarioFile, data, str(path), lines), path.parent)
