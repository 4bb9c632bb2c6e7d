"""The built-in formations: each follower's place ahead of and left of the leader, in metres."""

import itertools

Slots = list[tuple[float, float]]


def triangle(followers: int) -> Slots:
    """Rows of two, three, four and so on behind the leader, each filled from the left."""
    places = (
        (round(-1.2 * row, 6), round(1.4 * (row / 2 - seat), 6))
        for row in itertools.count(1)
        for seat in range(row + 1)
    )
    return list(itertools.islice(places, followers))


def line(followers: int) -> Slots:
    """Single file behind the leader."""
    return [(-1.5 * (place + 1), 0.0) for place in range(followers)]


BUILT_IN = {"triangle": triangle, "line": line}
