"""What one control step takes, and what it gives."""

from dataclasses import dataclass, field

from onevision_ros.onboard.link.messages import CarStatus, DriverInput, FleetHistory, State
from onevision_ros.onboard.sensing.readings import Pose, Scan, Speed


@dataclass(slots=True, kw_only=True)
class Inputs:
    """What came in since the last step. ``messages`` are arrival times and histories in CDR."""

    now_ns: int = 0
    poses: list[Pose] = field(default_factory=list)
    speeds: list[Speed] = field(default_factory=list)
    scan: Scan | None = None
    driver: list[DriverInput] = field(default_factory=list)
    messages: list[tuple[int, bytes]] = field(default_factory=list)
    user_inputs: dict[int, float] = field(default_factory=dict)  # by position in the fleet file
    shutdown: bool = False

    def shift(self, by_ns: int) -> None:
        """Put the readings and arrivals on another clock. The pad's stamps keep their own."""
        self.poses = [each._replace(stamp_ns=each.stamp_ns + by_ns) for each in self.poses]
        self.speeds = [each._replace(stamp_ns=each.stamp_ns + by_ns) for each in self.speeds]
        self.scan = self.scan and self.scan._replace(stamp_ns=self.scan.stamp_ns + by_ns)
        self.messages = [(arrival_ns + by_ns, data) for arrival_ns, data in self.messages]


@dataclass(slots=True, kw_only=True, repr=False)
class Outputs:
    """The command to send at once, and ``messages``, each for all other cars."""

    speed: float
    steering: float
    messages: list[bytes]
    inputs: Inputs
    session: int
    step: int
    history: FleetHistory | None
    status: CarStatus
    solver_gave_up: bool

    def __repr__(self) -> str:
        names = "speed", "steering", "state", "reason", "detail"
        shown = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"Outputs({shown}, {len(self.messages)} messages)"

    @property
    def state(self) -> str:
        return State(self.status.state).name.lower()

    @property
    def reason(self) -> str:
        return self.status.reason

    @property
    def detail(self) -> str:
        return self.status.detail
