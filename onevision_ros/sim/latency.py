"""A link's one-way delay: steady, or as it was measured."""

import bisect
import math
import re
import statistics
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from onevision_ros.errors import InputError
from onevision_ros.sim import csv_text

_LEAST_S, _MOST_S = 0.001, 60.0  # measured delays below the first are clock error
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_FORM = "rows of send time and delay, in seconds"


@dataclass(frozen=True)
class Trace:
    """Each delay holds from its time to the next. NaN is a loss, and the end joins the start."""

    times: list[float]
    delays: list[float]
    length_s: float

    def at(self, t: float) -> float:
        return self.delays[bisect.bisect_right(self.times, t % self.length_s) - 1]


def _columns(heading: list[str]) -> list[tuple[int, float]]:
    """Return the columns of the send time and of the delay, each with its unit in seconds."""
    names = [name.lower() for name in heading] + ["", ""]
    delay = next((n for n, name in enumerate(names) if re.search("delay|latency", name)), 1)
    others = [n for n in range(len(names)) if n != delay]
    sent = next((n for n in others if re.search("sen[dt]|time|stamp", names[n])), others[0])
    return [(n, 1e-3 if re.search(r"(?<![a-z])ms\b", names[n]) else 1.0) for n in (sent, delay)]


def _rows(path: Path) -> list[tuple[float, float]]:
    rows: list[tuple[float, float]] = []
    columns = _columns([])
    for number, line in enumerate(csv_text.lines_of(path, "trace"), 1):
        cells, where = csv_text.cells(line), f"{path}, line {number}"
        if not any(cells) or (line.startswith("#") and not _SPREADSHEET_ERROR.match(line)):
            continue
        if not rows and not any(re.match(r"[-+.]?\d", cell) for cell in cells):
            columns = _columns(cells)
            continue
        (sent_at, sent_unit), (delay_at, delay_unit) = columns
        try:
            sent = float(cells[sent_at]) * sent_unit
            delay = float(cells[delay_at] or math.nan) * delay_unit
        except (ValueError, IndexError):
            raise InputError(f"{where}: expected {_FORM}, not {line[:60]!r}") from None
        if not math.isfinite(sent) or abs(delay) > _MOST_S:
            raise InputError(f"{where}: {line[:60]!r} is out of range; expected {_FORM}")
        rows.append((sent, delay))
    return sorted(dict(rows).items())


def read_trace(path: Path) -> Trace:
    """Return the delays in a CSV file. A row that is missing, or has no delay, is a loss."""
    if not path.is_file():
        raise InputError(f"the latency is neither a number of seconds nor a file: {path}")
    rows = _rows(path)
    measured = [delay for _, delay in rows if not math.isnan(delay)]
    if len(rows) < 2 or not measured:
        raise InputError(f"{path} needs at least two {_FORM}")
    if statistics.median(measured) > 2:
        median = statistics.median(measured)
        raise InputError(f"{path} has a median delay of {median:g} s: is it in milliseconds?")
    step = statistics.median(b - a for (a, _), (b, _) in pairwise(rows))
    origin, end = rows[0][0], rows[-1][0] + step
    times, delays = [], []
    for (sent, delay), (following, _) in pairwise([*rows, (end, 0.0)]):
        times.append(sent - origin)
        delays.append(delay if math.isnan(delay) else max(delay, _LEAST_S))
        if following - sent > 1.5 * step:
            times.append(sent + step - origin)
            delays.append(math.nan)
    return Trace(times, delays, end - origin)


def read_latency(text: str) -> float | Trace:
    """Return the latency that ``text`` gives: seconds, or the path of a CSV file."""
    try:
        seconds = float(text)
    except ValueError:
        return read_trace(Path(text).expanduser())
    if not 0 <= seconds <= 10:
        raise InputError(f"the latency must be 0 to 10 seconds, not {text}")
    return seconds
