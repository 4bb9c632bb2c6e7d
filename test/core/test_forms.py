"""Everyday numpy and Python compile to what they mean, and the rest gets the right notice."""

import collections
import functools
import math
from dataclasses import dataclass

import casadi as ca
import numpy as np
import pytest
from numpy import clip
from scipy.spatial.distance import cdist
from scipy.special import erf

from onevision_ros import api
from onevision_ros.core.compiling import graph
from onevision_ros.core.compiling.recording import TraceError
from onevision_ros.core.compiling.tracing import trace

ANGLES = np.linspace(0, 2 * np.pi, 400, endpoint=False)
LINE = np.column_stack([3 * np.cos(ANGLES), 2 * np.sin(ANGLES)])
WAYPOINTS = [(float(x), float(y)) for x, y in LINE[::20]]
GAINS = {0: 0.5, 1: 2.0}
Point = collections.namedtuple("Point", "x y")
QP = ca.conic(
    "qp",
    "qrqp",
    {"h": ca.Sparsity.dense(2, 2), "a": ca.Sparsity.dense(1, 2)},
    {"print_iter": False, "print_header": False, "print_info": False},
)
_A = ca.SX.sym("a", 2)
SQUASH = ca.Function("squash", [_A], [ca.tanh(_A), ca.sumsqr(_A)])


def compiled(function):
    def flat(call, x):
        return [each for part in call(function, x) for each in call(np.ravel, part)]

    traced = trace("f", flat, [6], source=function)
    return lambda x: traced(x).full().ravel()


def plain(function, x):
    with np.errstate(all="ignore"):
        return np.concatenate([np.ravel(each) for each in function(np.array(x, float))])


def selection(x):
    masked = x.copy()
    masked[x < 0] = 0
    masked[x > 1] *= 2
    masked[x > 0.5] = np.sqrt(x[x > 0.5])
    chosen = np.select([x < -1, x > 1], [-1, x], 0.5)
    return np.clip(x, -1, 1), clip(x, None, 0), np.where(x > 0, x, 0), masked, chosen, len(x[x > 0])


def pieces(x):
    m, near, i = np.outer(x[:3], x[3:]), x[:3] > 0, np.argmin(x[3:])
    read = m[1, near].sum(), (m[i, near] * LINE[:9].reshape(2, 3, 3)[1, 0, near]).sum()
    m[0, near] = 7
    m[i, ~near] *= 2
    bump = np.piecewise(x, [x < 0, (x > -1) & (x < 0.5)], [1.0, np.cos, lambda z: z - z.max()])
    single = np.piecewise(x[0], [x[0] < 0, x[0] > 1], [lambda z, k: k * z, 2.0], 3.0)
    return *read, m, bump, single, np.piecewise(m, [m > 0], [np.sqrt])


def reductions(x):
    m = x.reshape(2, 3)
    along = m.sum(0), np.mean(m, axis=1, keepdims=True), m.min(axis=-1), np.cumsum(m, 1), m.std()
    order = np.sort(m, axis=1), np.argsort(x), m.argmin(), np.argmax(m, axis=0), np.median(x)
    others = (x > 0).any(), np.all(m > -1, axis=0), m.prod(), np.average(m, 1, [1, 2, 3])
    return *along, *order, *others, x[x > 0].sum(), np.add.reduce(x), np.max(x, initial=0)


def filling(x):
    force, table, first = np.zeros(2), np.empty((3, 2)), np.array([1.0, 0.0])
    for i, point in enumerate(x.reshape(3, 2)):
        force += point / np.linalg.norm(point)
        table[i] = force
        table[i][0] -= 1
    for row in table:
        row[1] *= 2
    first[1] = x[0]
    apart = abs(x[:, None] - x)
    np.fill_diagonal(apart, np.inf)
    counts = np.zeros(3, int)
    counts[np.argmax(x[:3])] += 1
    ratio = np.divide(1, x, out=np.zeros(6), where=x > 0)
    return force, table, first, apart.min(1), counts, ratio, np.zeros_like(x)


