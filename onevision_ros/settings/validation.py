"""Check plain data against a section's schema, and say in one sentence what is wrong."""

import difflib
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from onevision_ros.errors import InputError
from onevision_ros.settings.schema import Section
from onevision_ros.settings.yaml_text import Lines

SectionT = TypeVar("SectionT", bound=Section)


def validated(section_type: type[SectionT], data: Any, source: str, lines: Lines) -> SectionT:
    """Return ``data`` as a section, or raise an InputError with the source, line and key."""
    try:
        return section_type.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing. The misspelling is the cause.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = problem["loc"]
    line = next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)
    if problem["type"] == "extra_forbidden":
        message, path = unknown_key(path[-1], _keys_at(section_type, path[:-1])), path[:-1]
    else:
        message = _bad_value(problem)
    where = f"{source}, line {line}" if line else source
    key = ".".join(map(str, path))
    raise InputError(f"{where}: {key + ': ' if key else ''}{message}")


def unknown_key(key: object, known: Iterable[str]) -> str:
    """Say that ``key`` is unknown, and which one may have been meant."""
    known = list(known)
    nearest = difflib.get_close_matches(str(key).lower(), known, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(known) or 'none'}"
    return f"unknown key {str(key)[:60]!r}; {hint}"


def section_type(annotation: Any) -> type[Section] | None:
    """Return the section that a field holds, or holds a collection of."""
    if typing.get_origin(annotation):
        return next(filter(None, map(section_type, typing.get_args(annotation))), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None


def _keys_at(section: type[Section], path: tuple[Any, ...]) -> list[str]:
    for part in path:
        if part in section.model_fields:  # and not an index, or a name that the user chose
            section = section_type(section.model_fields[part].annotation) or section
    return [field.alias or name for name, field in section.model_fields.items()]


def _bad_value(problem: Mapping[str, Any]) -> str:
    kind, value = problem["type"], problem["input"]
    message: str = problem["msg"].removeprefix("Value error, ")
    if kind == "string_pattern_mismatch":
        form = {"use": "module:name", "name": "a name of letters, digits and single underscores"}
        return f"expected {form.get(str(problem['loc'][-1]), 'a ROS topic')}, not {value!r}"
    if kind == "model_type":
        return f"expected a section with keys, not {repr(value)[:60]}"
    if isinstance(value, (dict, list)) or kind == "value_error":
        return message
    return f"{message}, not {repr(value)[:60]}"
