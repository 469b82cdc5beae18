"""Other accounts of a run, each of which is a replay with some sources left out or believed.

They are tried only where something does not fit, so a sound run costs nothing more.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.load import make_config
from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.history import Episode
from srwo_ros.replay.replay import Replay
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.track import NOTABLE_SHARE, Separation

_MISFIT = 4.0
"""The mean NIS above which a source does not fit: its innovations are twice as large as the filter expects."""
_MOST_MISFITS = 3
"""So many sources are replayed without, one at a time. If more do not fit, it is the model that is wrong."""
_RIVAL_SHARE = 1 / 3
"""Of the sources of one kind. A larger group that agrees may as well be the sound one."""
_SELF_EVIDENT = ("stuck", "noisy")
"""Faults that show in a source's own readings."""

Rerun = Callable[[Config], Replay]
"""Gives a new replay of the same log, under this configuration."""


class Rival(NamedTuple):
    """An account that cannot be ruled out. `text` says what it is, and leads up to how far its track is from ours.

    It is `whole` if it is as well founded as ours, and does not merely lack a source.
    """

    text: str
    separation: Separation
    whole: bool = True

    @property
    def matters(self) -> bool:
        """Whether its track contradicts ours."""
        return self.separation.share > NOTABLE_SHARE


def misfits(audit: Audit) -> list[str]:
    """The sources whose innovations do not fit, even with the faults left out. The worst is first."""
    nis, history = audit.mean_nis(), audit.replay.history
    found = {name for name, each in nis.items() if each > _MISFIT}
    for name, episodes in history.conflicts().items():
        if name not in history.markers and _seconds(episodes) > NOTABLE_SHARE * audit.seconds:
            found.add(name)
    return sorted(found, key=lambda name: (-nis.get(name, 0.0), name))


def is_model_wrong(misfitting: Collection[str]) -> bool:
    """Whether these are too many to be the sources' fault."""
    return len(misfitting) > _MOST_MISFITS


def rivals(audit: Audit, rerun: Rerun) -> Iterator[Rival]:
    """Each that the run leaves open."""
    misfitting = misfits(audit)
    for name in [] if is_model_wrong(misfitting) else misfitting:
        other = _replayed(rerun(audit.replay.config), banned=[name])
        yield Rival(f"{name} does not fit the others, and without it", _separation(audit, other), whole=False)
    faults = _faults(audit)
    yield from _other_groups(audit, rerun, faults)
    if names := _unconfirmed(audit, faults):
        text = f"no position has confirmed the track since {listed(names)} went wrong, and with nobody blamed"
        yield Rival(text, _separation(audit, _replayed(rerun(audit.replay.config), trusted=names)))


def with_remedies(audit: Audit, rerun: Rerun, findings: Sequence[Finding]) -> Rival:
    """That in which these mistakes are mended."""
    values = tree.check(Config, tree.to_tree(audit.replay.config))
    for each in findings:
        values |= tree.check(Config, each.remedy or {})
    mistakes = listed([f"{each.source or each.topic} ({each.kind.replace('_', ' ')})" for each in findings])
    text = f"this run does not mend the mistake{'s' if findings[1:] else ''} of {mistakes}; once mended,"
    return Rival(text, _separation(audit, _replayed(rerun(make_config(values)))))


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
    lasting = {name for name, episodes in faults.items() if _seconds(episodes) > NOTABLE_SHARE * audit.seconds}
    for group in _alike(audit.replay) if len(lasting) > 1 else ():
        blamed, believed = group & lasting, group - faults.keys()
        if not believed or not _is_rival_group(blamed, group):
            continue
        other = _replayed(rerun(audit.replay.config), banned=believed)
        at_odds = {*other.at_fault, *misfits(other)}
        agreeing = blamed - at_odds
        if _is_rival_group(agreeing, group) and at_odds <= faults.keys():
            text = (
                f"{listed(sorted(agreeing))} are blamed, but they agree with one another, and nothing says "
                f"whether they or the other {len(believed)} are right; by them"
            )
            yield Rival(text, _separation(audit, other))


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


def _separation(audit: Audit, other: Audit) -> Separation:
    """That of the robot whose track it changes most."""
    shared = audit.tracks.keys() & other.tracks.keys()
    return max((audit.tracks[name].separation(other.tracks[name]) for name in shared), default=Separation(0, 0, 0))


def _seconds(episodes: Sequence[Episode]) -> float:
    return sum(each.end - each.start for each in episodes) / NANOSECONDS
