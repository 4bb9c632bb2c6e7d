"""Import the code that a fleet file names, and assemble the problem from it."""

import dataclasses
import functools
import importlib
import importlib.util
import inspect
import math
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from onevision_ros.cars.leading import TUNED_FOR
from onevision_ros.cars.observation import DRIVER_FIELDS, NOWHERE, observation_fields
from onevision_ros.cars.trim import trimmed
from onevision_ros.core.ideal import Rollout, ideal_fleet_of
from onevision_ros.core.problem import Array, Delays, Problem, Robot
from onevision_ros.errors import InputError
from onevision_ros.settings import units
from onevision_ros.settings.fingerprint import digest
from onevision_ros.settings.fleet_file import as_data
from onevision_ros.settings.schema import Code, Fleet
from onevision_ros.settings.validation import unknown_key

CAR_STATE = ("x", "y", "heading", "speed")
_SUPPLIED = ("dt", "robots", "formations", "formations_bend")
_SHAPING = (  # the keys that a problem depends on
    *("cars", "rate", "formations", "controller", "compile_controller"),
    *("model", "planner", "obstacles", "inputs"),
)
_problems: dict[str, Problem] = {}


@functools.cache
def _module(name: str) -> ModuleType:
    if not name.endswith(".py"):
        return importlib.import_module(name)
    file = Path(name)
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(file.stem, module)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # so that it can import its neighbours
    spec.loader.exec_module(module)
    return module


def _function(code: Code, kind: str) -> Callable[..., Any]:
    module, _, name = code.use.rpartition(":")
    try:
        function = getattr(_module(module), name)
    except Exception as error:
        raise InputError(
            f"{kind}: cannot load {code.use}: {type(error).__name__}: {error}"
        ) from error
    if not callable(function):
        raise InputError(f"{kind}: {code.use} is not a function")
    return function


def _arguments(code: Code, kind: str, *, positional: int) -> dict[str, Any]:
    """Return the file's parameters, checked against the function's signature."""
    declared = list(inspect.signature(_function(code, kind)).parameters.values())[positional:]
    defaults = {p.name: p.default for p in declared if p.name not in _SUPPLIED}
    arguments = code.parameters
    for name, value in arguments.items():
        if name not in defaults and all(p.kind is not p.VAR_KEYWORD for p in declared):
            raise InputError(f"{kind}: {unknown_key(name, ['use', *defaults])}")
        if type(defaults.get(name)) in (int, float):
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = math.nan
            if isinstance(value, bool) or not math.isfinite(number):
                hint = units.hint(value, None)
                raise InputError(f"{kind}.{name}: expected a number, not {value!r}{hint}")
            arguments[name] = number if isinstance(value, str) else value
    return arguments


def _robot(fleet: Fleet, code: Code, kind: str) -> Robot:
    arguments = _arguments(code, kind, positional=0)
    try:
        robot = _function(code, kind)(**arguments)
    except Exception as error:
        named = [name for name in arguments if name in str(error)]
        hints = (units.hint(arguments[name], units.usual_at(("model", name))) for name in named)
        raise InputError(f"{kind}: {error}{next(filter(None, hints), '')}") from error
    if not isinstance(robot, Robot):
        raise InputError(f"{kind}: {code.use} returned {type(robot).__name__}, not a Robot")
    limited = (
        np.isfinite([robot.lower, robot.upper]).all() and max(*robot.lower, *-robot.upper) <= 0
    )
    if (
        (tuple(robot.state[:4]), tuple(robot.command)) != (CAR_STATE, ("speed", "steering"))
        or not limited
        or "wheelbase" not in robot.parameters
    ):
        raise InputError(
            f"{kind}: {code.use} is not a car. Its state must begin with {CAR_STATE}, its command "
            "be speed and steering with limits that include zero, and its parameters hold wheelbase"
        )
    return dataclasses.replace(
        robot,
        observation=observation_fields(
            fleet.obstacles.count, fleet.inputs, dropouts=fleet.carries_on
        ),
        observe=None,
        gentle_above={"steering": TUNED_FOR, **robot.gentle_above},
        angles=sorted({"heading", *robot.angles}),
        state_weights={**robot.state_weights, **fleet.planner.state_weights},
        command_weights={**robot.command_weights, **fleet.planner.command_weights},
    )


