"""Other accounts of a run, each of which is a replay with some sources left out or believed.

They are tried only where something does not fit, so a sound run costs nothing more.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.load import make_config
from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.history import Episode
from srwo_ros.replay.replay import Replay
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.sentences import metres
from srwo_ros.verdict.track import LEAST_DISTANCE, NOTABLE_SHARE, Separation

_MOST_MISFITS = 3
"""So many sources are replayed without, one at a time. If more do not fit, it is the model that is wrong."""
_RIVAL_SHARE = 1 / 3
"""Of the sources of one kind. A larger group that agrees may as well be the sound one."""
_SELF_EVIDENT = ("stuck", "noisy")
"""Faults that show in a source's own readings."""
_NOTABLE_TURN = math.radians(5)

Rerun = Callable[[Config], Replay]
"""Gives a new replay of the same log, under this configuration."""


class Rival(NamedTuple):
    """An account that cannot be ruled out. It `matters` if its track contradicts ours, and `text` says how.

    `separation` is None if it merely lacks a source, and so is no better a guess at the truth than ours.
    `widening` is the factor by which a misfit shows our own error to be larger than it claims.
    """

    text: str
    matters: bool
    separation: Separation | None = None
    widening: float = 1.0


def rivals(audit: Audit, rerun: Rerun) -> Iterator[Rival]:
    """Each that the run leaves open."""
    if len(audit.misfits) > _MOST_MISFITS:
        yield Rival(f"{listed(audit.misfits)} do not fit the model, and nobody can be blamed", matters=True)
    else:
        yield from (_without(audit, rerun, name) for name in audit.misfits)
    faults = _faults(audit)
    yield from _other_groups(audit, rerun, faults)
    if audit.knows_fixes and (names := _unconfirmed(audit, faults)):
        text = f"no position has confirmed the track since {listed(names)} went wrong, and with nobody blamed"
        yield _compared(audit, _replayed(rerun(audit.replay.config), trusted=names), text)


def _without(audit: Audit, rerun: Rerun, name: str) -> Rival:
    other = _replayed(rerun(audit.replay.config), banned=[name])
    robot = audit.replay.team.setting.owner_of(name)
    ours, theirs = audit.tracks.get(robot), other.tracks.get(robot)
    widening = math.sqrt(max(audit.mean_nis().get(name, 1.0), 1.0))
    if ours and ours.was_aided and not (theirs and theirs.was_aided):
        # How far dead reckoning drifts says nothing of this source.
        text = f"{name} does not fit the others, and it is the only source of position"
        return Rival(text, matters=widening * ours.aided_error() > LEAST_DISTANCE, widening=widening)
    text, matters, *_ = _compared(audit, other, f"{name} does not fit the others, and without it")
    return Rival(text, matters, widening=widening if matters else 1.0)


def with_remedies(audit: Audit, rerun: Rerun, findings: Sequence[Finding]) -> Rival:
    """That in which these mistakes are mended."""
    values = tree.check(Config, tree.to_tree(audit.replay.config))
    for each in findings:
        values |= tree.check(Config, each.remedy or {})
    mistakes = listed([f"{each.source or each.topic} ({each.kind.replace('_', ' ')})" for each in findings])
    text = f"this run does not correct the mistake{'s' if findings[1:] else ''} of {mistakes}; once corrected,"
    return _compared(audit, _replayed(rerun(make_config(values))), text)


def _faults(audit: Audit) -> dict[str, list[Episode]]:
    """By source, those that were found by comparing it with others."""
    replay, found = audit.replay, {}
    for account in replay.history.accounts(replay.sources()):
        episodes = [each for each in account.episodes if each.reason not in _SELF_EVIDENT]
        if account.notable and episodes and account.source_id not in replay.history.markers:
            found[account.source_id] = episodes
    return found


def _other_groups(audit: Audit, rerun: Rerun, faults: dict[str, list[Episode]]) -> Iterator[Rival]:
    """The estimator takes sources to fail one by one, so it sides with the larger of two groups."""
    lasting = {name for name, episodes in faults.items() if audit.is_lasting(episodes)}
    for group in _alike(audit.replay) if len(lasting) > 1 else ():
        blamed, believed = group & lasting, group - faults.keys()
        if not believed or not _is_rival_group(blamed, group):
            continue
        other = _replayed(rerun(audit.replay.config), banned=believed)
        at_odds = {*other.at_fault, *other.misfits}
        agreeing = blamed - at_odds
        if _is_rival_group(agreeing, group) and at_odds <= faults.keys():
            text = (
                f"{listed(sorted(agreeing))} are blamed, but they agree with one another, and nothing says "
                f"whether they or the other {len(believed)} are right; by them"
            )
            yield _compared(audit, other, text)


def _is_rival_group(names: Collection[str], group: Collection[str]) -> bool:
    return len(names) > max(_RIVAL_SHARE * len(group), 1)


def _alike(replay: Replay) -> list[set[str]]:
    """The sources that were heard, in groups that read the same of one robot."""
    keys, groups = listed_sources(replay.config), defaultdict[object, set[str]](set)
    for each in replay.sources():
        source = keys.get(each.source_id) or keys.get(DEFAULT)
        kind = source and (source.type, source.measures)
        groups[replay.team.setting.owner_of(each.source_id), kind].add(each.source_id)
    return list(groups.values())


def _unconfirmed(audit: Audit, faults: dict[str, list[Episode]]) -> list[str]:
    """The sources that are still blamed as the run ends, on a robot that has had no position since."""
    owner_of, found = audit.replay.team.setting.owner_of, []
    for name, episodes in faults.items():
        track = audit.tracks.get(owner_of(name))
        stretches = track.dead_reckoning() if track else []
        if stretches and not stretches[-1].closed and not episodes[-1].ended:
            found.append(name)
    return found


def _replayed(replay: Replay, *, banned: Collection[str] = (), trusted: Collection[str] = ()) -> Audit:
    audit = Audit(replay)
    for name in banned:
        replay.team.ban(name)
    for name in trusted:
        replay.team.trust(name)
    for tick in replay.ticks():
        audit.add(tick)
    return audit


def _compared(audit: Audit, other: Audit, opening: str) -> Rival:
    """By the robot whose track it changes most. The `opening` of its text says what the other account is."""
    shared = audit.tracks.keys() & other.tracks.keys()
    separations = (audit.tracks[name].separation(other.tracks[name]) for name in shared)
    separation = max(separations, default=Separation(0.0, 0.0, 0.0))
    text, matters = f"{opening} the track is {metres(separation.distance)} elsewhere", separation.share > NOTABLE_SHARE
    if not any(each.has_position for each in audit.tracks.values()):
        text = f"{opening} the estimate differs by {separation.distance:.2g}"
    if separation.angle > _NOTABLE_TURN:
        text += f" and turned by {math.degrees(separation.angle):.0f} degrees"
    if matters:
        text += f" for {separation.share:.0%} of the time"
    return Rival(text, matters, separation)
