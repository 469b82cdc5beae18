"""What is made of each topic of a bag, and which of those that are not in use can bear witness."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from srwo_ros.config.quoting import yaml_value
from srwo_ros.config.robots import listed_sources, names_of
from srwo_ros.config.schema import Config, MountConfig, SourceConfig
from srwo_ros.config.sources import markers_of
from srwo_ros.core.team.setting import LONE
from srwo_ros.diagnosis.setup.discovery import discover
from srwo_ros.diagnosis.setup.hints import COMMAND, OUTPUT, TRUTH, hint_of, names_a_command
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.storage import absolute
from srwo_ros.messages.base import MessageType, SingleType
from srwo_ros.messages.detections import DETECTORS
from srwo_ros.messages.own import MEASUREMENT, SIGHTING
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.wire.definitions import STRING, TIME
from srwo_ros.wire.picker import leaves

ANOTHER_S = "it is another robot's"
_NO_READING = "its type holds no reading that is known"
_SENSING = re.compile(r"gps|gnss|fix|imu|uwb|range|tag|odom|enc|wheel|speed|vel|pose|heading|compass|dvl|depth", re.I)
_NO_SENSORS = "sensor_msgs/", "visualization_msgs/", "rcl_interfaces/", "diagnostic_msgs/", "nav_msgs/", "px4_msgs/"
_TAG_BYTES = re.compile(rb":\d+\0")
_MOST_FIELDS = _MOST_MARKERS = 8
_MANY_ROBOTS = 3
_SEARCHED_MESSAGES = 20_000
"""Of a topic, in which markers are looked for."""


def keep_for_robots(bag: Bag, count: int, named: Iterable[str]) -> None:
    """Each robot's examination is a pass over its own topics, and must not cost a pass over everyone's.

    `named` are the topics of their sources. Any of a standard type may be a witness.
    """
    if count >= _MANY_ROBOTS:
        standard = {topic for topic, kind in bag.types.items() if kind in (*TYPES, TF_MESSAGE, MEASUREMENT, SIGHTING)}
        bag.keep(standard | (bag.types.keys() & map(absolute, named)))


def witnesses_in(
    bag: Bag, config: Config, among: Collection[str] | None, left_out: Mapping[str, str]
) -> dict[str, SourceConfig]:
    """The commands, the truth, and a receiver or an IMU if none is in use. Any other may rest on a source in use.

    `left_out` has what the choice made of a topic, which counts for more than its name.
    """
    sources, found = config.sources.values(), dict[str, SourceConfig]()
    used, names = {absolute(each.topic) for each in sources}, {each.message.rpartition("/")[2] for each in sources}
    # Among several robots' topics, only the choice of a configuration knows whose each is.
    spaces = {each.rpartition("/")[0] for each in used}
    for topic, name in bag.types.items():
        near = topic in among if among is not None else any(topic.rpartition("/")[0] in ("", each) for each in spaces)
        if topic in used or topic in config.sources or not (kind := TYPES.get(name)) or not near or kind.needs:
            continue
        if topic in bag.known and _known_objection(bag, topic):
            continue
        role, keys = left_out.get(topic) or hint_of(topic, kind).role, dict[str, Any]()
        if role.startswith(COMMAND) and kind.is_twist and not any(each.command for each in found.values()):
            keys = {"command": True, "measures": ("vx", "vy", "yaw_rate"), "mount": MountConfig((0, 0, 0))}
        elif role == TRUTH and kind.has_pose:
            keys = {"measures": ("x", "y", "yaw")}
        elif not role and (kind.is_fix or kind.is_imu) and name.rpartition("/")[2] not in names:
            keys = {"measures": ("x", "y") if kind.is_fix else ("yaw_rate",)}
        if keys:
            found[topic] = SourceConfig(topic=topic, message=name, ignored=True, **keys)
    return found


def account_for(
    bag: Bag, config: Config, read: Collection[str], left_out: Mapping[str, str], witnesses: Collection[str]
) -> dict[str, dict[str, Any]]:
    """By topic: its `type` and `count`, and its `use`, or the `reason` for none and any keys to `add`.

    `read` are the topics that the replay takes, and `left_out` has the reasons that are known already.
    """
    accounts, listed = {}, listed_sources(config)
    for topic, kind in sorted(bag.types.items()):
        own = {name: each for name, each in listed.items() if each.topic and absolute(each.topic) == topic}
        uses = [f"{name} ({' '.join(each.measures or ['all'])})" for name, each in own.items() if not each.ignored]
        entry: dict[str, Any] = {"type": kind, "count": bag.counts[topic], "use": ", ".join(uses) or None}
        if not own and kind in DETECTORS and (markers := _markers_on(bag, topic)):
            entry |= _detections(topic, kind, markers, config)
        elif not uses and (topic in read or kind == TF_MESSAGE):
            entry["use"] = "transforms" if kind == TF_MESSAGE else "measurements"
        elif not uses:
            reason, keys = ("its source is ignored", "") if own else _unused(bag, topic, left_out.get(topic, ""))
            if topic in witnesses:
                reason += ", and is only used to check the others"
            entry |= {"reason": reason, "add": keys or None}
        accounts[topic] = entry
    return accounts


def _markers_on(bag: Bag, topic: str) -> list[tuple[str, ...]]:
    """The IDs of each that is reported there. A fixed frame is a tag on a map, and no sighting of it."""
    found = dict[str, tuple[str, ...]]()
    for _, _, raw in () if is_static_topic(topic) else islice(bag.records([topic]), _SEARCHED_MESSAGES):
        # Most of /tf is not worth decoding.
        if bag.types[topic] != TF_MESSAGE or _TAG_BYTES.search(raw):
            with suppress(ValueError):
                found |= {each.ids[0]: each.ids for each in DETECTORS[bag.types[topic]](raw) if each.is_marker}
    return [found[name] for name in sorted(found, key=lambda name: (len(name), name)) if name]


def _detections(topic: str, kind: str, markers: list[tuple[str, ...]], config: Config) -> dict[str, Any]:
    """The account of a detector's topic that no source reads."""
    shown = markers[:_MOST_MARKERS]
    reason = (
        f"it holds detections of {', '.join(ids[0] for ids in shown):.400}{' and more' * (len(markers) > len(shown))}"
    )
    listed = markers_of(config)
    if missing := [ids[0] for ids in shown if not listed.keys() & ids]:
        places = yaml_value({name: {"position": ["X", "Y"]} for name in missing})
        reason += f", whose places have to be given, as in `landmarks: {places}`"
        if config.model.initial_covariance is not None and not config.model.initial_state:
            reason += ", in place of model.initial_covariance, which says that the robot starts at the origin"
    else:
        reason += ", which no source reads"
    reason += "; its other transforms are used" * (kind == TF_MESSAGE)
    line = _source_line(topic, kind, type="relative_pose")
    if LONE not in names_of(config):
        namespace = topic.split("/")[1]
        name = f"{namespace if namespace in config.robots else 'ROBOT'}/{topic.rpartition('/')[2]}"
        line = f"{yaml_value(name)}: {yaml_value({'topic': topic, 'message': kind, 'type': 'relative_pose'})}"
    return {"reason": reason, "add": line}


