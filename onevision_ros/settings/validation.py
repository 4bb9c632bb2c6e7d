"""Check plain data against a section's schema, and say in one sentence what is wrong."""

import difflib
import re
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from onevision_ros.errors import InputError
from onevision_ros.settings import units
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
    section = _section_at(section_type, path[:-1])
    if problem["type"] == "extra_forbidden":
        message, path = _stray_key(str(path[-1]), section), path[:-1]
    else:
        message = _bad_value(problem, section)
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


def _section_at(section: type[Section], path: tuple[Any, ...]) -> type[Section]:
    for part in path:
        if part in section.model_fields:  # and not an index, or a name that the user chose
            section = section_type(section.model_fields[part].annotation) or section
    return section


def _stray_key(key: str, section: type[Section]) -> str:
    """Explain a key that is several in one, has lost its indentation, or is misspelt."""
    fields = section.model_fields
    outer, *inner = re.split(r"[./]", key[:60])
    if outer in fields and inner and all(part.isidentifier() for part in inner):
        nested = ": {".join([outer, *inner]) + ": ..." + "}" * len(inner)
        return f"{key[:60]!r} is several keys in one; nest them, as in '{nested}'"
    homes = [
        name
        for name, field in fields.items()
        if key in getattr(field.annotation, "model_fields", ())
    ]
    if homes:
        return f"unknown key {key!r} here; indent it under {' or '.join(map(repr, homes))}"
    return unknown_key(key, [field.alias or name for name, field in fields.items()])


def _bad_value(problem: Mapping[str, Any], section: type[Section]) -> str:
    kind, value, path = problem["type"], problem["input"], problem["loc"]
    message: str = problem["msg"].removeprefix("Value error, ")
    if kind == "string_pattern_mismatch":
        return _bad_name(str(path[-1]), value) or f"{message}, not {value[:60]!r}"
    if kind == "model_type":
        return f"expected a section with keys, not {repr(value)[:60]}"
    if kind == "too_long" and isinstance(value, list) and (comma := units.split_number(value)):
        return f"{message}; {comma}"
    if isinstance(value, (dict, list)) or kind == "value_error":
        return message
    message += f", not {repr(value)[:60]}"
    if kind in ("float_parsing", "int_parsing"):
        return message + units.hint(value, None)
    if kind in ("less_than", "less_than_equal"):
        field = section.model_fields.get(path[-1])
        (most,) = problem["ctx"].values()
        by_schema = units.usual_by_schema(field.description or "", most) if field else None
        return message + units.hint(value, units.usual_at(path) or by_schema)
    return message


def _bad_name(key: str, value: str) -> str | None:
    if key == "use":
        return f"expected module:name, not {value!r}"
    if key == "name":
        form = "a name of letters, digits and single underscores"
    elif "topic" in key:
        form = "a ROS topic"
    else:
        return None
    foreign = next((letter for letter in value if not letter.isascii()), None)
    cause = f": ROS allows only ASCII in names, and so no {foreign!r}" if foreign else ""
    return f"expected {form}, not {value!r}{cause}"
