"""Findings on the twists that the choice passes over as plainly wrong, which no examination gets to see."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.setup.odometry import has_junk_sideways, has_junk_turn_rate
from srwo_ros.diagnosis.setup.survey import Topic

_LEAST_TRIP = 0.3
"""Metres that a pose has to go before its twist can be checked against it."""


def findings_on(topics: Sequence[Topic], sources: Mapping[str, Mapping[str, Any]]) -> Iterator[Finding]:
    """Of one robot's odometries, given the keys of the sources that were chosen."""
    for topic in topics:
        if not topic.kind.is_odometry or topic.known or topic.track.extent < _LEAST_TRIP:
            continue
        own = [each for each in sources.values() if each["topic"] == topic.name]
        read = {name for each in own for name in each.get("measures", ())}
        if "yaw_rate" not in read and has_junk_turn_rate(topic, topics):
            text = f"{topic.name} has a yaw_rate that fits neither its own heading nor the gyro. It is not used."
            yield Finding(None, "inconsistent", text, topic=topic.name, values=("yaw_rate",))
        elif own and "vy" not in read and has_junk_sideways(topic):
            text = f"{topic.name} has a sideways speed that its own pose does not show. It is not used."
            yield Finding(None, "inconsistent", text, topic=topic.name, values=("vy",))
