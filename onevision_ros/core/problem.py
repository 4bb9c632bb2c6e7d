"""The inputs of the paper's "Problem Definition": robots, a central controller and delays."""

import keyword
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onevision_ros.errors import InputError

Array = NDArray[Any]


def wrap_angle(angle: Any) -> Any:
    """Return the same direction in [-pi, pi), for numbers, arrays and traced values."""
    return (angle + math.pi) % math.tau - math.pi


@dataclass(frozen=True, kw_only=True, eq=False)
class Robot:
    """One robot's model. Functions take records with named fields and return a dict or tuple.

    Attributes:
        state, command, observation: The names of the fields.
        step: ``step(state, command, dt)`` is the state one tick later.
        observe: ``observe(observation, dt)`` is the observation expected one tick later.
            Without it, the last one is held.
        limits: The lowest and highest value of each command that has limits.
        state_weights, command_weights: The regret's weights, 1 where not given.
        angles: The state fields that are directions, so that their differences wrap.
        parameters: Facts that a controller may look up, such as a wheelbase.
        gentle_above: For a command, the value of the state ``speed`` past which the planner weighs
            it by the fourth power of that speed. It suits steering, whose effect has the square.
    """

    state: Sequence[str]
    command: Sequence[str]
    step: Callable[..., Any]
    observation: Sequence[str] = ()
    observe: Callable[..., Any] | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    state_weights: Mapping[str, float] = field(default_factory=dict)
    command_weights: Mapping[str, float] = field(default_factory=dict)
    angles: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    gentle_above: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for kind in ("state", "command", "observation"):
            names = getattr(self, kind)
            usable = {n for n in names if n.isidentifier() and not keyword.iskeyword(n)}
            if isinstance(names, str) or len(usable) != len(names) or "_" in [n[0] for n in usable]:
                raise InputError(f"a robot's {kind} must list distinct Python names, not {names!r}")
        if not self.state or not self.command:
            raise InputError("a robot needs at least one state field and one command field")
        for kind, known in (
            ("limits", self.command),
            ("command_weights", self.command),
            ("state_weights", self.state),
            ("angles", self.state),
            ("gentle_above", self.command if "speed" in self.state else ()),
        ):
            for name in getattr(self, kind):
                if name not in known:
                    raise InputError(f"{kind} names {name!r}, which is not among {list(known)}")
        if not (self.lower < self.upper).all():
            raise InputError(f"limits must be (lowest, highest), not {dict(self.limits)}")
        if not ((self.q >= 0).all() and (self.r > 0).all()):
            raise InputError("state weights must be zero or more, and command weights above zero")

    @cached_property
    def lower(self) -> Array:
        return np.array([self.limits.get(n, (-np.inf, np.inf))[0] for n in self.command], float)

    @cached_property
    def upper(self) -> Array:
        return np.array([self.limits.get(n, (-np.inf, np.inf))[1] for n in self.command], float)

    @cached_property
    def q(self) -> Array:
        """The diagonal of the paper's Q_x."""
        return np.array([self.state_weights.get(name, 1.0) for name in self.state], float)

    @cached_property
    def r(self) -> Array:
        """The diagonal of the paper's Q_u."""
        return np.array([self.command_weights.get(name, 1.0) for name in self.command], float)

    @cached_property
    def angle_indices(self) -> list[int]:
        return [list(self.state).index(name) for name in self.angles]

    def difference(self, a: Array, b: Array) -> Array:
        """Return ``a - b`` for states or rows of states, with angles wrapped."""
        difference = a - b
        fields = difference.T
        for index in self.angle_indices:
            fields[index] = wrap_angle(fields[index] if fields.ndim > 1 else fields.item(index))
        return difference


@dataclass(frozen=True, kw_only=True)
class Delays:
    """The paper's Tx, Tu and Tc, in ticks."""

    observation: int
    actuation: int
    communication: int

    def __post_init__(self) -> None:
        for name, ticks in vars(self).items():
            _require_ticks(f"the {name} delay", ticks)


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A fleet, and the central controller that it should behave like.

    Attributes:
        controller: ``controller(states, observations, t)`` returns one command per robot.
        parameters: Keyword arguments for the controller.
        dt: The length of a tick in seconds.
        horizon: How many commands the planner looks ahead.
        command_every: How many ticks each command is held for.
        compile_controller: False runs the controller as plain Python, for a debugger.
        operator_fields: How many of the first robot's observations, from the first, a person sets.
            The ideal fleet takes those when a command that follows from them would act.
        inputs: The names of more such fields. Every robot has them, and sees the first robot's.
        dropouts: Robots may be set aside. Each observation then ends with a field that is 1 while
            its robot takes part, and 0 while it is aside and gets no commands.
    """

    robots: Sequence[Robot]
    controller: Callable[..., Any]
    dt: float
    delays: Delays
    parameters: Mapping[str, Any] = field(default_factory=dict)
    horizon: int = 20
    command_every: int = 1
    compile_controller: bool = True
    operator_fields: int = 0
    dropouts: bool = False
    inputs: Sequence[str] = ()

    @cached_property
    def operated(self) -> list[int]:
        """Where the fields that a person sets are in the first robot's observation."""
        names = list(self.robots[0].observation)
        return [*range(self.operator_fields), *map(names.index, self.inputs)]

    def __post_init__(self) -> None:
        if not self.robots:
            raise InputError("a problem needs at least one robot")
        if not 0 < self.dt < math.inf:
            raise InputError(f"dt must be a positive number of seconds, not {self.dt!r}")
        for name in self.inputs:
            if not all(name in robot.observation for robot in self.robots):
                raise InputError(f"the input {name!r} is not in every robot's observation")
        _require_ticks("horizon", self.horizon)
        _require_ticks("command_every", self.command_every)


def _require_ticks(name: str, value: object) -> None:
    if not isinstance(value, (int, np.integer)) or value < 1:
        raise InputError(f"{name} must be a whole number, at least 1, not {value!r}")
