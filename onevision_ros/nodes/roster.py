"""Which nodes make up a car, a simulated fleet and a playback. Launch files and the demo agree."""

from dataclasses import dataclass, field
from typing import Any

from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet


@dataclass(frozen=True)
class NodeSpec:
    """One process of this package."""

    executable: str
    namespace: str
    parameters: dict[str, Any]
    remappings: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return "-".join(filter(None, [*self.namespace.split("/"), self.executable]))

    def ros_arguments(self) -> list[str]:
        """Return the command-line form."""
        words = ["--ros-args", "-r", f"__ns:=/{self.namespace.strip('/')}"]
        for name, value in self.parameters.items():
            quoted = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else value
            words += ["-p", f"{name}:={quoted}"]
        for old, new in self.remappings.items():
            words += ["-r", f"{old}:={new}"]
        return words


def car_nodes(
    car: str, shared: dict[str, Any], *, simulated_network: bool = False
) -> list[NodeSpec]:
    """Return what runs on one car. ``shared`` holds ``fleet_config`` and ``use_sim_time``."""
    parameters = {**shared, "car": car}
    # Only for the node that listens, and not for its courier.
    heard = {f"controller:{topics.HISTORY}": topics.HEARD} if simulated_network else {}
    return [NodeSpec("watchdog", car, parameters), NodeSpec("controller", car, parameters, heard)]


def teleop_node(fleet: Fleet, shared: dict[str, Any]) -> NodeSpec:
    """Return the node between the gamepad and the leader."""
    return NodeSpec("teleop", fleet.names[0], shared)


def recorder_node(shared: dict[str, Any], *, bag: str, car: str = "") -> NodeSpec:
    """Return the recorder of one car, or of all."""
    return NodeSpec("recorder", car, {**shared, "bag": bag, "car": car})


def simulated(shared: dict[str, Any]) -> dict[str, Any]:
    """Return the shared parameters for cars that all run on this computer."""
    return {**shared, "simulated": True}


def simulation_nodes(fleet: Fleet, shared: dict[str, Any], **simulator: Any) -> list[NodeSpec]:
    """Return a whole simulated fleet, the simulator last."""
    relayed, shared = simulator.get("network", False), simulated(shared)
    cars = [n for car in fleet.names for n in car_nodes(car, shared, simulated_network=relayed)]
    return [*cars, teleop_node(fleet, shared), NodeSpec("simulator", "", {**shared, **simulator})]


def playback_nodes(fleet: Fleet, fleet_config: str, **player: Any) -> list[NodeSpec]:
    """Return controllers whose every topic is under the playback namespace, the player last."""
    nodes = []
    for index, car in enumerate(fleet.names):
        own = [*topics.sensor_topics(fleet, index), fleet.car(index).command.topic]
        remappings = {topic: topics.in_playback(car, topic) for topic in own}
        for topic in (
            topics.HISTORY,
            topics.DIAGNOSTICS,
            topics.STATE,
            topics.MARKERS,
            topics.GOAL,
            "/clock",
        ):
            remappings[topic] = topics.PLAYBACK + topic
        parameters = {"fleet_config": fleet_config, "car": car, "use_sim_time": True}
        nodes.append(NodeSpec("controller", f"{topics.PLAYBACK}/{car}", parameters, remappings))
    return [*nodes, NodeSpec("player", topics.PLAYBACK, {"fleet_config": fleet_config, **player})]
