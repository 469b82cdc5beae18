"""Which of one robot's topics are its sensors: each of those once, and nothing that was computed from them."""

from collections.abc import Mapping, Sequence

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.hints import COMMAND, OUTPUT, TRUTH, Hint
from srwo_ros.diagnosis.setup.lineage import is_copy, is_derived, is_sum_of
from srwo_ros.diagnosis.setup.motion import (
    ALIKE,
    UNLIKE,
    confirms_its_turns,
    distance_mismatch,
    mismatch,
    turn_mismatch,
)
from srwo_ros.diagnosis.setup.pressures import is_in_water, reads_depth_of
from srwo_ros.diagnosis.setup.screening import DRAWN
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.messages.axes import RATES, TWIST
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, fluid_of

_LEAST_TRIP = 0.3
"""Metres."""
_REFERENCE_DEVIATION = 0.3
"""Metres. A fix that declares more is nobody's ground truth."""
_LEAST_ANCHORS = 3
_LAST_RESORTS = OUTPUT, TRUTH, DRAWN, COMMAND
"""What stands in for a sensor where there is none, the best first."""


def select(topics: Sequence[Topic], suspects: Mapping[Topic, Hint]) -> tuple[list[Topic], dict[Topic, str]]:
    """The sensors, with wheels and IMUs first, and the reason for leaving out each of the others."""
    left_out: dict[Topic, str] = {}

    def kept() -> list[Topic]:
        return [each for each in topics if each not in left_out]

    left_out |= _standing(topics, suspects)
    left_out |= _suspected(kept(), suspects)
    left_out |= _derived(kept())
    left_out |= _sums(kept())
    left_out |= _twins(kept())
    left_out |= _lost_localisers(kept())
    left_out |= _spare_pressures(kept())
    left_out |= _spare_ranges(kept())
    left_out |= _unstamped_strangers(kept())
    return sorted(kept(), key=lambda each: (not traits.is_wheeled(each), not each.kind.is_imu, each.name)), left_out


def _standing(topics: Sequence[Topic], suspects: Mapping[Topic, Hint]) -> dict[Topic, str]:
    """The positions that stay where they are while the robot drives off."""
    movers = [each for each in topics if traits.has_place(each) and not traits.stands(each)]
    # A filter may run away from a robot that stands, so a gyro has to bear it out.
    gyros = [each for each in topics if each.kind.is_imu]
    movers = [each for each in movers if each not in suspects or any(mismatch(each, g) < UNLIKE for g in gyros)]
    if any(map(traits.is_parked, topics)):
        return {}
    found = {}
    for topic in topics:
        if not traits.has_place(topic) or traits.has_speed(topic) or not traits.stands(topic):
            continue
        # A lone receiver that does not move is for the diagnosis to name.
        witnesses = [each for each in movers if each.kind.is_fix or not topic.kind.is_fix]
        if mover := next((each for each in witnesses if _leaves(each, topic)), None):
            found[topic] = f"it is of a body that stands, while {mover.name} moves"
    return found


def _leaves(mover: Topic, standing: Topic) -> bool:
    """Whether it goes far while the other is heard, and further than a parked receiver's fix wanders."""
    times = standing.track.times
    extent = mover.track.between(times[0], times[-1]).extent
    room = 3 * standing.track.extent + _LEAST_TRIP
    if mover.kind.is_fix:
        room += 3 * mover.sample.declared_deviation + 8 * mover.fine_track.noise
    return extent > room


def _suspected(topics: Sequence[Topic], suspects: Mapping[Topic, Hint]) -> dict[Topic, str]:
    """Those that stay suspect, but for one that stands in where nothing else says how the robot travels."""
    sensors = [each for each in topics if each not in suspects]
    found = {each: hint.role for each, hint in suspects.items() if each in topics}
    found = {each: role for each, role in found.items() if not _is_cleared(each, suspects[each], sensors)}
    has_travel = any(traits.tells_travel(each) for each in topics if each not in found)
    has_travel |= sum(map(traits.is_anchored, sensors)) >= _LEAST_ANCHORS
    if not has_travel and (stand_in := _stand_in(found, sensors)):
        del found[stand_in]
    return found


