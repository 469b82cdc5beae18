"""How a sensor is turned on its robot, so that a fault of the base's yaw rate goes to the right axis of a gyro."""

import numpy as np

from srwo_ros.config.robots import owner_of
from srwo_ros.config.schema import Config
from srwo_ros.core.arrays import Floats
from srwo_ros.core.readings.drops import Drops
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.inputs.topics import Inputs

UNTURNED = np.eye(3)
_ALIGNED = 1e-6


class Mounts:
    """Of one source. `inputs` have the bag's static transforms."""

    def __init__(self, source_id: str, inputs: Inputs, config: Config) -> None:
        owner = owner_of(config, source_id)
        self._frames, self._converter = inputs.frames_of(owner), inputs.feeds[source_id].converter
        foreign = tuple(f"/{robot}/" for robot in config.robots if robot != owner)
        self._topics = {each for each in inputs.tf_topics if not is_static_topic(each) and not each.startswith(foreign)}
        self._known: dict[str, Floats] = {}

    def hear(self, topic: str, raw: bytes) -> None:
        """Take any message. Many robots publish even their fixed links on /tf."""
        if topic in self._topics:
            self._frames.add(topic, raw, Drops())

    def of(self, frame: str) -> Floats:
        """The rotation from this frame's axes to the base's. A link that moves is taken as it first was."""
        if frame not in self._known:
            mount, frames = self._converter.static_mount(frame), self._frames
            if not mount and (span := frames.span(frames.base, frame)):
                mount = frames.at(frames.base, frame, np.array(span[1:]))
            if not mount:
                return UNTURNED
            rotation = mount.rotation.reshape(3, 3)
            self._known[frame] = np.where(np.abs(rotation) > _ALIGNED, rotation, 0.0)
        return self._known[frame]
