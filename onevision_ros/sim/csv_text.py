"""Tables of numbers, as people and spreadsheets save them."""

import codecs
import csv
from pathlib import Path

from onevision_ros.errors import InputError

_MOST_BYTES = 64 << 20


def lines_of(path: Path, kind: str) -> list[str]:
    """Return the lines of a file, whatever its encoding."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over the limit of {_MOST_BYTES >> 20} MiB for a {kind}")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}") from error
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return text.replace("\0", "").rstrip("\x1a").splitlines()


def cells(line: str) -> list[str]:
    """Where anything but commas parts the cells, a comma is a decimal point."""
    separator = next((each for each in ";\t|," if each in line), None)
    words = line.split()
    if len({word[0] in "+-.0123456789" for word in words}) > 1:  # a title, such as "Run 1"
        words = [line]
    try:
        found = next(csv.reader([line], delimiter=separator), []) if separator else words
    except csv.Error:  # a cell of absurd length
        return [line]
    return [cell.strip().replace(",", ".").replace("−", "-") for cell in found]
