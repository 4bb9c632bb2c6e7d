"""The fleet file's schema. The configuration reference is generated from it."""

from __future__ import annotations

import itertools
import math
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from onevision_ros.cars.observation import is_reserved
from onevision_ros.cars.slots import BUILT_IN, Slots

FORMAT_VERSION = 1
MAX_CARS = 128
_MOST_INPUT = 1e6
_LATE_MARGIN_S = 0.2
_HICCUP_S = 0.5
_WINDOW_S = 0.2
BICYCLE = "onevision_ros.cars.bicycle:bicycle"
FORMATION = "onevision_ros.cars.formation:formation"
CONVOY = "onevision_ros.cars.convoy:convoy"
_FACE = {"formation": 0, "emergency_stop": 1, "reset": 3}
_LAYOUTS = {
    "joy_node": {"deadman": 5, **_FACE},
    "game_controller": {"deadman": 10, **_FACE},
    "f1tenth": {"deadman": 5, **_FACE, "manual": 4},  # manual takes the leader from the fleet
}


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Count = Annotated[int, BeforeValidator(_not_a_switch)]
Offset = tuple[Number, Number, Number]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*$", max_length=32)]
Topic = Annotated[
    str, Field(pattern=r"^(/?[A-Za-z_][A-Za-z0-9_]*)(/[A-Za-z_][A-Za-z0-9_]*)*$", max_length=128)
]


def key(default: Any, meaning: str, **bounds: Any) -> Any:
    """Declare a key of a file, with the sentence that its reference shows."""
    return Field(default, description=meaning, **bounds)