def _is_cleared(topic: Topic, hint: Hint, sensors: Sequence[Topic]) -> bool:
    """Whether what it holds outweighs its name."""
    is_vague_output = hint == Hint(OUTPUT, is_firm=False)
    if hint.role == COMMAND and any(mismatch(topic, each) > UNLIKE for each in sensors):
        return False
    rivals = [each for each in sensors if traits.is_absolute(each)]
    if not traits.has_place(topic) and not traits.has_speed(topic):
        return is_vague_output
    if not traits.has_place(topic) or traits.is_wheeled(topic):
        return _is_cleared_speed(topic, hint, sensors, rivals)
    if topic.kind.is_fix:
        if hint.role == TRUTH:
            return traits.is_coarse(topic) or topic.sample.declared_deviation > _REFERENCE_DEVIATION
        if hint == Hint(OUTPUT, is_firm=True) and not traits.is_coarse(topic):
            # A receiver is behind it, which wheels cannot replace. With no wheels, the fullest estimate stands in.
            return not rivals and any(map(traits.tells_travel, sensors))
        return not any(each.kind.is_fix for each in rivals)
    if rivals or not traits.is_absolute(topic):
        return False
    if traits.is_coarse(topic):
        return True
    if hint.role == COMMAND:
        return traits.is_captured(topic)
    # A camera's estimate tilts, and one that was made from the wheels does not.
    return is_vague_output and (bool(topic.alive("z", "roll", "pitch")) or not any(map(traits.is_wheeled, sensors)))


def _is_cleared_speed(topic: Topic, hint: Hint, sensors: Sequence[Topic], rivals: Sequence[Topic]) -> bool:
    """Only the robot's one source of a speed can be, and not if its pose may have come from the `rivals`."""
    if any(map(traits.has_speed, sensors)):
        return False
    if traits.has_place(topic) and rivals and not traits.is_in_odom(topic):
        return False
    if hint.role == COMMAND:
        # Encoders are noisy, and a planned speed is not.
        return traits.has_place(topic) and traits.has_noisy_speed(topic)
    return hint == Hint(OUTPUT, is_firm=False)


def _stand_in(suspected: Mapping[Topic, str], sensors: Sequence[Topic]) -> Topic | None:
    """One estimate's topics all say the same, so the fullest is enough."""
    for role in _LAST_RESORTS:
        own = [topic for topic, why in suspected.items() if why == role and traits.tells_travel(topic)]
        if role == COMMAND:
            own = [each for each in own if traits.has_place(each) or traits.has_noisy_speed(each)]
            own = [each for each in own if not any(mismatch(each, other) > UNLIKE for other in sensors)]
        if own:
            return max(own, key=lambda each: (traits.has_place(each), len(each.alive(*each.values)), each.rate))
    return None


def _derived(topics: Sequence[Topic]) -> dict[Topic, str]:
    """The filters' outputs that show as such, and the other forms in which those are published."""
    found: dict[Topic, str] = {}
    sources = set()
    for topic in sorted(topics, key=_precedence, reverse=True):
        others = [each for each in sorted(topics, key=_precedence) if each.name != topic.name and each not in found]
        if source := next((each for each in others if is_derived(topic, each) and not is_copy(topic, each)), None):
            found[topic] = f"{OUTPUT}: it follows {source.name}"
            sources.add(source)
    outputs = list(found)
    for topic in topics:
        # A filter may pass the wheels' speed on as it is.
        if topic in found or topic in sources or traits.is_wheeled(topic):
            continue
        if output := next((each for each in outputs if is_copy(topic, each)), None):
            found[topic] = f"{OUTPUT}: it repeats {output.name}"
    return found


def _sums(topics: Sequence[Topic]) -> dict[Topic, str]:
    """A device's dead reckoning only adds its drift to its velocity, if an IMU says which way that points."""
    if not any(each.kind.is_imu for each in topics):
        return {}
    found = {}
    for topic in topics:
        if velocity := next((each for each in topics if is_sum_of(topic, each)), None):
            found[topic] = f"it is dead reckoning, which {velocity.name} adds up to"
    return found


