"""One robot's publishers."""

from collections.abc import Callable
from typing import Any

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.first_fix import REMEDY
from srwo_ros.outputs.publication import TF, Publication
from srwo_ros.outputs.team import topic_of

_DEPTH = 100
_DEPTHS = {"weights": 10, "calibration": 1, "placement": 1, "markers": 1}


class Outputs:
    """A message is built only while someone listens."""

    def __init__(self, node: Any, robot: str, publication: Publication, log: ThrottledLog) -> None:
        self._node, self._robot, self._publication = node, robot, publication
        self._publishers = {
            topic: node.create_publisher(found, topic_of(robot, topic), _DEPTHS.get(topic, _DEPTH))
            for topic, kind in publication.types.items()
            if (found := message_class(kind))
        }
        self._wanted: dict[str, Callable[[bytes], None]] = {}
        """What publishes each topic that has a listener."""
        if TF in publication.types.keys() - self._publishers.keys():
            log.info_once("TF is off, because tf2_msgs is not installed: none is published, and none is read")

    def problems(self) -> dict[str, str]:
        """Why something is not being published."""
        waiting = f"{self._robot} has not been placed" if self._robot else "no fix has come"
        texts = {
            "tf": self._publication.problem,
            "fix": f"{waiting} yet, so odometry, TF and markers are held back; {REMEDY}",
        }
        return {
            key: text for key, text in texts.items() if text and (key == "tf" or self._publication.first_fix.awaited)
        }

    def failures(self) -> list[str]:
        """Why what is being published cannot be steered by."""
        if not self._publication.watchdog.has_expired:
            return []
        whose = f"every source of {self._robot}" if self._robot else "every source"
        return [f"{whose} is silent, so odom holds and the twist is unknown; check the drivers and the network"]

    def note_latecomer(self, source_id: str) -> None:
        """A reading has come for a tick that is past."""
        self._publication.watchdog.note_latecomer(source_id)

    def needs_odometry(self) -> bool:
        """Whether another node's odom -> base has to be heard."""
        return self._publication.needs_odometry()

    def look_for_listeners(self) -> None:
        """Only their topics are published from now on."""
        handles = ((topic, publisher.handle) for topic, publisher in self._publishers.items())
        self._wanted = {topic: handle.publish_raw for topic, handle in handles if handle.get_subscription_count()}

    def publish(self, estimate: Estimate) -> None:
        """Everything of a tick but the weights, the state first."""
        self.publish_state(estimate)
        for topic, raw in self._publication.poses(estimate, self._wanted.__contains__):
            self._wanted[topic](raw)

    def publish_state(self, estimate: Estimate) -> None:
        """The state alone."""
        if "state" in self._wanted:
            self._wanted["state"](self._publication.state(estimate))

    def publish_weights(self, stamp: int) -> None:
        """The sources as they stand now."""
        if "weights" in self._wanted:
            self._wanted["weights"](self._publication.weights(stamp))

    def publish_calibration(self, stamp: int) -> None:
        """What has been learned of the sources so far."""
        for topic, raw in self._publication.calibration(stamp, self._wanted.__contains__):
            self._wanted[topic](raw)

    def close(self) -> None:
        """Give up the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
