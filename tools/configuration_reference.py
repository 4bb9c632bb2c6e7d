"""Print the table of keys for docs/configuration.md, or for docs/scenarios.md.

python -m tools.configuration_reference [scenario]
"""

from __future__ import annotations

import json
import sys
import typing
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_jsonable_python

from onevision_ros.settings.schema import Fleet, Section
from onevision_ros.settings.validation import section_type
from onevision_ros.sim.scenario_file import Faults, ScenarioFile

_MARKS = {list: "[]", dict: ".NAME"}
_BOUNDS = {"gt": "> {}", "ge": "≥ {}", "le": "≤ {}", "max_length": "length ≤ {}"}


def _allowed(field: Any) -> str:
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(f"`{choice}`" for choice in typing.get_args(field.annotation))
    limits = [
        (text, getattr(rule, name, None))
        for rule in field.metadata
        for name, text in _BOUNDS.items()
    ]
    return ", ".join(text.format(limit) for text, limit in limits if limit is not None)


def _rows(section: type[Section], prefix: str, defaults: Any) -> Iterator[str]:
    for name, field in section.model_fields.items():
        inner, origin = section_type(field.annotation), typing.get_origin(field.annotation)
        listed = origin is list or (origin is dict and inner is not Faults)
        default = getattr(defaults, name, field.default)
        if field.description:
            if field.is_required():
                shown = "required"
            elif inner and not listed:
                shown = ""
            else:
                value = (
                    [each.name for each in default]
                    if inner and origin is list
                    else to_jsonable_python(default)
                )
                shown = "" if value is None else "`" + json.dumps(value).replace('"', "") + "`"
            yield f"| `{prefix}{name}` | {shown} | {_allowed(field)} | {field.description} |"
        if inner and (listed or not field.description):
            yield from _rows(inner, f"{prefix}{name}{_MARKS.get(origin, '')}.", default)


if __name__ == "__main__":
    print("| Key | Default | Allowed | Meaning |\n|---|---|---|---|")
    print("\n".join(_rows(ScenarioFile if "scenario" in sys.argv else Fleet, "", None)))