def _lost_localisers(topics: Sequence[Topic]) -> dict[Topic, str]:
    """A localiser such as AMCL rests on the wheels, and gets lost where their turns are wrong."""
    imu = next((each for each in topics if each.kind.is_imu and confirms_its_turns(each)), None)
    wheels = next((each for each in topics if traits.is_wheeled(each)), None)
    if not imu or not wheels or not turn_mismatch(wheels, imu) > UNLIKE:
        return {}
    found = {}
    for topic in topics:
        is_flat_pose = traits.is_absolute(topic) and topic.alive("yaw") and not topic.alive("z", "roll", "pitch")
        if is_flat_pose and turn_mismatch(topic, imu) > UNLIKE and not turn_mismatch(topic, wheels) < ALIKE:
            found[topic] = f"it turns neither as {imu.name} nor as {wheels.name} does, like a localiser that is lost"
    return found


def _spare_pressures(topics: Sequence[Topic]) -> dict[Topic, str]:
    """Under water: that of the air in the hull, and one that the driver has made a depth of."""
    gauges = [each for each in topics if each.kind is FLUID_PRESSURE]
    if not any(map(is_in_water, gauges)):
        return {}
    found = {}
    heights = [each for each in topics if not traits.has_place(each)]
    for gauge in gauges:
        depth = next((each for each in heights if reads_depth_of(each, gauge)), None)
        if not is_in_water(gauge):
            found[gauge] = "it is a pressure of air, on a robot that dives"
        elif fluid_of(gauge.blocks) == "air" and depth:
            # The surface's pressure is not the sea's, and only the driver knows what it is.
            found[gauge] = f"{depth.name} has the same sensor behind it"
    return found


def _spare_ranges(topics: Sequence[Topic]) -> dict[Topic, str]:
    """Ranges are used only where they alone place the robot, and from one tag."""
    ranges = [each for each in topics if traits.is_anchored(each)]
    if position := next((each for each in topics if traits.is_absolute(each)), None):
        return dict.fromkeys(ranges, f"{position.name} gives a position, which may be made from it or in another frame")
    firsts: dict[tuple[float, ...], Topic] = {}
    found = {}
    for topic in ranges:
        first = firsts.setdefault(tuple(topic.keys["position"]), topic)
        if first is not topic:
            found[topic] = f"it ranges to the same anchors as {first.name}, from a tag whose place is not known"
    if len(firsts) < _LEAST_ANCHORS:
        return dict.fromkeys(ranges, "ranges to under three anchors do not say where the robot starts")
    return found


def _twins(topics: Sequence[Topic]) -> dict[Topic, str]:
    """Each further topic of one sensor."""
    found: dict[Topic, str] = {}
    firsts: list[Topic] = []
    for topic in sorted(topics, key=_precedence):
        if twin := next((each for each in firsts if _are_twins(topic, each)), None):
            found[topic] = f"{twin.name} has the same sensor behind it"
        else:
            firsts.append(topic)
    return found


def _precedence(topic: Topic) -> tuple[int, ...]:
    """Of the topics of one sensor, the first in this order is used."""
    is_reckoning = topic.kind.is_odometry and traits.is_wheeled(topic) and traits.is_in_odom(topic)
    return (
        not topic.kind.is_fix,
        not is_reckoning,
        # A filter may pass the wheels' twist on beside a pose of its own.
        is_reckoning and not traits.is_uncorrected(topic),
        # A twist beside a measured pose is only its changes, and a pose that is reckoned only its twist's sum.
        topic.kind.is_odometry and not (traits.is_in_odom(topic) and traits.has_speed(topic)),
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


def _unstamped_strangers(topics: Sequence[Topic]) -> dict[Topic, str]:
    """People use bare poses for goals, objects and pixels too."""
    stamped = [each for each in topics if each.sample.is_stamped and traits.tells_travel(each)]
    found = {}
    for topic in topics:
        is_bare = traits.has_place(topic) and not topic.sample.is_stamped and not topic.kind.is_fix
        if is_bare and stamped and all(distance_mismatch(topic, each) > UNLIKE for each in stamped):
            found[topic] = f"it has no stamps, and does not move as {stamped[0].name} does"
    return found
