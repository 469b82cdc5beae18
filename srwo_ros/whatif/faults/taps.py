"""A tap finds one source's readings in a recording, and changes them. It serves one pass, and is shown every record."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from srwo_ros.config.build import measured_names
from srwo_ros.config.robots import full_id, owner_of
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import is_sighting, kind_of, markers_of, paths_of
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.origin import Origin
from srwo_ros.inputs.routes import OWN_TYPES
from srwo_ros.inputs.sifting import sieves_of
from srwo_ros.inputs.topics import Inputs
from srwo_ros.messages import own
from srwo_ros.messages.axes import ANGLES, AXES, POSITION
from srwo_ros.messages.detections import DETECTORS, Detection, poses_in
from srwo_ros.messages.imu import IMU, marked_absent
from srwo_ros.messages.registry import full_name
from srwo_ros.messages.transforms import TF_MESSAGE, decode_links, encode_links
from srwo_ros.whatif.faults.layouts import Layout
from srwo_ros.whatif.faults.mounts import UNTURNED, Mounts
from srwo_ros.whatif.faults.odometers import PoseOdometer
from srwo_ros.whatif.faults.parts import Entangled, Part, Sighted, Values, Vector
from srwo_ros.wire.editor import Stored
from srwo_ros.wire.reader import Block

Change = Callable[[Values, str], Values]
"""Takes a reading and its target, and gives the values that are to be replaced."""


def changed_measurement(measurement: Measurement, names: Sequence[str], change: Change) -> Measurement:
    """With its values, which have these `names`, changed. One of another length is left for the estimator to refuse."""
    if len(measurement.value) != len(names):
        return measurement
    values = dict(zip(names, map(float, measurement.value), strict=True))
    target = measurement.observation.name if isinstance(measurement.observation, Target) else ""
    changes = change(values, target)
    return measurement._replace(value=tuple({**values, **changes}.values())) if changes else measurement


def _has_one_target_each(config: SourceConfig) -> bool:
    """Whether a field says which single target each of its messages is of."""
    field = config.paths.target.partition("==")[0].strip()
    return bool(field) and "[*]" not in field


class Tap(ABC):
    """Of a bag's messages. `names` are the source's values."""

    def __init__(self, source_id: str, names: Sequence[str], inputs: Inputs, config: Config) -> None:
        self.source_id, self.names, self._inputs, self._config = source_id, names, inputs, config
        self._written: dict[str, tuple[Values, list[float]]] = {}
        """By target, the last values that were written to an `Entangled` part, and the numbers that they made."""

    @abstractmethod
    def edited(self, time: int, topic: str, raw: bytes, change: Change | None) -> bytes:
        """The message, with any reading of the source changed. There is no `change` outside the fault's span."""

    def silenced(self, time: int, topic: str, raw: bytes) -> bytes | None:
        """What is left of the message without the source's reading, which is None unless others share it."""
        found: list[str] = []

        def blank(reading: Values, _: str) -> Values:
            found.extend(reading)
            return dict.fromkeys(reading.keys() & self.names, math.nan)

        blanked = self.edited(time, topic, raw, blank)
        if not found:
            return raw
        return blanked if self._sharers else None

    def obstacle_to_silence(self) -> str:
        """Why its reading cannot be taken out of its messages. Empty if it can."""
        for name, values in self._sharers.items():
            if {*ANGLES} & {*values} and {*ANGLES} & {*self.names}:
                return f"{self.source_id} shares a quaternion with {name}, and half of one cannot be sent; try stuck"
        return ""

    @cached_property
    def _sharers(self) -> dict[str, Sequence[str]]:
        """The other sources that read the very messages that this one does, with their values."""
        feeds, model = self._inputs.feeds, self._inputs.around.model
        if self.source_id not in feeds:
            return {}
        config = feeds[self.source_id].config
        if config.only_frame or config.starts_at or _has_one_target_each(config):
            return {}
        others = {*self._inputs.sources_on(self._inputs.topic_of(self.source_id))} - {self.source_id}
        return {name: measured_names(feeds[name].config, model) for name in sorted(others)}

    def _edit(self, parts: Sequence[Part], target: str, change: Change) -> None:
        readings = [part.read() for part in parts]
        changes = change({name: value for each in readings for name, value in each.items()}, target)
        for part, values in zip(parts, readings, strict=True):
            if own := {name: changes[name] for name in values if name in changes}:
                part.write({**values, **own})
                if isinstance(part, Entangled):
                    self._keep_repeats_exact(part, values.keys() - own.keys(), own, target)

    def _keep_repeats_exact(self, part: Entangled, unchanged: set[str], changes: Values, target: str) -> None:
        """A frozen driver repeats its numbers to the last bit. So do we, unless some source reads the rest of them."""
        if any(unchanged.intersection(names) for names in (self.names, *self._sharers.values())):
            return
        last, numbers = self._written.get(target, ({}, []))
        if last != changes or len(numbers) != len(part.tangle):
            self._written[target] = changes, [number.get() for number in part.tangle]
            return
        for number, value in zip(part.tangle, numbers, strict=True):
            number.put(value)


