"""What an observer's messages say, as plain data. Each function raises ValueError if a message's parts do not fit."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.limits import MAX_STATES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.sources.verdict import STATUS_AND_REASON
from srwo_ros.core.text import printable
from srwo_ros.frames.tree import stamp_of
from srwo_ros.messages.odometry import ODOMETRY
from srwo_ros.messages.own import STATE
from srwo_ros.watch.body import Point, State
from srwo_ros.watch.frame import Finding

_LONGEST_TEXT = 2000
_REASONS = {"silent", *(reason for _, reason in STATUS_AND_REASON.values())}


def state_in(message: Any, kind: str) -> State:
    """Of a StateEstimate; or the position alone, of an Odometry or a PoseStamped."""
    stamp, frame = stamp_of(message.header), printable(message.header.frame_id)
    if kind != STATE:
        position = (message.pose.pose if kind == ODOMETRY.name else message.pose).position
        return State(stamp, frame, {"x": position.x, "y": position.y, "z": position.z})
    if len(message.names) > MAX_STATES:
        raise ValueError("too many states")
    return State(stamp, frame, dict(zip(map(printable, message.names), message.state, strict=True)), message.covariance)


def sources_in(message: Any) -> list[SourceStatus]:
    """Of a SourceWeights."""
    return [
        SourceStatus(
            each.source_id,
            each.weight,
            each.score,
            each.count,
            each.last_seen.sec * NANOSECONDS + each.last_seen.nanosec,
            each.status,
            each.reason,
        )
        for each in message.sources
    ]


def places_in(message: Any, is_named: bool) -> tuple[dict[str, Point], dict[str, Point]]:
    """Where an observer's markers put the sources, and where the landmarks. A label may end in `:reason`."""
    sources, names = ([marker for marker in message.markers if marker.ns == group] for group in ("labels", "team"))
    # A robot that has a name comes after the landmarks.
    return dict(map(_place_of, sources)), dict(map(_place_of, names[:-1] if is_named else names))


def _place_of(marker: Any) -> tuple[str, Point]:
    name, _, reason = marker.text.rpartition(":")
    return name if name and reason in _REASONS else marker.text, (marker.pose.position.x, marker.pose.position.y)


def findings_in(message: Any) -> dict[str, list[Finding]]:
    """By node, the warnings of a DiagnosticArray. Those about single sources are left to the table of sources."""
    found: dict[str, list[Finding]] = {}
    for status in message.status:
        node, subject = status.hardware_id, status.name.partition(": ")[2]
        own = found.setdefault(node, [])
        if status.level == DiagnosticStatus.OK or subject.startswith("source"):
            continue
        texts = {pair.key: pair.value for pair in status.values} if subject == "findings" else {subject: status.message}
        is_error = status.level == DiagnosticStatus.ERROR
        own += [Finding(node, printable(key), printable(text[:_LONGEST_TEXT]), is_error) for key, text in texts.items()]
    return found
