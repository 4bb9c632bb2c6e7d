"""Describe the public interface. At a release: python test/release/interface.py > interface.json"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import re
from pathlib import Path

from onevision_ros import api
from onevision_ros.cars.convoy import convoy
from onevision_ros.cars.formation import formation
from onevision_ros.cli.main import COMMANDS, main
from onevision_ros.resources import share_path

ONBOARD = "add_pose", "add_wheel_speed", "add_scan", "add_message", "set_inputs", "step"
QUICK = "--duration 1 --solver gauss_newton"
RUNS = [
    "check",
    f"simulate cruise {QUICK} --loss 0.1 --jitter 0.05 --com-delay 0.2 --cars 2 --out run",
    f"simulate obstacle {QUICK} --framework ideal --runs 2 --seed 3 --model-error 0.1",
    f"simulate linear-1d {QUICK} --out paper",
    "evaluate run/bag --max-deviation 1 --min-separation 0.5 --max-stops 0 --out report",
    "replay run/bag --out replayed",
    "replay run/bag --framework naive",
]


def keys(value, prefix=""):
    if isinstance(value, list):
        return sorted({key for item in value for key in keys(item, prefix)})
    items = value.items() if isinstance(value, dict) else ()
    return [each for k, v in items for each in (prefix + k, *keys(v, f"{prefix}{k}."))]


def json_keys(words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*words.split(), "--json"]) == 0
    return keys(json.loads(out.getvalue()))


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"onevision_ros.cli.{command}").add_arguments(parser)
    for action in parser._actions:
        for name in action.option_strings or [action.dest]:
            yield from (name, *(f"{name} {choice}" for choice in action.choices or ()))


def parameters(function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind >= each.KEYWORD_ONLY else place
        plain = type(each.default) in (int, float, bool, str)
        yield f"{where}: {each.name}" + (f"={each.default}" if plain else "")


def fields(file: Path):
    lines = re.findall(r"(?m)^(\w\S* \w+)", file.read_text())
    return [f"{place}: {line}" for place, line in enumerate(lines)]


def describe():
    """Return lists by subject. A later release may add to them, and never takes away."""
    functions = [getattr(api, name) for name in api.__all__ if not name.endswith("Error")]
    functions += [getattr(api.Onboard, name) for name in ONBOARD] + [
        api.Gamepad.read,
        api.Gamepad.hear,
    ]
    return {
        "api": api.__all__,
        **{each.__name__: list(parameters(each)) for each in [*functions, formation, convoy]},
        **{f"flags of {command}": list(flags(command)) for command in COMMANDS},
        **{words: json_keys(words) for words in RUNS},
        **{file.name: fields(file) for file in sorted(share_path("msg").glob("*.msg"))},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