def slot_table(fleet: Fleet) -> Array:
    """Return the slots by formation, follower, and ahead and left."""
    slots = [fleet.slots(formation) for formation in fleet.formations]
    return np.array(slots, dtype=float).reshape(len(slots), len(fleet.cars) - 1, 2)


def idle_observation(fleet: Fleet) -> Array:
    """Return a car's observation with no driver, no obstacle, and inputs at their defaults."""
    nobody_absent = [NOWHERE, NOWHERE, 0.0, 1.0] if fleet.carries_on else []
    inputs = np.array(
        [each.default for each in fleet.inputs.values()], np.float32
    )  # as they travel
    nothing_seen = [NOWHERE] * (2 * fleet.obstacles.count)
    return np.array([0.0, 0.0, 0.0, *nothing_seen, *inputs.tolist(), *nobody_absent])


def problem_of(fleet: Fleet) -> Problem:
    """Return the fleet's problem, once its controller has survived a trial from the slots."""
    data = as_data(fleet)
    key = repr([{name: data[name] for name in _SHAPING}, fleet.delays.seconds, fleet.carries_on])
    if key not in _problems:
        if len(_problems) >= 128:
            _problems.clear()
        _problems[key] = _assemble(fleet)
    return _problems[key]


def robot_of(fleet: Fleet, index: int) -> Robot:
    """Return one car's model."""
    model = fleet.car(index).model
    return _robot(
        fleet, model, "model" if model == fleet.model else f"cars.{fleet.names[index]}.model"
    )


def robots_of(fleet: Fleet) -> list[Robot]:
    """Return each car's model. Cars without changes of their own share one."""
    common = _robot(fleet, fleet.model, "model")
    return [
        common if fleet.car(index).model == fleet.model else robot_of(fleet, index)
        for index in range(len(fleet.cars))
    ]


def _assemble(fleet: Fleet) -> Problem:
    models = robots_of(fleet)
    shared = {model: trimmed(model) for model in models}
    robots = [shared[model] for model in models]
    controller = _function(fleet.controller, "controller")
    parameters = _arguments(fleet.controller, "controller", positional=3)
    bend = [fleet.bends(each) for each in fleet.formations]
    supplied = {"formations": slot_table(fleet), "formations_bend": bend}
    wanted = inspect.signature(controller).parameters
    parameters.update({name: value for name, value in supplied.items() if name in wanted})
    problem = Problem(
        robots=robots,
        controller=controller,
        parameters=parameters,
        dt=fleet.period_ns / 1e9,
        delays=Delays(
            **{name: fleet.ticks(seconds) for name, seconds in fleet.delays.seconds.items()}
        ),
        horizon=fleet.ticks(fleet.planner.horizon),
        compile_controller=fleet.compile_controller,
        operator_fields=len(DRIVER_FIELDS),
        dropouts=fleet.carries_on,
        inputs=tuple(fleet.inputs),
    )
    ideal = ideal_fleet_of(problem)
    places = [(0.0, 0.0), *fleet.slots(fleet.formations[0])]
    states = [np.pad(xy, (0, len(r.state) - 2)) for xy, r in zip(places, robots, strict=True)]
    Rollout(ideal, 1)(ideal.vector(states, [idle_observation(fleet)] * len(robots)), 0)
    return problem


def resolved(fleet: Fleet) -> dict[str, Any]:
    """Return the fleet as plain data, with built-in slots and its functions' defaults too."""
    data = as_data(fleet)
    for kind, positional in (("controller", 3), ("model", 0)):
        code = getattr(fleet, kind)
        for each in list(inspect.signature(_function(code, kind)).parameters.values())[positional:]:
            if type(each.default) in (int, float, bool, str) and each.name not in _SUPPLIED:
                data[kind][each.name] = each.default
        data[kind].update(_arguments(code, kind, positional=positional))
    for entry, formation in zip(data["formations"], fleet.formations, strict=True):
        entry["slots"] = [list(slot) for slot in fleet.slots(formation)]
    return data


def fingerprint(fleet: Fleet) -> int:
    """Return a number that differs if the settings do, or the code and data that they name."""
    problem_of(fleet)  # runs the controller, which may read files
    data = resolved(fleet)
    data["link"]["key_file"] = bool(fleet.link.key_file)  # each car may keep it elsewhere
    data["inputs"] = list(data["inputs"].items())  # their order is that of the messages
    return digest(data, _module)