def shapes(x):
    points = np.array([[p.x, p.y] for p in (Point(*x[:2]), Point(*x[2:4]))])
    joined = np.stack([x, -x], 1), np.concatenate([x, [1]]), np.vstack([points, x[4:]])
    moved = np.roll(x, 2), np.diff(points, axis=0), np.diag(x[:2]), np.tile(x, 2), np.r_[x[0], 1]
    others = np.asarray([Point(x[0], 1), Point(2, x[1])], float), np.linspace(x[0], x[1], 4)
    return *joined, *moved, *others, np.polyval([1, 2, 3], x), np.delete(x, 1), x.tolist()


def algebra(x):
    m = np.array([[x[0], x[1], 1], [x[2], 0, x[3]], [x[4], x[5], 2]]) + np.eye(3) * 0.1
    products = m @ x[:3], x[:3].dot(m), m.T @ m, np.cross(x[:3], x[3:]), np.einsum("ij,ij->i", m, m)
    solved = np.linalg.solve(m, x[3:]), np.linalg.inv(m), np.linalg.det(m)
    return *products, *solved, np.linalg.norm(m, axis=1), LINE[:2].dot(x[:2]), np.trace(m)


def tables(x):
    distances = np.hypot(*(LINE - x[:2]).T)
    i, cars = np.argmin(distances), x.reshape(3, 2)
    all_at_once = np.linalg.norm(LINE[None] - cars[:, None], axis=2).argmin(axis=1)
    window = LINE[(i + np.arange(20)) % len(LINE)]
    ahead = (LINE - x[:2]) @ x[2:4] > 0
    distances[~ahead] = np.inf
    return (
        *(LINE[i], LINE[(i + 5) % len(LINE), 1], LINE[i - 1][0], LINE[all_at_once], distances[i]),
        *(window[np.argmax(window @ x[2:4])], distances.min(), np.exp(-distances).sum()),
        *(ANGLES[int(abs(x[0]) * 7) % 400], LINE[(x % 3).astype(int), 0], WAYPOINTS[i // 20]),
        *(np.interp(x, ANGLES, LINE[:, 0], period=2 * np.pi), np.interp(x[0], [0, 1], x[1:3])),
        *(np.searchsorted(ANGLES, x), cars[np.argmin(x[:3])], np.take(ANGLES, i + 9, mode="wrap")),
        np.argmin((LINE[:-1, 0] - x[0]) ** 2 + (LINE[1:, 1] - x[1]) ** 2),
    )


def builtins(x):
    a, b, points = float(x[0]), x[1], [Point(*each) for each in x.reshape(3, 2)]
    nearest = min(points, key=lambda p: math.hypot(p.x, p.y))
    return (
        *(min(a, 1), max(-1, min(1, b)), abs(a), round(a), round(b, 1), sum(p.x for p in points)),
        *(math.sin(a), math.atan2(a, b), math.floor(b), math.dist(x[:2], x[2:4]), divmod(a, 0.3)),
        *(a if a > 0 and not b > 0 else b, 0 < a < 1 or b, nearest, sorted(x), GAINS[int(a > 0)]),
        *(
            GAINS.get(a, b),
            any(p.y > 0 for p in points),
            min((p.x, i) for i, p in enumerate(points)),
        ),
        *((a > 0) + (a > 1), (b > 0) + (b > 1), np.sum([b > 0, b > 1]), list(x).index(max(x))),
    )


@dataclass
class Limiter:
    most: float

    def __call__(self, value):
        if value > self.most:
            return self.most
        elif value < -self.most:
            return -self.most
        return value


def branches(x):
    commands, total, limit = [], np.zeros(2), Limiter(0.7)
    for i in range(12):
        value = x[i % 6] + 0.1 * i - 1
        if value > 1:
            commands.append({"speed": 0, "steering": 0.0})
            continue
        mode = "slow" if i % 2 else "fast"
        if value < 0:
            mode = "back"
            total += x[:2]
        elif value > 0.5:
            total[1] = value
        commands.append({"speed": limit(value), "steering": -1 if mode == "back" else 1})
    found = None
    for each in x:
        if each > 0.3:
            found = each
            break
    if found is None:
        found = -1.0
    return [list(each.values()) for each in commands], total, found


@dataclass
class Vector:
    x: float
    y: float

    def __sub__(self, other):
        return Vector(min(self.x - other.x, 1), self.y - other.y)

    @property
    def length(self):
        return math.hypot(self.x, self.y)


def objects(x):
    apart = Vector(*x[:2]) - Vector(*x[2:4])
    longer = max(apart, Vector(*x[4:]), key=lambda each: each.length)
    mode = "go" if x[0] > 0 else "stop"
    best, least = None, math.inf
    for each in (apart, longer):
        if each.y < least:
            best, least = each, each.y
    return longer.x, 1 if mode == "go" else 2, best.length


class Car:
    def __init__(self, x):
        self.x = x


def identities(x):
    points, cars = [Point(*each) for each in x.reshape(3, 2)], [Car(each) for each in x[:3]]
    front, left = max(points, key=lambda p: p.x), max(points, key=lambda p: p.y)
    first, rows = min(cars, key=lambda car: car.x), list(x.reshape(3, 2))
    row = rows[np.argmin(x[:3])]
    return (
        *([p is front for p in points], sum(p.y for p in points if p is not front), front is left),
        *([each is row for each in rows], sorted(points, key=lambda p: p.y)[0] is points[1]),
        *([car == first for car in cars], first != cars[0], first in cars[1:], cars.index(first)),
        *(front is None, x[0] is not None, (float(x[0]) > 0) is True, (x[0] > 0) is True),
    )


def filters(x):
    ahead, total = [each for each in x if each > 0 if each < 2], 0.0
    for each in ahead:
        total += math.sqrt(each)
    for i in np.where(x < 0)[0]:
        total += i
    rows = x.reshape(3, 2)[x[:3] > 0]
    nearest = rows[np.argmin(np.linalg.norm(rows, axis=1))] if len(rows) else np.zeros(2)
    return (
        list(a for i, a in enumerate(x) if i % 2),  # noqa: C400
        *(total, len(ahead), np.mean(ahead) if ahead else 0, min(ahead, default=9), nearest),
        *(sum(a for a in x if a < 0), next((a for a in x if a > 1), -1), all(a > 1 for a in ahead)),
    )


def windows(x):
    i = int(x[0] * 30) % 400 - 20
    window = LINE[i : i + 30]
    place = np.argmin(np.hypot(*(window - x[1:3]).T)) if len(window) else -1
    grid = np.unravel_index(np.argmax(np.outer(x[:2], x[2:5])), (2, 3))
    block = np.block([[np.eye(2), x[:2, None]], [x[None, 3:]]])
    rolled = np.roll(LINE, -i, axis=0)[:5], LINE[np.arange(i, i + 3) % 400]
    return len(window), place, window[:, 0].sum(), grid, block, *rolled, np.ptp(x)


@api.subroutine
def steer(point, *, gain):
    if point[0] < 0:
        return 0.0, LINE[np.argmin(np.hypot(*(LINE - point).T)), 0]
    return gain * point[1], math.sqrt(point[0])


def subroutines(x):
    return [steer(point, gain=2.0) for point in x.reshape(3, 2)]


def casadi(x):
    vector = ca.vertcat(x[0], x[1])
    squashed, size = SQUASH(ca.DM([[1, 2], [0, 1]]) @ vector)
    safe = QP(h=np.eye(2), g=-x[:2], a=x[2:4].reshape(1, 2), lba=-1, lbx=-2, ubx=2)["x"]
    return (
        *(ca.sin(x[0]), float(ca.if_else(x[0] > 0, x[1], 2)), float(ca.norm_2(vector) * x[2])),
        *(squashed.full(), float(size), np.array(safe).ravel(), float(safe[1]), ca.fmax(x[0], 0)),
    )


@pytest.mark.parametrize(
    "function",
    [
        selection,
        pieces,
        reductions,
        filling,
        shapes,
        algebra,
        tables,
        builtins,
        branches,
        objects,
        identities,
        filters,
        windows,
        subroutines,
        casadi,
    ],
)
def test_everyday_forms_compile_to_what_they_mean(function):
    fast = compiled(function)
    for x in np.random.default_rng(1).normal(size=(30, 6)):
        assert fast(x) == pytest.approx(plain(function, x), rel=1e-9, abs=1e-12)


def edges(x):
    a, d, v = x[:3]
    truths = (a > 5) * (a < 6) + (a > 5.5) * (a < 7)
    zeros = d / np.maximum(v, 0), d / (0 - x[3]), d / (int(x[3]) * -1 + 0.0)
    return truths, np.nan_to_num(x[4:]), x[4] - x[4], x[5] * 0, np.argmin(x), *zeros


def test_edge_cases_have_numpys_meaning():
    x = [5.7, 1.0, -2.0, 0.0, np.nan, np.inf]
    most, nan, inf = np.finfo(float).max, np.nan, np.inf
    np.testing.assert_array_equal(compiled(edges)(x), [1, 0, most, nan, nan, 4, inf, inf, inf])
    np.testing.assert_array_equal(compiled(edges)(x), plain(edges, x))


def test_where_python_raises_the_compiled_form_gives_no_number():
    def fragile(x):
        if x[1] > 50:
            raise ValueError("too far")
        return [x[2], LINE[int(x[0]), 0] if x[3] > 0 else 0.0]

    fast = compiled(fragile)
    assert np.isnan([fast([400, 0, 1, 1, 0, 0]), fast([0, 51, 1, 1, 0, 0])]).all()
    assert list(fast([400, 0, 1, -1, 0, 0])) == [1, 0]
    assert list(fast([-400, 0, 1, 1, 0, 0])) == [1, 3]


def nearest(line, x):
    i = np.argmin(np.hypot(*(line - x[:2]).T))
    return i, line[(i + 5) % len(line)]


def test_a_search_takes_the_same_operations_however_long_the_table_and_finds_the_first_of_ties():
    sizes, rng = [], np.random.default_rng(0)
    for rows in (1200, 12000):
        line = np.cumsum(rng.integers(-1, 2, (rows, 2)), axis=0) * 1.0  # it crosses itself
        search = functools.partial(nearest, line)
        fast = compiled(search)
        sizes.append(graph.count())
        for x in [*rng.integers(-30, 30, (100, 6)) * 1.0, [np.nan] * 6, [np.inf] * 6]:
            assert list(fast(x)) == list(plain(search, x))
    assert sizes[0] == sizes[1] < 200


@pytest.mark.parametrize(
    "question",
    [
        lambda x: type(x[0]) is np.float64 and type(x) is np.ndarray,
        lambda x: type(float(x[0])) is float and int(x[0]).__class__ is int,
        lambda x: hasattr(x[0], "shape") and not hasattr(float(x[0]), "shape"),
        lambda x: getattr(float(x[0]), "size", None) is None,
        lambda x: np.isscalar(x[0]) and not np.isscalar(x),
    ],
)
def test_a_question_about_a_type_has_pythons_answer_where_no_trial_goes(question):
    def rare(x):
        return [1.0 * (x[1] * x[2] > 5000 and question(x))]

    assert compiled(rare)([1, 100, 100, 0, 0, 0]) == 1


@pytest.mark.parametrize("formation", [1, 2, 17])
def test_a_difference_in_one_branch_alone_is_caught(formation):
    def sly(x):
        return [np.where(x[2] == formation, 1.0 * str(x[0])[-1].isdigit(), x[0])]

    with pytest.raises(TraceError, match="other results"):
        compiled(sly)


def unwinding(x):
    while x[0] > np.pi:
        x[0] -= 2 * np.pi
    return [x]


def aliasing(x):
    a, b = np.zeros(2), np.ones(2)
    chosen = a if x[0] > 0 else b
    chosen[0] = 5
    return [a]


def ragged(x):
    if x[0] > 0:
        return [1.0]
    return [1.0, 2.0]


def either_car(x):
    cars = [Car(x[0]), Car(x[1])]
    return cars, max(cars, key=lambda car: car.x)


def keyed(x):
    cars, front = either_car(x)
    return [{cars[0]: 1.0}.get(front, 0.0)]


def others(cars, front):
    yield from (car.x for car in cars if car is not front)


def truncating(x):
    whole = np.array([0, 0])
    whole[:] = x[:2]
    return [whole]


def accumulating(x):
    whole = np.array([0, 0])
    whole += x[:2]
    return [whole]


SEEN = {"last": 0.0}


def remembering(x):
    if x[0] > 40:
        SEEN["last"] = x[0]
    return [SEEN["last"]]


@pytest.mark.parametrize(
    ("function", "line", "remedy"),
    [
        (unwinding, 1, "wrap_angle"),
        (aliasing, 3, "change a copy"),
        (lambda x: [a if (a := x[0]) > 0 else 0], 0, "uses yield, :=.*numpy.where"),
        (keyed, 2, "identity.*choose its index"),
        (lambda x: [id(either_car(x)[1])], 0, "identity.*choose its index"),
        (lambda x: list(others(*either_car(x))), 0, "uses yield.*identity"),
        (lambda x: [WAYPOINTS[int(x[0])] is WAYPOINTS[-1]], 0, "identity.*choose its index"),
        (lambda x: [max(x) is x[0]], 0, "numbers with is; use =="),
        (truncating, 2, "array of integers; make the array of floats"),
        (accumulating, 2, "array of integers; make the array of floats"),
        (lambda x: [np.matrix(x) * np.matrix(x).T], 0, "matrix.*@ for the product"),
        (lambda x: [np.matrix(np.eye(6)) * x[:, None]], 0, "matrix.*@ for the product"),
        (lambda x: [np.ma.masked_less(ANGLES[:6], 1) * x], 0, "masked array"),
        (lambda x: [np.linalg.pinv(x.reshape(3, 2))], 0, "pinv.*numpy.linalg.solve"),
        (lambda x: [np.partition(x, 1)], 0, "partition.*numpy.sort"),
        (lambda x: [np.digitize(x, [0, 1])], 0, "digitize.*numpy.searchsorted"),
        (lambda x: [np.nanmin(x)], 0, "nanmin.*numpy.min"),
        (lambda x: [cdist(x[None], x[None])], 0, "scipy's cdist.*numpy.linalg.norm"),
        (lambda x: [np.outer(x, x)[:, x > 0].sum()], 0, "mask after a slice.*put it first"),
        (lambda x: [np.array(x, np.float32)], 0, "float32; use float"),
        (ragged, 3, "same shape"),
        (lambda x: [erf(x[0])], 0, "erf.*numpy's functions"),
        (lambda x: [np.linalg.eigvalsh(np.outer(x, x))], 0, "eigvalsh cannot be compiled"),
        (lambda x: [LINE[int(x[0]) : int(x[1])]], 0, "take a window"),
        (lambda x: [sorted(each for each in x if each > 0)], 0, "length depends on a value"),
        (lambda x: [np.sort(x[x > 0])], 0, "length depends on a value"),
        (lambda x: [np.sort(LINE[:, 0] * x[0])], 0, "too many to compile"),
        (lambda x: [abs(x[0] + 1j)], 0, "x and y apart"),
    ],
)
@pytest.mark.filterwarnings("ignore:the matrix subclass", "ignore:.*masked element")
def test_a_notice_names_the_users_line_and_the_remedy(function, line, remedy):
    place = rf"\(test_forms.py, line {function.__code__.co_firstlineno + line}\)$"
    with pytest.raises(TraceError, match=f"{remedy}.*{place}"):
        compiled(function)


def test_state_that_only_a_rare_branch_changes_is_noticed_and_put_back():
    with pytest.raises(TraceError, match="@memory"):
        compiled(remembering)
    assert SEEN == {"last": 0.0}