class Section(BaseModel):
    """A mapping with known keys. A section that is left empty takes its defaults."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if isinstance(value, str) and (first := next(iter(cls.model_fields))) in ("name", "use"):
            return {first: value}
        return {} if value is None else value


class Code(Section):
    """A Python function. Every key but ``use`` is one of its parameters."""

    model_config = ConfigDict(extra="allow")

    use: str = key(
        "",
        "`module:name` or `file.py:name`, looked up first beside the fleet file. "
        "Any other key here is passed to it as a parameter.",
        pattern=r"^(.+:[A-Za-z_]\w*)?$",
    )

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class DelayTimes(Section):
    observation: Number = key(0.04, "Age of a pose when it is used, s.", gt=0, le=0.5)
    actuation: Number = key(0.08, "From a command to its effect, s.", gt=0, le=0.5)
    communication: Number = key(
        0.3, "Age by which a peer's message has nearly always come, s.", gt=0, le=2
    )
    throttle: bool = key(True, "Hold faster messages back to that age. False uses them at once.")

    @property
    def seconds(self) -> dict[str, float]:
        """The three delays by name."""
        return {name: getattr(self, name) for name in ("observation", "actuation", "communication")}

    @property
    def total(self) -> float:
        return sum(self.seconds.values())


class Link(Section):
    rate: Number | None = key(
        None, "Messages a second while nothing happens. Empty: one on every tick.", ge=2, le=200
    )
    domain_id: Count | None = key(
        None, "The ROS domain of the fleet's own traffic. Empty: that of the shell.", ge=0, le=232
    )
    key_file: str | None = key(
        None,
        "A key from `onevision key`, with which messages are signed. Empty: none are.",
        min_length=1,
    )


class Planner(Section):
    solver: Literal["ipopt", "gauss_newton"] = key("ipopt", "The local planner.")
    horizon: Number = key(0.5, "How far it looks ahead, s.", gt=0, le=3)
    state_weights: dict[str, Number] = key({}, "Regret weights by field, over the model's own.")
    command_weights: dict[str, Number] = key({}, "The same for `speed` and `steering` commands.")


class Localization(Section):
    topic: Topic = key("localization", "Relative to the car's namespace, like all topics here.")
    type: Literal["odometry", "pose_stamped", "pose_with_covariance", "localization_2d", "tf"] = (
        key("odometry", "The message type. For `tf`, the topic is `/tf` unless one is given.")
    )
    frame: str = key("map", "Poses that name another frame are dropped.", max_length=64)
    base_frame: str = key("base_link", "The car's frame in `/tf`.", max_length=64)
    offset: Offset = key((0, 0, 0), "x, y and yaw of the reported pose, from the rear axle.")
    use_speed: bool = key(False, "Whether `twist.twist.linear.x` of Odometry is filled in.")
    on_movement: bool = key(False, "Poses come only on movement, as from AMCL. Needs `odom`.")
    latched: bool = key(False, "Ask for the last pose sent before the start, as AMCL offers.")
    latency: Number = key(
        0.0,
        "By how much a pose is older than its stamp, as if stamped when published, s.",
        ge=0,
        le=0.5,
    )
    position_noise: Number = key(0.02, "Standard deviation, m.", gt=0, le=1)
    heading_noise: Number = key(0.02, "Standard deviation, rad.", gt=0, le=1)
    odom_topic: Topic = key("odom", "Optional wheel speed, as Odometry.")
    reverse_speed: bool = key(False, "The car reports its speed with the wrong sign.")


class Command(Section):
    topic: Topic = key("drive", "Where commands go.")
    type: Literal["ackermann", "curvature", "twist", "twist_stamped"] = key(
        "ackermann", "The message type."
    )


class Obstacles(Section):
    topic: Topic = key("scan", "Optional LaserScan.")
    offset: Offset = key((0.27, 0, 0), "x, y and yaw of the scanner, from the rear axle.")
    upside_down: bool = key(False, "The scanner hangs, so its angles run clockwise.")
    count: Count = key(4, "How many each car shares; 0 ignores scans.", ge=0, le=16)
    range: Number = key(4.0, "Returns beyond this are ignored, m.", gt=0, le=30)
    mate_radius: Number = key(0.5, "Returns this near a fleet mate are ignored, m.", gt=0, le=3)


class Safety(Section):
    pose_timeout: Number = key(0.3, "Longest gap in poses, or in scans once seen, s.", gt=0, le=1)
    max_pose_jump: Number = key(0.5, "Largest step in a pose that is believed, m.", gt=0)
    max_heading_jump: Number = key(0.7, "The same for its heading, rad.", gt=0)
    peer_timeout: Number = key(0.5, "Longest silence of another car, s.", gt=0, le=5)
    on_dropout: Literal["stop", "carry_on"] = key(
        "stop", "Whether the others drive on when a follower fails or falls silent."
    )
    driver_timeout: Number = key(0.3, "Longest silence of the joystick, s.", gt=0, le=2)
    max_clock_offset: Number = key(0.02, "Between any two cars, s.", gt=0, le=0.1)
    solver_timeout: Number = key(0.5, "Longest time with no plan, s.", gt=0, le=5)
    max_tracking_error: Number = key(0.75, "From the car's place in the ideal fleet, m.", gt=0)
    min_separation: Number = key(
        0.6, "Between rear axles in file, which the shield keeps, m.", ge=0
    )
    max_start_distance: Number = key(2.0, "Of a follower from its slot, to start, m.", gt=0)
    watchdog_timeout: Number = key(0.2, "Longest silence of the controller, s.", gt=0, le=1)


class Teleop(Section):
    pad: Literal["joy_node", "game_controller", "f1tenth"] = key("joy_node", "The button layout.")
    topic: Topic = key("joy", "The pad's `Joy` messages, relative to the leader's namespace.")
    max_speed: Number = key(1.6, "At full stick, m/s.", gt=0, le=20)
    max_steering: Number = key(0.15, "At full stick, rad. Leave followers some.", gt=0, le=1.2)
    start_centred: bool = key(False, "The fleet starts only with the stick centred.")
    max_hold: Number | None = key(
        None, "The fleet stops when the stick has not changed for this long, s.", ge=0.5
    )
    buttons: dict[Literal["deadman", "formation", "emergency_stop", "reset"], Count] = key(
        {}, "Button numbers for `deadman`, `formation`, `emergency_stop`, `reset`, over the pad's."
    )

    @property
    def layout(self) -> dict[str, int]:
        """The number of every button."""
        return {**_LAYOUTS[self.pad], **{str(name): n for name, n in self.buttons.items()}}


class Formation(Section):
    name: Name = key(..., "`triangle` and `line` are built in, and need no slots.")
    slots: list[tuple[Number, Number]] | None = key(
        None, "For each follower, metres ahead of and left of the leader."
    )
    bends: bool | None = key(
        None,
        "The slots lie along the leader's path, also on an open floor. Empty: only `line` does.",
    )


class Input(Section):
    """A number of the user's own. A bare number is its default."""

    default: Number = key(0.0, "Its value until it is set.", ge=-_MOST_INPUT, le=_MOST_INPUT)
    min: Number = key(-_MOST_INPUT, "A lower value is refused.", ge=-_MOST_INPUT)
    max: Number = key(_MOST_INPUT, "A higher value is refused.", le=_MOST_INPUT)

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict) or value is None else {"default": value}

    @model_validator(mode="after")
    def _within(self) -> Input:
        if not self.min <= self.default <= self.max:
            raise ValueError(f"the default, {self.default:g}, is not from min to max")
        return self


