"""Waiting on real processes."""

import time
from pathlib import Path


def wait_for(condition, patience=60):
    give_up = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.05)
    return result


def descendants(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for file in files for child in file.read_text().split()]
    return [*children, *(each for child in children for each in descendants(child))]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def state_in_log(group, car):
    """Return the last state that a controller logged."""
    lines = group.log_path(f"{car}-controller").read_text().splitlines()
    states = [line.partition("controller]: ")[2] for line in lines]
    names = "waiting", "ready", "driving", "emergency"
    return next((each for each in reversed(states) if each.startswith(names)), "")


def all_driving(group, cars):
    return all(state_in_log(group, car) == "driving" for car in cars)
