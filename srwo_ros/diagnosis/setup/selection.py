"""Which of one robot's topics are its sensors: each of those once, and nothing that was computed from them."""

from collections.abc import Mapping, Sequence

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.hints import COMMAND, OUTPUT, TRUTH, Hint
from srwo_ros.diagnosis.setup.lineage import is_copy, is_derived
from srwo_ros.diagnosis.setup.motion import distance_mismatch
from srwo_ros.diagnosis.setup.screening import DRAWN
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.messages.axes import RATES, TWIST

UNLIKE = 0.5
"""The mismatch above which two topics do not tell of one motion."""
_LAST_RESORTS = OUTPUT, TRUTH, DRAWN, COMMAND
"""What stands in for a sensor where there is none, the best first."""


def select(topics: Sequence[Topic], suspects: Mapping[Topic, Hint]) -> tuple[list[Topic], dict[Topic, str]]:
    """The sensors, with wheels and IMUs first, and the reason for leaving out each of the others."""
    left_out: dict[Topic, str] = {}
    unsuspected = [each for each in topics if each not in suspects]
    for topic in topics:
        if topic in suspects and not _is_cleared(topic, suspects[topic], unsuspected):
            left_out[topic] = suspects[topic].role
    kept = [each for each in topics if each not in left_out]
    if not any(map(traits.tells_travel, kept)) and (stand_in := _stand_in(left_out)):
        del left_out[stand_in]
        kept.append(stand_in)

    chosen: list[Topic] = []
    for topic in sorted(kept, key=_precedence):
        if twin := next((each for each in chosen if _are_twins(topic, each)), None):
            left_out[topic] = f"{twin.name} has the same sensor behind it"
        else:
            chosen.append(topic)
    for topic in chosen[::-1]:
        others = [each for each in chosen if each.name != topic.name]
        if source := next((each for each in others if is_derived(topic, each)), None):
            left_out[topic] = f"{OUTPUT}: it follows the errors of {source.name}"
            chosen.remove(topic)
        elif why := _not_the_robot_s(topic, others):
            left_out[topic] = why
            chosen.remove(topic)
    return sorted(chosen, key=lambda each: (not traits.is_wheeled(each), not each.kind.is_imu, each.name)), left_out


def _is_cleared(topic: Topic, hint: Hint, sensors: Sequence[Topic]) -> bool:
    """Whether what it holds outweighs its name."""
    if not traits.has_place(topic):
        return not hint.is_firm and hint.role == OUTPUT and not any(map(traits.has_speed, sensors))
    if hint.role == COMMAND and any(distance_mismatch(topic, each) > UNLIKE for each in sensors):
        return False
    rivals = [each for each in sensors if traits.is_absolute(each)]
    if topic.kind.is_fix:
        if hint.role == TRUTH:
            return traits.is_coarse(topic)
        if hint.role == OUTPUT and hint.is_firm:
            # A receiver is behind it, which wheels cannot replace. With no wheels, the fullest estimate stands in.
            return not rivals and any(map(traits.tells_travel, sensors))
        return not any(each.kind.is_fix for each in rivals)
    if rivals or not traits.is_absolute(topic):
        return False
    if traits.is_coarse(topic):
        return True
    if hint.role == COMMAND and traits.is_captured(topic):
        return True
    return not hint.is_firm and hint.role == OUTPUT


def _stand_in(left_out: Mapping[Topic, str]) -> Topic | None:
    """One estimate's topics all say the same, so the fullest is enough."""
    for role in _LAST_RESORTS:
        own = [topic for topic, why in left_out.items() if why == role and traits.tells_travel(topic)]
        if role == COMMAND:
            own = [each for each in own if traits.has_place(each) or traits.has_noisy_speed(each)]
        if own:
            return max(own, key=lambda each: (traits.has_place(each), len(each.alive(*each.values)), each.rate))
    return None


def _precedence(topic: Topic) -> tuple[bool, ...] | tuple[float, ...]:
    """Of the topics of one sensor, the first in this order is used."""
    is_reckoning = topic.kind.is_odometry and traits.is_wheeled(topic) and traits.is_in_odom(topic)
    return (
        not topic.kind.is_fix,
        not is_reckoning,
        # A twist beside a measured pose is only its changes.
        topic.kind.is_odometry,
        "paths" in topic.keys,
        not topic.kind.has_header,
        -len(topic.alive(*topic.values)),
        -round(topic.rate),
        len(topic.name),
    )


def _are_twins(topic: Topic, other: Topic) -> bool:
    # PX4 names each sensor's device, which has settled that.
    if topic.known and other.known:
        return False
    if topic.frames[0] == other.frames[0] and other.kind.is_imu:
        if topic.kind.is_imu and other.alive(*topic.alive(*RATES, *TWIST[:3])):
            return True
        # An IMU's heading comes from its magnetometer.
        if topic.kind.measures == ("yaw",) and other.alive("yaw"):
            return True
    return topic.name != other.name and is_copy(topic, other)


def _not_the_robot_s(topic: Topic, others: Sequence[Topic]) -> str:
    """Why a position is that of something else. A receiver that does not move is for the diagnosis to name."""
    if not traits.has_place(topic) or traits.has_speed(topic):
        return ""
    if traits.stands(topic):
        movers = [each for each in others if traits.has_place(each) and not traits.stands(each)]
        if topic.kind.is_fix:
            movers = [each for each in movers if each.kind.is_fix]
        if mover := next((each for each in movers if distance_mismatch(topic, each) > 1.5 * UNLIKE), None):
            return f"it is of a body that stands, while {mover.name} moves"
    if not topic.sample.is_stamped and not topic.kind.is_fix:
        # People use bare poses for goals, objects and pixels.
        stamped = [each for each in others if each.sample.is_stamped and traits.tells_travel(each)]
        if stamped and all(distance_mismatch(topic, each) > UNLIKE for each in stamped):
            return f"it has no stamps, and does not move as {stamped[0].name} does"
    return ""
