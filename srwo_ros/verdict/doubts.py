"""The reasons for doubt that a run shows by itself, with no other replay."""

from collections.abc import Collection, Iterator

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import listed
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.sentences import metres, when
from srwo_ros.verdict.track import Stretch, Track

_UNEXPLAINED_SHARE = 0.3
"""Of the sightings that were used. Markers are often misread, but not so often."""
_FEW_OVERRULINGS, _FEW_DROPS = 5, 20
_INTENDED = {"duplicate", "superseded", "banned", "not_its_own", "warm_up", "no_reading", "no_cooperation"}
"""The reasons for a drop that lose nothing."""
_LOST_FACTOR = 10.0
"""Dead reckoning has lost the robot if its error is so many times the aided one, and is also far."""
_FAR_SHARE, _FAR_ANYWHERE = 0.25, 25.0
"""An error is far if it is this share of the track's size, or so many metres."""
_EVERYDAY_OUTAGE = 10 * NANOSECONDS
"""A bridge or a doorway takes a position away for so long. If the covariance covers that, the track stands."""


def doubts_of(audit: Audit) -> Iterator[str]:
    """Each as a clause."""
    replay = audit.replay
    sources, blamed = replay.sources(), _blamed_parties(audit)
    for name, track in sorted(audit.tracks.items()):
        whom = name or "the robot"
        if replay.team.setting.has_sightings and not track.was_placed:
            yield f"{whom} never found out where it is"
        if stretch := _lost_in(track):
            yield f"{whom} may have been {metres(stretch.error)} off after dead reckoning {when(audit, stretch)}"
        if track.has_position and not track.was_aided and (disputed := _in_conflict(audit, name)):
            yield f"the readings of {listed(disputed)} were in a conflict, and no position corrects what that did"
        if _has_unexplained_sightings(audit, name, blamed):
            yield f"many sightings by or of {whom} did not fit, and nobody could be blamed"
        overrulings = replay.team.estimators[name].overrulings
        if overrulings > _FEW_OVERRULINGS and len(sources) > 1:
            yield f"the sources overruled the estimate of {whom} {overrulings} times"
    if len(sources) > 1 and all(each.distrusted for each in sources):
        yield "every source ends the run distrusted"
    ticks = {each.source_id: each.tick_count for each in sources}
    for name, reasons in replay.log.drops.by_source().items():
        if sum(count for why, count in reasons.items() if why not in _INTENDED) > ticks.get(name, 0) + _FEW_DROPS:
            yield f"many of the readings of {name} had to be dropped"


def _lost_in(track: Track) -> Stretch | None:
    """The worst stretch of dead reckoning, if it spoils a track that is otherwise aided."""
    stretches = [each for each in track.dead_reckoning() if each.unforeseen or each.end - each.start > _EVERYDAY_OUTAGE]
    worst = max(stretches, key=lambda each: each.error, default=None)
    if worst is None or not track.was_aided:
        return None
    far = min(_FAR_SHARE * track.extent(), _FAR_ANYWHERE)
    return worst if worst.error > max(_LOST_FACTOR * track.aided_error(), far) else None


def _in_conflict(audit: Audit, robot: str) -> list[str]:
    """Its sources that were. A robot that has no speed either has no track to spoil."""
    if not audit.knows_fixes or audit.is_inertial(robot):
        return []
    return [name for name in audit.replay.history.conflicts() if audit.replay.team.setting.owner_of(name) == robot]


def _has_unexplained_sightings(audit: Audit, robot: str, blamed: Collection[str]) -> bool:
    """Whether many by or of the robot were not used, although neither party has a fault."""
    used = unexplained = 0
    for (observer, target, is_used), count in audit.replay.history.sighted.items():
        if robot not in (observer, target):
            continue
        if is_used:
            used += count
        elif observer not in blamed and target not in blamed:
            unexplained += count
    return unexplained > _UNEXPLAINED_SHARE * used + _FEW_DROPS


def _blamed_parties(audit: Audit) -> set[str]:
    """The robots and the markers that have a fault."""
    history, owner_of = audit.replay.history, audit.replay.team.setting.owner_of
    return {*history.relocated(), *(name if name in history.markers else owner_of(name) for name in audit.at_fault)}