def _unused(bag: Bag, topic: str, known: str) -> tuple[str, str]:
    """Why not, and a line for `sources` if it might be of use."""
    name = bag.types[topic]
    if not bag.counts[topic]:
        return "it has no messages", ""
    if topic in bag.known:
        otherwise = "the configuration does not list it" if bag.known[topic].readings else _NO_READING
        return known or _known_objection(bag, topic) or otherwise, ""
    if kind := TYPES.get(name):
        return _unused_standard(topic, name, kind, known)
    if name in DETECTORS:
        return "it holds no detection with an ID", ""
    if name in (MEASUREMENT, SIGHTING):
        return "the configuration does not list it", ""
    if not known and (found := discover(bag, topic)).reason:
        return found.reason, _source_line(topic, name, **found.offer) if found.offer else ""
    if known or name.startswith(_NO_SENSORS) or not _SENSING.search(topic + name) or names_a_command(topic):
        return known or _NO_READING, ""
    if not (definition := bag.definition(name)):
        return "the bag does not hold its type's definition; source a workspace that has it, or record in MCAP", ""
    fields = [path for path, code in leaves(definition) if code not in (STRING, TIME)]
    listed = ", ".join(fields[:_MOST_FIELDS]) + " and more" * (len(fields) > _MOST_FIELDS)
    line = _source_line(topic, name, paths={"VALUE": "FIELD"}) if fields else ""
    return f"nothing says what its fields mean: {listed}", line


def _unused_standard(topic: str, message: str, kind: MessageType, known: str) -> tuple[str, str]:
    hint = hint_of(topic, kind)
    if not known and (hint.is_firm or kind.is_twist):
        known = hint.role
    reason = known or (isinstance(kind, SingleType) and kind.objection) or "the configuration does not list it"
    if kind.needs and reason != COMMAND:
        return reason, _source_line(topic, message, wheels={each: each.upper() for each in kind.needs})
    if not kind.measures:
        return reason, _source_line(topic, message, type="range", position=["X", "Y"])
    return reason, "" if known else _source_line(topic, message)


def _known_objection(bag: Bag, topic: str) -> str:
    """Why one of PX4's topics is no sensor, if it is none."""
    known = bag.known[topic]
    if not known.objection and any(each.kind.is_estimate for each in known.readings):
        return OUTPUT
    return known.objection


def _source_line(topic: str, message: str, **keys: Any) -> str:
    """A source that reads this topic, as a line of YAML. Words in capitals are for the user to fill in."""
    source_id = re.sub(r"[^0-9A-Za-z]+", "_", topic).strip("_") or "sensor"
    return f"{yaml_value(source_id)}: {yaml_value({'topic': topic, 'message': message, **keys})}"
