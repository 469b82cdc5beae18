"""One moment of all that is watched, as the page gets it. The page keeps the history."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import printable
from srwo_ros.sim.live import Played
from srwo_ros.watch.body import Body, number

MOST_SOURCES = 2000
"""In a frame. Beyond that, those that are trusted most are only counted."""


class Finding(NamedTuple):
    """A warning of an observer's."""

    observer: str
    subject: str
    text: str
    is_error: bool = False


class Player(NamedTuple):
    """A source node. `namespace` has no first slash, like a body's name. Its `sources` last changed at `stamp`."""

    node: str
    namespace: str
    stamp: int
    sources: dict[str, Played]


def frame_of(
    bodies: Sequence[Body], findings: Sequence[Finding], players: Sequence[Player], now: float
) -> dict[str, Any]:
    """`now` is on the monotonic clock."""
    # A blamed landmark is among the sources of each robot of a team.
    sources = {(body.observer, each.source_id): (body, each) for body in bodies for each in body.sources}
    shown = sorted(sources.values(), key=lambda pair: pair[1].score)[:MOST_SOURCES]
    playing = _playing(bodies, players)
    landmarks = {(name, body.state.frame): at for body in bodies if body.state for name, at in body.landmarks.items()}
    return {
        "time": now,
        "bodies": [body.shown(now) for body in bodies],
        "sources": [_source(body, each, playing.get((body.name, each.source_id))) for body, each in shown],
        "sources_left_out": len(sources) - len(shown),
        "landmarks": [
            {"name": printable(name), "frame": frame, "place": list(map(number, at))}
            for (name, frame), at in landmarks.items()
        ],
        "findings": [each._asdict() for each in findings],
    }


def _playing(bodies: Sequence[Body], players: Sequence[Player]) -> Mapping[tuple[str, str], Player]:
    """By a body's name and a source's ID. A node plays for the body whose namespace is the nearest above its own."""
    names = {body.name for body in bodies}
    found: dict[tuple[str, str], Player] = {}
    for player in players:
        name = player.namespace
        while name and name not in names:
            name = name.rpartition("/")[0]
        found |= {(name, source_id): player for source_id in player.sources}
    return found


def _source(body: Body, source: SourceStatus, player: Player | None) -> dict[str, Any]:
    # Where each robot has an observer of its own, their sources may have the same IDs.
    home = body.observer.rpartition("/")[0].lstrip("/")
    prefix = f"{home}/" if home and not source.source_id.startswith(f"{home}/") else ""
    found: dict[str, Any] = {
        "id": source.source_id,
        "label": printable(prefix + source.source_id),
        "body": body.name,
        "observer": body.observer,
        "stamp": body.sources_stamp / NANOSECONDS,
        "weight": number(source.weight),
        "status": printable(source.status),
        "reason": printable(source.reason),
        "is_blamed": source.distrusted,
    }
    if place := body.source_places.get(printable(source.source_id)):
        found["place"] = list(map(number, place))
    if player:
        played = player.sources[source.source_id]
        found["played"] = {
            "node": player.node,
            "stamp": player.stamp / NANOSECONDS,
            "fault": printable(played.fault),
            "size": number(played.size),
            "can_be_copied": played.can_be_copied,
        }
    return found