class OwnTap(Tap):
    """Of a source that sends our own Measurement or Sighting."""

    def edited(self, time: int, topic: str, raw: bytes, change: Change | None) -> bytes:
        kind = self._inputs.topics.get(topic)
        if not change or not (kind in OWN_TYPES or any(self._inputs.matches(topic, each) for each in OWN_TYPES)):
            return raw
        is_sighted = kind == own.SIGHTING or self._inputs.matches(topic, own.SIGHTING)
        try:
            measurement, _ = (own.decode_sighting if is_sighted else own.decode_measurement)(raw)
        except ValueError:
            return raw
        if self._sender(measurement.source_id, topic) != self.source_id:
            return raw
        changed = changed_measurement(measurement, self.names, change)
        return own.with_value(raw, changed.value, is_sighting=is_sighted)

    def _sender(self, given: str, topic: str) -> str:
        if not given:
            return self.source_id if self._inputs.sources_on(topic) == [self.source_id] else ""
        return given if "/" in given else full_id(self._config, given, topic) or given


class MessageTap(Tap):
    """Of a source that has one reading in each message, of a standard type or any other."""

    def __init__(self, source_id: str, names: Sequence[str], inputs: Inputs, config: Config) -> None:
        super().__init__(source_id, names, inputs, config)
        self._feed = feed = inputs.feeds[source_id]
        self._topic = inputs.topic_of(source_id)
        self.layout = Layout(feed, inputs.around, Origin(config), names)
        self._mounts = Mounts(source_id, inputs, config)
        self._odometer = PoseOdometer() if feed.config.differential else None
        self._sieves = [sieve for reason, sieve in sieves_of(feed.config) if reason == "not_its_own"]
        kind = kind_of(feed.config)
        self._is_in_world = feed.config.twist_in_world or kind.is_in_world
        self._has_memory = bool(self._odometer or feed.config.starts_at or self.layout.has_joints)
        self._awaits_datum = kind.is_fix and not config.datum

    def edited(self, time: int, topic: str, raw: bytes, change: Change | None) -> bytes:
        self._mounts.hear(topic, raw)
        if topic != self._topic or not (change or self._has_memory or self._awaits_datum):
            return raw
        message = bytearray(raw)
        # A message that is not of its type is left for the replay to count.
        with suppress(ValueError), np.errstate(all="ignore"):
            parts = self._parts(time, message)
            if self._awaits_datum:
                self._awaits_datum = not any(part.read() for part in parts)
            if change:
                self._edit(parts, "", change)
        return bytes(message)

    def silenced(self, time: int, topic: str, raw: bytes) -> bytes | None:
        """An IMU can say that it lacks a quantity, which other filters take better than a NaN."""
        left = super().silenced(time, topic, raw)
        if left is None or left == raw or kind_of(self._feed.config) is not IMU or paths_of(self._feed.config):
            return left
        own = {AXES[name] // 3 for name in measured_names(self._feed.config, self._inputs.around.model)}
        others = {AXES[name] // 3 for values in self._sharers.values() for name in values}
        return left if own & others else marked_absent(raw, own)

    def _parts(self, time: int, message: bytearray) -> Sequence[Part]:
        if not (block := self._block(bytes(message))) or any(sieve(block, [time])[0] for sieve in self._sieves):
            return ()
        fields, kind = block.fields.dtype.names, kind_of(self._feed.config)
        if kind.is_fix and not all(given[0] for given in kind.read(block, set()).given.values()):
            return ()
        frame = block.child_frame if "position" in fields and not is_sighting(self._feed.config) else block.frame
        mount = UNTURNED if self._is_in_world else self._mounts.of(frame)
        seconds = (int(block.stamps[0]) or time) / NANOSECONDS
        parts = self.layout.parts(message, mount, seconds)
        if self._odometer:
            return [self._odometer] if self._odometer.follow(parts, seconds) else ()
        return parts

    def _block(self, raw: bytes) -> Block | None:
        assert self._feed.reader
        return next(self._feed.reader.blocks([raw]))


class DetectorTap(Tap):
    """Of a detector, whose messages hold a sighting of each marker in view."""

    def __init__(self, source_id: str, names: Sequence[str], inputs: Inputs, config: Config) -> None:
        super().__init__(source_id, names, inputs, config)
        self._topic, self._kind = inputs.topic_of(source_id), full_name(inputs.feeds[source_id].config.message)
        self._mounts = Mounts(source_id, inputs, config)
        self._markers, self._others = markers_of(config), config.robots.keys() - {owner_of(config, source_id)}

    def edited(self, time: int, topic: str, raw: bytes, change: Change | None) -> bytes:
        self._mounts.hear(topic, raw)
        if topic != self._topic or not change:
            return raw
        message = bytearray(raw)
        with suppress(ValueError), np.errstate(all="ignore"):
            for marker, part in list(self._sightings(message)):
                self._edit([part], marker, change)
        return bytes(message)

    def silenced(self, time: int, topic: str, raw: bytes) -> bytes | None:
        """/tf keeps all its other links."""
        if topic != self._topic or self._kind != TF_MESSAGE:
            return super().silenced(time, topic, raw)
        try:
            pairs = list(zip(decode_links(raw), DETECTORS[TF_MESSAGE](raw), strict=True))
        except ValueError:
            return raw
        kept = [link for link, detection in pairs if not self._marker_in(detection)]
        if len(kept) == len(pairs):
            return raw
        return encode_links(kept) if kept else None

    def _marker_in(self, detection: Detection) -> str:
        """What the source has sighted. Empty if this is no listed marker, or another robot's sighting."""
        if detection.frame.partition("/")[0] in self._others:
            return ""
        return next((name for name in detection.ids if name in self._markers), "")

    def _sightings(self, message: bytearray) -> Iterator[tuple[str, Part]]:
        poses = [[Stored(message, place) for place in pose] for pose in poses_in(self._kind, bytes(message))]
        has_height = "z" in self._inputs.around.model.state_names
        for detection in DETECTORS[self._kind](bytes(message)):
            # A message may offer several poses of one marker, and the detection has the one that counts.
            pose = next((each for each in poses if tuple(n.get() for n in each[:3]) == detection.pose[:3]), None)
            if pose and (marker := self._marker_in(detection)):
                poses.remove(pose)
                position = Vector(POSITION, pose[:3], self._mounts.of(detection.frame))
                yield marker, Sighted(position, pose[3:] if any(detection.pose[3:]) else (), has_height)


def tap_for(source_id: str, names: Sequence[str], inputs: Inputs, config: Config) -> Tap:
    """`inputs` have the bag's static transforms, and must be the tap's alone: some of their readers have a memory."""
    feed = inputs.feeds.get(source_id)
    kind = OwnTap if feed is None else MessageTap if feed.reader else DetectorTap
    return kind(source_id, names, inputs, config)