class Car(Section):
    name: Name = key(..., "Also the car's namespace.")
    model: Code = key(Code(), "This car's changes to `model`.")
    localization: Localization = key(Localization(), "This car's changes to `localization`.")
    command: Command = key(Command(), "This car's changes to `command`.")
    obstacles: Obstacles = key(Obstacles(), "This car's changes to `obstacles`, but for `count`.")


class Fleet(Section):
    """Everything that all cars must agree on."""

    format_version: Count = key(FORMAT_VERSION, "The version of this format.", ge=1)
    cars: list[Car] = key(
        ..., "Names, or mappings as below. The first leads.", min_length=1, max_length=MAX_CARS
    )
    rate: Number = key(50, "Ticks a second. Delays are whole ticks.", ge=5, le=200)
    framework: Literal["onevision", "naive", "local", "constu"] = key(
        "onevision", "The algorithm, or one of the paper's baselines."
    )
    compile_controller: bool = key(True, "False runs the controller as plain Python.")
    learning: bool = key(False, "Each car learns how it differs from its model, and corrects that.")
    clock: Literal["system", "leader"] = key(
        "system", "With `leader`, cars take the time from their messages, and need no chrony."
    )
    formations: list[Formation] = key(
        [Formation.model_construct(name=name) for name in BUILT_IN],
        "Names, or mappings as below. The formation button steps through them.",
        min_length=1,
        max_length=16,
    )
    inputs: dict[Name, Input] = key(
        {}, "By name, numbers that can be set while the fleet drives.", max_length=16
    )
    delays: DelayTimes = DelayTimes()
    link: Link = Link()
    controller: Code = Code(use=FORMATION)
    model: Code = Code(use=BICYCLE)
    planner: Planner = Planner()
    localization: Localization = Localization()
    command: Command = Command()
    obstacles: Obstacles = Obstacles()
    safety: Safety = Safety()
    teleop: Teleop = Teleop()

    @field_validator("controller", "model")
    @classmethod
    def _built_in_unless_named(cls, code: Code, info: Any) -> Code:
        default = cls.model_fields[info.field_name].default
        return code.model_copy(update={"use": code.use or default.use})

    @model_validator(mode="after")
    def _consistent(self) -> Fleet:
        for kind, names in (("cars", self.names), ("formations", self.formation_names)):
            for name in names:
                if names.count(name) > 1:
                    raise ValueError(f"{kind}: {name!r} is listed twice")
        for name, seconds in self.delays.seconds.items():
            ticks = max(self.ticks(seconds), 1)
            if abs(seconds * self.rate - ticks) > 0.02:
                raise ValueError(
                    f"delays.{name}: {seconds} s is not a whole number of ticks at "
                    f"{self.rate:g} Hz; the nearest is {ticks / self.rate:.4g}"
                )
        for name, seconds in self.safety:
            if name.endswith("timeout") and self.ticks(seconds) < 2:
                raise ValueError(f"safety.{name}: {seconds} s is under two ticks")
        if self.ticks(self.safety.peer_timeout) < 3 * self.send_every and self.send_every > 1:
            raise ValueError(
                f"link.rate: at {self.link.rate:g} a second, safety.peer_timeout "
                f"({self.safety.peer_timeout} s) is over before three messages have been sent"
            )
        numbers = list(self.teleop.layout.values())
        if len(set(numbers)) < len(numbers) or not all(0 <= n < 64 for n in numbers):
            raise ValueError(f"teleop.buttons must be distinct, from 0 to 63: {self.teleop.layout}")
        if self.ticks(self.planner.horizon) < 1:
            raise ValueError(f"planner.horizon: {self.planner.horizon} s is under one tick")
        for name in self.inputs:
            if is_reserved(name):
                raise ValueError(
                    f"inputs: the name {name!r} is taken, by an observation or by Python"
                )
        for index, name in enumerate(self.names):
            if self.car(index).obstacles.count != self.obstacles.count:
                raise ValueError(f"cars.{name}.obstacles: count is the same for all cars")
        for formation in self.formations:
            self._check_slots(formation)
        return self

    def _check_slots(self, formation: Formation) -> None:
        where = f"formations: {formation.name!r}"
        if formation.slots is None and formation.name not in BUILT_IN:
            raise ValueError(f"{where} needs slots; only {' and '.join(BUILT_IN)} are built in")
        slots = self.slots(formation)
        if len(slots) != len(self.cars) - 1:
            raise ValueError(f"{where} has {len(slots)} slots for {len(self.cars) - 1} followers")
        if formation.bends and not self.bends(formation):
            raise ValueError(
                f"{where} cannot bend: the leader has no path yet to a slot ahead of it"
            )
        for a, b in itertools.combinations([(0.0, 0.0), *slots], 2):
            if math.dist(a, b) <= self.safety.min_separation:
                raise ValueError(
                    f"{where} puts cars at {list(a)} and {list(b)}, within "
                    f"safety.min_separation ({self.safety.min_separation} m)"
                )

    @property
    def names(self) -> list[str]:
        return [car.name for car in self.cars]

    @property
    def formation_names(self) -> list[str]:
        return [formation.name for formation in self.formations]

    @property
    def period_ns(self) -> int:
        return round(1e9 / self.rate)

    @property
    def blind_time(self) -> float:
        """The oldest that a peer's newest message may be: how long a stop can go unheard."""
        return max(self.safety.peer_timeout, self.delays.communication + _LATE_MARGIN_S)

    @property
    def fresh_time(self) -> float:
        """The oldest that a peer's newest message may be without slowing this car."""
        usual = max(_HICCUP_S, self.delays.communication + _LATE_MARGIN_S)
        return min(usual + (self.send_every - 1) / self.rate, self.blind_time)

    @property
    def leash_time(self) -> float:
        """With ``carry_on``, how long a follower may go on without the leader having heard it."""
        return self.fresh_time + _LATE_MARGIN_S

    @property
    def carries_on(self) -> bool:
        return self.safety.on_dropout == "carry_on"

    @property
    def send_every(self) -> int:
        """The ticks from one message to the next while nothing happens."""
        return max(round(self.rate / (self.link.rate or self.rate)), 1)

    @property
    def window_ticks(self) -> int:
        """How much of its past a car repeats in each message."""
        return max(self.ticks(_WINDOW_S), 2 * self.send_every)

    def ticks(self, seconds: float) -> int:
        """Return the nearest whole number of ticks."""
        return round(seconds * self.rate)

    def slots(self, formation: Formation) -> Slots:
        """Return each follower's place in the leader's frame."""
        if formation.slots is None:
            return BUILT_IN[formation.name](len(self.cars) - 1)
        return formation.slots

    def bends(self, formation: Formation) -> bool:
        """Return whether its slots always lie along the leader's path."""
        wanted = formation.name == "line" if formation.bends is None else formation.bends
        return wanted and all(ahead <= 0 for ahead, _ in self.slots(formation))

    def car(self, index: int) -> Car:
        """Return one car's settings, with the fleet's wherever it has none of its own."""
        car, merged = self.cars[index], {}
        for name in ("model", "localization", "command", "obstacles"):
            own = getattr(car, name).model_dump(exclude_unset=True)
            if not own.get("use"):
                merged[name] = getattr(self, name).model_copy(update=own)
        poses = merged["localization"]
        if poses.type == "tf" and poses.topic == Localization().topic:
            merged["localization"] = poses.model_copy(update={"topic": "/tf"})
        return car.model_copy(update=merged)
