"""The simulator's WiFi over ROS: it hears every history, and passes each on late or not at all."""

from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort
from onevision_ros.onboard.link.codec import decode_history
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.network import Conditions, Network


class Air:
    """Each controller reads its own topic in place of the fleet's."""

    def __init__(
        self, process: Process, fleet: Fleet, conditions: Conditions, *, seed: int, now_ns: int
    ) -> None:
        self._network = Network(conditions, seed=seed, now_ns=now_ns)
        self._names, kind, depth = fleet.names, topics.TYPES[topics.HISTORY], 16 * len(fleet.cars)
        self._sent = Inbox(process.node, topics.HISTORY, kind, best_effort(depth), raw=True)
        self._heard = [
            Outlet(process.node, topics.of_car(car, topics.HEARD), kind, best_effort(depth))
            for car in fleet.names
        ]

    def carry(self, now_ns: int) -> None:
        """Take what was sent, and deliver what is due."""
        for age_ns, data in self._sent.take():
            if (message := decode_history(data)) and message.car in self._names:
                sender = self._names.index(message.car)
                self._network.send(now_ns - age_ns, sender, range(len(self._names)), data)
        for receiver, _, data in self._network.deliver(now_ns):
            self._heard[receiver].publisher.publish(data)
