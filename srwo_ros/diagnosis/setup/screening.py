"""Which topics are no sensors at all, and which are suspected of being none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.hints import COMMAND, OUTPUT, TRUTH, Hint, hint_of, words_of
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS
from srwo_ros.messages.base import SingleType
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, fluid_of

CONSTANT = "it keeps to one place or a few, as a home, an anchor or a body out of sight does"
DRAWN = "its track has no noise, as that of a set point or a simulator's truth"

_FEW = 5
_OTHER_PRESSURES = {"diff", "differential", "airspeed", "pitot", "internal", "hull", "enclosure", "tyre", "tire"}
_OTHER_PRESSURES |= {"pump", "tank", "brake", "oil", "hydraulic", "pneumatic", "gripper", "vacuum"}
_PLACES = {"home", "origin", "datum", "ref", "reference", "base", "station"}
_POSITIONS = {"pos", "position", "location", "uwb", "tag"}
_SAME_DEGREES = 0.01


class Screening(NamedTuple):
    """`suspects` has the role that each of the `candidates` seems to have, if that is not a sensor's."""

    candidates: list[Topic]
    suspects: dict[Topic, Hint]
    rejected: dict[Topic, str]


def screen(topics: Sequence[Topic]) -> Screening:
    """By what each holds and is called, before it is known whose it is."""
    rejected = {topic: why for topic in topics if (why := _unusable(topic))}
    readable = [topic for topic in topics if topic not in rejected]
    suspects = {}
    for topic in readable:
        if topic.known:
            hint = Hint(OUTPUT, is_firm=True) if topic.kind.is_estimate else Hint()
        else:
            hint = hint_of(topic.name, topic.kind, _robot_words(topic, readable))
        if why := _no_sensor(topic, hint, readable):
            rejected[topic] = why
        elif hint.role in (TRUTH, OUTPUT) and hint.is_firm:
            suspects[topic] = hint
        elif traits.is_drawn(topic):
            suspects[topic] = Hint(hint.role or DRAWN, is_firm=True)
        elif hint.role:
            suspects[topic] = hint
    return Screening([topic for topic in topics if topic not in rejected], suspects, rejected)


def _robot_words(topic: Topic, topics: Sequence[Topic]) -> set[str]:
    """A namespace that it shares with an IMU is a robot's or a device's, whatever it is called."""
    namespace = topic.name.split("/")[1]
    if any(each.kind.is_imu and each.name.startswith(f"/{namespace}/") for each in topics):
        return words_of(namespace) - words_of(topic.name.removeprefix(f"/{namespace}"))
    return set()


def _unusable(topic: Topic) -> str:
    if topic.known and topic.known.objection:
        return topic.known.objection
    if topic.count < _FEW:
        return "it has under five messages"
    if not topic.blocks:
        return "it has no readable messages"
    if topic.kind is FLUID_PRESSURE and (words_of(topic.name) & _OTHER_PRESSURES or not fluid_of(topic.blocks)):
        return "it is no pressure of the air or the water around it"
    if isinstance(topic.kind, SingleType):
        return "" if traits.is_anchored(topic) else topic.kind.objection
    return "" if topic.values else "it holds no reading"


def _no_sensor(topic: Topic, hint: Hint, topics: Sequence[Topic]) -> str:
    words = words_of(topic.name)
    if hint == Hint(COMMAND, is_firm=True) and not _may_be_measured(topic):
        return COMMAND
    if traits.is_constant(topic) and not _may_be_frozen_receiver(topic, topics):
        return CONSTANT
    if traits.is_stepped(topic) and (traits.has_place(topic) or _has_other_wheels(topic, topics)):
        return f"{COMMAND}: it holds each value for seconds, and then jumps"
    if topic.kind.is_twist and traits.is_saturated(topic) and _has_other_wheels(topic, topics):
        return f"{COMMAND}: its speed is often exactly its highest"
    if topic.kind.is_twist and "wind" in words:
        return "it is the wind's velocity"
    if topic.keys["message"] == "geometry_msgs/msg/Point" and not words & _POSITIONS:
        return "nothing says that its points are the robot's position"
    if receiver := next((each for each in topics if _holds_degrees_of(topic, each)), None):
        return f"its position is the latitude and longitude of {receiver.name}"
    return ""


def _may_be_measured(topic: Topic) -> bool:
    """Whether it is a running track with a sensor's roughness."""
    track = topic.fine_track.changes
    return len(track.times) > LEAST_POINTS and not traits.is_stepped(topic) and not traits.is_drawn(topic)


def _may_be_frozen_receiver(topic: Topic, topics: Sequence[Topic]) -> bool:
    """A receiver holds its fix while it stands, or is frozen, which is for the diagnosis to tell."""
    if not topic.kind.is_fix or words_of(topic.name) & _PLACES:
        return False
    return not any(each.kind.is_fix and not traits.is_constant(each) for each in topics)


def _has_other_wheels(topic: Topic, topics: Sequence[Topic]) -> bool:
    """Ideal encoders at a steady speed look like a command, and are not given up if they are all there is."""
    wheels = [each for each in topics if each is not topic and traits.is_wheeled(each)]
    return any(each.kind.is_odometry or traits.has_noisy_speed(each) for each in wheels)


def _holds_degrees_of(topic: Topic, receiver: Topic) -> bool:
    if topic.kind.is_fix or not receiver.kind.is_fix or not {"x", "y"} <= topic.values.keys() & receiver.values.keys():
        return False
    ours, theirs = (sorted(np.median(each.values[name]) for name in "xy") for each in (topic, receiver))
    return bool(np.allclose(ours, theirs, rtol=0, atol=_SAME_DEGREES)) and topic.track.extent < _SAME_DEGREES
