"""Read YAML as people save it, within limits, and remember the line of every key."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events, nodes

from onevision_ros.errors import InputError

MAX_BYTES = 128 * 1024
MAX_VALUES = 20_000
MAX_DEPTH = 12
Lines = dict[tuple[Any, ...], int]

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The parser knows 1.1 and 1.2. Any other 1.x is read as 1.2, as is OpenCV's "%YAML:1.0".
_OTHER_VERSION = re.compile(r"^%YAML[ \t:]+1\.(?![12]\b)[0-9]+", re.MULTILINE)
_INDENT_OR_TAB = re.compile(r"(^[ \t]+(?![ \t#]))|\t", re.MULTILINE)


def read_text(path: Path, kind: str = "fleet file") -> str:
    """Return the file's text. Bytes that are not UTF-8 are harmless in comments."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 1024} KiB for a {kind}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text: save it as UTF-8")
    return text


def parse(text: str, source: str, kind: str = "fleet file") -> tuple[Any, Lines]:
    """Return the document's data, and the line of each path in it."""
    # Text copied from a web page brings no-break spaces, and editors leave tabs at line ends.
    text = "\n".join(line.rstrip() for line in text.replace("\xa0", " ").splitlines()) + "\n"
    if len(text) > MAX_BYTES + 1:
        raise InputError(f"{source} is over the limit of {MAX_BYTES // 1024} KiB for a {kind}")
    text = _OTHER_VERSION.sub("", text)
    # The parser refuses tabs that YAML allows: after a colon or a comma, and before a comment.
    with_tabs, text = text, _INDENT_OR_TAB.sub(lambda match: match[1] or " ", text)
    lines: Lines = {}

    def visit(node: nodes.Node, path: tuple[Any, ...], line: int) -> None:
        lines[path] = line + 1
        if len(lines) > MAX_VALUES or len(path) > MAX_DEPTH:
            raise InputError(f"{source}, line {line + 1}: {_TOO_MUCH}")
        if isinstance(node, nodes.MappingNode):
            for key, value in node.value:
                name = str(key.value) if isinstance(key, nodes.ScalarNode) else None
                if name is None or (*path, name) in lines:
                    problem = "a key must be a name" if name is None else f"{name} is given twice"
                    raise InputError(f"{source}, line {key.start_mark.line + 1}: {problem}")
                if number := _number_cut_at(key, text):
                    raise InputError(
                        f"{source}, line {key.start_mark.line + 1}: {number} has a decimal comma: "
                        f"write {number.replace(',', '.')}"
                    )
                visit(value, (*path, name), key.start_mark.line)
        elif isinstance(node, nodes.SequenceNode):
            for index, item in enumerate(node.value):
                visit(item, (*path, index), item.start_mark.line)
        elif "\ufffd" in node.value:
            raise InputError(
                f"{source}, line {line + 1}: this is not UTF-8; save the file as UTF-8"
            )

    try:
        text = _with_quoted_tabs(text, with_tabs, _events(text, source))
        yaml = YAML(typ="safe", pure=True)
        root = yaml.compose(text)
        if root is None:
            raise InputError(f"{source} is empty: expected the keys of a {kind}")
        visit(root, (), 0)
        return yaml.constructor.construct_document(root), lines
    except InputError:
        raise
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or " ".join(str(error).split())
        written = text.split("\n")[mark.line] if mark else ""
        if "\t" in written:
            problem = "YAML does not allow a tab here; use spaces"
        elif problem.startswith("found duplicate key"):  # in another spelling, as 1 and 1.0
            key = problem.partition(" with value")[0].removeprefix("found duplicate ")
            problem = f"{key} is given twice"
        elif written.startswith("```"):
            problem = "``` is Markdown and not YAML; remove the lines that begin with it"
        raise InputError(
            f"{source}{f', line {mark.line + 1}' if mark else ''}: {problem}"
        ) from error


_TOO_MUCH = f"over the limit of {MAX_VALUES} values, nested at most {MAX_DEPTH} deep"


def _number_cut_at(key: nodes.Node, text: str) -> str | None:
    """Return the ``0,33`` of ``{wheelbase: 0,33}``, if ``key`` is its second half."""
    start, end = key.start_mark.index, key.end_mark.index
    if not text[start:end].isdigit() or text[end:].lstrip(" ").startswith(":"):
        return None
    whole = re.search(r": +(-?[0-9]+,)$", text[max(start - 40, 0) : start])
    return whole[1] + key.value if whole else None


def _with_quoted_tabs(text: str, with_tabs: str, parsed: Iterable[events.Event]) -> str:
    """Put the tabs back where they are part of a quoted or block string."""
    letters = list(text)
    for event in parsed:
        if isinstance(event, events.ScalarEvent) and event.style in ("'", '"', "|", ">"):
            start, end = event.start_mark.index, event.end_mark.index
            if event.style in "|>":  # whose first line may end in a comment
                start = text.index("\n", start)
            letters[start:end] = with_tabs[start:end]
    return "".join(letters)


def _events(text: str, source: str) -> Iterator[events.Event]:
    """Yield the parser's events, and refuse deep nesting before the composer recurses into it."""
    depth = 0
    for count, event in enumerate(YAML(typ="safe", pure=True).parse(text)):
        depth += isinstance(event, events.CollectionStartEvent)
        depth -= isinstance(event, events.CollectionEndEvent)
        if depth > MAX_DEPTH or count > 2 * MAX_VALUES:
            raise InputError(f"{source}, line {event.start_mark.line + 1}: {_TOO_MUCH}")
        yield event
